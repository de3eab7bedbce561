import numpy as np
import pytest
from msgspec.structs import replace

from cuffless.config.analysis import AnalysisSettings
from cuffless.drivers.simulation import Profile, Wearer
from cuffless.messages.pressure import CuffReading
from cuffless.models.pressure.catalogue import find_model
from cuffless.models.scoring.reference import Reference, from_arterial, from_cuffs
from cuffless.models.scoring.scores import score
from cuffless.models.scoring.trials import ONE_CUFF, Trial, cuffs_for, repeated, run_trial
from tests.beat_tables import person


def trial(patient, estimates, truths, held=100.0):
    estimate, truth = (np.tile(np.array(row, float)[:, None], 3) for row in (estimates, truths))
    interval, same = (estimate[:, :2] - 5, estimate[:, :2] + 5), np.ones_like(truth)
    t = np.arange(len(truth))
    return Trial(
        "r", patient, t, estimate, *interval, truth, 130 * same, held * same, [], None, 60, 100
    )


def test_each_patient_counts_once_however_many_readings_or_recordings_they_have():
    trials = [trial("a", [112] * 9, [110] * 9), trial("a", [112], [110]), trial("b", [110], [120])]
    scores = score(trials, ONE_CUFF)
    assert (scores.patients, scores.readings, scores.time_share) == (2, 11, 0.6)
    assert (scores.sbp.mae, scores.sbp.baseline.mae, scores.sbp.baseline.ratio) == (6, 15, 0.4)
    assert (scores.sbp.population.mae, scores.sbp.coverage) == (15, 10 / 11)
    assert scores.sbp.baseline.ratio_ci is None


def test_a_recording_with_no_reading_counts_against_the_time_share():
    silent = Trial("r", "b", *[np.empty((0, 3))] * 7, [], None, 0, 200)
    assert score([trial("a", [112], [110]), silent], ONE_CUFF).time_share == 0.2


def test_the_ratios_interval_is_over_patients_and_not_readings():
    def interval(readings):
        trials = [trial(str(n), [120 + n] * readings, [120] * readings) for n in range(20)]
        return score(trials, ONE_CUFF).sbp.baseline.ratio_ci

    assert interval(1) == interval(30)
    assert interval(1) == pytest.approx((0.35, 0.6), abs=0.02)


def test_only_moves_of_fifteen_or_more_are_tracked():
    tracking = score([trial("a", [99, 110, 104, 95], [114, 115, 120, 125])], ONE_CUFF).sbp.tracking
    assert (tracking.readings, tracking.right_direction, tracking.followed) == (3, 2 / 3, 1 / 3)
    assert tracking.ratio == pytest.approx((5 + 16 + 30) / 60)


def test_the_arterial_reference_is_the_wearers_pressure_and_leaves_out_a_flush():
    wearer, t = Wearer(Profile()), np.arange(0, 60, 1 / 125)
    mmhg = np.where((t > 20) & (t < 24), 300, wearer.volts("abp", t))
    reference = from_arterial(t, mmhg, 125)
    assert reference.mean(0, 60)[:2] == pytest.approx(wearer.pressure(0, 60), abs=1)
    assert reference.mean(50, 110) is None


def test_a_cuff_reading_is_the_mean_of_the_ninety_seconds_before_and_waits_out_a_gap():
    t = np.arange(0.5, 1300)
    t = t[(t < 500) | (t > 700)]
    reference = Reference(t, np.ones(len(t)), np.column_stack([100 + t / 10, t * 0 + 60, t]))
    assert cuffs_for(reference, ONE_CUFF) == [CuffReading(90, pytest.approx(104.5), 60)]
    assert [cuff.t for cuff in cuffs_for(reference, repeated(540))] == [90, 750, 1290]


def test_against_cuff_readings_none_is_scored_after_it_has_been_learnt_from():
    cuffs = [CuffReading(120, 120, 80), CuffReading(420, 130, 85)]
    case = replace(person(0), reference=from_cuffs(cuffs))
    model = find_model("default").estimator()
    result = run_trial(case, model, repeated(300), AnalysisSettings())
    assert result.t.max() < 420
    assert (set(result.truth[:, 0]), set(result.held[:, 0])) == ({130}, {120})
