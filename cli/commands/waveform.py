"""`cuffless waveform`: the arterial pressure wave, reconstructed."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from cuffless.cli import analysis_options as flags
from cuffless.cli import options
from cuffless.cli.output import notice, print_facts, print_json
from cuffless.cli.wave_options import network_named
from cuffless.config.durations import format_elapsed
from cuffless.messages.errors import UsageError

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
    window: flags.Window = None,
    chain: flags.Chain = None,
    model: Models = None,
    ppg_delay: flags.PpgDelay = None,
    ecg_polarity: flags.EcgPolarity = None,
    ppg_polarity: flags.PpgPolarity = None,
    mains: flags.Mains = None,
    config: options.Config = None,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Reconstruct the arterial pressure wave from ECG and PPG."""
    from cuffless.models.waveform.loading import load_shaper
    from cuffless.workflows import patient_link
    from cuffless.workflows.analyze import AnalysisRequest
    from cuffless.workflows.waveform.reconstruct import write_wave

    network, estimator = _sort_models(model or [])
    given = flags.analysis_flags(
        estimator,
        window=window,
        chain=chain,
        ppg_delay_ms=ppg_delay,
        ecg_polarity=ecg_polarity,
        ppg_polarity=ppg_polarity,
        mains=mains,
    )
    columns = options.columns(time, rate, ecg=ecg, ppg=ppg, abp=abp)
    if plot:
        from cuffless.analysis.figures import check_figure_path

        check_figure_path(plot, force, [path])
    request = AnalysisRequest(
        columns, given, config, cuff, *patient_link.look_up(patient), force, tune_heap=True
    )
    written = write_wave(path, out, request, load_shaper(network), plot)
    if not written.calibrated_readings:
        remedy = f"check the times in {cuff.name}" if cuff else "pass --cuff"
        notice(
            "No reading follows a cuff reading, so the level is only a guess. "
            f"Trust the shape, or {remedy}."
        )
    if as_json:
        print_json(written)
    else:
        _show(path.name, written)


def _sort_models(names: list[str]) -> tuple[Path, str | None]:
    from cuffless.models.waveform.files import SHIPPED

    networks = [network for name in names if (network := network_named(name))]
    estimators = [name for name in names if not network_named(name)]
    if len(networks) > 1 or len(estimators) > 1:
        raise UsageError("--model is given too often. Name one network and one estimator at most.")
    return next(iter(networks), SHIPPED), next(iter(estimators), None)


def _show(name: str, written: "WaveSummary") -> None:
    share = written.covered_s / written.duration_s
    level = f"{written.sbp:.0f}/{written.dbp:.0f} mmHg on average, "
    if written.calibrated_readings:
        level += f"in the {written.calibrated_readings} of {written.readings} readings after a cuff"
    else:
        level += "not calibrated"
    print_facts(
        f"{name}: arterial wave, reconstructed{' from simulated signals' * written.simulated}",
        {
            "covers": f"{format_elapsed(written.covered_s)} of "
            f"{format_elapsed(written.duration_s)} ({share:.0%}), at {written.rate_hz:g} Hz",
            "level": level,
            "written": list(written.files),
        },
    )
