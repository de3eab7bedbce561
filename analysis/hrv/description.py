"""A summary as plain values under their usual names, with the reason for each that is missing."""

from collections.abc import Iterator
from math import isnan
from typing import Any

from msgspec.structs import asdict

from cuffless.analysis.delineation import SHORTEST_RR_S
from cuffless.analysis.hrv.measures import LEAST_TRIANGLE_S, Measures
from cuffless.analysis.hrv.series import LEAST_PR_RATE_HZ, IntervalKind, intervals_ms
from cuffless.analysis.hrv.summary import HrvSummary, Spectra, Window
from cuffless.messages.arrays import Table

_RR_NAMES = {"count": "nn_intervals", "mean_ms": "mean_rr_ms", "sd_ms": "sdnn_ms"}
_UNBROKEN = "needs {} of beats without a break, and three quarters of them normal."
_NEEDS = {
    "rmssd_ms": "RMSSD needs consecutive normal intervals.",
    "hf_ms2": "HF " + _UNBROKEN.format("a minute"),
    "lf_ms2": "LF, like the autoregressive model, " + _UNBROKEN.format("two minutes"),
    "triangular_index": f"The triangular index needs {LEAST_TRIANGLE_S / 60:.0f} minutes.",
}


def describe(summary: HrvSummary, *, has_ecg: bool = True) -> dict[str, Any]:
    """The summary under the keys of `hrv --json`."""
    return {
        "duration_s": round(summary.duration_s, 3),
        "beats": summary.beats,
        "left_out": summary.left_out,
        "irregular_s": summary.irregular_s,
        "excluded_s": summary.excluded_s,
        **_flat(summary.rr, summary.pr),
        "sdann_ms": summary.sdann_ms,
        "sdnn_index_ms": summary.sdnn_index_ms,
        "peaks": _peaks(summary.rr_spectra),
        "pr": asdict(summary.pr) | {"peaks": _peaks(summary.pr_spectra)},
        "reasons": reasons(summary, has_ecg=has_ecg),
        "cautions": summary.cautions,
        "windows": [_window(window) for window in summary.windows],
    }


def reasons(summary: HrvSummary, *, has_ecg: bool = True) -> dict[str, str]:
    """Why measures are missing, each under the name of the first measure that it affects."""
    if summary.rr.mean_ms is None and summary.irregular_s:
        found = {"mean_rr_ms": "Too few normal intervals remain outside the irregular rhythm."}
    elif summary.rr.mean_ms is None:
        intervals = max(summary.beats - 1, 0)
        found = {"mean_rr_ms": f"Only {summary.rr.count} of {intervals} intervals are normal."}
    else:
        found = {name: why for name, why in _NEEDS.items() if getattr(summary.rr, name) is None}
    if not has_ecg:
        found["mean_pr_ms"] = "PR needs an ECG, and this input holds only the times of beats."
    elif summary.pr.mean_ms is None:
        found["mean_pr_ms"] = (
            f"PR needs a clear P wave, and {summary.pr.count} of {summary.beats} beats show one. "
            f"None is sought above {60 / SHORTEST_RR_S:.0f} beats a minute, or when sampled under "
            f"{LEAST_PR_RATE_HZ:.0f} Hz."
        )
    return found


def series_lines(beats: Table) -> Iterator[str]:
    """A CSV with a row for each beat."""
    names, each_rr_ms = [kind.name.lower() for kind in IntervalKind], intervals_ms(beats)
    yield "t,rr_ms,pr_ms,kind\n"
    for t, rr_ms, pr_ms, kind in zip(
        beats["t"], each_rr_ms, beats["pr_ms"], beats["kind"], strict=True
    ):
        yield f"{t:.4f},{_cell(rr_ms)},{_cell(pr_ms)},{names[kind]}\n"


def _cell(ms: float) -> str:
    return "" if isnan(ms) else f"{ms:.1f}"


def _flat(rr: Measures, pr: Measures) -> dict[str, Any]:
    named = {_RR_NAMES.get(name, name): value for name, value in asdict(rr).items()}
    return named | {"mean_hr": rr.per_minute, "mean_pr_ms": pr.mean_ms, "sd_pr_ms": pr.sd_ms}


def _window(window: Window) -> dict[str, Any]:
    return {"t_start": window.t_start, "t_end": window.t_end} | _flat(window.rr, window.pr)


def _peaks(spectra: Spectra) -> list[dict[str, float]] | None:
    return [asdict(peak) for peak in spectra.model.peaks] if spectra.model else None
