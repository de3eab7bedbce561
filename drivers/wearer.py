"""The first release's name for the simulated wearer. It is now `cuffless.drivers.simulation`."""

from cuffless.drivers.simulation import (
    TRUE_BEAT,
    CuffInflation,
    Profile,
    SimulatedSource,
    Trouble,
    Wearer,
)

__all__ = ["TRUE_BEAT", "CuffInflation", "Profile", "SimulatedSource", "Trouble", "Wearer"]
