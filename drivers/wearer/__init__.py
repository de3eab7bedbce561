"""A simulated wearer, whose beat times, PTT and pressure are known exactly."""

from drivers.wearer.profile import CuffInflation, Profile, Trouble
from drivers.wearer.simulated_source import SimulatedSource
from drivers.wearer.wearer import TRUE_BEAT, Wearer

__all__ = ["TRUE_BEAT", "CuffInflation", "Profile", "SimulatedSource", "Trouble", "Wearer"]
