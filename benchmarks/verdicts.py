"""How often the report's intervals hold the truth, and its verdicts are wrong, on simulated days.

`python -m benchmarks.verdicts [PEOPLE [FIRST_SEED]]`. It shows that the method is consistent with
the simulation, and says nothing of real people.
"""

import sys
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from math import inf

import numpy as np

from cuffless.analysis.report import verdict
from cuffless.analysis.report.assessment import Assessed, assess
from cuffless.analysis.report.clock import DAY_S, HOUR_S, TimeLabels
from cuffless.analysis.report.cuff_checks import check_cuffs
from cuffless.analysis.report.indices import THRESHOLDS
from cuffless.analysis.report.series import PRESSURES, Interval, ReadingSeries, as_table
from cuffless.analysis.report.sleep import Sleep
from cuffless.analysis.report.uncertainty import EstimateErrors
from cuffless.drivers.simulation import Wearer, random_profile
from cuffless.messages.arrays import Floats, Table
from cuffless.messages.beats import BEAT, Beats
from cuffless.messages.pressure import CUFF_SPAN_S, CuffReading
from cuffless.models.pressure.catalogue import find_model
from cuffless.models.pressure.readings import revise
from cuffless.models.pressure.windows import CuffWindow, WindowCutter, WindowItem
from cuffless.storage.timeline import Timeline

CLOCK = TimeLabels(Timeline(datetime(2025, 3, 4, 9)), DAY_S)
SLEEP = Sleep("given", ((14 * HOUR_S, 22 * HOUR_S),))
CUFF_SD_MMHG = (5.0, 4.0)
CLEAR_MMHG, CLEAR_PERCENT = 5.0, 3.5
"""A case is clear if its verdict would be the same with the truth this much higher or lower."""
SCHEDULE_HOURS: dict[str, Sequence[float]] = {
    "one": (0.1,),
    "five by day": (0.1, 3, 8.5, 13, 22.7),
    "those and one asleep": (0.1, 3, 8.5, 13, 18, 22.7),
    "every 2 h": [hour + 0.1 for hour in range(0, 24, 2)],
    "every hour": [hour + 0.1 for hour in range(24)],
    "Holter": [n / 6 + 0.1 for n in (*range(0, 84, 2), *range(84, 132, 3), *range(132, 144, 2))],
}


def beat_table(true: Table, rng: np.random.Generator) -> Table:
    """The true beats as a detector would give them, with 3 ms of noise on the PTT."""
    beats = np.full(len(true), np.nan, BEAT)
    beats["t"], beats["rr_ms"] = true["t"], 1000 * np.diff(true["t"], prepend=np.nan)
    beats["ptt2_ms"], beats["delay_ms"] = true["ptt2_ms"] + rng.normal(0, 3, len(true)), 0
    beats["amplitude"], beats["rejected"] = (
        true["amplitude"],
        np.where(true["disturbed"], "noise", ""),
    )
    return beats


def cuff_reading(true: Table, t: float, rng: np.random.Generator) -> CuffReading:
    near = true[slice(*np.searchsorted(true["t"], (t - CUFF_SPAN_S, t)))]
    mmhg = rng.normal([near["sbp"].mean(), near["dbp"].mean()], CUFF_SD_MMHG)
    return CuffReading(t, *mmhg.round().tolist())


def cut_windows(beats: Table, cuffs: Iterable[CuffReading]) -> list[WindowItem]:
    cutter = WindowCutter(60.0)
    for cuff in cuffs:
        cutter.add_cuff(cuff)
    windows = [
        window
        for page in np.array_split(beats, 24)
        for window in cutter.feed(Beats(page, float(page["t"][-1]) + 1e-6))
    ]
    return windows + cutter.feed(Beats(beats[:0], inf))


def assessed(windows: list[WindowItem], cuffs: list[CuffReading]) -> Assessed:
    """The verdicts of a day's revised readings, with only these cuff readings."""
    windows = [w for w in windows if not isinstance(w, CuffWindow) or w.cuff in cuffs]
    revised, revision = revise(find_model("default", "awake").estimator(None), windows)
    checks = check_cuffs(cuffs, [], [], revision, None)
    errors = EstimateErrors(revised, [cuff.t for cuff in checks if cuff.is_used], SLEEP, CLOCK)
    series = ReadingSeries(as_table(revised.readings), 1800.0, errors)
    return assess(series, "revised", checks, SLEEP, CLOCK, (0.0, DAY_S))


def true_means(true: Table) -> dict[str, Floats]:
    """Each beat counts for its length."""
    asleep, seconds = SLEEP.mask(true["t"]), np.gradient(true["t"])
    mmhg = np.array([true["sbp"], true["dbp"]])
    weights = {"overall": seconds, "awake": seconds * ~asleep, "asleep": seconds * asleep}
    return {name: np.average(mmhg, 1, own) for name, own in weights.items()}


def outcomes(found: Assessed, truth: dict[str, Floats]) -> Iterator[tuple[str, float]]:
    """What one day adds to each count."""
    yield "cuff alone", found.basis == "cuff"
    for name, period in found.periods.items():
        assert period
        for pressure, mmhg in zip(PRESSURES, truth[name], strict=True):
            low, high = period.ends(pressure)
            yield f"{name} {pressure} held", low <= mmhg <= high
        yield f"{name} SBP ±", (period.sbp_high - period.sbp_low) / 2
    assert found.dip_interval
    dip = 100 * (1 - truth["asleep"] / truth["awake"])
    low, high = found.dip_interval.ends("sbp")
    yield from (("dip held", low <= dip[0] <= high), ("dip ±", (high - low) / 2))

    def category(margin: float) -> str | None:
        intervals = {n: Interval.around(mean, np.full(2, margin)) for n, mean in truth.items()}
        levels = {n: verdict.level(own, THRESHOLDS[n]) for n, own in intervals.items()}
        return verdict.pressure_category(levels)

    clear_dip = verdict.dip_class(Interval.around(dip, np.full(2, CLEAR_PERCENT)))
    for name, ours, true, clear in (
        ("category", found.category, category(0), category(CLEAR_MMHG)),
        ("dip class", found.dip_category, verdict.dip_category(dip[0]), clear_dip),
    ):
        yield from ((f"{name} named", bool(ours)), (f"{name} wrong", bool(ours and ours != true)))
        yield from ((f"{name} clear", bool(clear)), (f"{name} clear, named", bool(clear and ours)))


def main(people: int = 40, first_seed: int = 200) -> None:
    totals: dict[str, Counter[str]] = {name: Counter() for name in SCHEDULE_HOURS}
    for seed in range(first_seed, first_seed + people):
        rng, true = np.random.default_rng(seed), Wearer(random_profile(seed, DAY_S)).beats(0, DAY_S)
        times = sorted({hour for hours in SCHEDULE_HOURS.values() for hour in hours})
        cuffs = {hour: cuff_reading(true, HOUR_S * hour, rng) for hour in times}
        windows, truth = cut_windows(beat_table(true, rng), cuffs.values()), true_means(true)
        for name, hours in SCHEDULE_HOURS.items():
            for key, value in outcomes(assessed(windows, [cuffs[hour] for hour in hours]), truth):
                totals[name][key] += value  # type: ignore[assignment]
    print(f"Means over {people} simulated days, by cuff readings: {'; '.join(totals)}")
    for key in totals["one"]:
        print(f"{key:24}", *(f"{own[key] / people:7.2f}" for own in totals.values()))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
