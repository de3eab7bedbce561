"""The emulated chip, as Adafruit's own driver finds it."""

import pytest
from adafruit_ads1x15 import ADS1115, AnalogIn

from cuffless.config.adc import DATA_RATES, FULL_SCALE_V, AdcSettings
from cuffless.drivers.ads1115 import AdcError
from cuffless.drivers.ads1115.converter import Converter
from cuffless.drivers.i2c import DriverBus
from cuffless.drivers.simulation.clocks import VirtualClock
from cuffless.drivers.simulation.emulated_ads1115 import EmulatedAds1115
from cuffless.drivers.simulation.emulated_bus import EmulatedBus
from cuffless.drivers.simulation.emulation import Emulation

VOLTS = (1.0, 2.0, 0.2, 3.0)
START_A0, START_A1 = b"\x01\xc3\xe3", b"\x01\xd3\xe3"


class Bench:
    """A chip with steady inputs. `interfere(out)` is called before each transfer."""

    def __init__(self, inputs=lambda pin, *_: VOLTS[pin], kernel_s=0, **quirks):
        self.clock = VirtualClock()
        self.chip = EmulatedAds1115(inputs, **quirks)
        self.bus = EmulatedBus({0x48: self.chip}, self.clock, Emulation(kernel_s=kernel_s))
        self.interfere = lambda out: None

    def transfer(self, address, out, size):
        return self.interfere(out) or self.bus.transfer(address, out, size)

    def open_bus(self):
        return self

    def close(self):
        pass

    def register(self, number):
        return int.from_bytes(self.bus.transfer(0x48, bytes([number]), 2))

    def driver(self, data_rate=860, **options):
        return ADS1115(DriverBus(self), data_rate=data_rate, **options)

    def converter(self):
        return Converter(self, self.clock, AdcSettings(), "ecg")

    def read(self, converter, *, hurried=False):
        """The sample before, once the PPG's conversion has been started."""
        return converter.advance("ppg", self.clock.now() + (0 if hurried else 0.0025))


both_orders = pytest.mark.parametrize("hurried", [False, True], ids=["on time", "hurried"])


def test_the_registers_start_as_the_datasheet_says():
    assert [Bench().register(number) for number in range(4)] == [0, 0x8583, 0x8000, 0x7FFF]


@pytest.mark.parametrize("gain", FULL_SCALE_V)
def test_the_driver_reads_each_pin_at_each_gain_up_to_full_scale(gain):
    driver = Bench().driver(gain=gain)
    expected = [min(volts, FULL_SCALE_V[gain]) for volts in VOLTS]
    assert [AnalogIn(driver, pin).voltage for pin in range(4)] == pytest.approx(expected, abs=2e-4)


def test_a_difference_can_be_negative():
    assert AnalogIn(Bench().driver(), 0, 1).value == -8000


@pytest.mark.parametrize("data_rate", DATA_RATES)
def test_a_conversion_takes_one_period_of_the_data_rate(data_rate):
    bench = Bench()
    pin = AnalogIn(bench.driver(data_rate), 0)
    began = bench.clock.now()
    assert pin.value == 8000
    assert 0 < bench.clock.now() - began - 1 / data_rate < 0.0005


def test_the_pointer_is_remembered_for_a_bare_read():
    bench = Bench()
    bench.bus.transfer(0x48, b"\x03", 0)
    assert bench.bus.transfer(0x48, b"", 2) == b"\x7f\xff"


def test_continuous_mode_goes_on_converting():
    bench = Bench(lambda pin, start, end: start)
    bench.bus.transfer(0x48, b"\x01\x42\xe3", 0)
    bench.clock.spend(1)
    assert bench.register(0) * 125e-6 == pytest.approx(1, abs=0.003)


def test_a_start_during_a_conversion_is_ignored_so_the_other_channel_comes_back():
    bench = Bench()
    bench.bus.transfer(0x48, START_A0, 0)
    bench.bus.transfer(0x48, START_A1, 0)
    bench.clock.spend(0.01)
    assert bench.register(0) == 8000


def test_a_new_connection_waits_out_a_slow_conversion_that_someone_left_running():
    bench = Bench()
    bench.bus.transfer(0x48, b"\x01\xf3\x03", 0)
    converter = bench.converter()
    assert [bench.read(converter)[2], converter.collect()[2]] == [8000, 16000]


@pytest.mark.parametrize("clock_error", [-0.1, 0, 0.1])
def test_a_sample_is_stamped_at_the_middle_of_its_conversion(clock_error):
    middles = []
    bench = Bench(lambda _, *span: middles.append(sum(span) / 2) or 1, clock_error=clock_error)
    _, when, _ = bench.converter().collect()
    assert when == pytest.approx(middles[-1], abs=abs(clock_error) / 860 / 2 + 1e-9)


def test_the_kernels_time_moves_the_stamps_of_both_channels_alike():
    middles = []
    bench = Bench(lambda _, *span: middles.append(sum(span) / 2) or 1, kernel_s=0.0003)
    converter = bench.converter()
    stamps = bench.read(converter)[1], converter.collect()[1]
    assert stamps == pytest.approx([middle + 0.00015 for middle in middles[-2:]], abs=1e-9)


@both_orders
@pytest.mark.parametrize("held_before", [True, False])
def test_the_stamp_holds_when_the_process_is_held_up_around_the_write(held_before, hurried):
    middles = []
    bench = Bench(lambda _, *span: middles.append(sum(span) / 2) or 1)
    converter = bench.converter()

    def hold(out):
        if len(out) == 3 and held_before:
            bench.clock.spend(0.008)
        elif len(out) == 3:
            bench.bus.transfer(0x48, out, 0)
            bench.clock.spend(0.008)
            return b"sent"
        return None

    bench.interfere = hold
    bench.read(converter, hurried=hurried)
    assert converter.collect()[1] == pytest.approx(middles[-1], abs=0.0003)


@pytest.mark.parametrize(("delayed_before", "kept"), [(True, None), (False, 8000)])
def test_a_hurried_read_that_is_delayed_never_gives_the_other_channel(delayed_before, kept):
    bench = Bench()
    converter = bench.converter()

    def delay(out):
        if out != b"\x00":
            return None
        answer = None if delayed_before else bench.bus.transfer(0x48, out, 2)
        bench.clock.spend(0.005)
        return answer

    bench.interfere = delay
    sample = bench.read(converter, hurried=True)
    assert (sample and sample[2]) == kept
    assert converter.collect()[::2] == ("ppg", 16000)


def test_a_reset_that_the_next_start_hides_is_still_an_error():
    bench = Bench()
    converter = bench.converter()
    bench.interfere = lambda out: bench.chip.reset() if len(out) == 3 else None
    with pytest.raises(OSError, match="was reset"):
        bench.read(converter, hurried=True)


@both_orders
@pytest.mark.parametrize("pointer", [b"", b"\x00"], ids=["at the poll", "at the result"])
def test_a_reset_in_mid_read_is_an_error_and_not_a_zero(pointer, hurried):
    bench = Bench()
    converter = bench.converter()
    bench.interfere = lambda out: bench.chip.reset() if out == pointer else None
    with pytest.raises(OSError, match=r"reset|lost its settings"):
        bench.read(converter, hurried=hurried)


@both_orders
@pytest.mark.parametrize("garbage", [b"\x00\x00", b"\xff\xff"])
def test_one_result_of_all_zeros_or_all_ones_is_an_error(garbage, hurried):
    bench, answers = Bench(), [garbage]
    converter = bench.converter()
    bench.interfere = lambda out: answers.pop() if out == b"\x00" and answers else None
    with pytest.raises(OSError, match="dropped a result"):
        bench.read(converter, hurried=hurried)


def test_a_true_zero_volts_is_a_sample():
    assert Bench(lambda *_: 0.0).converter().collect()[2] == 0


def test_a_conversion_that_never_ends_is_given_up():
    bench = Bench(clock_error=1e6)
    with pytest.raises(AdcError, match="never finished"):
        bench.converter()
    assert bench.clock.now() < 0.2
