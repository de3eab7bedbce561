"""Oscillometry: real deflations, simulated ones, shaken arms, and the cost of watching live."""

import csv
import itertools
import time

import numpy as np

from benchmarks import DATA
from cuffless.analysis.cuff.deflations import main_attempt, measure_all
from cuffless.cli.output import print_table, say
from cuffless.drivers.simulation.profile import CuffInflation, Profile
from cuffless.drivers.simulation.simulated_source import SimulatedSource
from cuffless.drivers.simulation.wearer import Wearer
from cuffless.drivers.source import read_whole
from cuffless.dsp.oscillometry import CuffWatcher, Measurement, Method
from cuffless.dsp.oscillometry.ratios import from_envelope
from cuffless.messages.pressure import mean_pressure
from cuffless.messages.samples import CUFF, Channel, SampleBlock
from tests.deflations import ENVELOPES, VALVES, deflation, shaken

PRESSURES = ((80, 50), (100, 60), (120, 80), (150, 95), (180, 105), (200, 120))
RATIO_GRID = np.arange(0.3, 0.9, 0.05)


def outcome(t, mmhg):
    return main_attempt(measure_all(t, mmhg, Method.FIT)).outcome


def errors(measurement, sbp, dbp):
    found = measurement.by(Method.FIT)
    return found.map - mean_pressure(sbp, dbp), found.sbp - sbp, found.dbp - dbp


def real():
    def of(name):
        return outcome(*np.loadtxt(DATA / "cuff" / name, delimiter=",", skiprows=1).T)

    with (DATA / "cuff" / "index.csv").open() as file:
        index = list(csv.DictReader(file))
    stated = np.array([(row["sbp"], row["dbp"]) for row in index], dtype=float)
    measured = [of(row["file"]) for row in index]
    guesses = {
        method: [(one.by(method).sbp, one.by(method).dbp) for one in measured] for method in Method
    }
    guesses["fit, ratios chosen on the others"] = leave_one_out(measured, stated)
    guesses["the mean of the others"] = (stated.sum(axis=0) - stated) / (len(stated) - 1)
    say(f"{len(index)} real deflations, MAE in mmHg", "bold")
    maes = {name: np.abs(found - stated).mean(axis=0) for name, found in guesses.items()}
    print_table(("", "SBP", "DBP"), ([name, *mae.round(1)] for name, mae in maes.items()))
    for path in sorted((DATA / "cuff").glob("hand-pumped*")):
        found = of(path.name)
        say(f"{path.name}: {found.by(Method.FIT) if isinstance(found, Measurement) else found}")


def leave_one_out(measured, stated):
    grid = itertools.product(RATIO_GRID, repeat=2)
    read = [[from_envelope(one.fit.envelope, 0, ratios) for one in measured] for ratios in grid]
    found = np.array([[(one.sbp, one.dbp) for one in row] for row in read])
    misses = np.abs(found - stated).sum(axis=2)
    best = (misses.sum(axis=1, keepdims=True) - misses).argmin(axis=0)
    return found[best, np.arange(len(measured))]


def summary(name, cases):
    found = np.abs([errors(*case) for case in cases if isinstance(case[0], Measurement)])
    if not len(found):
        return [name, f"0/{len(cases)}", *"–––––"]
    mae = found.mean(axis=0).round(1)
    within = (found[:, 0] <= 5).sum()
    return [name, f"{len(found)}/{len(cases)}", within, found[:, 0].max().round(1), *mae]


def varied(seed, **kind):
    rng = np.random.default_rng(seed)
    sbp, dbp = PRESSURES[seed % len(PRESSURES)]
    trace = deflation(
        sbp,
        dbp,
        hr=rng.uniform(50, 120),
        fall_mmhg_s=rng.uniform(2, 4),
        height=rng.uniform(1.5, 3.5),
        noise=rng.uniform(0.02, 0.15),
        rate_hz=rng.choice([50, 100, 250]),
        sine=rng.random() < 0.25,
        seed=seed,
        **kind,
    )
    return outcome(*trace), sbp, dbp


def worn(seed):
    sbp, dbp = PRESSURES[seed % len(PRESSURES)]
    hr_bpm = np.random.default_rng(seed).uniform(50, 120)
    cuffs = (CuffInflation(5),)
    profile = Profile(seed=seed, sbp=sbp, dbp=dbp, hr_bpm=hr_bpm, course="steady", cuffs=cuffs)
    source = SimulatedSource(Wearer(profile), 90, channels=[CUFF])
    return outcome(*read_whole(source)[CUFF]), sbp, dbp


def moved(seed, size_mmhg):
    sbp, dbp = PRESSURES[seed % len(PRESSURES)]
    rng = np.random.default_rng(seed)
    t, mmhg = deflation(sbp, dbp, seed=seed)
    mmhg = shaken(t, mmhg, rng.uniform(dbp, sbp), size_mmhg, rng.uniform(1, 8), seed)
    return outcome(t, mmhg), sbp, dbp


def simulated():
    seeds = range(1000, 1036)
    rows = [summary("the simulated wearer", [worn(seed) for seed in seeds])]
    for envelope in ENVELOPES:
        cases = [varied(seed, envelope=envelope, valve=VALVES[seed // 6 % 2]) for seed in seeds]
        rows.append(summary(envelope, cases))
    steps = [varied(seed, envelope=ENVELOPES[seed // 6 % 4], valve="stepwise") for seed in seeds]
    rows.append(summary("all four, stepwise", steps))
    for size in (0.5, 2, 8):
        rows.append(summary(f"shaken by {size} mmHg", [moved(seed, size) for seed in seeds]))
    print()
    say("Simulated, 80/50 to 200/120, in mmHg", "bold")
    print_table(("", "measured", "MAP within 5", "worst", "MAE: MAP", "SBP", "DBP"), rows)


def watching_cost():
    def cpu_s(t, mmhg):
        watcher, started = CuffWatcher(Channel(CUFF, 50)), time.process_time()
        for block_t, block in zip(t.reshape(-1, 5), mmhg.reshape(-1, 5), strict=True):
            watcher.feed(SampleBlock(CUFF, block_t, block), block_t[-1])
        return time.process_time() - started

    t = np.arange(0, 600, 0.02)
    idle = cpu_s(t, np.random.default_rng(0).normal(2, 0.1, len(t)))
    busy = cpu_s(t, np.interp(t, *deflation(rate_hz=50)))
    print()
    say(f"Watching an idle cuff runs at {600 / idle:.0f} times real time.")
    say(f"One measurement costs as much as {600 * (busy - idle) / idle:.0f} s of that.")


if __name__ == "__main__":
    real()
    simulated()
    watching_cost()
