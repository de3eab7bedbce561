"""`cuffless.analyze`."""

from collections.abc import Iterable
from contextlib import nullcontext
from datetime import datetime
from pathlib import Path
from typing import Unpack

from cuffless.api.arguments import (
    AnalysisOptions,
    Column,
    FilePath,
    Rate,
    analysis_flags,
    recording_path,
)
from cuffless.api.calls import notes, public
from cuffless.api.cuffs import Cuffs
from cuffless.api.inputs import Data, Signal, opened
from cuffless.api.recording import Recording
from cuffless.api.request import analysis_request
from cuffless.api.store import NAME_IN_MEMORY, FileStore, MemoryStore, temporary_path
from cuffless.messages.errors import UsageError
from cuffless.workflows import patient_link
from cuffless.workflows.analyze import analyze_file, analyze_source


@public
def analyze(
    source: Data | None = None,
    out: FilePath | None = None,
    cuff: Cuffs | None = None,
    *,
    ecg: Signal | None = None,
    ppg: Signal | None = None,
    abp: Signal | None = None,
    rate_hz: Rate | None = None,
    time: Column | None = None,
    with_: FilePath | Iterable[FilePath] | None = None,
    zone: str | None = None,
    start: datetime | str | None = None,
    patient: str | None = None,
    config: FilePath | None = None,
    force: bool = False,
    **settings: Unpack[AnalysisOptions],
) -> Recording:
    """Find the beats in an ECG and a PPG, and estimate the blood pressure.

    This is `cuffless analyze`, and gives the same results.

    Parameters
    ----------
    source : path, DataFrame, Recording or mapping, optional
        A signal file, a beat table or a recording; or arrays by their names, as `read_signals`
        and `simulate` give them. A recording keeps its settings and cuff readings, unless others
        are given.
    out : path, optional
        The recording to write (`.db`). Without it the recording is kept in memory.
    cuff : path, DataFrame or rows of (t, sbp, dbp), optional
        Cuff readings, in mmHg. `t` is in seconds from the start, or is a clock time. Without
        one, the level of the pressure is only a guess.
    ecg, ppg, abp : array, str or int, optional
        Without a `source`: the samples, in any unit, with NaN for a missing one. With a `source`:
        the column, by its name or its number from 1. An arterial line (`abp`, in mmHg) is
        stored for comparison, and is never used for the estimate.
    rate_hz : float or mapping, optional
        Samples a second, for arrays or for a file that has no times. Arrays may each have their
        own: `{"ecg": 500, "ppg": 125}`. A Series with times in its index needs none.
    time : str or int, optional
        The source's column of time stamps.
    with_ : path or paths, optional
        Signals that were saved in other files. They are joined by their time stamps.
    zone : str, optional
        The time zone of the recording, such as `"Europe/Berlin"`.
    start : datetime or str, optional
        For arrays, the date and time of the first sample.
    patient : str, optional
        A name or id in the patient register. It needs `out`.
    config : path, optional
        A settings file. No other settings file is read.
    force : bool
        Whether to overwrite `out` if it exists.
    **settings
        `[analysis]` settings: `window`, `every`, `chain`, `model`, `setting`, `ecg_polarity`,
        `ppg_polarity`, `mains` and `ppg_delay_ms`.

    Returns
    -------
    Recording
        The samples, beats, readings and events.

    Raises
    ------
    InputError
        If the input cannot be read or has no ECG, or if `out` cannot be written.
    UsageError
        If an argument or a setting is wrong.

    Examples
    --------
    >>> wearer = cuffless.simulate("2m", sbp=130, dbp=85, course="steady")
    >>> recording = cuffless.analyze(
    ...     ecg=wearer.ecg, ppg=wearer.ppg, rate_hz=200, cuff=[(50, 130, 85)]
    ... )
    >>> print(round(recording.readings.sbp.iloc[-1], -1))
    130.0
    """
    flags, path = analysis_flags(settings), None if out is None else recording_path(out)
    if patient is not None and not path:
        raise UsageError("The register lists a patient's recordings by their files. Pass out=.")
    overwrote = bool(path and path.exists())
    signals = {"ecg": ecg, "ppg": ppg, "abp": abp}
    reading = opened(source, signals, rate_hz, time=time, joined=with_, zone=zone, start=start)
    with (
        reading as (given, columns),
        analysis_request(
            given, columns, flags, cuff=cuff, patient=patient, config=config, force=force
        ) as request,
        nullcontext(path) if path else temporary_path(NAME_IN_MEMORY) as written,
    ):
        if isinstance(given, Path):
            analyze_file(given, written, request)
        else:
            analyze_source(given, written, request)
        if path:
            patient_link.register_recording(path, overwrote=overwrote)
        return Recording(FileStore(path) if path else MemoryStore(written), notes())
