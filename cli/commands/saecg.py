"""`cuffless saecg`: the signal-averaged ECG."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Option

from cuffless.cli import options
from cuffless.cli.output import notice, print_facts, print_json, say
from cuffless.config.durations import parse_duration
from cuffless.messages.errors import UsageError

LONGEST_S = 1800
_READING, _AVERAGING = "Reading the input", "Averaging"
_MAINS: dict[str, Literal["auto", "off", 50, 60]] = {
    "auto": "auto",
    "off": "off",
    "50": 50,
    "60": 60,
}


class Wave(StrEnum):
    QRS = "qrs"
    P = "p"


class MainsMethod(StrEnum):
    STEADY = "steady"
    PAPER = "paper"


def _option(metavar: str, text: str, panel: str) -> Any:
    return Option(metavar=metavar, help=text, rich_help_panel=panel)


def command(
    path: options.Input,
    wave: Annotated[Wave, Option(case_sensitive=False, help="The wave to average.")] = Wave.QRS,
    method: Annotated[
        MainsMethod,
        Option(help="paper weighs all beats alike, and ends the QRS by the noise alone."),
    ] = MainsMethod.STEADY,
    template: Annotated[
        str | None, _option("TIME", "Take the beat at this time for the template.", _AVERAGING)
    ] = None,
    correlation: Annotated[
        float | None, _option("R", "The fit that a beat must pass: 0.98; P, 0.9.", _AVERAGING)
    ] = None,
    beats: Annotated[int | None, _option("N", "Average at most this many.", _AVERAGING)] = None,
    mains: Annotated[
        str, _option("HZ", "Hum to subtract: auto, 50, 60, off.", _AVERAGING)
    ] = "auto",
    start: Annotated[str, _option("TIME", "Where to begin.", _AVERAGING)] = "0s",
    duration: Annotated[str, _option("TIME", "How much to read, up to 30m.", _AVERAGING)] = "10m",
    x: Annotated[str | None, _option("COL", "The X lead.", _READING)] = None,
    y: Annotated[str | None, _option("COL", "The Y lead.", _READING)] = None,
    z: Annotated[str | None, _option("COL", "The Z lead.", _READING)] = None,
    hum: Annotated[str | None, _option("COL", "A channel of mains hum alone.", _READING)] = None,
    units: Annotated[
        str | None, _option("UNIT", "V, mV or uV, if the file does not say.", _READING)
    ] = None,
    gain: Annotated[
        float, _option("G", "Any gain that is still in the values: 1100 for an AD8232.", _READING)
    ] = 1.0,
    ecg: options.Ecg = None,
    ppg: options.Ppg = None,
    time: options.Time = None,
    rate: options.Rate = None,
    plot: options.Plot = None,
    force: options.Force = False,
    json: options.Json = False,
) -> None:
    """Average heartbeats to find late potentials, or to measure the P wave."""
    from cuffless.analysis.saecg.description import describe, headline
    from cuffless.analysis.saecg.leads import open_leads, read_leads
    from cuffless.analysis.saecg.scale import check_units
    from cuffless.analysis.saecg.study import Choices, run_study

    check_units(units, gain)
    start_t, duration_s = parse_duration(start), parse_duration(duration)
    _check(path, correlation, beats, mains, duration_s, plot, force)
    choices = Choices(
        wave="p" if wave is Wave.P else "qrs",
        paper=method is MainsMethod.PAPER,
        mains=_MAINS[mains],
        template_t=None if template is None else parse_duration(template),
        correlation=correlation,
        most_beats=beats,
        units=units,
        gain=gain,
    )
    source = open_leads(path, options.columns(time, rate, x=x, y=y, z=z, hum=hum, ecg=ecg, ppg=ppg))
    for note in source.info.notes:
        notice(note)
    if (source.info.duration_s or 0) > start_t + duration_s + 1:
        notice(f"Reading {duration} from {start}. For another part, pass --start and --duration.")
    study = run_study(read_leads(source, start_t, duration_s), choices)
    title = path.name + " (simulated)" * source.info.simulated
    if plot:
        from cuffless.analysis.figures import save_figure
        from cuffless.analysis.saecg.plot import draw

        save_figure(draw(title, study), plot, force)
    if json:
        print_json(describe(study) | {"simulated": source.info.simulated})
        return
    _show(f"{title}: {headline(study)}", describe(study))
    for reason in study.reasons:
        say(reason)


def _check(
    path: Path,
    correlation: float | None,
    beats: int | None,
    mains: str,
    duration_s: float,
    plot: Path | None,
    force: bool,
) -> None:
    from cuffless.analysis.saecg.leads import SHORTEST_S
    from cuffless.analysis.saecg.study import LEAST_BEATS

    if correlation is not None and not 0.5 <= correlation < 1:
        raise UsageError(f"--correlation {correlation:g} is out of range. Choose 0.5 to under 1.")
    if beats is not None and beats < LEAST_BEATS:
        raise UsageError(f"--beats {beats} is too few to average. Give {LEAST_BEATS} or more.")
    if mains not in _MAINS:
        raise UsageError(f"--mains {mains} is unknown. Give one of: {', '.join(_MAINS)}.")
    if not SHORTEST_S < duration_s <= LONGEST_S:
        raise UsageError(f"--duration is out of range. Choose over {SHORTEST_S:g}s, up to 30m.")
    if plot:
        from cuffless.analysis.figures import check_figure_path

        check_figure_path(plot, force, [path])


def _show(title: str, result: dict[str, Any]) -> None:
    from cuffless.analysis.saecg import late_potentials as limits

    def said(key: str, form: str, abnormal: str = "") -> str | None:
        if result.get(key) is None:
            return None
        met = (result.get("criteria") or {}).get(key.partition("_")[0])
        judged = {True: f", abnormal: {abnormal}", False: f" (abnormal if {abnormal})", None: ""}
        return form.format(result[key]) + judged[met]

    each = ", ".join(f"{k.upper()} {v:.2f}" for k, v in result["lead_noise_uv"].items() if v)
    how = {"reference": "subtracted by the reference", "fitted": "subtracted as a fitted sinusoid"}
    facts = {
        "filtered QRS": said("fqrs_ms", "{} ms", f"over {limits.LONGEST_FQRS_MS}"),
        "RMS40": said("rms40_uv", "{:.1f} µV", f"under {limits.LEAST_RMS40_UV:g}"),
        "LAS40": said("las40_ms", "{} ms", f"over {limits.LONGEST_LAS40_MS}"),
        "filtered P": said("filtered_p_ms", "{} ms"),
        **{f"its last {ms} ms": said(f"p_rms{ms}_uv", "{:.1f} µV RMS") for ms in (20, 30, 40)},
        "noise": said("noise_uv", "{:.2f} µV" + f" ({each})" * (len(result["leads"]) > 1)),
        "beats": f"{result['beats_averaged']} averaged, {result['beats_rejected']} rejected",
        "mains": result["mains_hz"] and f"{result['mains_hz']} Hz, {how[result['mains']]}",
        "pacing": result["pacing_spikes"] and f"{result['pacing_spikes']} spikes bridged",
    }
    print_facts(title, {name: value for name, value in facts.items() if value})
