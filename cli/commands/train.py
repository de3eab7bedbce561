"""`cuffless train`"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from cuffless.cli import analysis_options as flags
from cuffless.cli import options, wave_options
from cuffless.models.waveform.kinds import KINDS

PRESSURE_KINDS = ("default", "thesis")
_KINDS = f"default or thesis; or, for the arterial wave, {', '.join(KINDS)}."


def command(
    folder: Annotated[
        Path,
        Argument(metavar="DIR", help="Recordings or beat tables, with a true pressure."),
    ],
    out: Annotated[Path, Option("--output", "-o", metavar="MODEL", help="The file to write.")],
    kind: Annotated[str, Option("--kind", metavar="KIND", help=_KINDS)] = "default",
    seed: wave_options.Seed = None,
    epochs: wave_options.Epochs = None,
    ecg: options.Ecg = None,
    ppg: options.Ppg = None,
    abp: options.Abp = None,
    time: options.Time = None,
    rate: options.Rate = None,
    window: flags.Window = None,
    chain: flags.Chain = None,
    setting: flags.Setting = None,
    ppg_delay: flags.PpgDelay = None,
    ecg_polarity: flags.EcgPolarity = None,
    ppg_polarity: flags.PpgPolarity = None,
    mains: flags.Mains = None,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    config: options.Config = None,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Fit an estimator to your own recordings, and score it on patients that it has not seen."""
    from cuffless.messages.errors import UsageError
    from cuffless.workflows.analyze import AnalysisRequest

    given = flags.analysis_flags(
        None,
        every="continuous",
        window=window,
        chain=chain,
        setting=setting,
        ppg_delay_ms=ppg_delay,
        ecg_polarity=ecg_polarity,
        ppg_polarity=ppg_polarity,
        mains=mains,
    )
    columns = options.columns(time, rate, ecg=ecg, ppg=ppg, abp=abp)
    request = AnalysisRequest(columns, given, config, force=force, tune_heap=True)
    if kind in KINDS:
        from cuffless.cli.wave_training import train_network

        wave_options.refuse("is not for the wave's networks", scheduler=scheduler)
        train_network(
            folder, out, kind, request, jobs, seed=seed or 0, epochs=epochs, as_json=as_json
        )
        return
    if kind not in PRESSURE_KINDS:
        raise UsageError(f"There is no kind {kind!r}. Choose {_KINDS}")
    wave_options.refuse("is only for the wave's networks", seed=seed, epochs=epochs)
    from cuffless.cli.score_text import show_trained
    from cuffless.workflows.train import train_pressure

    trained = train_pressure(folder, out, kind, request, jobs, scheduler)
    show_trained(trained, out, kind, as_json=as_json)
