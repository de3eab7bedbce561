"""Puts a folder of recordings through the pipeline, for `train` and `evaluate`."""

import tempfile
from pathlib import Path

import msgspec
import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from cuffless.config.analysis import AnalysisSettings
from cuffless.config.plurals import counted
from cuffless.config.text import encodable
from cuffless.drivers.files import list_signal_files, record_name
from cuffless.drivers.files.beat_table import BeatTable
from cuffless.drivers.files.index import Index, read_index
from cuffless.messages.errors import InputError
from cuffless.messages.samples import ABP, ECG, PPG
from cuffless.models.scoring.case import Case
from cuffless.models.scoring.reference import Reference, from_arterial, from_beats, from_cuffs
from cuffless.storage.recording import RecordingReader
from cuffless.workflows.analyze import AnalysisRequest, analyze_source, settings_of
from cuffless.workflows.case_cache import CaseCache
from cuffless.workflows.cohort import cuff_file_beside, naming
from cuffless.workflows.feedback import SILENT, complain, notice, progress, reporting_to
from cuffless.workflows.inputs import open_beats_or_signals
from cuffless.workflows.workers import Failure, each

PIECE_S = 3600.0
OVERLAP_S = 10.0
"""The arterial wave is read an hour at a time, with this much to spare at each end."""
GAP_S = 1.0
BEATS_ONLY = {"model": "default", "window": "3m", "every": "60m"}
"""Only the beats are kept. These have no effect on them, and spare the making of readings."""


class Corpus(Struct, frozen=True):
    """`failed` gives the cause for each file that could not be used."""

    name: str
    cases: list[Case]
    failed: dict[str, str]
    settings: AnalysisSettings

    @property
    def simulated(self) -> bool:
        return any(case.simulated for case in self.cases)


def gather(
    given: Path,
    request: AnalysisRequest,
    jobs: int | None,
    scheduler: str | None,
    keep: Path | None = None,
) -> Corpus:
    """`given` is a folder or one file. What an earlier run analysed is not analysed again,
    unless each case's whole recording is wanted, as `<name>.db` in the folder `keep`."""
    if not given.exists():
        raise InputError(f"{given} does not exist. Name a folder of recordings.")
    given = given.absolute()
    paths = list_signal_files(given) if given.is_dir() else [given]
    if not paths:
        raise InputError(f"There are no signal files in {given}. Name a folder that has some.")
    index = read_index(given) if given.is_dir() else Index({})
    settings = settings_of(request)
    config = request.config and request.config.absolute()
    flags = {name: value for name, value in request.flags.items() if value is not None}
    request = replace(request, config=config, flags=flags | BEATS_ONLY)
    recipe = [settings_of(request), request.columns, request.flags]
    cache = CaseCache(msgspec.json.encode(recipe, order="sorted", enc_hook=str))
    cases = {path: case for path in paths if not keep and (case := cache.get(path))}
    if cases:
        notice(f"Skipped {len(cases)} already analysed: their beats are kept in {cache.folder}.")
    failed: dict[str, str] = {}
    todo = [(path, request, keep) for path in paths if path not in cases]
    with progress(f"Analysing {counted(len(todo), 'file')}", len(todo)) as advance:
        for done, ((path, *_), result) in enumerate(each(_analyse, todo, jobs, scheduler), 1):
            if isinstance(result, Failure):
                failed[encodable(path.name)] = encodable(result.cause)
            else:
                cases[path] = result
                cache.put(path, result)
            advance(done)
    if not cases:
        name, cause = min(failed.items())
        many = f"None of the {len(paths)} files can be used. The first, {name}: {cause}"
        raise InputError(many if len(paths) > 1 else cause)
    for name, cause in sorted(failed.items()):
        complain(f"Left out: {naming(name, cause)}")
    listed = [_as_listed(cases[path], path, index) for path in paths if path in cases]
    return Corpus(encodable(given.resolve().name), listed, dict(sorted(failed.items())), settings)


def _as_listed(case: Case, path: Path, index: Index) -> Case:
    listing = index.of(path)
    return replace(case, patient=listing.patient or case.patient, fold=listing.fold)


def _analyse(task: tuple[Path, AnalysisRequest, Path | None]) -> Case:
    path, request, keep = task
    source = open_beats_or_signals(path, request.columns)
    if isinstance(source, BeatTable) and source.truth is not None and not keep:
        beats, t = source.beats, source.beats["t"]
        signal_s = float(np.nansum(beats["rr_ms"]) / 1000)
        reference = from_beats(t, beats["rr_ms"] / 1000, source.truth)
        return Case(path.stem, path.stem, None, beats, reference, signal_s, source.info.simulated)
    with tempfile.TemporaryDirectory(prefix="cuffless-") as folder, reporting_to(SILENT):
        out = keep / f"{path.stem}.db" if keep else Path(folder) / "case.db"
        analyze_source(source, out, replace(request, cuff_file=cuff_file_beside(path)), path)
        with RecordingReader(out) as recording:
            if recording.channels and PPG not in recording.channels:
                raise InputError(f"{path.name} has no PPG. Name it with --ppg COL.")
            header, reference = recording.header, _reference(recording, path)
            patient, beats = header.patient or path.stem, recording.beats()
            signal_s = _sampled(recording)
    return Case(path.stem, patient, None, beats, reference, signal_s, header.simulated)


def _reference(recording: RecordingReader, path: Path) -> Reference:
    if ABP in recording.channels and len((line := _arterial(recording)).t):
        return line
    if cuffs := recording.cuffs():
        return from_cuffs(cuffs)
    raise InputError(
        f"{path.name} has no arterial pressure in mmHg, and no cuff readings. Name the channel "
        f"with --abp COL, give a beat table the columns sbp and dbp, or put the readings in "
        f"{record_name(path)}.cuff.csv."
    )


def _arterial(recording: RecordingReader) -> Reference:
    rate_hz, pieces = recording.channels[ABP].rate_hz, []
    for start_t in np.arange(0, recording.duration_s(), PIECE_S).tolist():
        t, mmhg = recording.signal(ABP, start_t - OVERLAP_S, start_t + PIECE_S + OVERLAP_S)
        pieces.append(from_arterial(t, mmhg, rate_hz).between(start_t, start_t + PIECE_S))
    return Reference.joined(pieces)


def _sampled(recording: RecordingReader) -> float:
    """Seconds of ECG, or of a beat table's intervals, less the gaps."""
    if ECG not in recording.channels:
        return float(np.nansum(recording.beats()["rr_ms"]) / 1000)
    steps_s = (np.diff(block.t[np.isfinite(block.values)]) for block in recording.blocks(ECG))
    return sum(float(step_s[step_s < GAP_S].sum()) for step_s in steps_s)
