import numpy as np
import pytest

from cuffless.dsp import fir
from cuffless.dsp.detector import Stretch
from cuffless.dsp.pairing.seven_steps import first_failed_rule
from cuffless.dsp.ppg.landmarks import find_landmarks
from cuffless.dsp.ppg.pulses import PulseDetector
from cuffless.messages.beats import PULSE
from tests.signals import analysed, simulated

GOOD = {
    "t_foot": 0.21,
    "t": 0.25,
    "t_peak": 0.35,
    "rise": 1.0,
    "foot_slope": 2.0,
    "peak_curvature": -50.0,
}


def verdict(rr_s=0.8, delay_s=0.0, **changes):
    pulse = np.zeros(1, PULSE)
    for name, value in (GOOD | changes).items():
        pulse[name] = value
    return first_failed_rule(np.zeros(1), np.array([rr_s]), pulse, np.array([delay_s]))[0]


def test_a_good_pulse_keeps_every_rule():
    assert verdict() == ""


def test_s1_rejects_a_foot_after_the_peak():
    assert verdict(t_foot=0.4) == "S1"


def test_s2_rejects_a_peak_after_the_next_r_peak_or_before_its_own():
    assert verdict(t_peak=0.81) == "S2"
    assert verdict(t_foot=-0.2, t=-0.1, t_peak=-0.01) == "S2"


def test_s3_rejects_a_foot_before_the_r_peak():
    assert verdict(t_foot=-0.01) == "S3"


def test_s4_rejects_a_peak_no_higher_than_the_foot():
    assert verdict(rise=0.0) == "S4"


def test_s5_rejects_a_wave_that_falls_at_the_foot():
    assert verdict(foot_slope=-0.1) == "S5"


def test_s6_rejects_a_wave_that_curves_up_at_the_peak():
    assert verdict(peak_curvature=0.1) == "S6"


def test_s7_rejects_a_steepest_rise_outside_foot_and_peak():
    assert verdict(t=0.2) == "S7"
    assert verdict(t=0.36) == "S7"


def test_at_180_bpm_a_peak_just_after_the_next_r_peak_is_kept():
    assert verdict(rr_s=0.333) == ""
    assert verdict(rr_s=0.333, t_peak=0.61) == "S2"


def test_s2_and_s3_are_judged_after_the_delay_is_taken_off():
    late = {"t_foot": 0.81, "t": 0.85, "t_peak": 0.95}
    assert verdict(**late) == "S2"
    assert verdict(delay_s=0.6, **late) == ""


def test_the_landmarks_of_real_shapes_can_break_the_rules_on_shape():
    """They would not, if each were only looked for where it must pass."""
    rng = np.random.default_rng(1)
    wander = fir.apply(fir.low_pass(11, 0.28, 250), np.cumsum(rng.standard_normal(400_000)))
    stretch = Stretch(0, wander, wander, np.zeros(len(wander), bool))
    pulses = np.concatenate([PulseDetector(on_slope=way).find(stretch) for way in (True, False)])
    r_t = pulses["t"] - 0.25
    failed = first_failed_rule(r_t, r_t + 0.8, pulses, np.zeros(len(r_t)))
    assert set(failed) >= {"", "S1", "S4", "S5", "S6", "S7"}


def test_the_failed_rule_is_stored_with_the_beat():
    beats = analysed(simulated(course="steady"), ppg_delay_ms=230.0).beats
    assert (beats["rejected"] == "S3").mean() > 0.5
    assert (beats["ptt3_ms"][beats["rejected"] == "S3"] <= 0).all()


@pytest.mark.parametrize("offset_s", [0.0, 0.0013, 0.0027])
def test_landmarks_fall_between_samples_where_calculus_puts_them(offset_s):
    centre, width = 2 + offset_s, 0.06
    t = np.arange(1000) / 250
    marks = find_landmarks(np.exp(-0.5 * ((t - centre) / width) ** 2), np.array([484]), np.zeros(1))
    found = [(m.index + m.shift)[0] / 250 for m in (marks.peak, marks.steepest, marks.foot)]
    assert found == pytest.approx([centre, centre - width, centre - width * 3**0.5], abs=2e-4)


def test_the_foot_of_a_v_is_where_the_rise_begins_but_a_bend_in_the_fall_is_no_foot():
    t = np.arange(1000) / 250
    smooth = fir.low_pass(11, 0.28, 250)
    v = fir.apply(smooth, np.interp(t, [1.7, 2, 2.3, 3], [1.5, 0, 1, 0]))
    marks = find_landmarks(v, np.array([515]), np.zeros(1))
    assert marks.foot_slope[0] > 0
    assert marks.foot.index[0] - marks.minimum.index[0] in (0, 1)

    bent = fir.apply(smooth, np.interp(t, [1.7, 1.9, 2.06, 2.4], [4, 0.3, 0, 1]))
    assert find_landmarks(bent, np.array([515]), np.zeros(1)).foot_slope[0] < 0
