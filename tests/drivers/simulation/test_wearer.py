import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cuffless.config.adc import cuff_sensor_line
from cuffless.drivers.simulation import CuffInflation, Profile, SimulatedSource, Trouble, Wearer
from cuffless.drivers.source import read_whole

CHANNELS = ("ecg", "ppg", "abp", "cuff", "lead_off")
HOUR_S = 3600
TROUBLED = Wearer(
    Profile(
        troubles=(
            Trouble("hum"),
            Trouble("drift"),
            Trouble("ectopic", level=0.3),
            Trouble("movement", 5, 9),
            Trouble("lead_off", 12, 13),
            Trouble("finger_off", 14, 15),
        ),
        cuffs=(CuffInflation(10),),
    )
)


def wave(channel, t, **profile):
    return Wearer(Profile(noise=0, **profile)).volts(channel, t)


@given(st.sampled_from(CHANNELS), st.lists(st.integers(0, 4000), max_size=5))
def test_a_signal_is_the_same_however_time_is_cut(channel, cuts):
    t = np.arange(4000) / 100
    pieces = [TROUBLED.volts(channel, piece) for piece in np.split(t, sorted(cuts))]
    assert np.array_equal(np.concatenate(pieces), TROUBLED.volts(channel, t))


@given(st.floats(0, 60), st.sampled_from([0, 86_370, 10 * 86_400]))
def test_the_beats_are_the_same_however_time_is_cut(cut, start):
    parts = TROUBLED.beats(start, start + cut), TROUBLED.beats(start + cut, start + 60)
    assert np.concatenate(parts).tobytes() == TROUBLED.beats(start, start + 60).tobytes()


def test_the_seed_chooses_the_person():
    first, again, other = (Wearer(Profile(seed=seed)).beats(0, 10)["t"] for seed in (1, 1, 2))
    assert list(first) == list(again) != list(other)


@pytest.mark.parametrize("hr_bpm", [40, 72, 120, 180])
@pytest.mark.parametrize("second_wave", [0.25, 0.8])
def test_the_stated_r_peaks_and_steepest_rises_are_those_of_the_waves(hr_bpm, second_wave):
    wearer = Wearer(Profile(hr_bpm=hr_bpm, second_wave=second_wave, noise=0))
    beats = wearer.beats(100, 110)
    near = np.arange(-0.03, 0.03, 1e-4)
    for beat in beats:
        assert abs(near[np.argmax(wearer.volts("ecg", beat["t"] + near))]) < 1.5e-4
        t = beat["t"] + beat["ptt2_ms"] / 1000 + near
        slope = wearer.volts("ppg", t + 1e-3) - wearer.volts("ppg", t - 1e-3)
        assert abs(near[np.argmax(slope)]) < 1.5e-4
    assert 60 / np.diff(beats["t"]).mean() == pytest.approx(hr_bpm, rel=0.05)


@pytest.mark.parametrize("hr_bpm", [40, 72, 180])
def test_clean_signals_stay_clear_of_the_rails(hr_bpm):
    wearer = Wearer(Profile(hr_bpm=hr_bpm))
    for channel in ("ecg", "ppg"):
        volts = wearer.volts(channel, np.arange(0, 60, 0.005))
        assert 0.5 < volts.min() < volts.max() - 0.6 < 2.2


def test_the_rhythm_varies_as_a_resting_adults_does():
    rr_ms = 1000 * np.diff(Wearer().beats(0, 300)["t"])
    assert 15 < rr_ms.std() < 60
    assert 10 < np.sqrt(np.mean(np.diff(rr_ms) ** 2)) < 50


@pytest.mark.parametrize("seed", range(5))
def test_pressure_swings_by_15_to_25_within_eight_minutes(seed):
    wearer = Wearer(Profile(seed=seed))
    assert 15 <= np.ptp([wearer.pressure(t, t + 20)[0] for t in range(0, 480, 20)]) <= 25


def test_pressure_and_heart_rate_dip_at_night_on_every_day():
    wearer = Wearer(Profile(start_hour=9, dip=0.14))
    for midnight in (15 * HOUR_S, 63 * HOUR_S):
        day, night = (midnight + np.array([0, 6 * HOUR_S]) + h * HOUR_S for h in (-12, 0))
        assert wearer.pressure(*night)[0] / wearer.pressure(*day)[0] == pytest.approx(
            0.86, abs=0.01
        )
        assert len(wearer.beats(night[0], night[0] + 600)) < 0.9 * 720


def test_pressure_can_be_steady_or_follow_given_points():
    assert Wearer(Profile(course="steady", sbp=150, dbp=95)).pressure(60_000, 60_060) == (
        pytest.approx((150, 95), abs=0.1)
    )
    ramp = Wearer(Profile(course=((0, 100, 60), (200, 160, 90))))
    assert ramp.pressure(90, 110) == pytest.approx((130, 75), abs=0.3)
    assert ramp.pressure(500, 500) == pytest.approx((160, 90), abs=1.3)


@pytest.mark.parametrize("slope", [-0.4, -0.7, -1.0])
def test_ptt_follows_pressure_by_the_personal_slope(slope):
    beats = Wearer(Profile(slope_mmhg_per_ms=slope)).beats(0, 2 * HOUR_S)
    ms_per_mmhg, intercept = np.polyfit(beats["sbp"] - 122, beats["ptt2_ms"], 1)
    assert 1 / ms_per_mmhg == pytest.approx(slope, rel=0.05)
    assert intercept == pytest.approx(250, abs=1)


def test_the_arterial_wave_runs_between_dbp_and_sbp_with_its_mean_a_third_up():
    mmhg = wave("abp", np.arange(0, 60, 0.002), course="steady", sbp=140, dbp=80)
    assert (mmhg.max(), mmhg.min(), mmhg.mean()) == pytest.approx((141.2, 79.3, 100), abs=0.5)


def test_a_ppg_delay_shifts_the_pulse_and_not_the_true_ptt():
    t = np.arange(0, 5, 0.01)
    assert wave("ppg", t + 0.29, ppg_delay_ms=290) == pytest.approx(wave("ppg", t))
    assert np.array_equal(Wearer(Profile(ppg_delay_ms=290)).beats(0, 5), Wearer().beats(0, 5))


def test_signals_can_be_inverted_or_square_and_the_t_wave_can_top_r():
    t = np.arange(0, 5, 0.002)
    assert wave("ecg", t, ecg_inverted=True) == pytest.approx(3.3 - wave("ecg", t))
    assert wave("ppg", t, ppg_inverted=True) == pytest.approx(3.3 - wave("ppg", t))
    assert set(wave("ppg", t, ppg_square=True)) == {0, 3.3}
    assert wave("ecg", t, t_wave=1.5).max() == pytest.approx(1.65 + 1.5 * 0.8, abs=0.01)


@pytest.mark.parametrize(
    ("kind", "changed"),
    [
        ("hum", {"ecg", "ppg"}),
        ("drift", {"ecg", "ppg"}),
        ("movement", {"ecg", "ppg"}),
        ("lead_off", {"ecg", "lead_off"}),
        ("finger_off", {"ppg"}),
    ],
)
def test_a_trouble_changes_only_its_own_channels_and_span(kind, changed):
    t = np.arange(0, 15, 0.003)
    for channel in CHANNELS:
        differs = wave(channel, t, troubles=(Trouble(kind, 5, 10),)) != wave(channel, t)
        within = (t >= 5) & (t < 10)
        assert not differs[~within].any()
        assert differs[within].mean() == pytest.approx(float(channel in changed), abs=0.01)


def test_hum_has_the_stated_frequency_and_size():
    t = np.arange(1000) / 1000
    hum = wave("ecg", t, mains_hz=60, troubles=(Trouble("hum", level=0.2),)) - wave("ecg", t)
    assert np.abs(np.fft.rfft(hum))[60] / 500 == pytest.approx(0.2)


def test_ectopic_beats_come_early_at_the_stated_share_and_are_followed_by_a_pause():
    beats = Wearer(Profile(troubles=(Trouble("ectopic", level=0.1),))).beats(0, HOUR_S)
    rr_s = np.diff(beats["t"])
    assert beats["ectopic"].mean() == pytest.approx(0.1, abs=0.02)
    assert rr_s[beats["ectopic"][1:]].max() < 0.8 * 60 / 72
    assert rr_s[beats["ectopic"][:-1]].min() > 1.2 * 60 / 72


@pytest.mark.parametrize(("sbp", "dbp"), [(80, 50), (120, 80), (200, 120)])
def test_the_cuff_deflates_at_3_a_second_and_oscillates_most_at_the_mean_pressure(sbp, dbp):
    wearer = Wearer(Profile(sbp=sbp, dbp=dbp, course="steady", noise=0, cuffs=(CuffInflation(5),)))
    (cycle,) = wearer.cuff_cycles
    mmhg_per_v, mmhg_at_zero = cuff_sensor_line(3.3)
    t = np.arange(cycle.top_s, cycle.low_s, 0.01)
    ramp = sbp + 40 - 3 * (t - cycle.top_s)
    ripple = wearer.volts("cuff", t) * mmhg_per_v + mmhg_at_zero - ramp
    starts = np.searchsorted(t, wearer.beats(t[0], t[-1])["t"])
    heights = np.maximum.reduceat(ripple, starts) - np.minimum.reduceat(ripple, starts)
    top = heights > 0.97 * heights.max()
    assert 1 < heights.max() < 4
    assert ramp[starts][top].mean() == pytest.approx(dbp + (sbp - dbp) / 3, abs=4)
    assert wearer.volts("cuff", [0, cycle.end_s + 1]) == pytest.approx(0.04 * 3.3)


def test_under_the_cuff_the_finger_pulse_stops_then_returns_late():
    wearer = Wearer(Profile(course="steady", noise=0, cuffs=(CuffInflation(5),)))
    (cycle,) = wearer.cuff_cycles
    assert np.ptp(wearer.volts("ppg", cycle.top_s + np.arange(2, 10, 0.01))) == 0
    assert np.isnan(wearer.beats(cycle.top_s, cycle.top_s + 10)["ptt2_ms"]).all()
    assert (wearer.beats(cycle.top_s + 16, cycle.top_s + 22)["ptt2_ms"] > 290).all()
    assert (wearer.beats(cycle.end_s, cycle.end_s + 10)["ptt2_ms"] < 258).all()


@pytest.mark.parametrize(
    "values", [{"hr_bpm": 0}, {"course": "wild"}, {"course": ()}, {"rr_variability": 9}]
)
def test_an_impossible_profile_is_refused(values):
    with pytest.raises(ValueError, match=next(iter(values))):
        Profile(**values)


@given(st.floats(0.3, 20))
def test_the_source_gives_the_same_samples_at_any_block_size(block_s):
    cut, whole = (
        read_whole(SimulatedSource(TROUBLED, 7, block_s=size, channels=CHANNELS))
        for size in (block_s, 300)
    )
    for name in CHANNELS:
        assert np.array_equal(cut[name], whole[name])


def test_the_source_has_counts_jitter_skew_and_times_in_steps_of_50_microseconds():
    source = SimulatedSource(Wearer(), 20, jitter_s=0.0003, channels=("ecg", "ppg", "cuff"))
    (batch,) = source.batches()
    ecg, ppg, cuff = batch.blocks
    assert (ecg.t[0], batch.until_t, ecg.values.dtype) == (0, 20, np.int16)
    assert np.std(ecg.t[:3999] - np.arange(3999) / 200) == pytest.approx(0.0003, rel=0.1)
    assert np.mean(ppg.t[:3999] - ecg.t[:3999]) == pytest.approx(0.0025, abs=5e-5)
    assert ppg.t * 20_000 == pytest.approx(np.rint(ppg.t * 20_000), abs=1e-6)
    volts = source.info.channel("ecg").physical(ecg.values)
    assert volts == pytest.approx(Wearer().volts("ecg", ecg.t), abs=63e-6)
    assert source.info.channel("cuff").physical(cuff.values) == pytest.approx(0, abs=0.2)
