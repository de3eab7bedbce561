"""The ADS1115 converter, read through Adafruit's driver.

`BusFault` and `Emulation` belong to `cuffless.drivers.simulation`. The first release offered them
here, so they can still be imported from here.
"""

from cuffless.drivers.ads1115.errors import AdcError
from cuffless.drivers.ads1115.source import AdcSource
from cuffless.drivers.simulation.emulation import BusFault, Emulation

__all__ = ["AdcError", "AdcSource", "BusFault", "Emulation"]
