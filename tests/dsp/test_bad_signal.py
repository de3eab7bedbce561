import numpy as np
import pytest

from cuffless.drivers.simulation import Trouble
from tests.signals import analysed, changed, simulated
from tests.spoiling import RUINS, fade, flat, full_scale, hum, one_sample

HARMLESS = {
    "inverted ECG": lambda: simulated(ecg_inverted=True),
    "inverted PPG": lambda: simulated(ppg_inverted=True),
    "NaN in the ECG": lambda: changed(simulated(), "ecg", one_sample(np.nan)),
    "NaN in the PPG": lambda: changed(simulated(), "ppg", one_sample(np.nan)),
    "infinity in the PPG": lambda: changed(simulated(), "ppg", one_sample(np.inf)),
    "spike in the ECG": lambda: changed(simulated(), "ecg", one_sample(100.0)),
    "spike in the PPG": lambda: changed(simulated(), "ppg", one_sample(-100.0)),
    "fading PPG": lambda: changed(simulated(), "ppg", fade),
    "hum near 50 Hz": lambda: changed(simulated(), "ecg", hum(49.7)),
    "hum near 60 Hz": lambda: changed(simulated(), "ecg", hum(60.3)),
    "hum in the PPG": lambda: changed(simulated(), "ppg", hum(50.2)),
    "hum folded to 40 Hz": lambda: changed(simulated(rate_hz=100.0), "ecg", hum(60.1)),
    "100 Hz": lambda: simulated(rate_hz=100.0),
    "1 kHz": lambda: simulated(rate_hz=1000.0),
    "247.3 Hz": lambda: simulated(rate_hz=247.3),
    "counts": lambda: changed(changed(simulated(), "ecg", full_scale), "ppg", full_scale),
    "microvolts as volts": lambda: changed(simulated(), "ecg", lambda t, v: v * 1e-6),
    "tall T waves": lambda: simulated(t_wave=1.3),
    "a tall second wave": lambda: simulated(second_wave=0.8),
    "drift": lambda: simulated(troubles=(Trouble("drift"),)),
}


@pytest.fixture(scope="module")
def clean():
    return analysed(simulated()).accepted


@pytest.mark.parametrize("name", HARMLESS)
def test_it_costs_few_beats_and_leaves_ptt2_alone(name, clean):
    accepted = analysed(HARMLESS[name]()).accepted
    assert len(accepted) >= 0.93 * len(clean)
    assert accepted["ptt2_ms"].mean() == pytest.approx(clean["ptt2_ms"].mean(), abs=2)


def stranger(t, _):
    return np.interp(t, *simulated(240, seed=5, hr_bpm=81)["ppg"])


RUINOUS = [*RUINS, ("ppg", stranger, "mismatch")]


@pytest.mark.parametrize(("channel", "change", "kind"), RUINOUS)
def test_a_ruined_minute_gives_its_cause_no_pressure_and_then_recovery(channel, change, kind):
    result = analysed(changed(simulated(240), channel, change, 70, 130))
    assert [event for event in result.events if event.kind == kind and 65 <= event.t <= 130]
    assert not [r for r in result.readings if r.t_end > 73 and r.t_start < 127]
    assert result.readings[0].t_start < 3
    assert sum(r.t_end - r.t_start for r in result.readings if r.t_start > 127) > 55


@pytest.mark.parametrize(("channel", "change", "kind"), RUINOUS)
def test_a_record_ruined_throughout_gives_its_cause_and_no_pressure(channel, change, kind):
    result = analysed(changed(simulated(), channel, change))
    assert kind in result.kinds
    assert not result.readings


@pytest.mark.parametrize("kind", ["lead_off", "finger_off", "movement"])
def test_the_wearers_troubles_give_no_pressure_while_they_last(kind):
    result = analysed(simulated(180, troubles=(Trouble(kind, 60, 100),)))
    assert not [r for r in result.readings if r.t_end > 66 and r.t_start < 95]
    assert result.readings[-1].t_end > 175
    assert result.kinds[-1].endswith(("_ok", "in_step"))


@pytest.mark.parametrize("seconds", [0.02, 1, 4, 9])
def test_a_record_too_short_says_so(seconds):
    result = analysed(simulated(seconds))
    assert "too_short" in result.kinds
    assert not result.readings


def test_a_signal_that_starts_late_loses_no_beats_to_its_opening():
    signals = simulated(ppg_inverted=True, ppg_delay_ms=300)
    result = analysed(changed(signals, "ppg", flat, end=40))
    after = result.beats[(result.beats["t"] > 44) & (result.beats["t"] < 118)]
    assert (after["rejected"] == "").mean() > 0.95
    assert after["ptt2_ms"].mean() == pytest.approx(250, abs=30)


def test_an_ecg_alone_gives_r_peaks():
    result = analysed({"ecg": simulated()["ecg"]})
    assert len(result.beats) == pytest.approx(144, abs=2)
    assert set(result.beats["rejected"]) <= {"no_pulse", "gap"}
    assert np.isnan(result.beats["ptt2_ms"]).all()
    assert np.nanmean(result.beats["rr_ms"]) == pytest.approx(60_000 / 72, rel=0.03)


def test_lead_off_pins_reject_beats_that_look_good():
    t = np.arange(0, 120, 0.1)
    result = analysed(simulated() | {"lead_off": (t, ((t > 50) & (t < 70)).astype(int))})
    during = result.beats[(result.beats["t"] > 50) & (result.beats["t"] < 71)]
    assert set(during["rejected"]) == {"lead_off"}
    assert [kind for kind in result.kinds if kind.startswith("lead")] == ["lead_off", "lead_on"]
    assert len(result.accepted) > 110


@pytest.mark.parametrize("hr_bpm", [55, 63, 88, 97])
def test_a_strangers_pulse_that_comes_on_time_by_chance_is_not_accepted(hr_bpm):
    other = simulated(seed=5, hr_bpm=hr_bpm)["ppg"]
    result = analysed(changed(simulated(), "ppg", lambda t, _: np.interp(t, *other), start=62))
    assert result.accepted["t"].max() < 68


def test_a_wild_first_sample_costs_no_beat(clean):
    waking = changed(simulated(), "ppg", lambda t, v: v + 100, end=0.006)
    assert len(analysed(waking).accepted) == len(clean)


def test_a_finger_that_stays_off_stays_a_flat_line():
    result = analysed(simulated(900, troubles=(Trouble("finger_off", 60),)))
    assert [e.kind for e in result.events if e.t > 1 and "ppg" in e.kind] == ["ppg_flat"]


def test_a_limit_with_noise_on_it_is_still_clipping():
    def limited(t, values):
        noise = 2e-4 * np.random.default_rng(0).standard_normal(len(t))
        return np.minimum(values, np.percentile(values, 65)) + noise

    beats = analysed(changed(simulated(40), "ppg", limited)).beats
    assert np.mean(beats["rejected"] == "clipped") > 0.9
