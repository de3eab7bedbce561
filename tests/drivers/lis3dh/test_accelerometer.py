"""The LIS3DH beside the ADS1115, through Adafruit's driver, on the emulator."""

import numpy as np
import pytest

from cuffless.config.adc import AdcSettings
from cuffless.drivers.i2c import DriverBus
from cuffless.drivers.lis3dh.chip import Lis3dh, driver
from cuffless.drivers.simulation import PostureChange, Profile, Wearer
from cuffless.drivers.simulation.clocks import VirtualClock
from cuffless.drivers.simulation.emulated_bus import EmulatedBus
from cuffless.drivers.simulation.emulated_lis3dh import EmulatedLis3dh
from cuffless.drivers.simulation.emulation import BusFault, Emulation
from cuffless.messages.samples import ACCELERATION
from tests.emulated import emulate

ON = AdcSettings(accelerometer=True)
STILL = Profile(course="steady")


def bus_with(g):
    return EmulatedBus({0x18: EmulatedLis3dh(lambda _: g)}, VirtualClock(), Emulation())


def acceleration(run):
    return np.array([run.counts(name) for name in ACCELERATION]).T / 1000


def test_adafruits_unchanged_driver_reads_the_emulated_chip():
    chip = driver.LIS3DH_I2C(DriverBus(bus_with((0.5, -1, 3))))
    assert np.divide(chip.acceleration, 9.806) == pytest.approx((0.5, -1, 2.047), rel=0.03)
    chip.range = driver.RANGE_8_G
    assert np.divide(chip.acceleration, 9.806) == pytest.approx((0.5, -1, 3), rel=0.03)


def test_a_chip_that_was_never_set_up_gives_errors_and_not_zeros():
    chip = Lis3dh(bus_with((0, 0, 1)), 0x18)
    for action in (chip.milli_g, chip.check_running):
        with pytest.raises(OSError, match=r"zeros|settings"):
            action()


def test_it_is_off_unless_set():
    assert AdcSettings().channels == ["ecg", "ppg"]
    assert {
        (ON.channel(name, 200).unit, ON.channel(name, 200).rate_hz) for name in ACCELERATION
    } == {("g", 25)}


def test_it_gives_the_wearers_acceleration_25_times_a_second_and_the_adc_keeps_its_rate():
    profile = Profile(noise=0, postures=(PostureChange(1, "lying", moving_s=2),))
    run = emulate(5, ON, profile=profile)
    run.check_order()
    t = run.t("accel_x")
    assert list(t) == list(run.t("accel_y")) == list(run.t("accel_z"))
    assert np.diff(t) == pytest.approx(0.04, abs=0.003)
    truth = np.array([Wearer(profile).volts(name, t - 0.008) for name in ACCELERATION]).T
    assert acceleration(run) == pytest.approx(truth, abs=0.1)
    assert acceleration(run)[-1] == pytest.approx((0, 0, 1), abs=0.03)
    assert (len(run.t("ecg")), len(run.t("ppg")), run.events) == (1000, 1000, [])


@pytest.mark.parametrize("kind", ["errors", "zeros", "unplug", "reset"])
def test_its_failure_costs_only_its_own_channels_and_it_is_picked_up_again(kind):
    run = emulate(6, ON, profile=STILL, faults=(BusFault(kind, 1, 3.5, chip="lis3dh"),))
    run.check()
    assert np.diff(run.t("ecg")) == pytest.approx(0.005, abs=0.0003)
    assert run.kinds == ["accelerometer_fault", "accelerometer_recovered"]
    t = run.t("accel_x")
    assert not ((t > 1.01) & (t < 3.5)).any()
    assert np.count_nonzero(t >= 5) == 25
    assert np.linalg.norm(acceleration(run), axis=1) == pytest.approx(1, abs=0.05)


def test_one_that_is_missing_at_the_start_is_used_once_it_is_plugged_in():
    run = emulate(3, ON, faults=(BusFault("unplug", end_s=1.5, chip="lis3dh"),))
    assert run.kinds == ["accelerometer_fault", "accelerometer_recovered"]
    assert (len(run.t("ecg")), run.t("accel_x")[0]) == (600, pytest.approx(2.1, abs=0.05))


def test_it_goes_on_after_a_fault_of_the_adc():
    run = emulate(3, ON, faults=(BusFault("unplug", 0.5, 1),))
    run.check_order()
    assert run.kinds == ["adc_fault", "adc_recovered"]
    assert np.count_nonzero(run.t("accel_x") >= 2) == 25


def test_one_at_the_other_address_is_named():
    (event,) = emulate(2, ON, accelerometer_address=0x19).events
    assert "Set accelerometer_address = 0x19" in event.detail
