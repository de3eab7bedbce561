"""Beats with a known pressure, made without any signal, for the estimators' tests."""

from math import inf

import numpy as np

from cuffless.drivers.simulation import Wearer
from cuffless.messages.beats import BEAT, CONTOUR_FIELDS, Beats
from cuffless.messages.pressure import CuffReading
from cuffless.models.pressure.catalogue import find_model
from cuffless.models.pressure.readings import ReadingMaker, revise
from cuffless.models.pressure.windows import WindowCutter
from cuffless.models.scoring.case import Case
from cuffless.models.scoring.reference import Reference, from_beats

PULSE = {
    "amplitude": 1.0,
    "slope_per_s": 9.0,
    "width25_ms": 400.0,
    "width50_ms": 270.0,
    "width75_ms": 160.0,
    "area": 0.42,
    "b_over_a": -0.9,
    "late_height": 0.45,
    "notch_per_s2": 25.0,
    "harmonic2": 0.17,
    "harmonic4": 0.025,
} | dict(zip(CONTOUR_FIELDS, (-0.6, 2.5, 4.0, -1.0, -2.8, -2.3, -1.2, -0.8), strict=True))


def beat_table(seconds, ptt_ms=lambda t: 250 + 0 * t, rr_s=0.8, delay_ms=0.0, seed=0):
    """`ptt_ms(t)` is PTT2, after `delay_ms` is taken off."""
    chance = np.random.default_rng(seed)
    t = np.arange(0.4, seconds, rr_s)
    beats = np.zeros(len(t), BEAT)
    beats["t"], beats["delay_ms"] = t, delay_ms
    beats["rr_ms"] = beats["pp_ms"] = 1000 * rr_s + chance.normal(0, 8, len(t))
    ptt2_ms = ptt_ms(t) + chance.normal(0, 0.5, len(t))
    for number, offset_ms in enumerate((110, 0, -50, -110), 1):
        beats[f"ptt{number}_ms"] = ptt2_ms + offset_ms
    for name, value in PULSE.items():
        beats[name] = value * chance.normal(1, 0.02, len(t))
    return beats


def steps(*points):
    """A PTT that takes each `(t, ms)` from that time on."""
    times, values = np.array(points, float).T
    return lambda t: values[np.searchsorted(times, t, "right") - 1]


def sawtooth(t, period_s=85.0):
    return 30 * ((t / period_s + 0.3) % 1 - 0.5)


def new_maker(
    cuffs=(), model="default", slopes=None, window_s=60, every_s=None, setting="auto", turns=()
):
    maker = ReadingMaker(
        find_model(model, setting).estimator(slopes), WindowCutter(window_s, every_s)
    )
    for cuff in cuffs:
        maker.windows.add_cuff(cuff)
    for t in turns:
        maker.windows.add_turn(t)
    return maker


def estimates(beats, cuffs=(), **options):
    return new_maker(cuffs, **options).feed(Beats(beats, inf))


def revised(beats, cuffs=(), **options):
    maker = new_maker(cuffs, **options)
    return revise(maker.model, maker.windows.feed(Beats(beats, inf)))


def person(number, slope=-0.9, seconds=600, fold=None):
    """A case whose SBP is `slope` times a wandering PTT, about a level of their own."""
    chance = np.random.default_rng(number)
    knots = np.arange(0, seconds + 120, 120), chance.normal(0, 14, seconds // 120 + 1)
    beats = beat_table(seconds, lambda t: 250 + np.interp(t, *knots), seed=number)
    sbp = chance.normal(130, 10) + slope * np.interp(beats["t"], *knots)
    mmhg = np.column_stack([sbp, sbp / 2 + 10, sbp * 2 / 3 + 20 / 3])
    reference = Reference(beats["t"], np.full(len(sbp), 0.8), mmhg)
    return Case(f"r{number}", f"person{number}", fold, beats, reference, seconds)


def margin(reading):
    return (reading.sbp_high - reading.sbp_low) / 2


def taught(slope):
    """Beats, and six cuff readings of a person with this slope, whose PTTs are 35 ms apart."""
    ptts = [(300 * step, 250 + 35 * (step % 2)) for step in range(7)]
    cuffs = [CuffReading(t + 240, 150 + slope * (ms - 250), 80) for t, ms in ptts[:-1]]
    return beat_table(2100, steps(*ptts)), cuffs


def worn(profile, seconds):
    """A simulated wearer's true beats as a case, as if a perfect detector had found them."""
    true = Wearer(profile).beats(0, seconds)
    beats = np.resize(beat_table(60), len(true))
    beats["t"], beats["amplitude"] = true["t"], true["amplitude"]
    beats["rr_ms"] = 1000 * np.diff(true["t"], prepend=np.nan)
    for number, offset_ms in enumerate((110, 0, -50, -110), 1):
        beats[f"ptt{number}_ms"] = true["ptt2_ms"] + offset_ms
    beats["rejected"][true["disturbed"]] = "movement"
    truth = from_beats(
        true["t"], beats["rr_ms"] / 1000, np.column_stack([true["sbp"], true["dbp"]])
    )
    return Case(f"w{profile.seed}", f"w{profile.seed}", None, beats, truth, seconds, True)
