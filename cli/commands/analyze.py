"""`cuffless analyze`"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from cli import analysis_options as flags
from cli import options


def command(
    inputs: Annotated[
        list[Path],
        Argument(
            metavar="INPUT…", readable=False, help="Signal files, recordings or folders of them."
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
    every: flags.Every = None,
    window: flags.Window = None,
    chain: flags.Chain = None,
    model: flags.Model = None,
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
    from cli import patient_link
    from cli.offline import Request, analyze_file
    from cli.output import notice, progress
    from cli.summary_text import show_recording
    from config.analysis import AnalysisSettings
    from config.settings import override

    given = flags.analysis_flags(
        model,
        every=every,
        window=window,
        chain=chain,
        ppg_delay_ms=ppg_delay,
        ecg_polarity=ecg_polarity,
        ppg_polarity=ppg_polarity,
        mains=mains,
    )
    override(AnalysisSettings(), given)
    options.check_recording_name(out)
    columns = options.columns(time, rate, ecg=ecg, ppg=ppg, abp=abp)
    request = Request(columns, given, config, cuff, *patient_link.look_up(patient), force)
    to_folder = out.suffix.lower() not in options.RECORDING_SUFFIXES
    if to_folder or len(inputs) > 1 or inputs[0].is_dir():
        from cli.cohort import analyze_cohort

        analyze_cohort(inputs, out, request, jobs, scheduler, as_json=as_json)
        return
    settings = analyze_file(inputs[0], out, request, notice, progress)
    if patient:
        patient_link.file_recording(out)
        patient_link.keep_slopes(out, settings)
    show_recording(out, as_json=as_json)
