"""`cuffless saecg`: the signal-averaged ECG."""

from enum import StrEnum
from typing import Annotated, Any

from typer import Option

from cuffless.cli import options
from cuffless.cli.output import print_facts, print_json, say
from cuffless.config.durations import parse_duration

_READING, _AVERAGING = "Reading the input", "Averaging"


class Wave(StrEnum):
    QRS = "qrs"
    P = "p"


class AveragingMethod(StrEnum):
    STEADY = "steady"
    PAPER = "paper"


def _option(metavar: str, text: str, panel: str) -> Any:
    return Option(metavar=metavar, help=text, rich_help_panel=panel)


def command(
    path: options.Input,
    wave: Annotated[Wave, Option(case_sensitive=False, help="The wave to average.")] = Wave.QRS,
    method: Annotated[
        AveragingMethod,
        Option(help="paper weighs all beats alike, and ends the QRS by the noise alone."),
    ] = AveragingMethod.STEADY,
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
    from cuffless.workflows.figure_file import FigureFile
    from cuffless.workflows.saecg import AveragingRequest, average_beats

    request = AveragingRequest(
        wave=wave,
        method=method,
        mains=mains,
        template_t=None if template is None else parse_duration(template),
        correlation=correlation,
        beats=beats,
        start_t=parse_duration(start),
        duration_s=parse_duration(duration),
        units=units,
        gain=gain,
    )
    columns = options.columns(time, rate, x=x, y=y, z=z, hum=hum, ecg=ecg, ppg=ppg)
    result = average_beats(path, columns, request, FigureFile(plot, force))
    if json:
        print_json(result.as_dict())
        return
    _show(result.headline, result.as_dict())
    for reason in result.study.reasons:
        say(reason)


def _show(title: str, result: dict[str, Any]) -> None:
    from cuffless.analysis.saecg import late_potentials as limits

    def measure(key: str, form: str, abnormal: str = "") -> str | None:
        if result.get(key) is None:
            return None
        met = (result.get("criteria") or {}).get(key.partition("_")[0])
        judged = {True: f", abnormal: {abnormal}", False: f" (abnormal if {abnormal})", None: ""}
        return form.format(result[key]) + judged[met]

    each = ", ".join(f"{k.upper()} {v:.2f}" for k, v in result["lead_noise_uv"].items() if v)
    how = {"reference": "subtracted by the reference", "fitted": "subtracted as a fitted sinusoid"}
    facts = {
        "filtered QRS": measure("fqrs_ms", "{} ms", f"over {limits.LONGEST_FQRS_MS}"),
        "RMS40": measure("rms40_uv", "{:.1f} µV", f"under {limits.LEAST_RMS40_UV:g}"),
        "LAS40": measure("las40_ms", "{} ms", f"over {limits.LONGEST_LAS40_MS}"),
        "filtered P": measure("filtered_p_ms", "{} ms"),
        **{f"its last {ms} ms": measure(f"p_rms{ms}_uv", "{:.1f} µV RMS") for ms in (20, 30, 40)},
        "noise": measure("noise_uv", "{:.2f} µV" + f" ({each})" * (len(result["leads"]) > 1)),
        "beats": f"{result['beats_averaged']} averaged, {result['beats_rejected']} rejected",
        "mains": result["mains_hz"] and f"{result['mains_hz']} Hz, {how[result['mains']]}",
        "pacing": result["pacing_spikes"] and f"{result['pacing_spikes']} spikes bridged",
    }
    print_facts(title, {name: value for name, value in facts.items() if value})
