"""The real driver, in its own process, on the emulator's virtual clock."""

import math

import numpy as np
import pytest

from cuffless.config.adc import AdcSettings
from cuffless.drivers.ads1115 import AdcError, AdcSource
from cuffless.drivers.simulation import CuffInflation, Profile, Trouble
from cuffless.drivers.simulation.emulation import BusFault, Emulation
from cuffless.drivers.source import read_whole
from cuffless.messages.errors import UsageError
from tests.emulated import Run, emulate


@pytest.fixture(scope="module")
def clean():
    return emulate(12)


def test_it_takes_200_true_pairs_a_second_from_time_zero(clean):
    clean.check()
    assert (len(clean.t("ecg")), len(clean.t("ppg")), clean.t()[0]) == (2400, 2400, 0)
    assert (clean.events, clean.batches[-1].until_t) == ([], 12)


def test_samples_are_counts_with_times_in_steps_of_50_microseconds(clean):
    assert clean.counts("ecg").dtype == np.int16
    assert np.array_equal(clean.t("ppg"), np.rint(clean.t("ppg") * 20_000) / 20_000)


def test_the_samples_are_the_same_at_any_speed(clean):
    again = emulate(12, speed=60)
    assert len(again.blocks("ecg")[0].t) < len(clean.blocks("ecg")[0].t)
    assert np.array_equal(again.t(), clean.t())
    assert np.array_equal(again.counts("ppg"), clean.counts("ppg"))


def test_the_thesis_gain_and_rate_work_on_other_pins_and_another_address():
    settings = AdcSettings(gain="2/3", data_rate=128, ecg_pin=3, ppg_pin=2, address=0x4B)
    run = emulate(5, settings)
    assert len(run.t()) == 5 * 52
    assert run.error_v("ppg").max() < 0.01
    assert np.median(run.error_v("ecg")) < 0.002


@pytest.mark.parametrize("clock_error", [-0.1, 0, 0.1])
def test_over_260_true_pairs_a_second_fit_on_a_bus_with_a_slow_kernel(clock_error):
    run = emulate(3, AdcSettings(pairs_per_s=300), kernel_s=0.0003, clock_error=clock_error)
    run.check()
    assert min(len(run.t("ecg")), len(run.t("ppg"))) > 3 * 260
    assert run.events == []


@pytest.mark.parametrize("kind", ["errors", "zeros", "reset", "lost_write"])
def test_at_full_speed_a_flaky_bus_and_late_wake_ups_never_give_a_wrong_sample(kind):
    faults = (BusFault(kind, 0.1, share=0.02),)
    emulate(5, AdcSettings(pairs_per_s=300), faults=faults, jitter_s=0.0004).check()


def test_an_ads1015_on_a_slow_bus_never_gives_the_other_channel():
    run = emulate(2, AdcSettings(pairs_per_s=300), twelve_bit=True, bus_hz=60_000)
    assert len(run.t("ppg")) == pytest.approx(len(run.t("ecg")), abs=1)
    assert run.error_v("ppg").max() < 0.02


def test_lead_off_pins_that_cannot_be_opened_cost_only_their_own_channel():
    run = emulate(3, AdcSettings(lead_off_pins=(17, 27)), gpio="missing")
    run.check()
    assert (len(run.t("ecg")), len(run.t("lead_off"))) == (600, 0)
    assert run.kinds == ["lead_off_pins_fault"]


def test_a_resumed_run_starts_further_into_the_wearers_day():
    emulate(2, offset_s=50_000.3).check()


def test_the_cuff_is_read_in_mmhg_and_the_lead_off_pins_ten_times_a_second():
    profile = Profile(troubles=(Trouble("lead_off", 1, 2),), cuffs=(CuffInflation(0),))
    source = AdcSource(
        AdcSettings(cuff_pin=2, lead_off_pins=(17, 27)),
        emulation=Emulation(profile=profile),
        speed=math.inf,
        duration_s=3,
    )
    signals = read_whole(source)
    assert [len(signals[name][0]) for name in ("ecg", "cuff", "lead_off")] == [600, 150, 30]
    assert [channel.rate_hz for channel in source.info.channels] == [200, 200, 50, 10]
    t, mmhg = signals["cuff"]
    assert mmhg == pytest.approx(20 * t, abs=3)
    t, loose = signals["lead_off"]
    assert list(loose) == list((t >= 1) & (t < 2))


@pytest.mark.parametrize("kind", ["errors", "zeros", "hang", "wedge", "unplug", "reset"])
def test_a_bus_fault_leaves_a_marked_gap_and_sampling_recovers(kind):
    run = emulate(8, speed=30, faults=(BusFault(kind, 2, 5),))
    run.check()
    assert run.kinds == ["adc_fault", "adc_recovered"]
    fault, recovered = run.events
    assert (fault.t, recovered.t) == (pytest.approx(2, abs=0.01), pytest.approx(5.1, abs=0.11))
    t = run.t()
    assert not ((t > 2) & (t < 5)).any()
    assert np.count_nonzero(t >= 6) == pytest.approx(400, abs=1)


@pytest.mark.parametrize("kind", ["errors", "zeros", "unplug", "reset", "lost_write"])
def test_a_flaky_bus_never_gives_a_wrong_sample_nor_a_flood_of_events(kind):
    run = emulate(14, faults=(BusFault(kind, 1, 11, share=0.02),))
    run.check()
    assert run.kinds == ["adc_fault", "adc_recovered"] * 2
    assert "gaps within" in run.events[-1].detail
    assert 2000 < len(run.t("ppg")) < 2790


def test_batches_keep_coming_while_the_chip_is_gone_for_good():
    run = emulate(4, speed=10, faults=(BusFault("unplug", 0.5),))
    run.check()
    assert run.kinds == ["adc_fault"]
    assert np.diff([batch.until_t for batch in run.batches]).max() < 1.2
    assert run.batches[-1].until_t == 4


@pytest.mark.parametrize(
    ("emulation", "kind", "words"),
    [
        (Emulation(faults=(BusFault("unplug"),)), "no_chip", "0x48 on /dev/i2c-1. Check SDA"),
        (Emulation(faults=(BusFault("zeros"),)), "bad_chip", "answers only zeros"),
        (Emulation(address=0x4A), "wrong_address", "Set address = 0x4a"),
        (None, "no_i2c", "no I2C bus at /dev/i2c-255. On a Raspberry Pi"),
    ],
)
def test_without_a_chip_it_refuses_before_the_first_batch(emulation, kind, words):
    source = AdcSource(AdcSettings(bus=1 if emulation else 255), emulation=emulation)
    with pytest.raises(AdcError, match=words) as refusal:
        next(source.batches())
    assert (refusal.value.kind, source.pid) == (kind, None)


def test_stop_ends_an_endless_run_with_all_that_was_sampled():
    source = AdcSource(AdcSettings(), emulation=Emulation(), speed=math.inf)
    batches = source.batches()
    first = next(batches)
    source.stop()
    run = Run([first, *batches], Emulation())
    run.check()
    assert len(run.t()) == pytest.approx(200 * run.batches[-1].until_t, abs=1)


def test_stop_before_the_start_gives_nothing():
    source = AdcSource(AdcSettings(), emulation=Emulation())
    source.stop()
    assert list(source.batches()) == []


def test_only_real_time_is_live_and_only_the_emulator_can_be_sped_up():
    def info(**options):
        described = AdcSource(AdcSettings(), **options).info
        return described.live, described.simulated

    assert info() == (True, False)
    assert info(emulation=Emulation()) == (True, True)
    assert info(emulation=Emulation(), speed=2) == (False, True)
    with pytest.raises(UsageError, match="only one speed"):
        info(speed=2)
    with pytest.raises(UsageError, match="not a speed"):
        info(emulation=Emulation(), speed=math.nan)
