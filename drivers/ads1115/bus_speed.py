"""Measures how fast the I2C clock really runs."""

from msgspec import Struct

from cuffless.drivers.ads1115.clocks import Clock
from cuffless.drivers.i2c import Bus

_SHORT_BYTES, _LONG_BYTES = 2, 14
_BITS_PER_BYTE = 9
_SHORT_BITS = 29
_TRIES = 20
_PAUSE_S = 0.003
"""Between reads, so that the processor stays as idle as it is during a recording."""
_FASTEST_HZ = 3.4e6


class BusSpeed(Struct, frozen=True):
    """`set_hz` is what the system's settings ask for, if they can be read."""

    measured_hz: float
    set_hz: float | None


def measure_bus_hz(bus: Bus, address: int, clock: Clock) -> float:
    """Compare a long read with a short one: the kernel's own time is the same in both."""

    def duration_s(size: int) -> float:
        clock.sleep_until(clock.now() + _PAUSE_S)
        before = clock.now()
        bus.transfer(address, b"", size)
        return clock.now() - before

    pairs = [(duration_s(_SHORT_BYTES), duration_s(_LONG_BYTES)) for _ in range(_TRIES)]
    short_s, long_s = min(short for short, _ in pairs), min(long for _, long in pairs)
    extra_bits = _BITS_PER_BYTE * (_LONG_BYTES - _SHORT_BYTES)
    if long_s - short_s < extra_bits / _FASTEST_HZ:
        return _SHORT_BITS / short_s  # The length made no difference. This is a lower bound.
    return extra_bits / (long_s - short_s)
