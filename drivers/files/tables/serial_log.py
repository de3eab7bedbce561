"""What a serial plotter logs: named values, such as `>ecg:1975` or `ECG:512,PPG:601`.

Teleplot may put a time before the value (`>ecg:10482:1975`), and Arduino's monitor a clock time
before the line. Lines of flat JSON objects have the same form.
"""

import re
import statistics
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial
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
_TICK_SAMPLES = 20
_MIN_SHARE = 1 / 400
"""A name that is rarer than this is a garbled one, or a status that comes once in a while."""

Pairs = list[tuple[str, str]]


def is_serial_log(lines: Sequence[str]) -> bool:
    sample = [line for line in lines if line.strip() and not COMMENT.match(line)]
    sample = sample[:: len(sample) // 300 + 1]
    return sum(bool(_pairs(line)) for line in sample) > len(sample) / 2


def open_serial_log(path: Path, text: Text, lines: Sequence[str]) -> Grid:
    found = [pairs for line in lines if (pairs := _pairs(line))]
    counts = Counter(name for pairs in found for name, _ in pairs)
    [(fastest, most)] = Counter({n: c for n, c in counts.items() if n != _CLOCK}).most_common(1)
    ticks = [name for name in counts if _is_timer(name) and counts[name] < most / _TICK_SAMPLES]
    kept = [n for n in counts if counts[n] > max(2, most * _MIN_SHARE) and n not in ticks]
    limits.check_columns(path, len(kept))
    remarks = [line for line in lines if not _pairs(line) and line.strip()][:200]
    preamble = read_preamble(remarks)
    stamps = [value for pairs in found[:50] for name, value in pairs if name == _CLOCK]
    stated_hz = _stated_rate(fastest, remarks) or _ticked_rate(fastest, found, ticks)
    by_arrival = not any(names.is_time(name) and name != _CLOCK for name in kept)
    return Grid(
        [Column(index, name, names.unit_in(name)) for index, name in enumerate(kept)],
        partial(_chunks, path, text, kept, set(counts), ClockCells(stamps)),
        stated_hz or preamble.rate_hz,
        preamble.start,
        {kept.index(_CLOCK): None} if _CLOCK in kept else {},
        by_arrival,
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


def _ticked_rate(name: str, found: Sequence[Pairs], timers: Sequence[str]) -> float | None:
    """The rate by a timer that is printed only now and then, such as `runtime_sec`."""
    timer = next((n for n in timers if names.seconds_in(n)), "")
    ticks, samples = [], 0
    for pairs in found:
        samples += sum(own == name for own, _ in pairs)
        ticks += [(samples, float(value)) for own, value in pairs if own == timer]
    if len(ticks) < 3 or not ticks[-1][1] > ticks[1][1]:
        return None
    elapsed_s = (ticks[-1][1] - ticks[1][1]) * (names.seconds_in(timer) or 1)
    return (ticks[-1][0] - ticks[1][0]) / elapsed_s


def _chunks(
    path: Path,
    text: Text,
    kept: list[str],
    seen: set[str],
    clock: ClockCells,
    indices: Sequence[int],
) -> Iterator[Chunk]:
    """A row ends when a name comes round again, so the fastest channel fills every row."""
    places = {name: place for place, name in enumerate(kept)}
    row: list[str | None] = [None] * len(kept)
    for block in whole_lines(path, text()):
        *lines, unended = block.split("\n")
        rows, skipped = [], int(bool(unended.strip()))
        for line in lines:
            pairs = _pairs(line)
            if not pairs or pairs[-1][0] not in seen:
                skipped += bool(line.strip()) and not COMMENT.match(line)
                continue
            if any(row[places[n]] for n, _ in pairs if n in places and n != _CLOCK):
                rows.append(row)
                row = [None] * len(kept)
            for name, value in pairs:
                if name in places:
                    row[places[name]] = value
        yield _as_chunk(rows, kept, clock, indices, skipped)
    yield _as_chunk([row], kept, clock, indices, 0)


def _as_chunk(
    rows: Sequence[Sequence[str | None]],
    kept: Sequence[str],
    clock: ClockCells,
    indices: Sequence[int],
    skipped: int,
) -> Chunk:
    values = np.empty((len(indices), len(rows)))
    for column, index in zip(values, indices, strict=True):
        cells = np.array([row[index] or "nan" for row in rows], dtype=object)
        column[:] = clock.seconds(cells) if kept[index] == _CLOCK else cells
    return Chunk(values, skipped)
