"""Analyses a beat table. It has no signal, so its beats go straight to the estimator."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from cuffless.actors.job import restore_maker
from cuffless.config.analysis import AnalysisSettings
from cuffless.drivers.batches import annotated
from cuffless.drivers.files.beat_table import BeatTable
from cuffless.dsp.rhythm import rhythm_events
from cuffless.messages.beats import PTT_FIELDS, Beats
from cuffless.messages.events import Event
from cuffless.messages.journal import Entry
from cuffless.messages.pressure import CUFF_SPAN_S, CuffReading
from cuffless.messages.samples import Batch
from cuffless.models.pressure.windows import WindowItem
from cuffless.storage.writer import RecordingWriter

_NO_PTT = "The table has no PTT, so there are R peaks but no pressures."


def store_beats(
    path: Path,
    table: BeatTable,
    settings: AnalysisSettings,
    cuffs: Sequence[CuffReading],
    events: Sequence[Event],
    windows: list[WindowItem],
) -> None:
    """Fill the new recording at `path`, and add the windows that were cut to `windows`."""
    beats, end_t = table.beats, table.info.duration_s or 0.0
    # The table ends at its last beat, and a cuff reading may have ended just after that.
    end_t = max([end_t, *(cuff.t for cuff in cuffs if cuff.t < end_t + CUFF_SPAN_S / 3)])
    placed = list(annotated((batch for batch in [Batch((), end_t)]), cuffs, events))
    cuffs = [cuff for batch in placed for cuff in batch.cuffs]
    events = [*(event for batch in placed for event in batch.events), *rhythm_events(beats["t"])]
    if not any(np.isfinite(beats[name]).any() for name in PTT_FIELDS):
        events.append(Event(0.0, "no_ppg", _NO_PTT))
    maker, _ = restore_maker(path, settings, cuffs, windows)
    made, last = maker.feed(Beats(beats, end_t)), maker.finish(end_t)
    entry = Entry(
        beats=beats,
        readings=(*made.readings, *last.readings),
        events=(*events, *made.events, *last.events),
        cuffs=tuple(cuffs),
        until_t=end_t,
        serial=1,
        seq={"beat": 0, "reading": 0, "event": 0},
    )
    writer = RecordingWriter(path, durable=False)
    try:
        writer.write([entry])
    finally:
        writer.close(finished=True)
