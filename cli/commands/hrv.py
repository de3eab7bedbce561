"""`cuffless hrv`: the variability of RR and PR intervals."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from msgspec.structs import replace
from typer import Option

from cuffless.cli import options
from cuffless.cli.output import notice, print_facts, print_json, print_table, progress, say
from cuffless.config.durations import format_duration, format_elapsed
from cuffless.messages.errors import InputError, UsageError
from cuffless.storage.outputs import check_free, whole_file

if TYPE_CHECKING:
    from cuffless.analysis.hrv import HrvSummary
    from cuffless.messages.arrays import Table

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
        Ectopic, Option(help="Leave ectopic and noisy beats out, or mend them as the paper does.")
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
    from cuffless.analysis.hrv.description import describe, series_lines
    from cuffless.analysis.hrv.reading import read_heartbeats
    from cuffless.analysis.hrv.summary import summarise
    from cuffless.drivers.files import open_signal

    _check(path, order, series, plot, force)
    source = open_signal(path, options.columns(time, rate, ecg=ecg, ppg=ppg), wanted=("ecg",))
    for note in source.info.notes:
        notice(note)
    cautions: list[str] = []
    with progress(path.name, source.info.duration_s) as advance:
        beats, duration_s = read_heartbeats(source, advance, cautions.append)
    interpolate = ectopic is Ectopic.INTERPOLATE
    summary = summarise(beats, duration_s, interpolate=interpolate, order=order)
    summary = replace(summary, cautions=(*cautions, *summary.cautions))
    if summary.rr.mean_ms is None and summary.pr.mean_ms is None:
        raise InputError(_refusal(path.name, summary))
    if series:
        with whole_file(series, force=force) as scratch, scratch.open("w") as file:
            file.writelines(series_lines(beats))
    title = path.name + " (simulated)" * source.info.simulated
    if plot:
        _draw(title, beats, summary, interpolate, plot, force)
    for caution in summary.cautions:
        notice(caution)
    if json:
        print_json(describe(summary) | {"ectopic": ectopic, "simulated": source.info.simulated})
    else:
        _show(title, summary, interpolate, windows)


def _check(path: Path, order: int, series: Path | None, plot: Path | None, force: bool) -> None:
    from cuffless.analysis.hrv.spectrum import HIGHEST_AR_ORDER

    if not 2 <= order <= HIGHEST_AR_ORDER:
        raise UsageError(f"--order {order} is out of range. Choose from 2 to {HIGHEST_AR_ORDER}.")
    if series:
        if series.suffix.lower() != ".csv":
            raise UsageError(f"Cannot write {series.name}. End its name in .csv.")
        check_free(series, force=force, inputs=[path])
    if plot:
        from cuffless.analysis.figures import check_figure_path

        check_figure_path(plot, force, [path])


def _refusal(name: str, summary: "HrvSummary") -> str:
    from cuffless.analysis.hrv.measures import LEAST_VALUES

    if summary.beats <= LEAST_VALUES:
        length = format_duration(summary.duration_s)
        return (
            f"{name} has too few clear heartbeats: {summary.beats} in {length}. "
            "Check --ecg and --rate, and record at least 10 s."
        )
    return (
        f"Only {summary.rr.count} of the {summary.beats - 1} intervals in {name} are normal. "
        "Check the electrodes, --ecg and --rate, or record during a steadier rhythm."
    )


def _draw(
    title: str, beats: "Table", summary: "HrvSummary", interpolate: bool, plot: Path, force: bool
) -> None:
    from cuffless.analysis.figures import save_figure
    from cuffless.analysis.hrv.plot import draw

    save_figure(draw(title, beats, summary, interpolate=interpolate), plot, force)


def _number(value: float | None) -> str:
    return "–" if value is None else f"{value:.{1 if value >= 10 else 2}f}"


def _show(title: str, summary: "HrvSummary", interpolate: bool, every_window: bool) -> None:
    from cuffless.analysis.hrv.description import reasons

    rr, pr = summary.rr, summary.pr
    odd = ", ".join(f"{count} {cause}" for cause, count in summary.left_out.items() if count)
    facts = {
        "record": f"{format_duration(summary.duration_s)}, {summary.beats} beats",
        "heart rate": f"{rr.per_minute:.0f}/min" if rr.per_minute else None,
        "mended or left out" if interpolate else "intervals left out": odd or "none",
        "triangular index": rr.triangular_index and _number(rr.triangular_index),
        "SDANN": summary.sdann_ms and f"{_number(summary.sdann_ms)} ms",
        "SDNN index": summary.sdnn_index_ms and f"{_number(summary.sdnn_index_ms)} ms",
    }
    print_facts(title, {name: value for name, value in facts.items() if value})
    say("")
    rows = [(label, getattr(rr, name), getattr(pr, name)) for label, name in _ROWS.items()]
    shown = [(label, _number(a), _number(b)) for label, a, b in rows if (a, b) != (None, None)]
    print_table(("", "RR", "PR"), [("intervals", rr.count, pr.count), *shown])
    _show_peaks(summary)
    _show_windows(summary, every_window)
    if missing := [why for name, why in reasons(summary).items() if name != "triangular_index"]:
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
