"""The ADS1115 converter, read through Adafruit's driver, and an emulator of it."""

from drivers.ads1115.emulation import BusFault, Emulation
from drivers.ads1115.errors import AdcError
from drivers.ads1115.source import AdcSource

__all__ = ["AdcError", "AdcSource", "BusFault", "Emulation"]
