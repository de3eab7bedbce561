"""The variability of a whole record and of its 5-minute windows."""

from collections.abc import Iterator

import numpy as np
from msgspec import Struct

from cuffless.analysis.delineation import rhythm
from cuffless.analysis.hrv.measures import LEAST_VALUES, Measures, measure
from cuffless.analysis.hrv.series import (
    IntervalKind,
    Series,
    intervals_ms,
    pr_series,
    rr_series,
    touching,
)
from cuffless.analysis.hrv.spectrum import (
    AR_ORDER,
    Autoregression,
    RunSpectrum,
    autoregression,
    pooled_density,
    runs_of,
)
from cuffless.config.durations import format_duration
from cuffless.messages.arrays import Floats, Table

WINDOW_S = 300.0
LONG_S = 2 * WINDOW_S - 5
"""A record of this length gets windows."""
LEAST_WINDOW_S = 100.0
"""A window is measured if its normal intervals add up to this."""
DOUBTFUL_SHARE = 0.2


class Window(Struct, frozen=True):
    """The measures of 5 minutes."""

    t_start: float
    t_end: float
    rr: Measures
    pr: Measures


class Spectra(Struct, frozen=True, eq=False):
    """The two spectra of a series. `welch` is in ms²/Hz at `spectrum.HZ`."""

    welch: Floats | None
    model: Autoregression | None


class HrvSummary(Struct, frozen=True, eq=False):
    """The variability of a record.

    `left_out` counts intervals by cause. `cautions` are sentences to show with the measures.
    `irregular_s` and `excluded_s` are the time left out for irregular rhythm and by edits.
    """

    duration_s: float
    beats: int
    left_out: dict[str, int]
    rr: Measures
    pr: Measures
    rr_spectra: Spectra
    pr_spectra: Spectra
    windows: tuple[Window, ...]
    sdann_ms: float | None
    sdnn_index_ms: float | None
    cautions: tuple[str, ...]
    irregular_s: float = 0.0
    excluded_s: float = 0.0


def summarise(
    beats: Table, duration_s: float, *, interpolate: bool = False, order: int | None = AR_ORDER
) -> HrvSummary:
    """Measure classified rows of `HEARTBEAT`. With no `order`, no autoregression is fitted."""
    rr, pr = rr_series(beats, interpolate=interpolate), pr_series(beats)
    windows: list[Window] = []
    rr_runs, pr_runs = _RunCollector(), _RunCollector()
    for start_t, end_t in _spans(rr.t, duration_s):
        rr_part, pr_part = rr.between(start_t, end_t), pr.between(start_t, end_t)
        own_rr, own_pr = rr_runs.add(rr_part), pr_runs.add(pr_part)
        if duration_s >= LONG_S and np.nansum(rr_part.ms) >= 1000 * LEAST_WINDOW_S:
            windows.append(Window(start_t, end_t, own_rr, own_pr))
    measured = [(w.rr.mean_ms, w.rr.sd_ms) for w in windows if w.rr.mean_ms]
    means, sds = np.array(measured, float).reshape(-1, 2).T
    counts = np.bincount(beats["kind"][1:], minlength=len(IntervalKind))
    irregular_s = _seconds(beats, IntervalKind.IRREGULAR)
    excluded_s = _seconds(beats, IntervalKind.EXCLUDED)
    return HrvSummary(
        duration_s=duration_s,
        beats=len(beats),
        left_out={
            kind.name.lower(): int(counts[kind])
            for kind in IntervalKind
            if kind != IntervalKind.NORMAL
        },
        rr=measure(rr, rr_runs.runs),
        pr=measure(pr, pr_runs.runs),
        rr_spectra=rr_runs.spectra(order),
        pr_spectra=pr_runs.spectra(order),
        windows=tuple(windows),
        sdann_ms=round(float(means.std(ddof=1)), 3) if len(means) > 1 else None,
        sdnn_index_ms=round(float(sds.mean()), 3) if len(sds) > 1 else None,
        cautions=(*_time_left_out(irregular_s, excluded_s), *_cautions(beats, rr)),
        irregular_s=irregular_s,
        excluded_s=excluded_s,
    )


def measure_stretch(beats: Table, start_t: float, end_t: float) -> Measures:
    """The RR measures of the classified beats from `start_t` up to `end_t`."""
    own = beats[slice(*np.searchsorted(beats["t"], [start_t, end_t]))]
    series = rr_series(own)
    return measure(series, runs_of(series))


class _RunCollector:
    """Gathers the runs of one series, window by window."""

    def __init__(self) -> None:
        self.runs: list[RunSpectrum] = []

    def add(self, part: Series) -> Measures:
        runs = runs_of(part)
        self.runs += runs
        return measure(part, runs)

    def spectra(self, order: int | None) -> Spectra:
        model = None if order is None else autoregression(self.runs, order)
        return Spectra(pooled_density(self.runs), model)


def _spans(t: Floats, duration_s: float) -> list[tuple[float, float]]:
    """The windows that hold a beat; or the whole of a short record."""
    if duration_s < LONG_S:
        return [(0.0, np.inf)]
    starts = (np.unique(t // WINDOW_S) * WINDOW_S).tolist()
    return [(start_t, min(start_t + WINDOW_S, duration_s)) for start_t in starts]


def _seconds(beats: Table, kind: IntervalKind) -> float:
    return round(float(np.nansum(intervals_ms(beats)[beats["kind"] == kind])) / 1000, 3)


def _time_left_out(irregular_s: float, excluded_s: float) -> Iterator[str]:
    if irregular_s:
        yield (
            f"The rhythm is irregular for {format_duration(round(irregular_s))}. That time is left "
            "out of HRV. A clinician should see it; this is not a diagnosis."
        )
    if excluded_s:
        yield f"Edits exclude {format_duration(round(excluded_s))}. That time is left out of HRV."


def _cautions(beats: Table, rr: Series) -> tuple[str, ...]:
    judged = ~rr.after_gap
    if np.count_nonzero(beats["kind"] == IntervalKind.NORMAL) < LEAST_VALUES:
        return ()
    cautions = []
    if (share := np.mean(beats["kind"][judged] != IntervalKind.NORMAL)) > DOUBTFUL_SHARE:
        cautions.append(
            f"With {share:.0%} of the intervals ectopic or noisy, the rest may not be typical."
        )
    unusable = touching(beats["noisy"] | beats["unlike"]) | ~judged
    if rhythm(np.where(unusable, np.nan, intervals_ms(beats))) == "irregular":
        cautions.append(
            "The rhythm is very irregular. Unless it is a sinus rhythm, these measures say "
            "nothing of autonomic tone."
        )
    return tuple(cautions)
