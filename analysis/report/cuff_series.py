"""The cuff readings as a series of their own, as a cuff Holter would report them."""

from collections.abc import Sequence
from math import nan

import numpy as np

from cuffless.analysis.report.clock import Span
from cuffless.analysis.report.cuff_checks import CheckedCuff
from cuffless.analysis.report.series import HOLTER_SPACING_S, ReadingSeries, as_table, within
from cuffless.analysis.report.sleep import Sleep
from cuffless.messages.arrays import Floats, Table
from cuffless.messages.pressure import Z90, Reading, mean_pressure

REPEAT_S = 300.0
"""Cuff readings within this time of the first of a group count together as one."""


class _SamplingErrors:
    """Independent errors, so that the margin of a mean is that of its standard error."""

    def __init__(self, variances: Floats) -> None:
        self._variances = variances

    def margins(self, weights: Floats) -> Floats:
        return np.asarray(Z90 * np.sqrt(weights**2 @ self._variances))

    def missing_margins(self, _spans: Sequence[Span], _seen_s: float, /) -> Floats:
        return np.zeros(2)


class CuffSeries(ReadingSeries):
    """The cuff readings in `span`, without those that were set aside.

    Those awake count equally, and so do those asleep. The two periods count by their hours.
    """

    def __init__(self, cuffs: Sequence[CheckedCuff], sleep: Sleep, span: Span) -> None:
        kept = [c for c in cuffs if c.status != "set_aside" and span[0] <= c.t < span[1]]
        rows = as_table(map(_as_reading, _merged(kept)))
        variances, self._stands_for_s = np.zeros((len(rows), 2)), np.ones(len(rows))
        for spans in (sleep.awake(span), sleep.asleep(span)):
            if len(own := within(rows, spans)) > 1:
                variances[own["number"]] = own["sbp"].var(ddof=1), own["dbp"].var(ddof=1)
                self._stands_for_s[own["number"]] = sum(b - a for a, b in spans) / len(own)
        super().__init__(rows, HOLTER_SPACING_S, _SamplingErrors(variances))

    def count(self, spans: Sequence[Span]) -> int:
        return len(within(self.rows, spans))

    def attempts(self, span: Span) -> tuple[int, int]:
        """Each reading covers the time to the next, up to the spacing."""
        covered_s = np.minimum(np.diff(self.rows["t"], append=np.inf), self.spacing_s).sum()
        expected = round((span[1] - span[0]) / self.spacing_s)
        return expected, min(round(covered_s / self.spacing_s), expected)

    def _seconds(self, rows: Table, _span: Span, /) -> Floats:
        return np.asarray(self._stands_for_s[rows["number"]])


def _merged(cuffs: Sequence[CheckedCuff]) -> list[list[float]]:
    """The mean time, SBP and DBP of each group of repeated readings."""
    groups: list[list[tuple[float, float, float]]] = []
    for cuff in cuffs:
        if not groups or cuff.t - groups[-1][0][0] >= REPEAT_S:
            groups.append([])
        groups[-1].append((cuff.t, cuff.sbp, cuff.dbp))
    return [np.mean(group, axis=0).tolist() for group in groups]


def _as_reading(cuff: Sequence[float]) -> Reading:
    t, sbp, dbp = cuff
    return Reading(t, t, sbp, dbp, mean_pressure(sbp, dbp), nan, nan, nan, nan, nan, 0, True)
