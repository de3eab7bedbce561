import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cuffless.drivers.simulation import (
    Exercise,
    PostureChange,
    Profile,
    Refit,
    SimulatedSource,
    Trouble,
    Vasoconstriction,
    Wearer,
    random_profile,
)
from cuffless.drivers.source import read_whole
from cuffless.messages.samples import ACCELERATION

HOUR_S = 3600
BUSY = Wearer(
    Profile(
        hr_bpm_per_mmhg=0.4,
        log_height_per_mmhg=-0.02,
        height_wander=0.1,
        postures=(PostureChange(5, "standing"), PostureChange(70, "lying")),
        exercise=(Exercise(10, 40),),
        vasoconstriction=(Vasoconstriction(30, 80, sbp=10),),
        refits=(Refit(85, gap_s=5),),
        troubles=(Trouble("fibrillation", 20, 75),),
    )
)


def steady(**fields):
    return Wearer(Profile(course="steady", ptt_wander_ms=0, **fields))


def change(wearer, t0, t1):
    """How the means from `t0` to `t1` differ from those of the first minute."""

    def means(beats):
        found = {name: beats[name].mean() for name in ("sbp", "dbp", "ptt2_ms")}
        log_height = np.log(beats["amplitude"]).mean()
        return found | {"hr": 60 / np.diff(beats["t"]).mean(), "log_height": log_height}

    before, after = means(wearer.beats(0, 60)), means(wearer.beats(t0, t1))
    return {name: after[name] - before[name] for name in before}


def only(**changes):
    nothing = dict.fromkeys(("sbp", "dbp", "ptt2_ms", "hr", "log_height"), 0)
    return {
        name: pytest.approx(value, abs=0.02 if name == "log_height" else 2)
        for name, value in (nothing | changes).items()
    }


def acceleration(wearer, t0, t1):
    return np.array([wearer.volts(name, np.arange(t0, t1, 0.04)) for name in ACCELERATION])


@given(st.sampled_from(["ecg", "ppg", "abp", "accel_y"]), st.integers(0, 2000))
def test_episodes_give_the_same_signals_and_beats_however_time_is_cut(channel, cut):
    t = np.arange(2000) / 20
    pieces = [BUSY.volts(channel, piece) for piece in np.split(t, [cut])]
    assert np.array_equal(np.concatenate(pieces), BUSY.volts(channel, t))
    parts = BUSY.beats(0, cut / 20), BUSY.beats(cut / 20, 100)
    assert np.concatenate(parts).tobytes() == BUSY.beats(0, 100).tobytes()


def test_posture_moves_ptt_heart_rate_and_gravity_but_not_pressure():
    wearer = steady(postures=(PostureChange(100, "lying"), PostureChange(300, "standing", 20)))
    assert change(wearer, 110, 290) == only(ptt2_ms=-16, hr=-6)
    assert change(wearer, 310, 490) == only(ptt2_ms=20, hr=10)
    assert acceleration(wearer, 110, 120).mean(axis=1) == pytest.approx((0, 0, 1), abs=0.01)
    assert acceleration(wearer, 0, 10).mean(axis=1) == pytest.approx((0.64, 0.77, 0), abs=0.01)
    beats = wearer.beats(0, 200)
    assert beats["t"][beats["disturbed"]] == pytest.approx(102, abs=2.3)
    assert beats["disturbed"].sum() >= 4


@pytest.mark.parametrize(("sbp", "ptt_ms", "net_ms"), [(0, 10, 10), (16, 15, -8)])
def test_vasoconstriction_lowers_the_pulse_with_or_without_pressure(sbp, ptt_ms, net_ms):
    wearer = steady(vasoconstriction=(Vasoconstriction(100, 300, sbp=sbp, ptt_ms=ptt_ms),))
    assert change(wearer, 160, 300) == only(sbp=sbp, ptt2_ms=net_ms, log_height=np.log(0.5))
    assert change(wearer, 460, 600) == only()
    before, during = (np.ptp(wearer.volts("ppg", t + np.arange(0, 20, 0.01))) for t in (0, 200))
    assert during / before == pytest.approx(0.5, abs=0.03)


def test_exercise_shortens_ptt_by_more_than_pressure_explains_and_the_wearer_recovers():
    wearer = steady(exercise=(Exercise(100, 400),))
    assert change(wearer, 220, 400) == only(sbp=23, dbp=-3, ptt2_ms=-50, hr=40)
    assert change(wearer, 510, 530)["sbp"] == pytest.approx(23 / np.e, abs=1)
    assert change(wearer, 1000, 1200) == only()
    assert acceleration(wearer, 200, 260).std(axis=1) == pytest.approx(0.3, rel=0.15)
    assert acceleration(wearer, 400, 460).std(axis=1).max() < 0.01


def test_a_refitted_sensor_leaves_a_gap_then_a_step_in_ptt_gain_and_offset():
    wearer = steady(noise=0, refits=(Refit(100),))
    assert np.ptp(wearer.volts("ppg", np.arange(100, 120, 0.01))) == 0
    assert change(wearer, 125, 300) == only(ptt2_ms=30, log_height=np.log(0.7))
    before, after = (wearer.volts("ppg", t + np.arange(0, 60, 0.01)).mean() - 1 for t in (0, 130))
    assert after == pytest.approx(0.7 * before + 0.2, abs=0.01)


@pytest.mark.parametrize("course", ["daily", ((0, 122, 78), (900, 150, 90), (1800, 110, 70))])
def test_heart_rate_and_height_follow_pressure_by_their_slopes(course):
    profile = Profile(course=course, hr_bpm_per_mmhg=0.4, log_height_per_mmhg=-0.02)
    beats = Wearer(profile).beats(0, HOUR_S)
    assert np.polyfit(beats["sbp"][1:], 60 / np.diff(beats["t"]), 1)[0] == pytest.approx(0.4, 0.1)
    assert np.polyfit(beats["sbp"], np.log(beats["amplitude"]), 1)[0] == pytest.approx(-0.02, 0.1)


def test_with_a_slope_of_zero_ptt_wanders_and_says_nothing_of_pressure():
    beats = Wearer(Profile(slope_mmhg_per_ms=0, ptt_wander_ms=5)).beats(0, 4 * HOUR_S)
    assert beats["ptt2_ms"].std() == pytest.approx(5, rel=0.1)
    assert abs(np.corrcoef(beats["sbp"], beats["ptt2_ms"])[0, 1]) < 0.1


@pytest.mark.parametrize("span", [(300, 1500), ()])
def test_fibrillation_has_independent_intervals_and_stronger_beats_after_long_ones(span):
    beats = steady(troubles=(Trouble("fibrillation", *span),)).beats(305, 1495)
    rr_s = np.diff(beats["t"])
    assert beats["fibrillation"].all()
    assert (60 / rr_s.mean(), rr_s.std() / rr_s.mean()) == pytest.approx((92, 0.22), rel=0.08)
    assert abs(np.corrcoef(rr_s[1:], rr_s[:-1])[0, 1]) < 0.1
    assert rr_s.min() > 0.25
    assert np.corrcoef(rr_s, beats["sbp"][1:])[0, 1] > 0.9


def test_fibrillation_has_no_p_waves_and_ends_on_time():
    wearer = steady(noise=0, troubles=(Trouble("fibrillation", 100, 200),))
    during, after = wearer.beats(105, 195), wearer.beats(203, 300)
    slow = during[1:][np.diff(during["t"]) > 0.65]
    assert wearer.volts("ecg", slow["t"] - 0.14).mean() == pytest.approx(1.65, abs=0.015)
    assert wearer.volts("ecg", after["t"] - 0.15).mean() > 1.73
    assert np.diff(after["t"]).std() < 0.04
    assert not after["fibrillation"].any()


def test_the_wearer_moves_at_times_by_day_and_is_still_asleep():
    def active_share(start_h):
        g = acceleration(Wearer(), start_h * HOUR_S, (start_h + 1) * HOUR_S)
        return np.mean(g.reshape(3, 60, -1).std(axis=2).max(axis=0) > 0.01)

    assert active_share(2) == pytest.approx(0.5, abs=0.15)
    assert active_share(17) == 0


def test_the_source_gives_three_axes_in_g_at_the_same_times():
    source = SimulatedSource(steady(), 20, channels=("ecg", *ACCELERATION))
    (t, x), (t_y, y), (t_z, z) = (read_whole(source)[name] for name in ACCELERATION)
    assert list(t) == list(t_y) == list(t_z)
    assert len(t) == pytest.approx(500, abs=1)
    assert np.sqrt(x**2 + y**2 + z**2) == pytest.approx(1, abs=0.02)


def test_random_people_differ_and_some_have_no_slope():
    slopes = [random_profile(seed).slope_mmhg_per_ms for seed in range(100)]
    assert 20 <= slopes.count(0) <= 40
    assert len(set(slopes)) == 101 - slopes.count(0)
    day = random_profile(1, 24 * HOUR_S, sbp=140)
    assert day == random_profile(1, 24 * HOUR_S, sbp=140)
    assert (day.sbp, bool(day.exercise and day.vasoconstriction)) == (140, True)
    assert [p.start_s for p in day.postures if p.posture == "lying"] == [14 * HOUR_S]
    assert np.diff(Wearer(day).beats(0, 4 * HOUR_S)["t"]).min() > 0.3


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: PostureChange(0, "flying"), "lying, sitting, standing"),
        (lambda: Exercise(10, 5), "after start_s"),
        (lambda: Refit(0, gain=0), "gain is 0"),
        (lambda: Profile(refits=(Refit(50), Refit(40))), "time order"),
        (lambda: Trouble("fibrillation", level=2), "up to 0.35"),
        (lambda: steady(exercise=(Exercise(0, 99, hr_bpm=-99),)).beats(0, 99), "heart rate to 0"),
    ],
)
def test_an_impossible_episode_is_refused(make, message):
    with pytest.raises(ValueError, match=message):
        make()
