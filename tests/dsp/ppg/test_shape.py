import numpy as np
import pytest

from cuffless.messages.beats import CONTOUR_FIELDS, CONTOUR_MS, SHAPE_FIELDS
from tests.signals import analysed, changed, simulated


def test_the_shape_of_a_sine_is_measured_at_any_gain_and_offset():
    signals = simulated(40, hr_bpm=75.0, rr_variability=0.0, course="steady")
    first_r = analysed(signals).beats["t"][0]
    omega = 2 * np.pi / 0.8

    def shape(gain, offset):
        sine = changed(
            signals, "ppg", lambda t, _: offset + gain * np.sin(omega * (t - first_r - 0.25))
        )
        beats = analysed(sine, ppg_polarity="upright").beats[5:-5]
        return {name: np.nanmedian(beats[name]) for name in SHAPE_FIELDS if name != "amplitude"}

    small = shape(0.01, 2)
    assert small == pytest.approx(shape(3000, -500), rel=0.01, abs=0.01)
    assert (small["width50_ms"], small["area"]) == pytest.approx((400, 0.5), rel=0.08)
    slopes = [omega / 2 * np.cos(omega * ms / 1000) for ms in CONTOUR_MS]
    assert [small[name] for name in CONTOUR_FIELDS] == pytest.approx(slopes, abs=0.3)
