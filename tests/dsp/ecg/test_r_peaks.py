"""The floors on MIT-BIH guard against regressions only: the shipped networks learned from it.

LUDB was never learned from.
"""

import json

import numpy as np
import pytest

from benchmarks.fit_qrs.records import first_lead, labels, ludb_lead, within
from benchmarks.matching import errors, offsets_s
from cuffless.analysis.ecg_beats import find_r_peaks
from cuffless.drivers.files import open_signal
from cuffless.drivers.source import read_whole
from cuffless.dsp.chains import make_chain
from cuffless.dsp.detector import Stretch
from cuffless.dsp.ecg.network import WEIGHTS_FILE, DenseNetwork, Layer, load_classifiers
from cuffless.dsp.ecg.r_peaks import RPeakDetector
from cuffless.dsp.grid import RATE_HZ, points
from cuffless.messages.errors import InputError
from tests.signals import analysed, changed

T = np.arange(points(60)) / RATE_HZ
BEATS = np.arange(0.5, 59.6, 0.8013)


def bumps(t, at, width_s, heights=1.0):
    return (heights * np.exp(-0.5 * ((t[:, None] - at) / width_s) ** 2)).sum(axis=1)


def ecg(beats=BEATS, heights=1.0, hiss=0.01):
    waves = bumps(T, beats, 0.011, heights) + 0.25 * bumps(T, beats + 0.26, 0.045, heights)
    return waves + hiss * np.random.default_rng(0).standard_normal(len(T))


def peaks(values, rate_hz=RATE_HZ):
    return find_r_peaks(np.arange(len(values)) / rate_hz, values, rate_hz)


def trusted(rows):
    return rows["t"][rows["fault"] == ""]


def test_r_peaks_are_placed_between_samples():
    assert peaks(ecg())["t"] == pytest.approx(BEATS, abs=0.0005)


@pytest.mark.parametrize(("gain", "offset"), [(-1, 0), (1e-6, 0), (8000, 16000)])
def test_polarity_gain_and_offset_change_nothing(gain, offset):
    assert peaks(gain * ecg() + offset)["t"] == pytest.approx(peaks(ecg())["t"], abs=1e-6)


@pytest.mark.parametrize("size", [0.2, 5])
def test_a_sudden_change_of_size_loses_no_beat(size):
    found = peaks(ecg(heights=np.where(BEATS > 30, size, 1), hiss=0.003))
    assert found["t"] == pytest.approx(BEATS, abs=0.002)


def test_blocked_p_waves_are_not_beats():
    beats = BEATS[(BEATS < 30) | (BEATS > 32.5)]
    values = ecg(beats) + 0.15 * bumps(T, BEATS - 0.16, 0.022)
    assert peaks(values)["t"] == pytest.approx(beats, abs=0.002)


def test_a_perfectly_level_baseline_is_not_clipping():
    assert len(trusted(peaks(np.round(ecg(hiss=0), 3)))) == len(BEATS)


def test_a_qrs_that_loses_only_its_tip_is_timed_from_its_flanks():
    assert trusted(peaks(np.minimum(ecg(), 0.4))) == pytest.approx(BEATS, abs=0.002)


@pytest.mark.parametrize("smoothing", [1, 5, 25, 250])
def test_noise_of_any_colour_has_no_trusted_beat(smoothing):
    white = np.random.default_rng(smoothing).standard_normal(points(300))
    assert not len(trusted(peaks(np.convolve(white, np.ones(smoothing), "valid"))))


def test_a_beat_depends_on_nothing_outside_the_detectors_reach():
    detector, chain = RPeakDetector(), make_chain("default", "ecg", None, RATE_HZ)
    raw = ecg(hiss=0.2)
    clean, holes = chain.condition(raw, 0), np.zeros(len(raw), bool)
    whole = detector.find(Stretch(0, raw, clean, holes))
    assert detector.ahead <= points(0.8)
    for beat in whole[(whole["t"] > 30) & (whole["t"] < 58)]:
        at = points(beat["t"])
        own = slice((at - detector.behind) // 20 * 20, at + detector.ahead)
        assert beat in detector.find(Stretch(own.start, raw[own], clean[own], holes[own]))


def test_a_network_scores_a_candidate_the_same_alone_as_among_others():
    inputs = len(json.loads(WEIGHTS_FILE.read_text())["alone"][0]["weights"])
    features = np.random.default_rng(0).uniform(-1, 1, (300, inputs)).astype(np.float32)
    judge = load_classifiers().alone
    assert judge(features).tolist() == [judge(row[None])[0] for row in features]


def test_weights_too_large_for_exact_sums_are_refused():
    with pytest.raises(ValueError, match="too large"):
        DenseNetwork([Layer([[2**14]], [0])])


def test_weights_of_a_newer_format_are_refused(tmp_path):
    (tmp_path / "weights.json").write_text('{"format": 2}')
    with pytest.raises(InputError, match="format 2"):
        load_classifiers(tmp_path / "weights.json")


@pytest.mark.parametrize(
    ("record", "floor"),
    [
        pytest.param("mitdb/107", 99.6, id="paced"),
        pytest.param("mitdb/108", 99.4, id="tall P waves"),
        pytest.param("mitdb/203", 98.5, id="many shapes"),
        pytest.param("mitdb/208", 99.5, id="ectopic"),
        pytest.param("noise/118e06", 96, id="electrode motion"),
    ],
)
def test_hard_records_keep_their_f1(data, record, floor):
    header = data / f"{record}.hea"
    found, truth = peaks(*first_lead(header))["t"], labels(header)[0]
    wrong = sum(map(len, errors(found, truth)))
    assert 100 * (1 - wrong / (len(found) + len(truth))) >= floor


@pytest.mark.parametrize("lead", ["ii", "avr"])
def test_ludb_peaks_are_where_cardiologists_put_them(data, lead):
    off_ms = []
    for header in sorted((data / "ludb").glob("*.hea"))[::3]:
        values, rate_hz, truth = ludb_lead(header, lead)
        off_ms += list(1000 * abs(offsets_s(peaks(values, rate_hz)["t"], truth)))
    assert np.median(off_ms) < 4
    assert np.mean(np.array(off_ms) < 150) > 0.99


def icu(data, name):
    signals = read_whole(open_signal(data / "icu" / f"{name}.hea"))
    return {name: tuple(part[: 90 * 125] for part in signals[name]) for name in ("ecg", "ppg")}


@pytest.mark.parametrize("name", ["p100", "p108", "p248"])
@pytest.mark.parametrize(("width_s", "height"), [(0.03, 1.5), (0.04, 1.3)])
def test_narrow_t_waves_taller_than_r_leave_ptt2_alone(data, name, width_s, height):
    signals = icu(data, name)
    clean = analysed(signals)

    def tall_t(t, values):
        r_height = np.percentile(np.abs(values - np.median(values)), 99.7)
        return values + height * r_height * bumps(t, clean.beats["t"] + 0.25, width_s)

    accepted = analysed(changed(signals, "ecg", tall_t)).accepted
    assert len(accepted) >= 0.93 * len(clean.accepted)
    arrival_ms, clean_ms = (
        np.mean(b["ptt2_ms"] + b["delay_ms"]) for b in (accepted, clean.accepted)
    )
    assert arrival_ms == pytest.approx(clean_ms, abs=2)


@pytest.mark.parametrize("name", ["p100", "p248", "p380"])
@pytest.mark.parametrize("percentiles", [(0, 70), (30, 70)])
def test_heavy_clipping_is_named_and_gives_no_pressure(data, name, percentiles):
    clipped = changed(icu(data, name), "ecg", lambda t, v: v.clip(*np.percentile(v, percentiles)))
    result = analysed(clipped)
    assert "ecg_clipped" in result.kinds
    assert not result.readings


def test_one_spike_does_not_turn_a_biphasic_ecg_over(data):
    signals = icu(data, "p039")
    spiked = changed(signals, "ecg", lambda t, v: v - 100, 10, 10.004)
    clean, accepted = analysed(signals).accepted, analysed(spiked).accepted
    assert accepted["ptt2_ms"].mean() == pytest.approx(clean["ptt2_ms"].mean(), abs=2)


@pytest.mark.parametrize("name", ["p302", "p407", "p412"])
def test_slightly_clipped_and_rough_ecgs_are_mostly_trusted(data, name):
    rows = peaks(*first_lead(data / "icu" / f"{name}.hea"))
    assert len(trusted(rows)) >= 0.8 * len(rows) > 200


def test_a_capture_without_a_heartbeat_has_no_trusted_beat(data):
    values = np.loadtxt(data / "as-saved" / "attiny85_ECGc.txt")
    assert not len(trusted(peaks(values)))


def test_hardly_a_beat_is_trusted_while_electrodes_are_handled(data):
    source = open_signal(data / "as-saved" / "ecg_2ch_example.edf", wanted=("ecg",))
    good = trusted(peaks(read_whole(source)["ecg"][1], 256))
    assert len(good) > 1600
    assert np.diff(good[within(good, [120, 700])]) == pytest.approx(0.6, abs=0.3)
    assert within(good, [990, 1037]).sum() <= 3
