"""`cuffless waveform`: the arterial pressure wave, reconstructed."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from cuffless.cli import analysis_options as flags
from cuffless.cli import options
from cuffless.cli.output import print_facts, print_json
from cuffless.config.durations import format_elapsed

if TYPE_CHECKING:
    from cuffless.workflows.waveform.reconstruct import WaveSummary

Output = Annotated[
    Path, Option("--output", "-o", metavar="FILE", help=".csv, .edf or .hea (WFDB).")
]
Models = Annotated[
    list[str] | None,
    Option(
        "--model",
        metavar="NAME",
        help="A network for the shape, an estimator for the level, or one of each.",
        rich_help_panel="Analysis",
    ),
]


def command(
    path: options.Input,
    out: Output,
    cuff: flags.CuffFile = None,
    plot: options.Plot = None,
    patient: flags.Patient = None,
    ecg: options.Ecg = None,
    ppg: options.Ppg = None,
    abp: options.Abp = None,
    time: options.Time = None,
    rate: options.Rate = None,
    joined: options.With = None,
    zone: options.Zone = None,
    window: flags.Window = None,
    chain: flags.Chain = None,
    model: Models = None,
    setting: flags.Setting = None,
    ppg_delay: flags.PpgDelay = None,
    ecg_polarity: flags.EcgPolarity = None,
    ppg_polarity: flags.PpgPolarity = None,
    mains: flags.Mains = None,
    config: options.Config = None,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Reconstruct the arterial pressure wave from ECG and PPG."""
    from cuffless.workflows.analyze import AnalysisRequest, with_slopes
    from cuffless.workflows.figure_file import FigureFile
    from cuffless.workflows.waveform.reconstruct import reconstructed

    given = flags.analysis_flags(
        None,
        window=window,
        chain=chain,
        setting=setting,
        ppg_delay_ms=ppg_delay,
        ecg_polarity=ecg_polarity,
        ppg_polarity=ppg_polarity,
        mains=mains,
    )
    columns = options.columns(time, rate, joined=joined, zone=zone, ecg=ecg, ppg=ppg, abp=abp)
    request = AnalysisRequest(columns, given, config, cuff, patient, force=force, tune_heap=True)
    request = with_slopes(request, path)
    with reconstructed(path, out, request, model or (), FigureFile(plot, force)) as result:
        if as_json:
            print_json(result.summary)
        else:
            _show(result.name, result.summary)


def _show(name: str, written: "WaveSummary") -> None:
    share = written.covered_s / written.duration_s
    level = f"{written.sbp:.0f}/{written.dbp:.0f} mmHg on average, from the revised readings"
    if not written.calibrated_readings:
        level += ", not calibrated"
    elif written.calibrated_readings < written.readings:
        level += f" (the {written.calibrated_readings} of {written.readings} that are calibrated)"
    print_facts(
        f"{name}: arterial wave, reconstructed{' from simulated signals' * written.simulated}",
        {
            "covers": f"{format_elapsed(written.covered_s)} of "
            f"{format_elapsed(written.duration_s)} ({share:.0%}), at {written.rate_hz:g} Hz",
            "level": level,
            "written": list(written.files),
        },
    )
