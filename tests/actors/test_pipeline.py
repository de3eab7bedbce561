"""The real actors and a real recording, with faults put into one part at a time."""

import sqlite3
import threading
from itertools import count, pairwise

import numpy as np
import pykka
import pytest

from cuffless.actors import wiring
from cuffless.actors.beat_aligner import BeatAligner
from cuffless.actors.estimator import Estimator
from cuffless.actors.job import Job
from cuffless.actors.listener import Listener
from cuffless.actors.pipeline import Pipeline
from cuffless.actors.processors import ECGProcessor, PPGProcessor
from cuffless.actors.pump import Feed
from cuffless.actors.recorder import Recorder
from cuffless.actors.sampler import SamplerActor
from cuffless.actors.supervisor import Policy
from cuffless.config.analysis import AnalysisSettings
from cuffless.drivers.batches import annotated
from cuffless.messages.errors import InputError
from cuffless.messages.pressure import CuffReading
from cuffless.storage import codec, space
from cuffless.storage.recording import RecordingReader
from cuffless.workflows.analyze import AnalysisRequest, analyze_file
from tests.signals import ArraySource, Result, analysed, new_recording, simulated

ACTORS = [SamplerActor, ECGProcessor, PPGProcessor, BeatAligner, Estimator, Recorder]
PATIENT = Policy(stuck_s=600, restarts=3, first_back_off_s=0.01)
HASTY = Policy(stuck_s=0.6, restarts=3, first_back_off_s=0.01)
CUFFS = [CuffReading(40.0, 150, 95)]
SIGNALS = simulated(180)


@pytest.fixture
def path(tmp_path):
    return new_recording(tmp_path / "run.db", ArraySource(SIGNALS))


@pytest.fixture
def release():
    """Whatever waits on this hangs until it is set, or the test ends."""
    event = threading.Event()
    yield event
    event.set()


def batches():
    return annotated(ArraySource(SIGNALS, block_s=2).batches(), CUFFS, ())


def pipeline_for(path, policy=PATIENT, source=None, *, live=True):
    job = Job(path, AnalysisSettings(), live=live, durable=True, policy=policy)
    return Pipeline(job, Feed(source or batches()))


def intercept(monkeypatch, owner, name, fault, when=lambda call: call == 40):
    """Runs `fault` before some calls of a method."""
    original, calls = getattr(owner, name), count()

    def faulty(*args):
        if when(next(calls)):
            fault()
        return original(*args)

    monkeypatch.setattr(owner, name, faulty)


def fail():
    raise RuntimeError("on purpose")


def assert_raw_complete(path, until_t=np.inf):
    with RecordingReader(path) as recording:
        for name, (t, values) in SIGNALS.items():
            stored_t, stored = recording.signal(name)
            np.testing.assert_array_equal(stored_t, t[t < until_t])
            np.testing.assert_array_equal(stored, values[t < until_t])


def assert_analysis_recovers_everything(path):
    again = path.with_name("again.db")
    analyze_file(path, again, AnalysisRequest())
    Result.of(again).assert_same(analysed(SIGNALS, cuffs=CUFFS))


def details(path, kind):
    return [event.detail for event in Result.of(path).events if event.kind == kind]


def test_a_live_run_stores_every_sample_and_agrees_with_analysing_it_again(path):
    before = set(pykka.ActorRegistry.get_all())
    pipeline_for(path).run()
    assert_raw_complete(path)
    assert_analysis_recovers_everything(path)
    Result.of(path).assert_same(Result.of(path.with_name("again.db")))
    assert set(pykka.ActorRegistry.get_all()) <= before


@pytest.mark.parametrize("actor", ACTORS)
@pytest.mark.parametrize("fault", ["raises", "hangs"])
def test_any_one_actor_may_fail_and_no_sample_is_lost(path, monkeypatch, release, actor, fault):
    intercept(monkeypatch, actor, "handle", fail if fault == "raises" else release.wait)
    pipeline_for(path, PATIENT if fault == "raises" else HASTY).run()
    monkeypatch.undo()
    cause = "failed (RuntimeError: on purpose)" if fault == "raises" else "was stuck"
    assert any(f"{actor.__name__} {cause}" in text for text in details(path, "actor_restarted"))
    assert_raw_complete(path)
    assert_analysis_recovers_everything(path)
    readings = Result.of(path).readings
    assert readings[-1].calibrated
    assert readings[-1].t_end > 175
    assert all(first.t_end <= second.t_start for first, second in pairwise(readings))


def test_an_actor_that_always_fails_is_backed_off_and_the_samples_are_still_stored(
    path, monkeypatch
):
    intercept(monkeypatch, PPGProcessor, "handle", fail, when=lambda _: True)
    pipeline_for(path).run()
    assert 4 <= len(details(path, "actor_restarted")) < 12
    assert_raw_complete(path)


def test_an_actor_that_wakes_after_it_was_replaced_sends_nothing(path, monkeypatch, release):
    intercept(monkeypatch, BeatAligner, "handle", release.wait, when=lambda call: call == 60)
    pipeline = pipeline_for(path, HASTY)
    pipeline.wiring.ledger.listen(
        lambda entry: any(e.kind == "actor_restarted" for e in entry.events) and release.set()
    )
    pipeline.run()
    assert (np.diff(Result.of(path).beats["t"]) > 0.2).all()


def test_offline_a_failed_actor_ends_the_run_and_is_named(path, monkeypatch):
    intercept(monkeypatch, BeatAligner, "handle", fail)
    with pytest.raises(InputError, match=r"BeatAligner failed \(RuntimeError: on purpose\)"):
        Pipeline(Job(path, AnalysisSettings()), Feed(batches())).run()


def test_a_source_that_fails_leaves_all_that_it_gave(path):
    def source():
        yield from (batch for batch in batches() if batch.until_t <= 100)
        raise InputError("unplugged")

    with pytest.raises(InputError, match="unplugged"):
        pipeline_for(path, source=source()).run()
    assert_raw_complete(path, until_t=100)


def test_a_file_waits_for_a_slow_stage(path, monkeypatch, release):
    read = []
    intercept(monkeypatch, ECGProcessor, "handle", release.wait, when=lambda call: call == 0)
    pipeline = pipeline_for(path, source=(read.append(b) or b for b in batches()), live=False)
    ticks, ahead = count(), []

    def tick():
        if next(ticks) == 2:
            ahead.append(len(read))
            release.set()

    pipeline.run(tick)
    assert ahead[0] <= 2 * wiring.FILE_CAPACITY + 2
    Result.of(path).assert_same(analysed(SIGNALS, cuffs=CUFFS))


def test_a_live_source_does_not_wait_and_says_what_analysis_skipped(path, monkeypatch, release):
    monkeypatch.setattr(wiring, "LIVE_CAPACITY", 20)
    intercept(monkeypatch, ECGProcessor, "handle", release.wait, when=lambda call: call == 0)
    pipeline = pipeline_for(path)
    pipeline.run(lambda: pipeline.until_t >= 180 and release.set())
    assert details(path, "analysis_skipped")
    assert Result.of(path).beats["t"].max() < 45
    assert_raw_complete(path)


def test_a_stalled_disk_loses_nothing_and_gets_no_second_writer(path, monkeypatch, release):
    intercept(monkeypatch, codec, "encode", release.wait)
    pipeline = pipeline_for(path, HASTY)
    pipeline.wiring.ledger.listen(
        lambda entry: any(e.kind == "disk_stalled" for e in entry.events) and release.set()
    )
    pipeline.run()
    assert not [text for text in details(path, "actor_restarted") if "Recorder" in text]
    assert details(path, "disk_stalled")
    assert_raw_complete(path)


def test_a_disk_that_stalls_for_too_long_costs_samples_and_says_so(path, monkeypatch, release):
    monkeypatch.setattr(wiring, "LIVE_COMMITS", 10)
    intercept(monkeypatch, codec, "encode", release.wait, when=lambda call: call == 0)
    pipeline = pipeline_for(path)
    pipeline.run(lambda: pipeline.until_t >= 180 and release.set())
    assert details(path, "samples_lost") == ["The disk fell too far behind: 160.0 s were lost."]
    assert_raw_complete(path, until_t=20)


def disk_error():
    raise sqlite3.OperationalError("disk I/O error")


def test_a_write_that_fails_once_is_tried_again(path, monkeypatch):
    intercept(monkeypatch, codec, "encode", disk_error, when=lambda call: call == 41)
    pipeline_for(path).run()
    assert_raw_complete(path)


def test_a_disk_that_keeps_failing_stops_the_run_and_the_file_opens(path, monkeypatch):
    intercept(monkeypatch, codec, "encode", disk_error, when=lambda call: call >= 40)
    with pytest.raises(InputError, match=r"Cannot write run\.db: disk I/O error"):
        pipeline_for(path).run()
    with RecordingReader(path) as recording:
        recording.verify()
        until_t = recording.duration_s()
    assert until_t >= 36
    assert_raw_complete(path, until_t)


def test_a_filling_disk_gives_warnings_and_then_a_clean_stop(path, monkeypatch):
    free = iter([600] * 5 + [400] * 5 + [15] * 5)
    monkeypatch.setattr(space, "free_mb", lambda _: next(free, 0.5))
    pipeline = pipeline_for(path, live=False)
    with pytest.raises(InputError, match="The disk is full"):
        pipeline.run()
    assert details(path, "disk_low")[0].startswith("The disk has 400 MB left, enough for about 100")
    assert details(path, "disk_full")
    assert 20 < pipeline.until_t < 100
    assert_raw_complete(path, pipeline.until_t)


def test_a_cuff_reading_is_stored_before_it_is_acknowledged(path):
    reached, given = threading.Event(), []

    def source():
        for batch in ArraySource(SIGNALS, block_s=2).batches():
            yield batch
            if batch.until_t == 70:
                reached.wait()
                given.append(pipeline.calibrate(150, 95))
                with RecordingReader(path) as recording:
                    given.append(recording.cuffs())

    pipeline = pipeline_for(path, source=source())
    pipeline.run(lambda: pipeline.until_t >= 70 and reached.set())
    assert given == [CuffReading(70, 150, 95), [CuffReading(70, 150, 95)]]
    Result.of(path).assert_same(analysed(SIGNALS, cuffs=given[1]))
    with pytest.raises(InputError, match="has ended"):
        pipeline.calibrate(120, 80)


def test_a_listener_that_hangs_costs_the_recording_nothing(path, release):
    pipeline = pipeline_for(path, Policy(stuck_s=0.3, restarts=1, first_back_off_s=0.01))
    pipeline.wiring.add_listener("Listener", lambda: Listener.start(lambda _: release.wait()))
    pipeline.run()
    assert_raw_complete(path)
