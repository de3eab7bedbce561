"""ADInstruments LabChart: text exports, with their blocks and comments."""

import re
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from cuffless.config.plurals import counted
from cuffless.drivers.files import names
from cuffless.drivers.files.blocks import Block, BlockCollector
from cuffless.drivers.files.tables.dates import DAY_S, SPREADSHEET_EPOCH, parse_written
from cuffless.drivers.files.tables.layout import Layout, find_layout
from cuffless.drivers.files.tables.lines import Text, whole_lines
from cuffless.drivers.files.tables.preamble import Preamble, read_moment
from cuffless.drivers.files.tables.table_pass import skipped_event
from cuffless.drivers.files.tables.text_rows import parse_rows
from cuffless.drivers.files.timed_source import TimedRecord
from cuffless.messages.arrays import Values
from cuffless.messages.errors import InputError

_KEYS = (
    "Interval|ExcelDateTime|TimeFormat|DateFormat|ChannelTitle|Range|UnitName|TopValue|BottomValue"
)
_HEADER_LINE = re.compile(rf'^[ "]*({_KEYS})=[ "]*([\t,;]?)(.*)\n', re.MULTILINE)
_COMMENT_START = re.compile(r"#(?:\*|\d{1,3}) ")
"""A comment follows the numbers of its row. It is for all channels (`#*`), or for one (`#2`)."""
_COMMENT = re.compile(rf'[\t,; ]"?{_COMMENT_START.pattern}(.*)')
_NUMBER = r"\d{1,12}(?:[.,]\d{0,20})?(?:[eE][-+]?\d\d?)?"
_JUMP_S = 0.5
"""A step in the time column that is this much longer than the interval is a gap."""


def open_labchart_text(path: Path, text: Text, lines: Sequence[str]) -> TimedRecord | None:
    """None unless the lines have the header of a block, with its interval and its titles."""
    keys = {found[1] for found in _HEADER_LINE.finditer("\n".join(lines[:30]) + "\n")}
    if not {"Interval", "ChannelTitle"} <= keys:
        return None
    collector, skipped = BlockCollector(path), 0
    header: dict[str, list[str]] = {}
    reader = None
    for part in _headers_and_rows(path, text):
        if not isinstance(part, str):
            header, reader = ({} if reader else header) | part, None
        elif "Interval" in header and (reader or re.search(r"(?m)^\W*\d", part)):
            reader = reader or _BlockReader(path, collector, header, part)
            skipped += reader.read(part)
    return collector.finished(skipped_event(0.0, skipped))


def _headers_and_rows(path: Path, text: Text) -> Iterator[dict[str, list[str]] | str]:
    """Each header line as its key and cells, and the rows between the headers as text."""
    for piece in whole_lines(path, text()):
        end = 0
        for found in _HEADER_LINE.finditer(piece) if "=" in piece else ():
            yield piece[end : found.start()]
            yield {found[1]: [cell.strip(' "') for cell in found[3].split(found[2] or "\t")]}
            end = found.end()
        yield piece[end:]


class _BlockReader:
    """Reads the rows of one block of a text export."""

    def __init__(
        self, path: Path, collector: BlockCollector, header: Mapping[str, list[str]], rows: str
    ) -> None:
        self._collector = collector
        self._rate_hz = _stated_rate(path, header["Interval"][0])
        lines = _COMMENT.sub("", rows[:100_000]).split("\n")[:-1] or [rows]
        self._layout: Layout = find_layout(path, lines, Preamble(first_row=0))
        titles = list(header.get("ChannelTitle", ()))
        while titles and not titles[-1]:
            titles.pop()
        filled = [i for i in sorted(self._layout.numeric) if any(self._layout.cells[i])]
        if len(filled) < len(titles) or not titles:
            raise InputError(
                f"A block of {path.name} has {counted(len(titles), 'title')} for "
                f"{counted(len(filled), 'column')} of numbers. Export it again."
            )
        # The time and the date are optional. A date with dots is not a number.
        numbers = [
            i for i in filled if re.fullmatch(f"-?{_NUMBER}|(?i:nan)", self._layout.cells[i][0])
        ]
        usable = numbers if len(numbers) >= len(titles) else filled
        self._time_column = usable[: len(usable) > len(titles)]
        self._columns = usable[len(self._time_column) :]
        if len(self._columns) > len(titles):  # A column was added, so no title can be trusted.
            titles, header = [""] * len(self._columns), {**header, "UnitName": [], "Range": []}
        collector.first_column = self._columns[0]
        self._indices = collector.indices(titles, _units(header, len(titles)))
        self._t, self._last_stamp = 0.0, np.nan
        collector.blocks.append(Block(_block_start(header.get("ExcelDateTime", ()))))

    def read(self, rows: str) -> int:
        """Returns the number of lines that could not be read."""
        comments = _comments(rows) if "#" in rows else []
        rows = _COMMENT.sub("", rows) if comments else rows
        chunk = parse_rows(rows, self._layout, {}, [*self._columns, *self._time_column])
        if not chunk.rows:
            return chunk.skipped_lines
        gaps_s = self._gaps_s(chunk.values[-1]) if self._time_column else np.zeros(chunk.rows)
        times = self._t + np.arange(chunk.rows) / self._rate_hz + np.cumsum(gaps_s)
        firsts = np.union1d([0], np.flatnonzero(gaps_s))
        for index, values in zip(self._indices, chunk.values, strict=False):
            for first, run in zip(firsts, np.split(values, firsts[1:]), strict=True):
                self._collector.add(index, float(times[first]), self._rate_hz, run)
        markers = self._collector.blocks[-1].markers
        markers += [(float(times[min(row, chunk.rows - 1)]), label) for row, label in comments]
        self._t = float(times[-1]) + 1 / self._rate_hz
        return chunk.skipped_lines

    def _gaps_s(self, stamps: Values) -> Values:
        """The time that is missing before each row, if the stamps are in seconds."""
        steps = np.diff(stamps, prepend=self._last_stamp)
        self._last_stamp = stamps[-1]
        extra = np.nan_to_num(steps - 1 / self._rate_hz)
        is_gap = (
            (extra > _JUMP_S)
            & (np.append(extra[1:], 0) > -_JUMP_S)
            & (np.roll(extra, 1) > -_JUMP_S)
        )
        return np.where(is_gap & (np.median(np.abs(extra)) < 1 / self._rate_hz), extra, 0.0)


def _comments(rows: str) -> list[tuple[int, str]]:
    """Each comment, with the number of its row. Empty lines are not rows."""
    lines = (line for line in rows.split("\n") if line.strip(" \t,;"))
    return [
        (row, label.strip(' \t",;'))
        for row, line in enumerate(lines)
        if "#" in line and (found := _COMMENT.search(line))
        for label in _COMMENT_START.split(found[1])
    ]


def _stated_rate(path: Path, interval: str) -> float:
    found = re.match(rf"({_NUMBER}) ?(\w*)", interval)
    number = float(found[1].replace(",", ".")) if found else 0.0
    if not found or not number:
        raise InputError(f"{path.name} gives {interval[:30]!r} as its Interval. Export it again.")
    return 1 / (number * (names.seconds_in(found[2]) or 1.0))


def _units(header: Mapping[str, list[str]], count: int) -> list[str]:
    """A converted channel has a UnitName. Any other has the unit that ends its Range."""
    named, ranges = ([*header.get(key, ()), *[""] * count] for key in ("UnitName", "Range"))
    return [
        names.standard_unit(name.strip("*") or limit.partition(" ")[2])
        for name, limit in zip(named[:count], ranges, strict=False)
    ]


def _block_start(cells: Sequence[str]) -> datetime | None:
    """The day comes from the number of days, because the written date may be ambiguous."""
    if not cells or not re.fullmatch(_NUMBER, cells[0]):
        return next(filter(None, map(read_moment, cells)), None)
    days = float(cells[0].replace(",", "."))
    written = parse_written(" ".join(cells[1:2]))
    if written and written.seconds is not None and abs(days % 1 * DAY_S - written.seconds) < 900:
        days = days // 1 + written.seconds / DAY_S  # A spreadsheet may have rounded the number.
    return from_days(days)


def from_days(days: float) -> datetime | None:
    """A spreadsheet's number of days as a date, to the millisecond."""
    is_date = 30_000 < days < 80_000
    return SPREADSHEET_EPOCH + timedelta(milliseconds=round(days * 864e5)) if is_date else None
