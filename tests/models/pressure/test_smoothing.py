"""The revised readings, the check of each cuff reading, and the slopes that are carried on."""

import json
from itertools import permutations

import numpy as np
import pytest
from msgspec.structs import replace

from cuffless.config.analysis import AnalysisSettings
from cuffless.drivers.simulation import random_profile
from cuffless.messages.pressure import CuffReading
from cuffless.models.pressure.catalogue import find_model
from cuffless.models.pressure.slopes import combine_slopes
from cuffless.models.scoring.evaluation import evaluate
from tests.beat_tables import beat_table, estimates, margin, revised, steps, taught, worn

STEADY = [CuffReading(t, 128 + t % 7, 82) for t in (300, 900, 1500, 2100, 2700)]


@pytest.mark.parametrize("model", ["default", "thesis"])
def test_the_time_before_the_first_cuff_reading_is_calibrated_in_the_same_windows(model):
    beats, cuffs = beat_table(600), [CuffReading(400, 160, 100)]
    readings = revised(beats, cuffs, model=model)[0].readings
    live = estimates(beats, cuffs, model=model).readings
    assert [(r.t_start, r.t_end) for r in readings] == [(r.t_start, r.t_end) for r in live]
    assert (readings[0].calibrated, readings[0].sbp) == (True, pytest.approx(160, abs=5))


@pytest.mark.parametrize("wrong", range(len(STEADY)))
def test_one_typo_is_found_and_left_out_even_the_first(wrong):
    cuffs = [replace(c, sbp=182) if n == wrong else c for n, c in enumerate(STEADY)]
    result, revision = revised(beat_table(3000), cuffs)
    assert [n for n, one in enumerate(revision.cuffs) if one.status == "set_aside"] == [wrong]
    assert max(reading.sbp for reading in result.readings) < 136
    assert revision.agreement.readings == 4
    assert revision.agreement.error[0] < 5


def test_a_cuff_reading_with_no_good_beats_still_informs_the_revision_but_checks_nothing():
    beats = beat_table(1200)
    beats["rejected"][(beats["t"] > 400) & (beats["t"] < 620)] = "noise"
    result, revision = revised(beats, [CuffReading(600, 160, 100)])
    assert result.readings[-1].sbp > 150
    assert (revision.cuffs[0].status, revision.agreement) == ("used", None)


def test_each_cuff_reading_is_predicted_without_it():
    beats, cuffs = taught(-0.8)
    changed = [replace(c, sbp=c.sbp + 9) if n == 2 else c for n, c in enumerate(cuffs)]
    before, after = (revised(beats, own)[1].cuffs for own in (cuffs, changed))
    assert before[2].predicted == after[2].predicted
    assert before[1].predicted != after[1].predicted
    assert before[2].baseline[0] == cuffs[1].sbp


def test_it_says_whether_the_pulse_helped_and_a_pulse_that_did_not_moves_nothing():
    assert revised(*taught(-0.8))[1].agreement.pulse_helped
    result, revision = revised(*taught(0.0))
    assert revision.agreement.pulse_helped is False
    assert "added nothing" in revision.agreement.describe()
    assert np.ptp([reading.sbp for reading in result.readings]) < 2


def test_the_draws_have_each_readings_margin_and_a_mean_is_no_surer_than_its_cuff_reading():
    result, _ = revised(beat_table(7200, lambda t: 250 + 20 * np.sin(t / 900)), STEADY[:1])
    each = np.eye(count := len(result.readings))
    drawn = [result.margins(weights)[0] for weights in each]
    np.testing.assert_allclose(drawn, [margin(reading) for reading in result.readings], rtol=0.2)
    assert 1.645 * 4 < result.margins(np.full(count, 1 / count))[0] < np.mean(drawn)


def test_cuff_readings_through_a_night_show_a_dip_that_the_pulse_does_not():
    hours = np.arange(0, 24, 0.5)
    beats = np.tile(beat_table(100), len(hours))
    beats["t"] += np.repeat(hours, len(beats) // len(hours)) * 3600
    cuffs = [CuffReading(h * 3600 + 99, *((110, 66) if 14 <= h < 22 else (130, 80))) for h in hours]
    readings = revised(beats, cuffs)[0].readings
    asleep = np.array([14 <= reading.t_start / 3600 < 22 for reading in readings])
    sbp = np.array([reading.sbp for reading in readings])
    assert sbp[~asleep].mean() - sbp[asleep].mean() == pytest.approx(20, abs=3)


def followed(slopes):
    """How far SBP falls for 30 ms, and its margin then, after one cuff reading."""
    beats = beat_table(360, steps((0, 250), (180, 280)))
    *_, before, _, _, after = estimates(beats, [CuffReading(120, 130, 80)], slopes=slopes).readings
    return after.sbp - before.sbp, margin(after)


def test_the_slopes_carry_to_the_next_recording_and_the_level_does_not():
    slopes = revised(*taught(-1.2))[1].slopes
    fall, sure = followed(slopes)
    assert fall == pytest.approx(-1.2 * 30, abs=9)
    assert sure < followed(None)[1]
    assert estimates(beat_table(60), slopes=slopes).readings == estimates(beat_table(60)).readings


def test_a_recordings_evidence_is_its_own_and_adds_up_in_any_order():
    texts = [revised(*taught(slope))[1].slopes for slope in (-1.2, -0.3, -0.7)]
    assert revised(*taught(-0.3), slopes=texts[0])[1].slopes == texts[1]
    assert len({combine_slopes(order) for order in permutations(texts)}) == 1
    assert followed(texts[0])[0] < followed(combine_slopes(texts))[0] < followed(texts[1])[0]
    assert revised(beat_table(300), STEADY[:1])[1].slopes is None


def test_slopes_of_format_1_keep_what_they_had_learnt():
    covariance = [np.diag([0.05, 0.5, 15]) ** 2, np.diag([0.15, 0.5, 10]) ** 2]
    old = {"slopes_format": 1, "mean": [[-0.5, 0, 0], [0, 0, 0]]}
    text = json.dumps(old | {"covariance": np.array(covariance).tolist()})
    assert followed(text)[0] == pytest.approx(-1.1 * 30, abs=2)


@pytest.mark.parametrize(
    "slopes", ["{}", "not JSON", '{"slopes_format": 3}', '{"slopes_format": 2}']
)
def test_slopes_that_cannot_be_read_are_ignored(slopes):
    assert followed(slopes) == followed(None)
    assert combine_slopes([slopes]) is None


def scores(**fields):
    """Simulated people with changes of posture, exercise, cold fingers and refitted sensors."""
    cases = [worn(random_profile(seed, 10_800, **fields), 10_800) for seed in range(5)]
    result = evaluate(cases, find_model("default").files, AnalysisSettings(), 900)
    return {outcome.plan.key: outcome.scores.sbp for outcome in result.outcomes}


def test_where_a_simulated_pulse_says_nothing_we_are_not_worse_than_the_baseline():
    sbp = scores(slope_mmhg_per_ms=0.0, hr_bpm_per_mmhg=0.0, log_height_per_mmhg=0.0)
    assert sbp["one_cuff"].baseline.ratio < 1.05
    assert max(sbp[key].baseline.ratio for key in ("repeated_cuff", "revised")) < 1
    assert min(one.coverage for one in sbp.values()) > 0.85


def test_where_a_simulated_pulse_carries_the_pressure_we_follow_it():
    sbp = scores(slope_mmhg_per_ms=-0.7)
    assert sbp["one_cuff"].baseline.ratio < 0.9
    assert max(sbp[key].baseline.ratio for key in ("repeated_cuff", "revised")) < 0.75
    assert min(one.coverage for one in sbp.values()) > 0.85
