"""The actors are threads, so messages from different ones can arrive in any order."""

import threading
from functools import cache
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cuffless.actors.estimator import Estimator
from cuffless.actors.job import Job
from cuffless.actors.pipeline import Pipeline
from cuffless.actors.processors import ECGProcessor, PPGProcessor, SideProcessor
from cuffless.actors.pump import Feed
from cuffless.config.analysis import AnalysisSettings
from cuffless.drivers.batches import annotated
from cuffless.dsp.ecg.lead_off import LeadOffWatcher
from cuffless.dsp.pairing.aligner import Aligner
from cuffless.dsp.pairing.arrival import ArrivalTracker
from cuffless.dsp.streaming import StreamingDetector
from cuffless.messages.beats import Pulses, RPeaks
from cuffless.messages.pressure import CuffReading
from cuffless.messages.samples import Batch, Channel, SampleBlock
from tests.signals import ArraySource, Result, new_recording, simulated

PAUSES_S = (3.0, 47.0, 3700.0, 3 * 86400.0)
PIECE_S = 50


@cache
def paused(pause_s):
    """Two pieces with a pause between them. The PPG is delayed, and an electrode comes loose."""
    t = np.arange(0, 2 * PIECE_S, 0.1)
    signals = simulated(2 * PIECE_S, ppg_delay_ms=300) | {"lead_off": (t, 1 * (abs(t - 85) < 1))}
    return {name: (t + pause_s * (t >= PIECE_S), values) for name, (t, values) in signals.items()}


def batches(pause_s, block_s):
    """As a file reader gives them: the pause is inside one batch."""
    blocks = [SampleBlock(name, *signal) for name, signal in paused(pause_s).items()]
    edges = np.append(np.arange(0, 2 * PIECE_S, block_s), 2 * PIECE_S)
    edges = (edges + pause_s * (edges >= PIECE_S)).tolist()
    for start_t, end_t in pairwise(edges):
        yield Batch(tuple(block.between(start_t, end_t) for block in blocks), end_t)


@cache
def messages(pause_s, block_s):
    """What each of three actors sends to the aligner, in its own order."""
    sent = {}
    for name, message in (("ecg", RPeaks), ("ppg", Pulses)):
        detector = StreamingDetector(Channel(name, 200), AnalysisSettings())
        found = [detector.feed(b.block(name), b.until_t) for b in batches(pause_s, block_s)]
        sent[name] = [message(each.rows, each.until_t) for each in [*found, detector.finish()]]
    watcher = LeadOffWatcher()
    vetoes = [watcher.feed(b.block("lead_off"), b.until_t) for b in batches(pause_s, block_s)]
    return sent | {"lead_off": [*vetoes, watcher.finish()]}


def aligned(sent, senders):
    aligner = Aligner(sent, ArrivalTracker(None))
    queues = {name: iter(own) for name, own in sent.items()}
    out = [*(aligner.feed(next(queues[name])) for name in senders), aligner.finish()]
    return np.concatenate([beats.rows for beats in out]), [e for b in out for e in b.events]


@given(st.sampled_from(PAUSES_S), st.sampled_from([7.0, 40.0]), st.data())
def test_the_aligner_gives_the_same_beats_in_any_order(pause_s, block_s, data):
    sent, whole = messages(pause_s, block_s), messages(pause_s, 2 * PIECE_S)
    senders = data.draw(st.permutations([name for name in sent for _ in sent[name]]))
    beats, events = aligned(sent, senders)
    expected, expected_events = aligned(whole, [*whole] * 2)
    assert beats.tobytes() == expected.tobytes()
    assert events == expected_events
    assert np.mean(beats["rejected"][beats["t"] < PIECE_S] == "") > 0.9


def recorded(path, pause_s, late=None):
    """Through the real actors. The stage `late` does nothing until the others have stopped."""
    source = ArraySource(paused(pause_s))
    cuffs = [CuffReading(45.0, 125, 80), CuffReading(pause_s + 80, 131, 84)]
    feed = Feed(annotated(batches(pause_s, 40.0), cuffs, ()))
    pipeline = Pipeline(Job(new_recording(path, source), AnalysisSettings()), feed)
    go = threading.Event()
    with pytest.MonkeyPatch.context() as patch:
        if late:
            prepare = late.prepare
            patch.setattr(late, "prepare", lambda self: go.wait() and prepare(self))
        pipeline.run(on_tick=go.set)
    return Result.of(path)


@pytest.mark.parametrize("late", [ECGProcessor, PPGProcessor, SideProcessor, Estimator])
def test_a_recording_is_the_same_whichever_actor_is_late(tmp_path, late):
    expected = recorded(tmp_path / "first.db", PAUSES_S[-1])
    result = recorded(tmp_path / "second.db", PAUSES_S[-1], late)
    result.assert_same(expected)
    assert result.events == expected.events
    assert "calibrated" in result.kinds
