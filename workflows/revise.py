"""Works out a recording's revised readings, from its stored beats, cuff readings and edits."""

from collections.abc import Sequence
from math import inf
from pathlib import Path

import numpy as np

from cuffless.actors.job import stored_beats, window_cutter
from cuffless.config.analysis import AnalysisSettings
from cuffless.config.settings import override
from cuffless.messages.beats import BEAT, Beats
from cuffless.messages.revision import RevisedReadings, Revision
from cuffless.models.pressure.catalogue import find_model
from cuffless.models.pressure.readings import revise
from cuffless.models.pressure.windows import WindowItem
from cuffless.storage.recording import RecordingReader
from cuffless.storage.revisions import store_revision


def revision_of(
    recording: RecordingReader, windows: Sequence[WindowItem] = ()
) -> tuple[RevisedReadings, Revision]:
    """The revised readings as they would be now. Nothing is stored.

    `windows` are those that the analysis has just cut, if the caller still has them.
    """
    header = recording.header
    settings = override(AnalysisSettings(), header.settings)
    model = find_model(settings.model, settings.setting).estimator(header.slopes)
    if not windows:
        cutter = window_cutter(recording, settings, recording.cuffs())
        windows = [item for beats in stored_beats(recording) for item in cutter.feed(beats)]
        windows += cutter.feed(Beats(np.empty(0, BEAT), inf))
    return revise(model, windows)


def revise_recording(path: Path, windows: Sequence[WindowItem] = ()) -> None:
    """Store the revised readings in a recording that has ended. The caller holds its lock."""
    store_revision(path, lambda recording: revision_of(recording, windows))


def current_revision(recording: RecordingReader) -> tuple[RevisedReadings, Revision]:
    """The stored revised readings. If none are stored, they are worked out now."""
    if revision := recording.revision():
        return recording.revised(), revision
    return revision_of(recording)
