"""Reads the lines of a serial plotter: named values, such as `>ecg:1975` or `ECG:512,PPG:601`.

Teleplot may put a time before the value (`>ecg:10482:1975`), and Arduino's monitor a clock time
before the line. Lines of flat JSON objects have the same form.
"""

import copy
import re
import statistics
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from cuffless.drivers.files import limits, names
from cuffless.drivers.files.choice import Column
from cuffless.drivers.files.tables.cells import COMMENT
from cuffless.drivers.files.tables.clock_cells import ClockCells
from cuffless.drivers.files.tables.grid import Chunk, Grid
from cuffless.drivers.files.tables.lines import Text, whole_lines
from cuffless.drivers.files.tables.preamble import read_preamble

_NUMBER = r"[-+]?(?:\d{1,20}(?:\.\d{0,20})?|\.\d{1,20})(?:[eE][-+]?\d\d?)?|nan"
_PAIR = re.compile(
    rf'>?"?([^\W\d][\w ()\[\]./-]{{0,39}}?)"? ?[:=][ \t]{{0,8}}(?:({_NUMBER}):)?({_NUMBER})'
    r"(?:§[^\s|]{0,12})?(?:\|\w{0,8})?(?:[\s,;|}]+|$)"
)
_LEAD = re.compile(r"\s*(?:\[?(\d\d?:\d\d:\d\d(?:\.\d{1,9})?)\]? (?:-> )?)?\{? ?")
_STATED_RATE = re.compile(r"([^\W\d]{1,20}) ?[=:] ?(\d{1,6}(?:\.\d{1,6})?) ?Hz", re.IGNORECASE)
_CLOCK = "clock time"
_TIME_OF = "time of "
_TIMER_SAMPLES = 20
_MIN_SHARE = 1 / 400
"""A name that is rarer than this is garbled, or is an occasional status."""

Pairs = list[tuple[str, str]]


def is_serial_log(lines: Sequence[str]) -> bool:
    sample = [line for line in lines if line.strip() and not COMMENT.match(line)]
    sample = sample[:: len(sample) // 300 + 1]
    return sum(bool(_pairs(line)) for line in sample) > len(sample) / 2


class NamedValues:
    """Turns lines into rows. The columns are the `names` that are common in the `opening` lines.

    A row ends when it is full or one of its names comes again, so the fastest channel is in all.
    """

    def __init__(self, opening: Sequence[str]) -> None:
        self.pairs = [pairs for line in opening if (pairs := _pairs(line))]
        counts = Counter(name for pairs in self.pairs for name, _ in pairs)
        self.fastest = max((name for name in counts if name != _CLOCK), key=counts.__getitem__)
        most = counts[self.fastest]
        self.timers = [n for n in counts if _is_timer(n) and counts[n] < most / _TIMER_SAMPLES]
        common = (name for name in counts if counts[name] > max(2, most * _MIN_SHARE))
        self.names = [name for name in common if name not in self.timers]
        self._seen = set(counts)
        self._places = {name: place for place, name in enumerate(self.names)}
        stamps = [value for pairs in self.pairs[:50] for name, value in pairs if name == _CLOCK]
        self._clock = ClockCells(stamps)
        self._row: list[str | None] = [None] * len(self.names)

    def parse(self, text: str, indices: Sequence[int], *, final: bool = False) -> Chunk:
        """The columns `indices` of the next lines. A partial row is held back unless `final`."""
        *lines, unended = text.split("\n")
        rows, skipped = [], int(bool(unended.strip()))
        for line in lines:
            pairs = _pairs(line)
            if not pairs or pairs[-1][0] not in self._seen:
                skipped += bool(line.strip()) and not COMMENT.match(line)
                continue
            known = [(name, value) for name, value in pairs if name in self._places]
            if any(self._row[self._places[name]] for name, _ in known if name != _CLOCK):
                rows.append(self._take_row())
            for name, value in known:
                self._row[self._places[name]] = value
            if known and all(self._row):
                rows.append(self._take_row())
        if final and any(self._row):
            rows.append(self._take_row())
        values = np.empty((len(indices), len(rows)))
        for column, index in zip(values, indices, strict=True):
            cells = np.array([row[index] or "nan" for row in rows], dtype=object)
            column[:] = self._clock.seconds(cells) if self.names[index] == _CLOCK else cells
        return Chunk(values, skipped)

    def new_reader(self) -> "NamedValues":
        """One with the same columns, for reading from the start again."""
        reader = copy.copy(self)
        reader._take_row()
        return reader

    def _take_row(self) -> list[str | None]:
        row, self._row = self._row, [None] * len(self.names)
        return row


def open_serial_log(path: Path, text: Text, lines: Sequence[str]) -> Grid:
    log = NamedValues(lines)
    limits.check_columns(path, len(log.names))
    remarks = [line for line in lines if not _pairs(line) and line.strip()][:200]
    preamble = read_preamble(remarks)
    stated_hz = _stated_rate(log.fastest, remarks) or _timer_rate(log)

    def chunks(indices: Sequence[int]) -> Iterator[Chunk]:
        reader = log.new_reader()
        for block in whole_lines(path, text()):
            yield reader.parse(block, indices)
        yield reader.parse("", indices, final=True)

    return Grid(
        [Column(index, name, names.unit_in(name)) for index, name in enumerate(log.names)],
        chunks,
        stated_hz or preamble.rate_hz,
        preamble.start,
        {log.names.index(_CLOCK): None} if _CLOCK in log.names else {},
        by_arrival=not any(names.is_time(name) and name != _CLOCK for name in log.names),
    )


def _is_timer(name: str) -> bool:
    return names.is_time(name) and not name.startswith(_TIME_OF)


def _pairs(line: str) -> Pairs:
    """Empty unless the whole line is named values."""
    lead = _LEAD.match(line)
    assert lead
    place, pairs = lead.end(), []
    while place < len(line):
        pair = _PAIR.match(line, place)
        if pair is None:
            return []
        if pair[2]:
            pairs.append((_TIME_OF + pair[1], pair[2]))
        pairs.append((pair[1], pair[3]))
        place = pair.end()
    return [(_CLOCK, lead[1]), *pairs] if pairs and lead[1] else pairs


def _stated_rate(name: str, remarks: Sequence[str]) -> float | None:
    """The rate that remarks such as `# Rates: ECG=1000Hz` give for a name such as `ecg_raw`."""
    rates = [
        float(rate)
        for remark in remarks
        for word, rate in _STATED_RATE.findall(remark[:300])
        if word.lower() in names.words(name).split() and float(rate)
    ]
    return statistics.median_high(rates) if rates else None


def _timer_rate(log: NamedValues) -> float | None:
    """The rate by a timer that is printed only now and then, such as `runtime_sec`."""
    timer = next((n for n in log.timers if names.seconds_in(n)), "")
    ticks, samples = [], 0
    for pairs in log.pairs:
        samples += sum(own == log.fastest for own, _ in pairs)
        ticks += [(samples, float(value)) for own, value in pairs if own == timer]
    if len(ticks) < 3 or not ticks[-1][1] > ticks[1][1]:
        return None
    elapsed_s = (ticks[-1][1] - ticks[1][1]) * (names.seconds_in(timer) or 1)
    return (ticks[-1][0] - ticks[1][0]) / elapsed_s
