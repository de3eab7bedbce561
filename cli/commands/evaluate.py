"""`cuffless evaluate`"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from cuffless.cli import analysis_options as flags
from cuffless.cli import options, wave_options


def command(
    folder: Annotated[
        Path,
        Argument(metavar="DIR", help="Recordings or beat tables, with a true pressure."),
    ],
    out: Annotated[
        Path | None, Option("--output", "-o", metavar="PAGE", help="Write an HTML page with plots.")
    ] = None,
    cuff_every: Annotated[
        str, Option(metavar="TIME", help="The interval at which repeated cuff readings are scored.")
    ] = "30m",
    thesis: Annotated[
        bool, Option("--thesis", help="Repeat the thesis's experiment, beside its own figures.")
    ] = False,
    kind: wave_options.Kinds = None,
    fold: wave_options.Fold = None,
    seed: wave_options.Seed = None,
    epochs: wave_options.Epochs = None,
    windows: wave_options.Windows = None,
    ecg: options.Ecg = None,
    ppg: options.Ppg = None,
    abp: options.Abp = None,
    time: options.Time = None,
    rate: options.Rate = None,
    model: flags.Model = None,
    setting: flags.Setting = None,
    every: flags.Every = None,
    window: flags.Window = None,
    chain: flags.Chain = None,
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
    """Score an estimator against the true pressure, beside the baselines that it must beat."""
    from cuffless.cli.score_text import show_experiment, show_scored
    from cuffless.config.durations import parse_duration
    from cuffless.workflows.analyze import AnalysisRequest
    from cuffless.workflows.evaluate import repeat_thesis, score_model

    network = wave_options.network_named(model)
    given = flags.analysis_flags(
        None if network else model,
        every=every,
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
    if network or kind:
        from cuffless.cli.wave_scoring import NetworkChoice, score_networks

        why = "is not for the wave's networks"
        wave_options.refuse(why, output=out, thesis=thesis, scheduler=scheduler)
        choice = NetworkChoice(
            network, list(dict.fromkeys(kind or [])), fold, seed, epochs, windows
        )
        score_networks(folder, choice, request, jobs, as_json=as_json)
        return
    unused = {"fold": fold, "seed": seed, "epochs": epochs, "windows": windows}
    wave_options.refuse("is only for the wave's networks", **unused)
    if thesis:
        show_experiment(repeat_thesis(folder, out, request, jobs, scheduler), as_json=as_json)
        return
    every_s = parse_duration(cuff_every)
    show_scored(score_model(folder, out, every_s, request, jobs, scheduler), as_json=as_json)
