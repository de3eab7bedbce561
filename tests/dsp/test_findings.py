import numpy as np
import pytest

from cuffless.drivers.simulation import Trouble
from cuffless.dsp.mains import find_hum
from tests.signals import analysed, changed, simulated


def values_of(result, kind):
    return [event.value for event in result.events if event.kind == kind]


def test_a_plain_signal_gives_no_findings_but_its_polarity_and_setting():
    assert sorted(analysed(simulated()).kinds) == ["ecg_upright", "ppg_upright", "setting_awake"]


@pytest.mark.parametrize("channel", ["ecg", "ppg"])
def test_an_inverted_signal_is_reported_and_gives_the_very_same_beats(channel):
    result = analysed(changed(simulated(), channel, lambda t, v: -v))
    assert f"{channel}_inverted" in result.kinds
    result.assert_same(analysed(simulated()))


@pytest.mark.parametrize("channel", ["ecg", "ppg"])
def test_a_given_polarity_is_obeyed(channel):
    signals = changed(simulated(), channel, lambda t, v: -v)
    result = analysed(signals, **{f"{channel}_polarity": "inverted"})
    assert not [kind for kind in result.kinds if kind.startswith(channel)]
    result.assert_same(analysed(simulated()))


def test_a_wrong_polarity_is_obeyed_too():
    beats = analysed(simulated(), ppg_polarity="inverted").beats
    assert abs(np.nanmedian(beats["ptt2_ms"] + beats["delay_ms"]) - 250) > 50


def test_a_signal_that_turns_over_is_followed():
    result = analysed(changed(simulated(240), "ppg", lambda t, v: 3 - v, start=88))
    assert [event.t for event in result.events if event.kind == "ppg_inverted"] == [120]
    late = result.accepted[result.accepted["t"] > 180]
    assert len(late) > 65
    assert late["ptt2_ms"].mean() == pytest.approx(250, abs=25)


@pytest.mark.parametrize("hz", [50, 60])
@pytest.mark.parametrize("rate_hz", [125.0, 200.0, 1000.0])
def test_hum_is_named(hz, rate_hz):
    signals = simulated(40, rate_hz, mains_hz=hz + 0.2, troubles=(Trouble("hum"),))
    assert set(values_of(analysed(signals), "mains_hum")) == {hz}
    assert not values_of(analysed(signals, mains=hz), "mains_hum")


def test_a_heart_with_no_variability_is_not_taken_for_hum():
    t, ecg = simulated(40, hr_bpm=120, rr_variability=0, noise=0, course="steady")["ecg"]
    assert find_hum(ecg, len(t) / 40) is None


@pytest.mark.parametrize(("hr_bpm", "delay_ms"), [(60, 300), (115, 300), (140, 300), (80, 850)])
def test_a_ppg_delay_is_found_even_past_the_next_r_peak(hr_bpm, delay_ms):
    result = analysed(simulated(hr_bpm=hr_bpm, ppg_delay_ms=delay_ms))
    direct = analysed(simulated(hr_bpm=hr_bpm))
    assert values_of(result, "ppg_delay") == [delay_ms]
    assert len(result.accepted) > 0.95 * len(direct.accepted)
    assert result.accepted["ptt2_ms"].mean() == pytest.approx(
        direct.accepted["ptt2_ms"].mean(), abs=1
    )


def test_a_given_ppg_delay_is_taken_off_as_it_is():
    signals = simulated(ppg_delay_ms=300)
    found, given = analysed(signals), analysed(signals, ppg_delay_ms=270.0)
    assert not values_of(given, "ppg_delay")
    np.testing.assert_allclose(given.accepted["ptt2_ms"], found.accepted["ptt2_ms"] + 30)
