"""The soak's runs and faults. The same hours always give the same plan."""

import random
from itertools import cycle
from math import inf
from typing import Literal, get_args

from msgspec import Struct

from cuffless.drivers.simulation.emulation import FaultKind

HOUR_S = 3600
FULL_HOURS = 7 * 24
FIRST_UNIX_S = 1_900_000_000.0
BLOCK_S = 60
DRIVER_RUN_S = 600
BUS_FAULT_EVERY_S = 24
ACTORS = ("SamplerActor", "ECGProcessor", "PPGProcessor", "BeatAligner", "Recorder")
TROUBLES = ("movement", "lead_off", "finger_off", "hum", "ectopic")
FAULTS_IN_A_WEEK = {
    "signal": (260, TROUBLES),
    "actor": (380, ACTORS),
    # Each of these restarts goes through all the stored beats.
    "estimator": (6, ("Estimator",)),
    "clock jump": (120, (-86400.0, 3600.0, -7.0, 4e7)),
    "disk stall": (40, (1.0,)),
    "long query": (40, (600.0,)),
    "listener kill": (20, (None,)),
}
"""How many of each kind fall in the fast runs, and the variants that take turns."""


class Fault(Struct, frozen=True):
    t: float
    kind: str
    variant: str | float | None = None


class Boot(Struct, frozen=True):
    """Its wall clock is `behind_s` slow until a time server sets it, at the true time `set_s`."""

    number: int
    began_s: float
    behind_s: float = 0.0
    set_s: float = -inf


class Run(Struct, frozen=True):
    """One recorder process. `began_s` is its true Unix time."""

    number: int
    began_s: float
    duration_s: int
    uses_driver: bool
    boot: Boot
    faults: list[Fault]
    ending: Literal["stop", "kill", "power cut"]
    damaged: bool


def make_plan(hours: int) -> list[Run]:
    """Short runs through the emulated driver lie among long ones from the simulated source."""
    chance, share = random.Random(0), hours / FULL_HOURS
    lengths = _lengths(hours, chance)
    faults = _spread_faults(lengths, share, chance)
    runs, now_s, boot = [], FIRST_UNIX_S, Boot(0, FIRST_UNIX_S - 500)
    endings, set_after_s = cycle(("power cut", "kill")), cycle((900.0, inf, 1.5 * HOUR_S))
    for number, length in enumerate(lengths):
        uses_driver = length == DRIVER_RUN_S
        ending = "stop" if uses_driver or number == len(lengths) - 1 else next(endings)
        own = _bus_faults(number, chance) if uses_driver else faults[number]
        # In a boot that was never synchronised, a jump would be taken as setting the clock.
        own = [one for one in own if one.kind != "clock jump" or now_s + one.t > boot.set_s + 120]
        damaged = number in (0, 3, 6) and ending != "stop"
        runs.append(Run(number, now_s, length, uses_driver, boot, own, ending, damaged))
        now_s += length + 40
        if ending == "power cut":
            off_s = chance.uniform(600, 4 * HOUR_S)
            now_s += off_s
            boot = Boot(number + 1, now_s - 30, off_s + 30, now_s + next(set_after_s))
    return runs


def _lengths(hours: int, chance: random.Random) -> list[int]:
    """The last run is the longest, a quarter of the whole, so that its memory can be watched."""
    count = max(3, round(20 * hours / FULL_HOURS))
    weights = [chance.uniform(0.5, 1.5) for _ in range(count)]
    lengths = []
    for number, weight in enumerate(weights):
        blocks = 0.75 * hours * HOUR_S * weight / sum(weights) // BLOCK_S
        lengths += [int(blocks) * BLOCK_S, *[DRIVER_RUN_S] * (number % 3 == 1)]
    return [*lengths, hours * HOUR_S - sum(lengths)]


def _spread_faults(lengths: list[int], share: float, chance: random.Random) -> list[list[Fault]]:
    weights = [length * (length != DRIVER_RUN_S) for length in lengths]
    by_run = [[] for _ in lengths]
    for kind, (in_a_week, variants) in FAULTS_IN_A_WEEK.items():
        numbers = chance.choices(range(len(lengths)), weights, k=max(1, round(in_a_week * share)))
        for number, variant in zip(numbers, cycle(variants)):
            by_run[number].append(Fault(chance.uniform(60, lengths[number] - 300), kind, variant))
    return [sorted(faults, key=lambda fault: fault.t) for faults in by_run]


def _bus_faults(number: int, chance: random.Random) -> list[Fault]:
    times = range(BUS_FAULT_EVERY_S, DRIVER_RUN_S - BUS_FAULT_EVERY_S, BUS_FAULT_EVERY_S)
    kinds = cycle(get_args(FaultKind))
    faults = [Fault(t + chance.uniform(0, 5), "bus", next(kinds)) for t in times]
    return sorted([*faults, Fault(40.0 + number, "polling process kill")], key=lambda one: one.t)
