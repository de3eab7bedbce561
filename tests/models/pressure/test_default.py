"""The live readings of the default model."""

import numpy as np
import pytest

from cuffless.messages.beats import SHAPE_FIELDS
from cuffless.messages.pressure import CuffReading
from cuffless.models.pressure.catalogue import find_model
from cuffless.models.pressure.sawtooth import find_sawtooth
from tests.beat_tables import beat_table, estimates, margin, sawtooth, steps, taught

FIRST = CuffReading(120, 130, 80)
AWAKE = find_model("default").file_for("awake").parameters.priors
SLOPE = AWAKE.slope_mean[0][0] + AWAKE.slope_mean[2][0]


def kinds(out):
    return [event.kind for event in out.events if not event.kind.startswith("setting")]


def change(out):
    """From the first calibrated reading to the last."""
    first, *_, last = (reading for reading in out.readings if reading.calibrated)
    return last.sbp - first.sbp


def test_a_high_cuff_reading_sets_the_level_and_is_hardly_pulled_down():
    first, *_, last = estimates(beat_table(7200), [CuffReading(120, 165, 100)]).readings[2:]
    assert (first.sbp, first.dbp) == pytest.approx((165, 100), abs=3)
    assert last.sbp > 158
    assert last.sbp_low < 165 < last.sbp_high


def test_a_change_in_arrival_within_a_stretch_moves_the_pressure():
    assert SLOPE < -0.3
    out = estimates(beat_table(360, steps((0, 250), (180, 280))), [FIRST])
    assert change(out) == pytest.approx(30 * SLOPE, abs=1.5)


@pytest.mark.parametrize("cause", ["gap", "movement", "turn"])
def test_a_change_in_arrival_or_gain_across_a_break_does_not(cause):
    beats = beat_table(420, steps((0, 250), (200, 290)))
    beats["amplitude"][beats["t"] >= 200] *= 0.3
    during = (beats["t"] > 185) & (beats["t"] < 215)
    if cause == "movement":
        beats["rejected"][during] = "movement"
    beats = beats[~during] if cause == "gap" else beats
    out = estimates(beats, [FIRST], turns=[200] * (cause == "turn"))
    assert change(out) == pytest.approx(0, abs=1.5)


def test_a_break_makes_no_jump_in_the_estimate():
    beats = beat_table(500, steps((0, 250), (180, 280)))
    readings = estimates(beats[(beats["t"] < 360) | (beats["t"] > 375)], [FIRST]).readings
    before, after = (r.sbp for r in readings if 300 <= r.t_start < 400)
    assert abs(after - before) < 0.25 * abs(30 * SLOPE)


def test_a_hundred_bouts_of_movement_do_not_add_up():
    beats = beat_table(30_000, lambda t: 250 - 15 * np.exp(-(t % 300) / 100))
    sbp = [reading.sbp for reading in estimates(beats[beats["t"] % 300 < 280], [FIRST]).readings]
    assert abs(np.mean(sbp[-50:]) - np.mean(sbp[25:75])) < 2


def test_in_a_beat_table_a_change_counts_across_a_short_gap_and_not_across_a_night():
    def across(gap_s):
        beats = beat_table(420, steps((0, 250), (200, 280)))
        for name in SHAPE_FIELDS[1:]:
            beats[name] = np.nan
        beats["t"][beats["t"] >= 200] += gap_s
        return change(estimates(beats, [FIRST]))

    assert across(60) == pytest.approx(30 * SLOPE, abs=2)
    assert across(8 * 3600) == pytest.approx(0, abs=2)


@pytest.mark.parametrize("from_a_table", [False, True])
def test_a_heart_that_slows_for_the_night_means_a_lower_pressure(from_a_table):
    day, night = beat_table(1800), beat_table(4 * 3600, rr_s=1.0)
    night["t"] += 1800
    beats = np.concatenate([day, night])
    for name in SHAPE_FIELDS[1:] if from_a_table else ():
        beats[name] = np.nan
    assert -8 < change(estimates(beats, [FIRST])) < -3


def test_a_smaller_pulse_within_a_stretch_means_a_higher_pressure():
    beats = beat_table(360)
    beats["amplitude"][beats["t"] >= 180] /= np.e
    assert 3 < change(estimates(beats, [FIRST])) < 8


@pytest.mark.parametrize("kept", ["ptt1_ms", "ptt3_ms", "ptt4_ms"])
def test_any_one_ptt_serves(kept):
    beats = beat_table(360, steps((0, 250), (180, 280)))
    for name in {"ptt1_ms", "ptt2_ms", "ptt3_ms", "ptt4_ms", *SHAPE_FIELDS} - {kept}:
        beats[name] = np.nan
    beats[kept][::7] = np.nan
    assert change(estimates(beats, [FIRST])) == pytest.approx(30 * SLOPE, abs=1.5)


@pytest.mark.parametrize(
    ("delay_ms", "setting", "chosen"),
    [
        (0, "auto", "awake"),
        (300, "auto", "bedside"),
        (300, "awake", "awake"),
        (0, "bedside", "bedside"),
    ],
)
def test_the_setting_is_chosen_by_the_delay_and_is_said(delay_ms, setting, chosen):
    out = estimates(beat_table(70, delay_ms=delay_ms), setting=setting)
    assert [event.kind for event in out.events] == [f"setting_{chosen}"]


def test_at_the_bedside_the_pressure_follows_arrival_by_the_full_slope_across_gaps_too():
    beats = beat_table(2400, lambda t: 250 + t / 60 + sawtooth(t), delay_ms=300)
    out = estimates(beats[beats["t"] % 380 > 30], [CuffReading(240, 133, 67)])
    assert change(out) == pytest.approx(-0.6 * 34, abs=4)


def test_with_no_cuff_an_awake_person_gets_an_ordinary_pressure_and_a_wide_interval():
    reading = estimates(beat_table(60)).readings[0]
    assert (reading.sbp, reading.dbp) == pytest.approx((122, 74), abs=3)
    assert (reading.calibrated, margin(reading) > 25) == (False, True)


def test_the_delay_that_was_taken_off_makes_no_difference():
    plain, delayed = beat_table(300), beat_table(300, lambda t: 200 + 0 * t, delay_ms=50)
    assert estimates(plain, [FIRST]).readings == estimates(delayed, [FIRST]).readings


def test_a_jump_that_no_artery_could_make_moves_nothing():
    out = estimates(beat_table(360, steps((0, 150), (180, 400))), [FIRST])
    assert change(out) == pytest.approx(0, abs=1)


def test_the_interval_widens_with_time_and_with_distance():
    still = estimates(beat_table(3600), [FIRST]).readings[2:]
    moved = estimates(beat_table(300, steps((0, 250), (180, 290))), [FIRST]).readings[-1]
    assert margin(still[0]) < margin(still[3]) < margin(still[-1]) < 25
    assert margin(moved) > margin(still[2]) + 8


def test_a_cuff_reading_is_asked_for_once_after_a_day_and_again_after_the_next():
    hours = (0, 1, 25, 26, 27, 52)
    beats = np.tile(beat_table(200), len(hours))
    beats["t"] += np.repeat(hours, len(beats) // len(hours)) * 3600
    out = estimates(beats, [FIRST, CuffReading(26 * 3600 + 120, 130, 80)])
    assert [event.t // 3600 for event in out.events if event.kind == "cuff_due"] == [25, 52]


def test_a_cuff_reading_far_from_the_estimate_is_set_aside_and_widens_the_interval():
    calm = estimates(beat_table(500), [FIRST, CuffReading(300, 132, 79)])
    far = estimates(beat_table(500), [FIRST, CuffReading(300, 195, 115)])
    assert (kinds(calm), kinds(far)[:2]) == (["calibrated"] * 2, ["calibrated", "cuff_questioned"])
    assert far.readings[-1].sbp == pytest.approx(130, abs=1)
    assert margin(far.readings[-1]) > 30


@pytest.mark.parametrize("third", [(192, 113), (129, 81)])
def test_the_next_cuff_reading_settles_which_was_right(third):
    out = estimates(beat_table(480), [FIRST, CuffReading(300, 195, 115), CuffReading(420, *third)])
    assert kinds(out)[-1] == "calibrated"
    assert (out.readings[-1].sbp, out.readings[-1].dbp) == pytest.approx(third, abs=3)
    assert margin(out.readings[-1]) < 15


def test_two_cuff_readings_in_a_row_are_averaged():
    assert (
        123 < estimates(beat_table(240), [FIRST, CuffReading(150, 122, 76)]).readings[-1].sbp < 127
    )


@pytest.mark.parametrize("slope", [-1.2, 0.0])
def test_cuff_readings_teach_the_persons_own_slope_even_if_it_is_zero(slope):
    out = estimates(*taught(slope))
    assert out.readings[-1].sbp - out.readings[-6].sbp == pytest.approx(-35 * slope, abs=5)
    assert kinds(out).count("slopes_learnt") == 1


def test_cuff_readings_at_one_pressure_teach_no_slope():
    cuffs = [CuffReading(t, 130, 80) for t in (120, 240, 360, 480)]
    assert "slopes_learnt" not in kinds(estimates(beat_table(600), cuffs))


def test_an_irregular_rhythm_gets_longer_windows_and_wider_intervals():
    regular, irregular = beat_table(600), beat_table(600)
    irregular["rr_ms"] = np.random.default_rng(0).lognormal(np.log(800), 0.22, len(irregular))
    calm, rough = (estimates(beats, [FIRST]).readings[-2] for beats in (regular, irregular))
    assert (calm.t_end - calm.t_start, rough.t_end - rough.t_start) == (60, 120)
    assert margin(rough) > 1.1 * margin(calm)


@pytest.mark.parametrize("period_s", [74, 85, 110])
def test_a_monitors_sawtooth_is_found_beside_a_true_change(period_s):
    t = np.arange(0, 240, 0.8)
    noise = np.random.default_rng(0).normal(0, 3, len(t))
    found = find_sawtooth(t, 540 + 0.1 * t + sawtooth(t, period_s) + noise)
    assert np.abs(found - sawtooth(t, period_s)).mean() < 2
    assert find_sawtooth(t, 540 + 0.1 * t + noise / 6) is None


def test_a_monitors_sawtooth_does_not_show_in_the_readings():
    beats = beat_table(1200, lambda t: 250 + sawtooth(t), delay_ms=300)
    sbp = [r.sbp for r in estimates(beats, [CuffReading(240, 130, 65)], window_s=20).readings[12:]]
    assert np.ptp(sbp) < 4
