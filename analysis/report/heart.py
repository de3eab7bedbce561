"""Heart-rate variability, awake and asleep."""

from collections.abc import Sequence
from statistics import median

from msgspec import Struct

from cuffless.analysis.hrv import HrvSummary, Measures, Window
from cuffless.analysis.report.sleep import Sleep


class HeartVariability(Struct, frozen=True):
    """`whole` is over every normal interval. The periods hold the median of their windows."""

    whole: Measures
    overall: Measures
    awake: Measures | None
    asleep: Measures | None
    sdann_ms: float | None
    left_out: dict[str, int]
    cautions: tuple[str, ...]


def by_period(summary: HrvSummary, sleep: Sleep) -> HeartVariability:
    awake: list[Window] = []
    asleep: list[Window] = []
    for window in summary.windows if sleep.origin != "unknown" else ():
        (asleep if sleep.covers((window.t_start + window.t_end) / 2) else awake).append(window)
    return HeartVariability(
        whole=summary.rr,
        overall=_medians(summary.windows),
        awake=_medians(awake) if awake else None,
        asleep=_medians(asleep) if asleep else None,
        sdann_ms=summary.sdann_ms,
        left_out=summary.left_out,
        cautions=summary.cautions,
    )


def _medians(windows: Sequence[Window]) -> Measures:
    """Its `count` is of windows."""
    found = {}
    for name in set(Measures.__struct_fields__) - {"count"}:
        values = [value for w in windows if (value := getattr(w.rr, name)) is not None]
        found[name] = round(median(values), 3) if values else None
    return Measures(len(windows), **found)
