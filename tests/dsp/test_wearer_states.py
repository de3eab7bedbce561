"""What an irregular rhythm, movement and a cuff do to the beats."""

from functools import cache

import numpy as np
import pytest

from cuffless.drivers.files import open_signal
from cuffless.drivers.simulation import CuffInflation, Profile, SimulatedSource, Trouble, Wearer
from cuffless.drivers.source import read_whole
from cuffless.messages.samples import ACCELERATION
from tests.signals import analysed, changed, simulated

FIBRILLATION = (Trouble("fibrillation", 60, 150),)


@cache
def worn(seconds, side_channels, **profile):
    channels = ("ecg", "ppg", *side_channels)
    return read_whole(SimulatedSource(Wearer(Profile(**profile)), seconds, channels=channels))


def between(beats, start_t, end_t):
    return beats[(beats["t"] > start_t) & (beats["t"] < end_t)]


def rhythm_of(result):
    return [(event.kind, event.t) for event in result.events if "rhythm" in event.kind]


def test_the_beats_of_an_irregular_rhythm_are_kept():
    result = analysed(simulated(220, troubles=FIBRILLATION))
    kinds, times = zip(*rhythm_of(result), strict=True)
    assert kinds == ("irregular_rhythm", "regular_rhythm")
    assert times == pytest.approx((60, 150), abs=10)
    reasons = between(result.beats, 100, 150)["rejected"]
    assert not {"ectopic", "outlier"} & set(reasons)
    assert np.mean(reasons == "") > 0.85


def test_an_ecg_alone_gives_the_same_rhythm_at_any_block_size():
    signals = simulated(220, troubles=FIBRILLATION)
    assert rhythm_of(analysed({"ecg": signals["ecg"]}, 2.3)) == rhythm_of(analysed(signals))


def test_movement_rejects_beats_that_look_good():
    signals = worn(90, ACCELERATION, activity=0.0)
    shaken = changed(signals, "accel_x", lambda t, g: g + np.sin(15 * t), 40, 60)
    result = analysed(shaken)
    assert set(between(result.beats, 41, 60)["rejected"]) == {"movement"}
    assert set(between(result.beats, 64, 89)["rejected"]) == {""}
    assert "movement_start" in result.kinds
    analysed(shaken, 1.7).assert_same(result)


def test_an_accelerometer_that_stops_costs_no_beat():
    signals = worn(90, ACCELERATION, activity=0.0)
    stopped = signals | {axis: tuple(part[:250] for part in signals[axis]) for axis in ACCELERATION}
    analysed(stopped, 7).assert_same(analysed({name: signals[name] for name in ("ecg", "ppg")}))


def test_a_runners_steps_are_mostly_rejected_without_an_accelerometer(data):
    for path in sorted((data / "motion").glob("*.hea"))[3:6]:
        beats = analysed(read_whole(open_signal(path, wanted=("ecg", "ppg")))).beats
        assert np.mean(between(beats, 0, 30)["rejected"] == "") > 0.75
        assert np.mean(between(beats, 100, 240)["rejected"] == "") < 0.25


def ppg_faults(result):
    return [(e.kind, e.t) for e in result.events if e.kind.startswith("ppg") and e.t > 1]


@pytest.mark.parametrize("block_s", [300, 1.1])
def test_an_inflated_cuff_is_no_fault_of_the_pulse_sensor(block_s):
    signals = worn(120, ("cuff",), cuffs=(CuffInflation(40),))
    assert ppg_faults(analysed({name: signals[name] for name in ("ecg", "ppg")}))
    assert not ppg_faults(analysed(signals, block_s))

    off = analysed(changed(signals, "ppg", lambda t, v: 1.0, start=50), block_s)
    ((kind, t),) = ppg_faults(off)
    assert kind == "ppg_flat"
    assert 0 < t - off.beats["t"][off.beats["rejected"] == "cuff"].max() < 8
