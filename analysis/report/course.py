"""A recording's readings over time: their means, and those that a cuff Holter would have taken."""

from collections.abc import Iterable, Sequence

import numpy as np
from msgspec import Struct
from msgspec.structs import astuple

from cuffless.analysis.report.clock import Span
from cuffless.messages.arrays import Indices, Table
from cuffless.messages.pressure import Reading

HOLTER_SPACING_S = 1800.0
CLOSEST_SPACING_S = 1200.0
"""Cuff Holters measure every 20 to 30 minutes."""

_ROW = np.dtype([(name, "f8") for name in (*Reading.__struct_fields__, "t", "pp")])


class Means(Struct, frozen=True):
    """mmHg and beats a minute. `margin` is half the width of a reading's 90% interval."""

    sbp: float
    dbp: float
    map: float
    pp: float
    hr: float
    sbp_margin: float
    dbp_margin: float
    readings: int


def as_table(readings: Iterable[Reading]) -> Table:
    """In time order, with each one's middle `t` and pulse pressure `pp`."""
    rows = [(*astuple(r), (r.t_start + r.t_end) / 2, r.sbp - r.dbp) for r in readings]
    return np.sort(np.array(rows, _ROW), order="t")


def spacing_for(every_s: float | None) -> float:
    return every_s if every_s and every_s >= CLOSEST_SPACING_S else HOLTER_SPACING_S


class Course:
    """`rows` are the calibrated readings; or, only if there are none, the uncalibrated.

    `spaced` holds the first of them in each `spacing_s` from the start: just those that
    recording with `--every` at that spacing would have kept.
    """

    def __init__(self, readings: Table, spacing_s: float) -> None:
        self.spacing_s = spacing_s
        self.calibrated = bool(readings["calibrated"].any())
        self.rows = readings[readings["calibrated"] == self.calibrated]
        self.spaced = self.rows[np.unique(self.slots(self.rows), return_index=True)[1]]

    def slots(self, rows: Table) -> Indices:
        return np.asarray(rows["t_start"] // self.spacing_s, np.intp)

    def means(self, spans: Sequence[Span]) -> Means | None:
        """Each span is cut into equal parts of about the spacing. A part with readings counts for
        its length however few they are, so that a quiet night does not outweigh a restless day."""
        parts = [(rows, span) for span in spans if len(rows := within(self.rows, [span]))]
        if not parts:
            return None
        rows = np.concatenate([own for own, _ in parts])
        weights = np.concatenate([self._weights(own, span) for own, span in parts])
        columns = [rows[name] for name in ("sbp", "dbp", "map", "pp", "hr")]
        columns += [(rows[f"{name}_high"] - rows[f"{name}_low"]) / 2 for name in ("sbp", "dbp")]
        found = np.average(columns, axis=1, weights=weights).round(2).tolist()
        return Means(*found, readings=len(rows))  # type: ignore[misc]

    def covered(self, span: Span) -> float:
        """The share of a span's parts that hold a reading."""
        parts, count = self._parts(within(self.rows, [span]), span)
        return len(np.unique(parts)) / count

    def _parts(self, rows: Table, span: Span) -> tuple[Indices, int]:
        length_s = span[1] - span[0]
        count = max(1, round(length_s / self.spacing_s))
        return ((rows["t"] - span[0]) * count // length_s).astype(np.intp), count

    def _weights(self, rows: Table, span: Span) -> Table:
        parts, count = self._parts(rows, span)
        lengths_s = np.maximum(rows["t_end"] - rows["t_start"], 1e-3)
        shares = lengths_s / np.bincount(parts, lengths_s)[parts]
        return np.asarray(shares * (span[1] - span[0]) / count)


def within(rows: Table, spans: Iterable[Span]) -> Table:
    """A reading belongs to the span that holds its middle."""
    return np.concatenate([rows[:0], *(rows[slice(*np.searchsorted(rows["t"], s))] for s in spans)])
