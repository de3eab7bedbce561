"""Readings, beats, cuff readings and events as rows."""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence

from msgspec import Struct
from msgspec.structs import astuple

from cuffless.messages.pressure import Reading
from cuffless.storage.export.excerpt import Excerpt
from cuffless.storage.schema import BEAT_COLUMNS, READING_COLUMNS

Row = Sequence[object]
"""None is an empty cell."""


class Rows(Struct, frozen=True):
    """A table whose rows can be read once."""

    title: str
    columns: Sequence[str]
    rows: Iterable[Row]

    def ending_with(self, cells: Mapping[str, object]) -> "Rows":
        """The table with more columns, each of which has one value in every row."""
        rows = ([*row, *cells.values()] for row in self.rows)
        return Rows(self.title, [*self.columns, *cells], rows)


class ExportedCuff(Struct, frozen=True):
    """A cuff reading, whether it was used, and our estimate of it from the other readings."""

    t: float
    sbp: float
    dbp: float
    used: int
    outcome: str
    predicted_sbp: float | None
    predicted_dbp: float | None


class TableMaker:
    """Makes the tables of one excerpt.

    A column that would say nothing is left out, unless `all_columns` is set. Tables of several
    recordings set it, so that they fit together.
    """

    def __init__(self, excerpt: Excerpt, *, all_columns: bool, names: bool) -> None:
        self._excerpt, self._all = excerpt, all_columns
        self._clock, self._phases = excerpt.clock(), excerpt.phase_marks()
        self._phase_t = [mark.t for mark in self._phases]
        self._has_dates = all_columns or excerpt.recording.timeline() is not None
        self._has_phases = all_columns or bool(self._phases)
        self._has_name = names and (all_columns or excerpt.name is not None)

    def readings(self, title: str, readings: list[Reading]) -> Rows:
        rows = (
            (one.t_start, _middle_t(one), (*astuple(one)[:-1], int(one.calibrated)))
            for one in self._excerpt.inside(readings)
        )
        return self._timed(title, READING_COLUMNS, rows)

    def beats(self) -> Rows:
        rows = (
            (beat[0], beat[0], [None if cell == "" or cell != cell else cell for cell in beat])
            for page in self._excerpt.beat_pages()
            for beat in page.tolist()
        )
        return self._timed("beats", BEAT_COLUMNS, rows)

    def cuff(self, cuffs: Sequence[ExportedCuff]) -> Rows:
        inside, columns = {cuff.t for cuff in self._excerpt.cuffs()}, ExportedCuff.__struct_fields__
        rows = ((cuff.t, cuff.t, astuple(cuff)) for cuff in cuffs if cuff.t in inside)
        return self._timed("cuff", columns, rows, context_at=columns.index("used"))

    def events(self) -> Rows:
        rows = ((e.t, e.t, (e.t, e.kind, e.detail)) for e in self._excerpt.events())
        return self._timed("events", ("t", "kind", "detail"), rows)

    def bp(
        self,
        readings: list[Reading],
        person: str,
        visit: int,
        is_awake: Callable[[float], int | None] | None,
    ) -> Rows:
        """The columns that `process_data` of R's `bp` package takes, at each window's middle."""
        simulated = self._excerpt.header.simulated
        cells: dict[str, Callable[[Reading], object]] = {
            "ID": lambda _: person,
            "VISIT": lambda _: visit,
        }
        if self._has_dates:
            cells["DATE_TIME"] = lambda r: (
                (at := self._clock(_middle_t(r))) and f"{at:%Y-%m-%d %H:%M:%S}"
            )
        cells |= {
            "SBP": lambda r: round(r.sbp, 1),
            "DBP": lambda r: round(r.dbp, 1),
            "MAP": lambda r: round(r.map, 1),
            "PP": lambda r: round(round(r.sbp, 1) - round(r.dbp, 1), 1),
            "HR": lambda r: round(r.hr, 1),
            "RPP": lambda r: round(r.sbp * r.hr),
        }
        if is_awake:
            cells["WAKE"] = lambda r: is_awake(_middle_t(r))
        cells["CALIBRATED"] = lambda r: int(r.calibrated)
        if simulated or self._all:
            cells["SIMULATED"] = lambda _: int(simulated)
        if self._has_phases:
            cells["PHASE"] = lambda r: self._phase_at(_middle_t(r))
        rows = ([cell(one) for cell in cells.values()] for one in self._excerpt.inside(readings))
        return Rows("readings", list(cells), rows)

    def _timed(
        self,
        title: str,
        columns: Sequence[str],
        rows: Iterable[tuple[float, float, Row]],
        context_at: int | None = None,
    ) -> Rows:
        """Add `date_time`, `simulated` and `name` (last, or at `context_at`), and then `phase`.

        Each of `rows` has the time that gives its date, the time that gives its phase, and cells.
        """
        simulated, split = self._excerpt.header.simulated, context_at or len(columns)
        same: dict[str, object] = {"simulated": int(simulated)} if simulated or self._all else {}
        if self._has_name:
            same["name"] = self._excerpt.name

        def completed() -> Iterator[Row]:
            for t, phase_t, row in rows:
                date = [self._clock(t)] if self._has_dates else []
                phase = [self._phase_at(phase_t)] if self._has_phases else []
                yield [*row[:split], *date, *same.values(), *row[split:], *phase]

        date, phase = ["date_time"] * self._has_dates, ["phase"] * self._has_phases
        return Rows(title, [*columns[:split], *date, *same, *columns[split:], *phase], completed())

    def _phase_at(self, t: float) -> str | None:
        begun = bisect_right(self._phase_t, t)
        return self._phases[begun - 1].detail if begun else None


def _middle_t(reading: Reading) -> float:
    return (reading.t_start + reading.t_end) / 2
