"""Irregular rhythm from R times."""

import tracemalloc

import numpy as np
import pytest

from benchmarks.rhythm import af_record, labelled_record, seconds
from cuffless.dsp.rhythm import RhythmDetector, irregular_episodes, is_irregular, rhythm_events
from cuffless.messages.events import IRREGULAR_RHYTHM, REGULAR_RHYTHM, Event


def sinus(count, mean_s=0.85, depth=0.03, beats_a_breath=4.7):
    breathing = depth * np.sin(2 * np.pi * np.arange(count) / beats_a_breath)
    return mean_s * (1 + breathing + np.random.default_rng(1).normal(0, 0.008, count))


def fibrillation(count, mean_s=0.7, seed=0):
    return mean_s * np.random.default_rng(seed).lognormal(0, 0.2, count)


def with_early_beats(rr_s, rows):
    rr_s[rows] *= 0.62
    rr_s[rows + 1] *= 1.38
    return rr_s


PAROXYSM = np.cumsum(np.concatenate([sinus(200), fibrillation(300), sinus(200)]))


def test_each_event_is_dated_back_to_the_change():
    start, end = rhythm_events(PAROXYSM)
    assert (start.kind, end.kind) == (IRREGULAR_RHYTHM, REGULAR_RHYTHM)
    assert (start.t, end.t) == pytest.approx(PAROXYSM[[199, 499]], abs=3)


def test_each_beat_is_judged_from_the_beats_up_to_it():
    irregular = RhythmDetector().feed(PAROXYSM).irregular
    assert not irregular[:200].any()
    assert irregular[245:500].all()
    assert not irregular[545:].any()


@pytest.mark.parametrize("cuts", [np.arange(700), [0, 0, 13, 230, 231, 515], np.arange(0, 700, 37)])
def test_the_cut_of_the_beats_changes_nothing(cuts):
    usable, detector = np.arange(700) % 41 != 7, RhythmDetector()
    whole = RhythmDetector().feed(PAROXYSM, usable)
    parts = list(map(detector.feed, np.split(PAROXYSM, cuts), np.split(usable, cuts)))
    assert np.concatenate([part.irregular for part in parts]).tolist() == whole.irregular.tolist()
    assert sum((part.events for part in parts), ()) == whole.events != ()


@pytest.mark.parametrize(
    "rr_s",
    [
        with_early_beats(sinus(400), np.arange(50, 350, 2)),
        with_early_beats(sinus(400), np.arange(50, 350, 3)),
        with_early_beats(sinus(400), np.cumsum(np.random.default_rng(0).integers(2, 9, 60))),
        sinus(400, 1.0, 0.15, 4.3),
        sinus(400, 0.9, 0.2, 11),
        sinus(400, 0.38, 0.01),
        np.full(400, 0.8),
    ],
    ids=["bigeminy", "trigeminy", "scattered", "breathing", "deep breaths", "fast", "paced"],
)
def test_other_rhythms_give_no_event(rr_s):
    assert rhythm_events(np.cumsum(rr_s)) == []
    assert not is_irregular(1000 * rr_s)


@pytest.mark.parametrize("mean_s", [0.42, 0.7, 1.1])
def test_fibrillation_is_found_from_the_start_at_any_rate(mean_s):
    rr_s = fibrillation(300, mean_s)
    [(start_t, end_t)] = irregular_episodes(rhythm_events(np.cumsum(rr_s)))
    assert (start_t < 5, end_t) == (True, np.inf)
    assert is_irregular(np.insert(1000 * rr_s[:60], 20, np.nan))


def test_the_end_of_a_short_piece_settles_it():
    detector = RhythmDetector()
    assert detector.feed(np.cumsum(fibrillation(23))).events == ()
    assert [event.kind for event in detector.finish()] == [IRREGULAR_RHYTHM]
    assert not is_irregular(1000 * fibrillation(11))


def test_short_pieces_add_their_evidence_and_a_gap_is_no_interval():
    def pieces(rr_s):
        return np.cumsum(rr_s + 1800 * (np.arange(len(rr_s)) % 15 == 0))

    assert [event.kind for event in rhythm_events(pieces(fibrillation(150)))] == [IRREGULAR_RHYTHM]
    assert rhythm_events(pieces(sinus(150))) == []


def test_doubtful_peaks_are_not_taken_for_fibrillation():
    assert rhythm_events(PAROXYSM, (np.arange(700) < 200) | (np.arange(700) >= 500)) == []


def test_a_restart_continues_the_episode():
    update = RhythmDetector(irregular=True).feed(PAROXYSM[300:])
    assert update.irregular[:200].all()
    assert [event.kind for event in update.events] == [REGULAR_RHYTHM]


def test_memory_does_not_grow():
    detector, parts = RhythmDetector(), np.split(np.cumsum(fibrillation(20_000)), 20)
    detector.feed(parts[0])
    tracemalloc.start()
    for part in parts[1:]:
        detector.feed(part)
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert held < 8 * 19_000 / 2


def test_episodes_ignore_repeated_events_and_close_at_the_end():
    kinds = {1: REGULAR_RHYTHM, 9: IRREGULAR_RHYTHM, 2: IRREGULAR_RHYTHM, 3: IRREGULAR_RHYTHM}
    events = [Event(t, kind, "") for t, kind in (kinds | {4: "sleep", 5: REGULAR_RHYTHM}).items()]
    assert irregular_episodes(events, 12) == [(2, 5), (9, 12)]
    assert irregular_episodes(events, 4) == [(2, 4)]


def test_it_agrees_with_the_cardiologists(data):
    records = map(af_record, data.glob("rhythm/*.csv.gz"))
    found, fibrillation_s, passed, other_s = sum(seconds(r, rhythm_events(r.t)) for r in records)
    assert found / fibrillation_s > 0.96
    assert passed / other_s > 0.97
    for name in ("106", "119", "223"):
        assert rhythm_events(labelled_record("", data / "mitdb" / f"{name}.hea").t) == []
