"""Adafruit's LIS3DH driver, divided into steps that are each shorter than one ADC conversion."""

import sys
from collections.abc import Iterator
from types import ModuleType

from cuffless.drivers.i2c import Bus, DriverDevice

# The driver imports `digitalio` for interrupt pins, which are not used here. On a Pi that import
# fails, or stops to ask a question, unless GPIO packages are installed.
_placeholder = ModuleType("digitalio")
_placeholder.__dict__["DigitalInOut"] = object
sys.modules.setdefault("digitalio", _placeholder)
try:
    import adafruit_lis3dh as driver
finally:
    if sys.modules["digitalio"] is _placeholder:
        del sys.modules["digitalio"]

OUTPUT_RATE_HZ = 100.0
"""The chip filters at a ninth of this, so reading it 25 times a second does not alias."""
TURN_ON_S = 7 / OUTPUT_RATE_HZ

_WHO_AM_I, _CTRL_REG1, _CTRL_REG4 = 0x0F, 0x20, 0x23
_IDENTITY = 0x33
_ALL_AXES = 0x07
_BLOCK_UPDATE_AND_12_BITS = 0x88


class Lis3dh(driver.LIS3DH_I2C):  # type: ignore[misc]
    """The chip at ±4 g. Every method raises `OSError` if the chip fails.

    The driver's own constructor keeps the bus for over 10 ms, which would cost the ADC samples
    whenever the chip is connected again. So `set_up` does its work, one register at a time.
    """

    range = driver.RANGE_4_G
    """Replaces a property that would read the chip again for every sample."""

    def __init__(self, bus: Bus, address: int) -> None:
        self._i2c = DriverDevice(bus, address)
        self._buffer = bytearray(6)

    def set_up(self) -> Iterator[None]:
        """Yields between steps. The first sample is valid `TURN_ON_S` after the last step."""
        if (identity := self._read_register_byte(_WHO_AM_I)) != _IDENTITY:
            raise OSError(f"it identifies itself as {identity:#04x}, and not as {_IDENTITY:#04x}")
        yield
        self._write_register_byte(_CTRL_REG4, _BLOCK_UPDATE_AND_12_BITS | self.range << 4)
        yield
        self._write_register_byte(_CTRL_REG1, driver.DATARATE_100_HZ << 4 | _ALL_AXES)

    def milli_g(self) -> list[int]:
        """The latest acceleration on each axis, in thousandths of g."""
        values = [round(1000 * value / driver.STANDARD_GRAVITY) for value in self.acceleration]
        if not any(values):
            raise OSError("it gives only zeros or only ones")
        return values

    def check_running(self) -> None:
        """After a reset the chip is powered down, and gives no new samples."""
        if self.data_rate != driver.DATARATE_100_HZ:
            raise OSError("it has lost its settings")
