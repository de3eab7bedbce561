"""`cuffless record`"""

from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from cuffless.cli import analysis_options as flags
from cuffless.cli import network_options, options


def command(
    out: Annotated[Path, Argument(metavar="OUT.db", help="The recording to write.")],
    source: flags.Source = "ads1115",
    duration: Annotated[
        str | None, Option(metavar="TIME", help="Stop after this long, like 90s, 15m or 24h.")
    ] = None,
    resume: Annotated[
        bool, Option("--resume", help="Go on in OUT.db if it exists, keeping its calibration.")
    ] = False,
    speed: options.Speed = None,
    patient: flags.Patient = None,
    cuff: flags.CuffFile = None,
    tap: network_options.Tap = None,
    control: network_options.Control = None,
    insecure: network_options.Insecure = False,
    monitor: network_options.Monitor = False,
    waveform: network_options.Waveform = False,
    lsl: network_options.Lsl = False,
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
    config: options.Config = None,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Record ECG, PPG and blood pressure, for minutes or for days."""
    from cuffless.cli.live_text import displayed
    from cuffless.cli.summary_text import show_recording
    from cuffless.workflows.record import RecordOptions, record

    options.check_recording_name(out)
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
    plan = RecordOptions(
        out=out,
        source=source,
        columns=options.columns(time, rate, joined=joined, zone=zone, ecg=ecg, ppg=ppg, abp=abp),
        duration_s=options.duration_s(duration),
        speed=speed,
        flags=given,
        config=config,
        cuff_file=cuff,
        patient=patient,
        network={
            "tap": tap,
            "control": control,
            "insecure": insecure or None,
            "waveform": waveform or None,
        },
        monitor=monitor,
        resume=resume,
        force=force,
        lsl=lsl,
    )
    record(plan, partial(displayed, monitor=monitor, quiet=as_json))
    show_recording(out, as_json=as_json)
