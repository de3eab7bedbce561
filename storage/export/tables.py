"""Readings, beats, cuff readings and events as rows."""

from collections.abc import Callable, Iterable, Iterator, Sequence

from msgspec import Struct
from msgspec.structs import astuple

from cuffless.messages.pressure import Reading
from cuffless.storage.export.excerpt import Excerpt
from cuffless.storage.schema import BEAT_COLUMNS, READING_COLUMNS

Row = Sequence[object]
"""None is an empty cell."""


class Rows(Struct, frozen=True):
    title: str
    columns: Sequence[str]
    rows: Iterable[Row]


def readings(excerpt: Excerpt) -> Rows:
    rows = ((*astuple(reading)[:-1], int(reading.calibrated)) for reading in excerpt.readings())
    return _with_context(excerpt, Rows("readings", READING_COLUMNS, rows))


def beats(excerpt: Excerpt) -> Rows:
    def rows() -> Iterator[Row]:
        for page in excerpt.beat_pages():
            for beat in page.tolist():
                yield [None if cell == "" or cell != cell else cell for cell in beat]

    return _with_context(excerpt, Rows("beats", BEAT_COLUMNS, rows()))


def cuff(excerpt: Excerpt) -> Rows:
    rows = ((cuff.t, cuff.sbp, cuff.dbp) for cuff in excerpt.cuffs())
    return _with_context(excerpt, Rows("cuff", ("t", "sbp", "dbp"), rows))


def events(excerpt: Excerpt) -> Rows:
    rows = ((event.t, event.kind, event.detail) for event in excerpt.events())
    return _with_context(excerpt, Rows("events", ("t", "kind", "detail"), rows))


def bp(excerpt: Excerpt) -> Rows:
    """The columns that `process_data` of R's `bp` package takes, timed at each window's middle.

    DATE_TIME is left out if the recording has no date, and WAKE if sleep is unknown.
    """
    recording, timeline = excerpt.recording, excerpt.recording.timeline()
    cells: dict[str, Callable[[Reading], object]] = {
        "ID": lambda _: excerpt.name or recording.header.patient or recording.header.id,
        "VISIT": lambda _: 1,
    }
    if timeline:
        cells["DATE_TIME"] = lambda r: f"{timeline.at(_middle_t(r)):%Y-%m-%d %H:%M:%S}"
    cells |= {
        "SBP": lambda r: round(r.sbp, 1),
        "DBP": lambda r: round(r.dbp, 1),
        "MAP": lambda r: round(r.map, 1),
        "PP": lambda r: round(round(r.sbp, 1) - round(r.dbp, 1), 1),
        "HR": lambda r: round(r.hr, 1),
        "RPP": lambda r: round(r.sbp * r.hr),
    }
    if is_asleep := excerpt.is_asleep:
        cells["WAKE"] = lambda r: int(not is_asleep(_middle_t(r)))
    cells["CALIBRATED"] = lambda r: int(r.calibrated)
    if recording.header.simulated:
        cells["SIMULATED"] = lambda _: 1
    rows = ([cell(reading) for cell in cells.values()] for reading in excerpt.readings())
    return Rows("readings", list(cells), rows)


TABLES = {"readings": readings, "beats": beats, "cuff": cuff, "events": events, "bp": bp}


def _middle_t(reading: Reading) -> float:
    return (reading.t_start + reading.t_end) / 2


def _with_context(excerpt: Excerpt, table: Rows) -> Rows:
    """Adds the clock time of the first column, and what is the same for every row."""
    timeline = excerpt.recording.timeline()
    same: dict[str, object] = {"simulated": 1} if excerpt.recording.header.simulated else {}
    if excerpt.name is not None:
        same["name"] = excerpt.name

    def rows() -> Iterator[Row]:
        for row in table.rows:
            assert isinstance(row[0], float)
            clock = [timeline.at(row[0])] if timeline else []
            yield [*row, *clock, *same.values()]

    return Rows(table.title, [*table.columns, *["date_time"] * bool(timeline), *same], rows())
