"""The ADS1115 converter, read through Adafruit's driver."""

from typing import Any

from cuffless.drivers.ads1115.errors import AdcError
from cuffless.drivers.ads1115.source import AdcSource

__all__ = ["AdcError", "AdcSource"]


def __getattr__(name: str) -> Any:
    """`BusFault` and `Emulation` are part of the simulation. The first release had them here."""
    if name not in ("BusFault", "Emulation"):
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from cuffless.drivers.simulation import emulation

    return getattr(emulation, name)
