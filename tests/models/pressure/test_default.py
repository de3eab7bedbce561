from math import inf

import numpy as np
import pytest

from cuffless.messages.beats import SHAPE_FIELDS, Beats
from cuffless.messages.pressure import CuffReading
from cuffless.models.pressure.sawtooth import find_sawtooth
from tests.beat_tables import beat_table, estimates, new_maker, sawtooth, steps

FIRST = CuffReading(120, 150, 95)


def kinds(out):
    return [event.kind for event in out.events]


def margin(reading):
    return (reading.sbp_high - reading.sbp_low) / 2


def test_the_first_cuff_reading_sets_the_level_and_it_holds_while_nothing_changes():
    readings = [r for r in estimates(beat_table(3600), [FIRST]).readings if r.calibrated]
    assert np.array([(r.sbp, r.dbp) for r in readings]) == pytest.approx(
        np.tile([150, 95], (58, 1)), abs=1
    )


def test_a_change_in_arrival_moves_the_pressure_by_the_physiological_slope():
    last = estimates(beat_table(360, steps((0, 250), (180, 280))), [FIRST]).readings[-1]
    assert (last.sbp, last.dbp) == pytest.approx((150 - 0.6 * 30, 95 - 0.3 * 30), abs=1)


def test_without_a_cuff_a_later_pulse_still_means_a_lower_pressure():
    readings = estimates(beat_table(660, steps((0, 250), (600, 275)))).readings
    assert readings[-2].sbp - readings[-1].sbp == pytest.approx(13, abs=3)


def test_the_delay_that_was_taken_off_makes_no_difference():
    plain, delayed = beat_table(300), beat_table(300, lambda t: 200 + 0 * t, delay_ms=50)
    assert estimates(plain, [FIRST]).readings == estimates(delayed, [FIRST]).readings


def test_a_jump_that_no_artery_could_make_moves_nothing_and_asks_for_a_cuff():
    out = estimates(beat_table(360, steps((0, 150), (180, 400))), [FIRST])
    assert out.readings[-1].sbp == pytest.approx(150, abs=2)
    assert kinds(out) == ["calibrated", "cuff_due"]


def test_the_interval_widens_with_time_and_with_distance():
    still = estimates(beat_table(3600), [FIRST]).readings[2:]
    moved = estimates(beat_table(300, steps((0, 250), (180, 290))), [FIRST]).readings[-1]
    assert margin(still[0]) < margin(still[10]) < margin(still[-1]) - 3
    assert margin(moved) > margin(still[2]) + 8


def test_a_pulse_unlike_any_in_training_widens_the_interval():
    usual, strange = beat_table(60), beat_table(60)
    for name in SHAPE_FIELDS:
        strange[name] *= 6
    assert margin(estimates(strange).readings[0]) > 1.3 * margin(estimates(usual).readings[0])


def test_a_cuff_reading_falls_due_once_within_a_day_and_again_after_the_next():
    hours = (0, 1, 25, 26, 27, 52)
    beats = np.tile(beat_table(200), len(hours))
    beats["t"] += np.repeat(hours, len(beats) // len(hours)) * 3600
    out = estimates(beats, [FIRST, CuffReading(26 * 3600 + 120, 150, 95)])
    due_h = [event.t // 3600 for event in out.events if event.kind == "cuff_due"]
    assert due_h == [25, 52]


def test_a_wild_cuff_reading_is_questioned_and_moves_only_the_interval():
    calm = estimates(beat_table(500), [FIRST, CuffReading(300, 152, 94)])
    wild = estimates(beat_table(500), [FIRST, CuffReading(300, 215, 130)])
    assert (kinds(calm), kinds(wild)) == (["calibrated"] * 2, ["calibrated", "cuff_questioned"])
    assert wild.readings[-1].sbp == pytest.approx(150, abs=1)
    assert margin(wild.readings[-1]) > 30


@pytest.mark.parametrize("third", [(212, 128), (149, 96)])
def test_the_next_cuff_reading_settles_which_was_right(third):
    out = estimates(beat_table(600), [FIRST, CuffReading(300, 215, 130), CuffReading(420, *third)])
    assert kinds(out)[-1] == "calibrated"
    assert (out.readings[-1].sbp, out.readings[-1].dbp) == pytest.approx(third, abs=2)
    assert margin(out.readings[-1]) < 15


def test_two_cuff_readings_in_a_row_are_averaged():
    last = estimates(beat_table(240), [FIRST, CuffReading(150, 142, 91)]).readings[-1]
    assert 143 < last.sbp < 147


def taught(slope):
    """A maker that has had six cuff readings of a person with this slope, 35 ms apart."""
    ptts = [(300 * step, 250 + 35 * (step % 2)) for step in range(6)]
    cuffs = [CuffReading(t + 240, 150 + slope * (ms - 250), 80) for t, ms in ptts]
    maker = new_maker(cuffs)
    return maker, maker.feed(Beats(beat_table(2100, steps(*ptts, (1800, 250))), inf))


@pytest.mark.parametrize("slope", [-1.2, -0.2])
def test_cuff_readings_teach_the_persons_own_slope(slope):
    _, out = taught(slope)
    typical_error = abs(slope + 0.6) * 35
    assert abs(out.readings[-1].sbp - 150) < 0.3 * typical_error


def test_the_slopes_carry_to_the_next_recording_and_the_level_does_not():
    slopes = taught(-1.2)[0].model.slopes()
    beats = beat_table(360, steps((0, 250), (180, 280)))
    fresh, known = estimates(beats, [FIRST]), estimates(beats, [FIRST], slopes=slopes)
    assert known.readings[:2] == fresh.readings[:2]
    assert known.readings[-1].sbp == pytest.approx(150 - 1.2 * 30, abs=6)
    assert margin(known.readings[-1]) < margin(fresh.readings[-1])


def test_one_cuff_reading_teaches_no_slope():
    maker = new_maker([FIRST])
    maker.feed(Beats(beat_table(200), inf))
    assert maker.model.slopes() is None


@pytest.mark.parametrize("slopes", ["{}", "not JSON", '{"slopes_format": 2}'])
def test_slopes_that_cannot_be_read_are_passed_over(slopes):
    beats = beat_table(200)
    assert estimates(beats, [FIRST], slopes=slopes) == estimates(beats, [FIRST])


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


def test_a_monitors_slope_becomes_the_physiological_one_on_a_long_unbroken_recording():
    def fall(broken):
        ptt_ms = steps((0, 250), (800, 290))
        beats = beat_table(1140, lambda t: ptt_ms(t) + sawtooth(t), delay_ms=300)
        beats = beats[beats["t"] % 380 > 30 * broken]
        return 130 - estimates(beats, [CuffReading(240, 130, 65)]).readings[-1].sbp

    assert fall(broken=False) == pytest.approx(0.6 * 40, abs=2)
    assert 6 < fall(broken=True) < 16
