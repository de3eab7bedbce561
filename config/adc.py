"""The `[adc]` settings: where the ADS1115 is, what is wired to it, and how fast it is read."""

import math
from collections.abc import Iterable

from msgspec import Struct
from msgspec.structs import force_setattr

from cuffless.messages.samples import ACCELERATION, CUFF, ECG, LEAD_OFF, PPG, Channel

ADDRESSES = (0x48, 0x49, 0x4A, 0x4B)
"""With ADDR tied to GND, VDD, SDA and SCL."""
ACCELEROMETER_ADDRESSES = (0x18, 0x19)
"""With the LIS3DH's SDO low, and high."""
PINS = (0, 1, 2, 3)
DATA_RATES = (8, 16, 32, 64, 128, 250, 475, 860)
FULL_SCALE_V = {2 / 3: 6.144, 1.0: 4.096, 2.0: 2.048, 4.0: 1.024, 8.0: 0.512, 16.0: 0.256}
"""For each gain, in the order of the config register's codes."""
FULL_SCALE_COUNTS = 32768
SUPPLY_RANGE_V = (2.0, 5.5)
GPIO_RANGE = (0, 53)
TICKS_PER_S = 20_000
"""Sample times are whole multiples of 50 µs, so that they compress well."""
PAIRS_PER_CUFF_SAMPLE = 4
LEAD_OFF_RATE_HZ = 10.0
ACCELERATION_RATE_HZ = 25.0
G_PER_COUNT = 0.001

_MAX_PAIRS_PER_S = 300.0
_READ_OVERHEAD_S = 0.0009
"""What one read takes beyond its conversion: three transfers and the system's own delays."""
FASTEST_CLOCK, SLOWEST_CLOCK = 0.9, 1.1
"""Multiples of a conversion's nominal length. The chip's oscillator is within 10%."""
MMHG_PER_KPA = 7.50062


def cuff_sensor_line(supply_v: float) -> tuple[float, float]:
    """mmHg per volt, and mmHg at 0 V, of an MP3V5050: V = supply × (0.018 kPa + 0.04)."""
    return MMHG_PER_KPA / (0.018 * supply_v), -MMHG_PER_KPA * 0.04 / 0.018


class AdcSettings(Struct, frozen=True, forbid_unknown_fields=True):
    """A wrong value raises `ValueError`, naming the key and its choices.

    `pairs_per_s` left unset is 200, or as many as `data_rate` allows. `lead_off_pins` are the BCM
    numbers of the GPIO lines wired to the AD8232's LO+ and LO-. `gpio_chip` left unset is the
    chip of a Raspberry Pi's header. `accelerometer` turns on a LIS3DH on the same bus.
    """

    bus: int = 1
    address: int = 0x48
    ecg_pin: int = 0
    ppg_pin: int = 1
    cuff_pin: int | None = None
    gain: float | str = 1.0
    data_rate: int = 860
    pairs_per_s: float | None = None
    supply_v: float = 3.3
    lead_off_pins: tuple[int, ...] = ()
    gpio_chip: int | None = None
    accelerometer: bool = False
    accelerometer_address: int = 0x18

    def __post_init__(self) -> None:
        force_setattr(self, "gain", _exact_gain(self.gain))
        _check_choice("data_rate", self.data_rate, DATA_RATES)
        _check_range("bus", self.bus, 0, 255)
        _check_range("gpio_chip", self.gpio_chip or 0, 0, 255)
        _check_range("supply_v", self.supply_v, *SUPPLY_RANGE_V)
        _check_address("address", self.address, ADDRESSES)
        _check_address("accelerometer_address", self.accelerometer_address, ACCELEROMETER_ADDRESSES)
        if self.pairs_per_s is not None:
            _check_range("pairs_per_s", self.pairs_per_s, 1, _MAX_PAIRS_PER_S)
            if 2 * self.pairs_per_s > self.data_rate:
                raise ValueError(
                    f"adc.pairs_per_s cannot be {self.pairs_per_s:g} at data_rate "
                    f"{self.data_rate}. Give at most {self.data_rate // 2}, or raise data_rate"
                )
        self._check_pins()

    def _check_pins(self) -> None:
        taken: dict[int, str] = {}
        for name, pin in self.pins.items():
            key = f"{name}_pin"
            _check_choice(key, pin, PINS)
            if taken.setdefault(pin, key) != key:
                raise ValueError(
                    f"adc.{key} and adc.{taken[pin]} are both {pin}. "
                    "Give each its own of: 0, 1, 2, 3"
                )
        for pin in self.lead_off_pins:
            _check_range("lead_off_pins", pin, *GPIO_RANGE)
        if len(set(self.lead_off_pins)) != len(self.lead_off_pins) or len(self.lead_off_pins) > 2:
            raise ValueError(
                f"adc.lead_off_pins cannot be {list(self.lead_off_pins)}. "
                "Give the two GPIO numbers of LO+ and LO-, such as [17, 27]"
            )

    @property
    def full_scale_v(self) -> float:
        return FULL_SCALE_V[float(self.gain)]

    @property
    def volts_per_count(self) -> float:
        return self.full_scale_v / FULL_SCALE_COUNTS

    @property
    def rate_hz(self) -> float:
        """The ECG+PPG pairs a second that the sampler aims for."""
        if self.pairs_per_s is not None:
            return self.pairs_per_s
        reads_per_s = 1 / (SLOWEST_CLOCK / self.data_rate + _READ_OVERHEAD_S)
        reads_per_pair = 2 if self.cuff_pin is None else 2 + 1 / PAIRS_PER_CUFF_SAMPLE
        return float(min(200, math.floor(reads_per_s / reads_per_pair)))

    @property
    def pins(self) -> dict[str, int]:
        """The input that each channel is wired to."""
        wired = {ECG: self.ecg_pin, PPG: self.ppg_pin, CUFF: self.cuff_pin}
        return {name: pin for name, pin in wired.items() if pin is not None}

    @property
    def channels(self) -> list[str]:
        """The names of all that is sampled."""
        lead_off = [LEAD_OFF] if self.lead_off_pins else []
        return [*self.pins, *lead_off, *(ACCELERATION if self.accelerometer else ())]

    def channel(self, name: str, rate_hz: float) -> Channel:
        """How to read a channel's counts, when pairs are taken at `rate_hz`."""
        if name == LEAD_OFF:
            return Channel(name, min(rate_hz, LEAD_OFF_RATE_HZ))
        if name in ACCELERATION:
            return Channel(name, min(rate_hz, ACCELERATION_RATE_HZ), "g", G_PER_COUNT)
        label = f"A{self.pins[name]}" if name in self.pins else ""
        if name != CUFF:
            return Channel(name, rate_hz, "V", self.volts_per_count, label=label)
        mmhg_per_v, mmhg_at_zero = cuff_sensor_line(self.supply_v)
        gain = self.volts_per_count * mmhg_per_v
        return Channel(name, rate_hz / PAIRS_PER_CUFF_SAMPLE, "mmHg", gain, mmhg_at_zero, label)


def _exact_gain(gain: float | str) -> float:
    """The driver matches a gain exactly, and people write 2/3 as 0.667."""
    for exact in FULL_SCALE_V:
        name = "2/3" if exact < 1 else f"{exact:g}"
        if gain.replace(" ", "") == name if isinstance(gain, str) else abs(gain - exact) < 0.007:
            return exact
    raise _wrong("gain", repr(gain), ('"2/3"', 1, 2, 4, 8, 16))


def _wrong(key: str, value: object, choices: Iterable[object]) -> ValueError:
    listed = ", ".join(map(str, choices))
    return ValueError(f"adc.{key} cannot be {value}. Choose one of: {listed}")


def _check_choice(key: str, value: int, choices: tuple[int, ...]) -> None:
    if value not in choices:
        raise _wrong(key, value, choices)


def _check_address(key: str, value: int, choices: tuple[int, ...]) -> None:
    if value not in choices:
        raise _wrong(key, hex(value), map(hex, choices))


def _check_range(key: str, value: float, low: float, high: float) -> None:
    if not low <= value <= high:
        raise ValueError(f"adc.{key} cannot be {value:g}. Give a value from {low:g} to {high:g}")
