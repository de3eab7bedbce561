"""`cuffless analyze`"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from cuffless.cli import analysis_options as flags
from cuffless.cli import options


def command(
    inputs: Annotated[
        list[Path],
        Argument(
            metavar="INPUT…",
            readable=False,
            help="Signal files, beat tables, recordings, or folders of them.",
        ),
    ],
    out: Annotated[
        Path,
        Option("--output", "-o", metavar="OUT", help="A .db file, or a folder for one each."),
    ],
    cuff: flags.CuffFile = None,
    patient: flags.Patient = None,
    ecg: options.Ecg = None,
    ppg: options.Ppg = None,
    abp: options.Abp = None,
    time: options.Time = None,
    rate: options.Rate = None,
    joined: options.With = None,
    zone: options.Zone = None,
    every: flags.Every = None,
    window: flags.Window = None,
    chain: flags.Chain = None,
    model: flags.Model = None,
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
    """Find the beats and pressures in ECG and PPG files."""
    from cuffless.cli.summary_text import show_recording
    from cuffless.config.analysis import AnalysisSettings
    from cuffless.config.settings import override
    from cuffless.storage.outputs import RECORDING_SUFFIXES
    from cuffless.workflows.analyze import AnalysisRequest, analyze_and_register

    given = flags.analysis_flags(
        model,
        every=every,
        window=window,
        chain=chain,
        setting=setting,
        ppg_delay_ms=ppg_delay,
        ecg_polarity=ecg_polarity,
        ppg_polarity=ppg_polarity,
        mains=mains,
    )
    override(AnalysisSettings(), given)
    options.check_recording_name(out)
    columns = options.columns(time, rate, joined=joined, zone=zone, ecg=ecg, ppg=ppg, abp=abp)
    request = AnalysisRequest(columns, given, config, cuff, patient, force=force, tune_heap=True)
    to_folder = out.suffix.lower() not in RECORDING_SUFFIXES
    if to_folder or len(inputs) > 1 or inputs[0].is_dir():
        from cuffless.cli.cohort_text import show_cohort
        from cuffless.workflows.cohort import analyze_cohort

        result = analyze_cohort(inputs, out, request, jobs, scheduler)
        show_cohort(result, as_json=as_json)
        result.check()
        return
    analyze_and_register(inputs[0], out, request)
    show_recording(out, as_json=as_json)
