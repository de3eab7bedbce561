"""From beat times to measures."""

import numpy as np
import pytest

from cuffless.analysis.hrv.description import reasons
from cuffless.analysis.hrv.series import HEARTBEAT, IntervalKind, classify
from cuffless.analysis.hrv.summary import measure_stretch, summarise
from tests.heartbeats import r_times, swaying


def timed(rr_ms, **flagged):
    beats = np.zeros(len(rr_ms) + 1, HEARTBEAT)
    beats["t"], beats["pr_ms"] = r_times(rr_ms), np.nan
    for flag, rows in flagged.items():
        beats[flag][rows] = True
    return classify([beats])


def summary(beats, **how):
    return summarise(beats, float(beats["t"][-1]), **how)


def left_out(rr_ms, **flagged):
    kinds = timed(rr_ms, **flagged)["kind"][1:]
    return {int(row): IntervalKind(kinds[row]).name for row in np.flatnonzero(kinds)}


def waving(seconds, *waves):
    """Intervals about 800 ms that follow sines of (Hz, ms)."""
    rr_ms, t = [], 0.0
    while t < seconds:
        rr_ms.append(800 + sum(ms * np.sin(2 * np.pi * hz * t) for hz, ms in waves))
        t += rr_ms[-1] / 1000
    return np.array(rr_ms)


def test_the_time_domain_measures_are_those_worked_by_hand():
    rr = summary(timed([800, 820, 790, 850, 840])).rr
    assert (rr.count, rr.mean_ms, rr.msd_ms, rr.pnn50_percent) == (5, 820, 30, 25)
    expected = np.sqrt([2600 / 4, 5000 / 4, 4600 / 3 / 2])
    assert (rr.sd_ms, rr.rmssd_ms, rr.sd1_ms) == pytest.approx(expected, abs=1e-3)
    assert rr.cv_percent == pytest.approx(3.109, abs=1e-3)


def test_no_step_is_taken_across_a_beat_that_is_left_out():
    rr = summary(timed([800] * 6 + [830] * 8, noisy=[7])).rr
    assert (rr.count, rr.rmssd_ms) == (12, 0)


@pytest.mark.parametrize(
    ("odd_ms", "kinds"),
    [
        ([600, 1100], ["ECTOPIC"] * 2),
        ([1700], ["MISSED"]),
        ([5000], ["GAP"]),
        ([420] * 4 + [950], ["ECTOPIC"] * 5),
        ([400] * 90 + [950], ["ECTOPIC"] * 91),
    ],
)
def test_an_odd_interval_is_left_out_and_its_neighbours_kept(odd_ms, kinds):
    assert left_out(np.insert(swaying(400), 200, odd_ms)) == dict(enumerate(kinds, 200))


@pytest.mark.parametrize(
    "rr_ms",
    [
        1000 + 180 * np.sin(2 * np.pi * np.arange(200) / 10),
        np.interp(np.arange(500), [200, 215, 260, 300], [1000, 550, 550, 1000]),
    ],
    ids=["deep breathing", "a run upstairs"],
)
def test_a_sinus_rhythm_is_kept_however_far_it_swings(rr_ms):
    assert left_out(rr_ms) == {}


def test_interpolation_replaces_an_ectopic_beat_but_not_a_gap():
    rr_ms = np.full(60, 800.0)
    rr_ms[[20, 21, 40]] = 550, 1050, 9000
    rr = summary(timed(rr_ms), interpolate=True).rr
    assert (rr.count, rr.mean_ms, rr.sd_ms) == (59, 800, 0)


def test_a_sine_puts_half_its_square_into_its_band():
    rr = summary(timed(waving(300, (0.1, 40), (0.25, 20)))).rr
    assert (rr.lf_ms2, rr.hf_ms2, rr.lf_hf) == pytest.approx((800, 200, 4), rel=0.04)


def test_the_model_finds_each_peak_and_is_blind_to_slow_drift():
    rr_ms = waving(500, (0.01, 60), (0.1, 40), (0.25, 20))
    rr_ms += np.random.default_rng(0).normal(0, 2, len(rr_ms))
    peaks = summary(timed(rr_ms)).rr_spectra.model.peaks
    slow, fast = (peak for peak in peaks if peak.share > 0.05)
    assert (slow.hz, fast.hz) == pytest.approx((0.1, 0.25), abs=0.005)
    assert slow.power_ms2 == pytest.approx(800, rel=0.1)
    assert sum(peak.share for peak in peaks) == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize(
    ("seconds", "missing"), [(40, {"lf_ms2", "hf_ms2"}), (80, {"lf_ms2"}), (130, set())]
)
def test_a_band_is_given_only_for_a_record_long_enough(seconds, missing):
    found = summary(timed(waving(seconds, (0.25, 20))))
    bands = {"lf_ms2", "hf_ms2"}
    assert {band for band in bands if getattr(found.rr, band) is None} == missing
    assert reasons(found).keys() & bands == missing


def test_a_long_record_gets_windows_and_their_spread():
    found = summary(timed([750] * 398 + [800] * 375 + [850] * 352))
    assert [window.t_start for window in found.windows] == [0, 300, 600]
    assert [window.rr.mean_ms for window in found.windows] == [750, 800, 850]
    assert (found.sdann_ms, found.sdnn_index_ms) == (50, 0)


@pytest.mark.parametrize("interpolate", [False, True])
def test_irregular_rhythm_is_left_out_with_a_caution(interpolate):
    fibrillation = np.random.default_rng(0).uniform(450, 1000, 900)
    beats = timed(np.concatenate([swaying(200), fibrillation, swaying(200)]))
    found, regular = summary(beats, interpolate=interpolate), summary(timed(swaying(200)))
    assert found.irregular_s == pytest.approx(fibrillation.sum() / 1000, abs=5)
    assert found.rr.sd_ms == pytest.approx(regular.rr.sd_ms, rel=0.05)
    assert found.rr.hf_ms2 == pytest.approx(regular.rr.hf_ms2, rel=0.1)
    assert ["left out of HRV" in caution for caution in found.cautions] == [True]
    assert regular.cautions == ()


def test_an_irregular_record_too_short_for_the_detector_gets_a_caution():
    found = summary(timed([700, 820, 690, 800, 900, 760, 850, 740]))
    assert "very irregular" in found.cautions[-1]


def test_a_stretch_is_measured_from_its_own_beats():
    beats = timed([750] * 100 + [800] * 100)
    stretch = measure_stretch(beats, beats["t"][100], np.inf)
    assert (stretch.count, stretch.mean_ms, stretch.sd_ms) == (100, 800, 0)
    assert measure_stretch(beats, 1000, 2000).mean_ms is None
