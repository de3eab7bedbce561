import numpy as np
import pytest
from scipy.signal import find_peaks

from cuffless.analysis.waveform.stored import InputReader
from cuffless.config.analysis import AnalysisSettings
from cuffless.drivers.simulation import Trouble
from cuffless.messages.pressure import CuffReading
from cuffless.models.waveform.loading import load_shaper
from cuffless.models.waveform.network_input import draw
from cuffless.storage.recording import RecordingReader
from tests.signals import changed
from tests.waves import between, correlation, record, wave_of, with_line


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    signals = with_line()
    path = record(tmp_path_factory.mktemp("plain") / "plain.db", signals)
    return signals, path, wave_of(path)[0]


@pytest.fixture
def wave(tmp_path):
    return lambda signals, **how: wave_of(record(tmp_path / "r.db", signals, **how))[0]


def test_a_good_signal_gives_a_wave_nearly_all_the_time(plain):
    assert np.isfinite(plain[2]).mean() > 0.94


@pytest.mark.parametrize(
    "wearer",
    [{}, {"hr_bpm": 45}, {"hr_bpm": 140}, {"ptt_ms": 170}, {"ptt_ms": 340}, {"ppg_delay_ms": 290}],
    ids=str,
)
def test_the_wave_follows_the_arterial_line_on_the_inputs_clock(wave, wearer):
    signals = with_line(**wearer)
    assert correlation(wave(signals), signals)[0] > 0.9


def test_with_no_delay_the_wave_needs_no_shift(plain):
    assert correlation(plain[2], plain[0])[1] > 0.9


def test_a_delay_that_the_user_gives_is_taken_off_exactly(plain, tmp_path):
    settings = AnalysisSettings(ppg_delay_ms=400)
    path = record(tmp_path / "r.db", with_line(ppg_delay_ms=400), settings=settings)
    assert correlation(wave_of(path, settings)[0], plain[0])[1] > 0.9


def test_a_monitors_sawtooth_does_not_move_the_wave(wave):
    signals = with_line(120, ppg_delay_ms=290, course="steady")
    t, ppg = signals["ppg"]
    sawn = wave(signals | {"ppg": (t, np.interp(t - 0.06 * (t % 20 / 20 - 0.5), t, ppg))})
    ours, theirs = (find_peaks(w, prominence=20)[0] for w in (sawn, signals["abp"][1]))
    late = [peak - theirs[np.abs(theirs - peak).argmin()] for peak in ours[ours > 5000]]
    assert np.std(late) * 8 < 8  # the sawtooth's own SD is 17 ms


@pytest.mark.parametrize("channel", ["ecg", "ppg"])
def test_gain_offset_and_polarity_do_not_matter(plain, wave, channel):
    other = wave(changed(plain[0], channel, lambda _, volts: 7e4 - 3e3 * volts))
    np.testing.assert_allclose(other, plain[2], atol=0.05)


def test_a_polarity_that_is_set_is_used(plain, tmp_path):
    settings = AnalysisSettings(ppg_polarity="inverted")
    path = record(tmp_path / "r.db", changed(plain[0], "ppg", lambda _, v: -v), settings=settings)
    np.testing.assert_allclose(wave_of(path, settings)[0], plain[2], atol=0.05)


@pytest.mark.parametrize("rate_hz", [100.0, 500.0])
def test_the_rate_hardly_matters(plain, wave, rate_hz):
    other = wave(with_line(rate_hz=rate_hz))
    assert np.nanmean(np.abs(other[:7000] - plain[2][:7000])) < 1


def test_the_arterial_line_is_never_used(plain, wave):
    without = {name: plain[0][name] for name in ("ecg", "ppg")}
    np.testing.assert_array_equal(wave(without), plain[2])


def test_the_shape_is_the_same_however_it_is_cut(plain):
    def pieces(size):
        with RecordingReader(plain[1]) as recording:
            reader, shaper = InputReader(recording, AnalysisSettings()), load_shaper()
            cuts = [range(first, first + size) for first in range(0, 7326, size)]
            return np.concatenate([draw(shaper, reader.inputs(points), points) for points in cuts])

    np.testing.assert_allclose(pieces(333), pieces(7326), atol=1e-4)


@pytest.fixture(scope="module")
def calibrated(tmp_path_factory):
    signals, folder = with_line(200), tmp_path_factory.mktemp("calibrated")
    with_cuff = wave_of(record(folder / "a.db", signals, [CuffReading(90, 175, 105)]))
    return *with_cuff, wave_of(record(folder / "b.db", signals))[0]


def test_the_beats_of_each_reading_have_its_sbp_and_dbp(calibrated):
    wave, readings, _ = calibrated
    assert {reading.calibrated for reading in readings} == {False, True}
    for reading in readings:
        own = between(wave, reading.t_start, reading.t_end)
        own = own[np.isfinite(own)]
        peaks = find_peaks(own, prominence=20)[0]
        assert own[peaks].mean() == pytest.approx(reading.sbp, abs=1)
        assert np.minimum.reduceat(own, peaks)[:-1].mean() == pytest.approx(reading.dbp, abs=1)


def test_a_new_level_leaves_no_seam(calibrated):
    bends = np.abs(np.diff(calibrated[0], 2))
    assert between(bends, 89, 94).max() < 1.2 * between(bends, 100, 140).max()


def test_a_reading_changes_nothing_before_its_window(calibrated):
    with_cuff, _, without = calibrated
    np.testing.assert_array_equal(between(with_cuff, 0, 60), between(without, 0, 60))
    assert between(with_cuff, 85, 90).max() < 160 < between(with_cuff, 95, 100).max()


@pytest.mark.parametrize("kind", ["lead_off", "finger_off", "movement"])
def test_bad_signal_gives_a_gap_and_good_signal_goes_on(wave, kind):
    level = 2.0 if kind == "movement" else None
    found = wave(with_line(100, troubles=(Trouble(kind, 40, 60, level),)))
    assert np.isnan(between(found, 41, 59)).all()
    assert np.isfinite(between(found, 5, 36)).all()
    assert np.isfinite(between(found, 70, 96)).all()


@pytest.mark.parametrize("channel", ["ecg", "ppg"])
def test_missing_samples_are_not_drawn_over(plain, wave, channel):
    found = wave(changed(plain[0], channel, lambda t, _: t * np.nan, 40.0, 40.3))
    assert np.isnan(between(found, 40.05, 40.2)).all()


def test_early_beats_stay_in_the_wave(wave):
    assert np.isfinite(wave(with_line(troubles=(Trouble("ectopic"),)))).mean() > 0.85


def test_a_patient_from_the_operating_room_is_followed(data, cuffless, tmp_path):
    import wfdb

    whole = wfdb.rdrecord(data / "surgery" / "case20", sampfrom=120_000, sampto=150_000)
    t = np.arange(whole.sig_len) / whole.fs
    names = {"II": "ecg", "PLETH": "ppg", "ABP": "abp"}
    signals = {names[n]: (t, v) for n, v in zip(whole.sig_name, whole.p_signal.T, strict=True)}
    assert correlation(wave_of(record(tmp_path / "r.db", signals))[0], signals)[0] > 0.95
