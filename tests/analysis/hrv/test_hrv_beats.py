"""From an ECG to beats and PR intervals."""

import numpy as np
import pytest

from benchmarks.hrv import labelled_pr_ms, measured_pr_ms, mitdb_errors
from cuffless.analysis.hrv.reading import read_heartbeats
from cuffless.analysis.hrv.series import IntervalKind, intervals_ms
from cuffless.analysis.hrv.summary import summarise
from cuffless.config.columns import Columns
from cuffless.drivers.files import open_signal
from tests.heartbeats import PR_MS, draw, swaying
from tests.signals import ArraySource

RATE_HZ = 250


def read(lead, rate_hz=RATE_HZ, block_s=300.0):
    signals = {"ecg": (np.arange(len(lead)) / rate_hz, lead)}
    return read_heartbeats(ArraySource(signals, block_s))


def mean_pr_ms(lead, rate_hz=RATE_HZ):
    return summarise(*read(lead, rate_hz)).pr.mean_ms


@pytest.mark.parametrize(("rate_hz", "gain"), [(125, 1), (360, -1e-6), (1000, 1e-3)])
def test_rr_and_pr_are_right_at_any_rate_gain_and_polarity(rate_hz, gain):
    rr_ms = swaying(30)
    beats, _ = read(gain * draw(rr_ms, rate_hz)[0], rate_hz)
    assert intervals_ms(beats)[1:] == pytest.approx(rr_ms, abs=1.5)
    assert beats["pr_ms"].mean() == pytest.approx(PR_MS, abs=8)


def test_the_pr_series_follows_each_beat():
    pr_ms = PR_MS + 12 * np.sin(np.arange(41))
    found = read(draw(swaying(40), RATE_HZ, pr_ms=pr_ms)[0])[0]["pr_ms"]
    assert found - found.mean() == pytest.approx(pr_ms - pr_ms.mean(), abs=2)


def test_the_valley_after_a_tall_t_wave_is_not_taken_for_the_p_wave():
    lead = draw(swaying(40, 520), RATE_HZ, t_uv=(450, 0, 0))[0]
    assert mean_pr_ms(lead) == pytest.approx(PR_MS, abs=15)


@pytest.mark.parametrize(
    ("rr_ms", "waves_hz"),
    [
        (swaying(40), 0),
        (np.random.default_rng(0).uniform(550, 1100, 40), 6.3),
        (np.full(40, 880), 4 / 0.88),
        (np.full(60, 420), 2 / 0.42),
    ],
    ids=["junctional", "fibrillation", "4:1 flutter", "2:1 flutter"],
)
def test_no_p_wave_no_pr(rr_ms, waves_hz):
    lead = draw(rr_ms, RATE_HZ, pr_ms=np.nan)[0]
    assert mean_pr_ms(lead + 80 * np.sin(2 * np.pi * waves_hz * np.arange(len(lead)) / 250)) is None


def test_an_ecg_sampled_too_slowly_gets_no_pr():
    assert mean_pr_ms(draw(swaying(30), 60)[0], 60) is None


def test_a_pulse_wave_that_is_called_an_ecg_gets_a_caution_and_no_pr(data):
    header, cautions = min((data / "icu").glob("*.hea")), []
    source = open_signal(header, Columns({"ecg": "PLETH"}), wanted=("ecg",))
    beats, _ = read_heartbeats(source, on_caution=cautions.append)
    assert np.isnan(beats["pr_ms"]).all()
    assert "looks like a pulse wave" in cautions[0]


def test_a_wide_beat_is_left_out_even_when_it_is_on_time():
    beats, _ = read(draw(swaying(40), RATE_HZ, wide={20})[0])
    assert np.flatnonzero(beats["kind"] == IntervalKind.ECTOPIC).tolist() == [20, 21]
    assert np.flatnonzero(np.isnan(beats["pr_ms"])).tolist() == [20]


def test_a_lasting_shape_is_normal_only_at_the_usual_pace():
    def normal_share(pace_ms):
        rr_ms = np.concatenate([swaying(80), swaying(50, pace_ms)])
        beats, _ = read(draw(rr_ms, RATE_HZ, wide=range(81, 131))[0])
        return np.mean(beats["kind"][-40:] == IntervalKind.NORMAL)

    assert (normal_share(850), normal_share(600)) == (1, 0)


def test_no_interval_spans_a_gap_whatever_the_block_size():
    lead = draw(swaying(440), RATE_HZ)[0]
    lead[299 * RATE_HZ : 301 * RATE_HZ] = np.nan
    (whole, duration_s), (pieces, _) = read(lead), read(lead, block_s=17.0)
    assert whole.tobytes() == pieces.tobytes()
    found = summarise(whole, duration_s)
    assert found.left_out["gap"] == 1
    assert found.rr.sd_ms == pytest.approx(25 / np.sqrt(2), rel=0.02)


def test_a_record_with_ectopic_runs_agrees_with_the_cardiologists(data):
    errors = mitdb_errors(data / "mitdb" / "205.hea")
    assert np.abs(errors["left out"]).max() < 0.05
    assert errors["every interval"].min() > 0.5


def test_pr_agrees_with_the_cardiologists(data):
    headers = sorted((data / "ludb").glob("*.hea"))[::8]
    headers += [data / "ludb" / f"{flutter}.hea" for flutter in (35, 101)]
    true, found = ([pr(h, "ii") for h in headers] for pr in (labelled_pr_ms, measured_pr_ms))
    assert np.isnan(found).tolist() == np.isnan(true).tolist()
    assert np.nanmean(np.abs(np.subtract(found, true))) < 12
