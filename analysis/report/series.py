"""Readings over time: their means with 90% intervals, and those that a cuff Holter would take."""

from collections.abc import Iterable, Sequence

import numpy as np
from msgspec import Struct
from msgspec.structs import astuple

from cuffless.analysis.report.clock import Span
from cuffless.analysis.report.uncertainty import ErrorModel
from cuffless.messages.arrays import Floats, Indices, Table
from cuffless.messages.pressure import Reading

HOLTER_SPACING_S = 1800.0
CLOSEST_SPACING_S = 1200.0
"""Cuff Holters measure every 20 to 30 minutes."""
PRESSURES = ("sbp", "dbp")

_ROW = np.dtype(
    [*((name, "f8") for name in (*Reading.__struct_fields__, "t", "pp")), ("number", "i8")]
)


class Interval(Struct, frozen=True):
    """The 90% interval of a figure, for the systolic and for the diastolic pressure."""

    sbp_low: float
    sbp_high: float
    dbp_low: float
    dbp_high: float

    @classmethod
    def around(cls, values: Floats, margins: Floats) -> "Interval":
        """`values` and `margins` each hold SBP and DBP."""
        return cls(*np.column_stack([values - margins, values + margins]).ravel().round(2).tolist())

    def ends(self, pressure: str) -> tuple[float, float]:
        """The low and the high end, for `sbp` or `dbp`."""
        return getattr(self, f"{pressure}_low"), getattr(self, f"{pressure}_high")


class Means(Interval, frozen=True):
    """Means in mmHg and beats a minute, with the interval of the mean.

    `*_margin` is half the width of a single reading's 90% interval. `hr` is NaN if not known.
    """

    sbp: float
    dbp: float
    map: float
    pp: float
    hr: float
    sbp_margin: float
    dbp_margin: float
    readings: int


def as_table(readings: Iterable[Reading]) -> Table:
    """In time order, with each one's middle `t`, pulse pressure `pp`, and `number` in the input."""
    rows = [
        (*astuple(r), (r.t_start + r.t_end) / 2, r.sbp - r.dbp, number)
        for number, r in enumerate(readings)
    ]
    table = np.array(rows, _ROW)
    return table[np.argsort(table["t"], kind="stable")]


def spacing_for(every_s: float | None) -> float:
    return every_s if every_s and every_s >= CLOSEST_SPACING_S else HOLTER_SPACING_S


class ReadingSeries:
    """The readings behind the indices.

    `rows` are the calibrated readings; or, only if there are none, the uncalibrated. `spaced`
    holds the first of them in each `spacing_s` from the start, as `--every` would have kept.
    """

    def __init__(self, readings: Table, spacing_s: float, errors: ErrorModel) -> None:
        self.spacing_s, self.errors, self._count = spacing_s, errors, len(readings)
        self.calibrated = bool(readings["calibrated"].any())
        self.rows = readings[readings["calibrated"] == self.calibrated]
        self.spaced = self.rows[np.unique(self.slots(self.rows), return_index=True)[1]]

    def slots(self, rows: Table) -> Indices:
        return np.asarray(rows["t_start"] // self.spacing_s, np.intp)

    def weights(self, spans: Sequence[Span]) -> Floats:
        """Each reading's share of the mean over `spans`, by its `number`."""
        weights = np.zeros(self._count)
        for span in spans:
            if len(rows := within(self.rows, [span])):
                weights[rows["number"]] = self._seconds(rows, span)
        return weights / (weights.sum() or 1)

    def means(self, spans: Sequence[Span]) -> Means | None:
        """The means over `spans`, or None if they hold no reading."""
        if not len(rows := within(self.rows, spans)):
            return None
        weights = self.weights(spans)
        columns = [rows[name] for name in ("sbp", "dbp", "map", "pp", "hr")]
        columns += [(rows[f"{name}_high"] - rows[f"{name}_low"]) / 2 for name in PRESSURES]
        found = np.array(columns) @ weights[rows["number"]]
        margins = np.hypot(self.errors.margins(weights), self._missing_margins(spans))
        interval = astuple(Interval.around(found[:2], margins))
        return Means(*interval, *found.round(2).tolist(), readings=len(rows))  # type: ignore[misc]

    def dip_interval(self, awake: Sequence[Span], asleep: Sequence[Span]) -> Interval | None:
        """The interval of the dip in percent, from the dip's slope against each mean."""
        if not ((day := self.means(awake)) and (night := self.means(asleep))):
            return None
        levels = np.array([day.sbp, day.dbp])
        ratios = np.array([night.sbp, night.dbp]) / levels
        by_day, by_night = self.weights(awake), self.weights(asleep)
        margins = [self.errors.margins(r * by_day - by_night)[n] for n, r in enumerate(ratios)]
        missing = np.hypot(ratios * self._missing_margins(awake), self._missing_margins(asleep))
        return Interval.around(100 * (1 - ratios), 100 * np.hypot(margins, missing) / levels)

    def covered(self, span: Span) -> float:
        """The share of a span's parts that hold a reading."""
        parts, count = self._parts(within(self.rows, [span]), span)
        return len(np.unique(parts)) / count

    def count(self, spans: Sequence[Span]) -> int:
        """How many readings count towards validity."""
        return len(within(self.spaced, spans))

    def attempts(self, span: Span) -> tuple[int, int]:
        """How many readings a cuff Holter would have tried in `span`, and how many are there."""
        slots, last_t = self.slots(within(self.spaced, [span])), span[1] - 60
        due = np.arange(np.ceil(span[0] / self.spacing_s), np.ceil(last_t / self.spacing_s))
        return len(np.union1d(due, slots)), len(slots)

    def _missing_margins(self, spans: Sequence[Span]) -> Floats:
        """What the time without readings adds to the interval of a mean."""
        seen_s = sum(self.covered(span) * (span[1] - span[0]) for span in spans)
        return self.errors.missing_margins(spans, seen_s)

    def _parts(self, rows: Table, span: Span) -> tuple[Indices, int]:
        length_s = span[1] - span[0]
        count = max(1, round(length_s / self.spacing_s))
        return ((rows["t"] - span[0]) * count // length_s).astype(np.intp), count

    def _seconds(self, rows: Table, span: Span, /) -> Floats:
        """The time that each reading stands for.

        The span is cut into equal parts of about the spacing. A part with readings counts for its
        length however few they are, so that a quiet night does not outweigh a restless day.
        """
        parts, count = self._parts(rows, span)
        lengths_s = np.maximum(rows["t_end"] - rows["t_start"], 1e-3)
        shares = lengths_s / np.bincount(parts, lengths_s)[parts]
        return np.asarray(shares * (span[1] - span[0]) / count)


def within(rows: Table, spans: Iterable[Span]) -> Table:
    """The rows whose middle lies in one of the spans."""
    parts = [rows[slice(*np.searchsorted(rows["t"], span))] for span in spans]
    return parts[0] if len(parts) == 1 else np.concatenate([rows[:0], *parts])
