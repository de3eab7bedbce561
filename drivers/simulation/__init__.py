"""A simulated wearer, whose beat times, PTT and pressure are known exactly."""

from cuffless.drivers.simulation.episodes import Exercise, PostureChange, Refit, Vasoconstriction
from cuffless.drivers.simulation.population import random_profile
from cuffless.drivers.simulation.profile import CuffInflation, Profile, Trouble
from cuffless.drivers.simulation.simulated_source import SimulatedSource
from cuffless.drivers.simulation.wearer import TRUE_BEAT, Wearer

__all__ = [
    "TRUE_BEAT",
    "CuffInflation",
    "Exercise",
    "PostureChange",
    "Profile",
    "Refit",
    "SimulatedSource",
    "Trouble",
    "Vasoconstriction",
    "Wearer",
    "random_profile",
]
