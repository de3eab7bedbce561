"""`cuffless hrv`: the variability of RR and PR intervals."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from cuffless.cli import options
from cuffless.cli.output import print_facts, print_json, print_table, say
from cuffless.config.durations import format_duration, format_elapsed

if TYPE_CHECKING:
    from cuffless.analysis.hrv import HrvSummary
    from cuffless.workflows.hrv import HrvResult

MOST_WINDOWS_SHOWN = 12
_ROWS = {
    "mean (ms)": "mean_ms",
    "SD (ms)": "sd_ms",
    "CV (%)": "cv_percent",
    "RMSSD (ms)": "rmssd_ms",
    "mean step (ms)": "msd_ms",
    "pNN50 (%)": "pnn50_percent",
    "SD1 (ms)": "sd1_ms",
    "SD2 (ms)": "sd2_ms",
    "LF (ms²)": "lf_ms2",
    "HF (ms²)": "hf_ms2",
    "LF/HF": "lf_hf",
}


class Ectopic(StrEnum):
    OMIT = "omit"
    INTERPOLATE = "interpolate"


def command(
    path: options.Input,
    ectopic: Annotated[
        Ectopic, Option(help="Leave ectopic and noisy beats out, or interpolate over them.")
    ] = Ectopic.OMIT,
    order: Annotated[int, Option(metavar="N", help="The autoregressive model's order.")] = 6,
    windows: Annotated[bool, Option("--windows", help="List every 5-minute window.")] = False,
    series: Annotated[
        Path | None, Option(metavar="FILE", help="Write each beat's RR, PR and kind as CSV.")
    ] = None,
    ecg: options.Ecg = None,
    ppg: options.Ppg = None,
    time: options.Time = None,
    rate: options.Rate = None,
    plot: options.Plot = None,
    force: options.Force = False,
    json: options.Json = False,
) -> None:
    """Measure the variability of heart rate and of the PR interval."""
    from cuffless.workflows.hrv import measure_hrv

    columns = options.columns(time, rate, ecg=ecg, ppg=ppg)
    result = measure_hrv(
        path, columns, ectopic=ectopic, order=order, series=series, plot=plot, force=force
    )
    if json:
        print_json(result.as_dict())
    else:
        _show(result, windows)


def _number(value: float | None) -> str:
    return "–" if value is None else f"{value:.{1 if value >= 10 else 2}f}"


def _show(result: "HrvResult", every_window: bool) -> None:
    summary, interpolate = result.summary, result.ectopic == Ectopic.INTERPOLATE
    rr, pr = summary.rr, summary.pr
    left_out = ", ".join(f"{count} {cause}" for cause, count in summary.left_out.items() if count)
    facts = {
        "record": f"{format_duration(summary.duration_s)}, {summary.beats} beats",
        "heart rate": f"{rr.per_minute:.0f}/min" if rr.per_minute else None,
        "interpolated or left out" if interpolate else "intervals left out": left_out or "none",
        "triangular index": rr.triangular_index and _number(rr.triangular_index),
        "SDANN": summary.sdann_ms and f"{_number(summary.sdann_ms)} ms",
        "SDNN index": summary.sdnn_index_ms and f"{_number(summary.sdnn_index_ms)} ms",
    }
    print_facts(result.title, {name: value for name, value in facts.items() if value})
    say("")
    rows = [(label, getattr(rr, name), getattr(pr, name)) for label, name in _ROWS.items()]
    shown = [(label, _number(a), _number(b)) for label, a, b in rows if (a, b) != (None, None)]
    print_table(("", "RR", "PR"), [("intervals", rr.count, pr.count), *shown])
    _show_peaks(summary)
    _show_windows(summary, every_window)
    if missing := [why for name, why in result.reasons().items() if name != "triangular_index"]:
        say("")
        for why in missing:
            say(why, "dim")


def _show_peaks(summary: "HrvSummary") -> None:
    models = {"RR": summary.rr_spectra.model, "PR": summary.pr_spectra.model}
    rows = [
        (name, f"{peak.hz:.3f}", _number(peak.power_ms2), f"{peak.share:.0%}")
        for name, model in models.items()
        for peak in (model.peaks if model else ())
    ]
    if rows:
        say("")
        print_table(("model's peaks", "Hz", "power (ms²)", "share"), rows)


def _show_windows(summary: "HrvSummary", every_window: bool) -> None:
    if not summary.windows:
        return
    say("")
    if len(summary.windows) > MOST_WINDOWS_SHOWN and not every_window:
        say(f"{len(summary.windows)} windows of 5 minutes: see --windows, --plot or --json.", "dim")
        return
    rows = []
    for window in summary.windows:
        rr = window.rr
        values = rr.per_minute, rr.sd_ms, rr.rmssd_ms, rr.lf_ms2, rr.hf_ms2, window.pr.mean_ms
        rows.append([format_elapsed(window.t_start), *map(_number, values)])
    print_table(("from", "rate", "SDNN", "RMSSD", "LF", "HF", "PR"), rows)
