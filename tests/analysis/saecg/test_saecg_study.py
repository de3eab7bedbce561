import numpy as np
import pytest
from scipy import signal

from benchmarks.saecg import tail_shapes, with_tail
from cuffless.analysis.saecg.filtering import two_way
from cuffless.analysis.saecg.interference import subtract_mains
from cuffless.analysis.saecg.late_potentials import Qrs
from cuffless.analysis.saecg.leads import FRANK, read_leads
from cuffless.analysis.saecg.study import AveragingOptions, run_study
from cuffless.drivers.files import open_signal
from cuffless.messages.errors import InputError
from tests.heartbeats import P_MS, QRS_MS, as_leads, draw, r_times, swaying

RR_MS = swaying(24)
HEALTHY = draw(RR_MS)
T = np.arange(HEALTHY.shape[1]) / 1000


def studied(values=HEALTHY, rate_hz=1000, **choices):
    return run_study(as_leads(values, rate_hz), AveragingOptions(**choices))


def test_the_two_way_filter_rings_only_into_the_wave():
    wave = np.zeros(400)
    wave[150:250] = 1000
    filtered = two_way(wave, 200)
    assert np.flatnonzero(filtered)[[0, -1]].tolist() == [150, 249]


@pytest.mark.parametrize(
    ("fqrs_ms", "rms40_uv", "las40_ms", "met"), [(114, 20, 38, False), (115, 19.9, 39, True)]
)
def test_a_limit_must_be_passed_and_not_just_reached(fqrs_ms, rms40_uv, las40_ms, met):
    assert set(Qrs(0, fqrs_ms, 2.5, rms40_uv, las40_ms).criteria.values()) == {met}


@pytest.mark.parametrize("paper", [False, True])
def test_a_tail_is_found_and_measured(paper):
    healthy, ill = studied(paper=paper), studied(draw(RR_MS, tail_uv=10), paper=paper)
    assert (healthy.late_potentials, ill.late_potentials) == (False, True)
    assert (healthy.qrs.fqrs_ms, ill.qrs.fqrs_ms) == pytest.approx((QRS_MS, QRS_MS + 45), abs=4)
    assert ill.qrs.rms40_uv == pytest.approx(10 * np.sqrt(3 / 2), rel=0.15)


def test_noise_falls_as_the_root_of_the_beats_and_the_measures_hold():
    values = draw(swaying(100), noise_uv=4)
    few, many = (studied(values, most_beats=count) for count in (25, 100))
    assert few.average.total_noise_uv / many.average.total_noise_uv == pytest.approx(2, rel=0.05)
    in_band_uv = 4 * np.sqrt(3 * (250 - 40) / 500)
    assert many.average.total_noise_uv == pytest.approx(in_band_uv / 10, rel=0.05)
    assert abs(few.qrs.fqrs_ms - many.qrs.fqrs_ms) <= 2


def test_odd_beats_are_rejected_unless_one_is_the_chosen_template():
    wide = [3, 8, 12, 17, 21]
    values = draw(RR_MS, wide=wide)
    assert np.flatnonzero(~studied(values).used).tolist() == wide
    assert np.flatnonzero(studied(values, template_t=r_times(RR_MS)[8]).used).tolist() == wide


@pytest.mark.parametrize(("hz", "method"), [(50, "reference"), (50, "fitted"), (60, "fitted")])
def test_subtracting_hum_harms_the_qrs_less_than_a_notch(hz, method):
    phase = 2 * np.pi * (hz + 0.03) * T
    humming = HEALTHY + 100 * np.sin(phase + np.array([[0.3], [1.4], [2.9]]))
    in_qrs = np.abs(T[:, None] - r_times(RR_MS)).min(axis=1) < 0.1
    reference = np.sin(phase) if method == "reference" else None
    clean, mains = subtract_mains(humming, 1000, ~in_qrs, reference)
    notched = signal.lfilter(*signal.iirnotch(hz, hz / 3.2, 1000), humming)
    left, left_by_notch = ((each - HEALTHY)[:, in_qrs].std() for each in (clean, notched))
    assert (mains.method, mains.hz) == (method, hz)
    assert left < min(1, left_by_notch / 3)


def test_the_p_wave_is_laid_on_itself_while_pr_wanders():
    study = studied(draw(RR_MS, pr_ms=180 + 15 * np.sin(np.arange(25))), wave="p")
    outline, filtered = study.outline, study.filtered_p
    assert outline.end - outline.onset == pytest.approx(P_MS, abs=10)
    assert filtered.end - filtered.onset == pytest.approx(P_MS, abs=10)
    assert (study.used.sum(), study.late_potentials) == (25, None)


def test_no_p_wave_is_measured_where_there_is_none():
    with pytest.raises(InputError, match="no P wave"):
        studied(draw(RR_MS, pr_ms=np.nan), wave="p")


def paced():
    values = HEALTHY.copy()
    values[:, np.rint(1000 * r_times(RR_MS)).astype(int) - 45] += 3000
    return values


@pytest.mark.parametrize(
    ("values", "rate_hz", "reason"),
    [
        (HEALTHY[:1], 1000, "need three leads"),
        (HEALTHY * [[1], [0], [1]], 1000, "Lead Y shows no QRS"),
        (HEALTHY[[0, 1, 0]], 1000, "Lead Z is a copy of X"),
        (np.minimum(HEALTHY, 1100), 1000, "Lead X is clipped"),
        (HEALTHY[:, ::2], 500, "need 1000 samples a second"),
        (draw(RR_MS, noise_uv=12), 1000, "must be under 1"),
        (HEALTHY[:, :10_000], 1000, "a verdict needs 20"),
        (HEALTHY * 1100, 1000, "--gain"),
        (paced(), 1000, "ventricles are paced"),
    ],
)
def test_a_doubtful_record_gets_measures_and_a_reason_but_no_verdict(values, rate_hz, reason):
    study = studied(values, rate_hz)
    assert study.late_potentials is None
    assert study.qrs.fqrs_ms == pytest.approx(QRS_MS, abs=10)
    assert [reason in each for each in study.reasons] == [True]


def test_a_real_heart_is_positive_only_with_a_tail_added(data):
    leads = read_leads(open_signal(data / "frank" / "s0292lre.hea", wanted=FRANK), 0, 45)
    tailed = with_tail(leads, tail_shapes()["100 Hz, one lead"])
    assert [run_study(each, AveragingOptions()).late_potentials for each in (leads, tailed)] == [
        False,
        True,
    ]
