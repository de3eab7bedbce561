import numpy as np
import pytest

from cuffless.models.waveform.examples import is_arterial, spread
from cuffless.models.waveform.scoring import MEASURES, SHIFT, correlations, summarise


def pulses(late=0, count=1000):
    return np.sin((np.arange(count) - late) * np.pi / 100) ** 8


@pytest.mark.parametrize(("late", "forgiven"), [(-10, True), (10, True), (-11, False), (11, False)])
def test_a_shift_of_80_ms_is_forgiven_and_no_more(late, forgiven):
    best, unshifted = correlations(pulses(late), 80 + 40 * pulses(SHIFT, 1000 + 2 * SHIFT))
    assert (best == pytest.approx(1)) == forgiven
    assert unshifted < 0.7


def test_a_flat_wave_scores_nothing():
    assert correlations(np.ones(1000), pulses(count=1020)) == (0, 0)


def test_errors_weigh_each_patient_alike():
    long, short = np.full(9, np.nan, MEASURES), np.full(1, np.nan, MEASURES)
    long["r"], long["cuff_squared"], long["cuff_sbp"] = 0.9, 4, -1
    short["r"], short["cuff_squared"], short["cuff_sbp"] = 0.5, 100, 9
    score = summarise([long, short])
    assert (score.windows, score.r, score.cuff.rmse, score.cuff.sbp_mae) == (10, 0.9, 6, 5)
    assert (score.r_low, score.r_high) == (0.5, 0.9)
    assert np.isnan(score.no_cuff.rmse)


@pytest.mark.parametrize("fault", [np.nan, 0, 300])
def test_a_line_that_is_missing_zeroed_or_flushed_is_no_reference(fault):
    mmhg = 80 + 40 * pulses()
    assert is_arterial(mmhg)
    mmhg[500:520] = fault
    assert not is_arterial(mmhg)


def test_windows_are_taken_from_all_over_a_record():
    assert (spread(100, 4), spread(3, 4), spread(0, None)) == ([12, 37, 62, 87], [0, 1, 2], [])
