import numpy as np
import pytest

from cuffless.drivers.simulation import Profile, Trouble, Wearer
from tests.signals import analysed, simulated


def errors_ms(result, **profile):
    truth = Wearer(Profile(**profile)).beats(0, 120)
    accepted = result.accepted
    own = truth[np.searchsorted(truth["t"], accepted["t"] - 0.1)]
    return (accepted["t"] - own["t"]) * 1000, accepted["ptt2_ms"] - own["ptt2_ms"], len(truth)


@pytest.mark.parametrize("hr_bpm", [40, 72, 110, 150, 180])
def test_ptt2_is_right_to_a_millisecond_at_any_heart_rate(hr_bpm):
    result = analysed(simulated(hr_bpm=hr_bpm))
    r_error, ptt_error, beats = errors_ms(result, hr_bpm=hr_bpm)
    assert len(ptt_error) >= 0.95 * beats
    assert abs(r_error.mean()) < 0.5
    assert abs(ptt_error.mean()) < 1
    assert np.sqrt(np.mean(ptt_error**2)) < 2
    assert [reading.hr for reading in result.readings] == pytest.approx([hr_bpm] * 2, rel=0.06)


def test_the_four_landmarks_come_in_their_order():
    beats = analysed(simulated()).accepted
    order = np.column_stack([beats[f"ptt{n}_ms"] for n in (4, 3, 2, 1)])
    assert (np.diff(order) > 0).all()


@pytest.mark.parametrize("chain", ["thesis-clean", "thesis-sensor"])
def test_the_thesis_chains_follow_changes_in_ptt(chain):
    troubles = (Trouble("hum"),)
    result = analysed(simulated(troubles=troubles), chain=chain)
    r_error, ptt_error, beats = errors_ms(result, troubles=troubles)
    assert len(ptt_error) >= 0.9 * beats
    assert np.median(np.abs(r_error)) < 3
    # A 4 Hz low-pass moves the upstroke, but by about the same for every beat.
    assert abs(ptt_error.mean()) < 20
    assert ptt_error.std() < 2.5


def test_the_thesis_rate_of_53_pairs_a_second_still_gives_readings():
    result = analysed(simulated(rate_hz=53.0))
    _, ptt_error, beats = errors_ms(result)
    assert len(ptt_error) >= 0.8 * beats
    assert abs(np.median(ptt_error)) < 4
    assert len(result.readings) == 2


def test_ectopic_beats_are_found_and_not_used():
    troubles = (Trouble("ectopic"),)
    truth = Wearer(Profile(troubles=troubles)).beats(1, 119)
    beats = analysed(simulated(troubles=troubles)).beats
    own = beats[np.searchsorted(beats["t"], truth["t"] - 0.1)]
    assert truth["ectopic"].sum() > 5
    assert np.abs(own["t"] - truth["t"]).max() < 0.1
    assert (own["rejected"][truth["ectopic"]] != "").all()
    assert (own["rejected"][~truth["ectopic"]] == "").mean() > 0.9
