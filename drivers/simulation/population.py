"""Simulated people who differ from each other, and who do things during the day."""

import math
import random
from collections.abc import Iterator
from typing import Any

from msgspec.structs import replace

from cuffless.drivers.simulation.episodes import (
    POSTURES,
    Exercise,
    PostureChange,
    PostureName,
    Refit,
    Vasoconstriction,
)
from cuffless.drivers.simulation.profile import Profile

_NO_SLOPE_SHARE = 0.3
_POSTURE_EVERY_S = 1500.0
_VASOCONSTRICTION_EVERY_S = 2400.0
_EXERCISE_EVERY_S = 4 * 3600.0
_REFIT_EVERY_S = 10 * 3600.0


def random_profile(seed: int, duration_s: float = 0.0, **fields: Any) -> Profile:
    """A person drawn at random, with random episodes in their first `duration_s` seconds.

    In three people of ten, PTT does not follow pressure. `fields` are fields of `Profile`, and
    replace what was drawn. The same arguments always give the same profile.
    """
    rng = random.Random(seed)
    sbp = rng.uniform(105, 150)
    person = Profile(
        seed=seed,
        hr_bpm=rng.uniform(58, 85),
        sbp=sbp,
        dbp=0.64 * sbp + rng.uniform(-6, 6),
        dip=rng.uniform(0.03, 0.2),
        ptt_ms=rng.uniform(225, 285),
        slope_mmhg_per_ms=0.0 if rng.random() < _NO_SLOPE_SHARE else -rng.uniform(0.6, 2.0),
        ptt_wander_ms=rng.uniform(3, 7),
        hr_bpm_per_mmhg=rng.uniform(0, 0.5),
        log_height_per_mmhg=-rng.uniform(0, 0.02),
        height_wander=rng.uniform(0.05, 0.2),
    )
    person = replace(person, **fields)

    def times(every_s: float, shortest_s: float) -> list[float]:
        found = _random_times(rng, duration_s, every_s, shortest_s)
        return [t for t in found if not _in_bed(person, t)]

    episodes: dict[str, Any] = {
        "postures": tuple(_postures(rng, person, duration_s)),
        "vasoconstriction": tuple(
            _vasoconstriction(rng, t) for t in times(_VASOCONSTRICTION_EVERY_S, 400)
        ),
        "exercise": tuple(_exercise(rng, t) for t in times(_EXERCISE_EVERY_S, 1200)),
        "refits": tuple(
            Refit(
                t, rng.uniform(15, 90), rng.gauss(0, 20), rng.uniform(0.6, 1.2), rng.gauss(0, 0.1)
            )
            for t in times(_REFIT_EVERY_S, 600)
        ),
    }
    return replace(person, **(episodes | fields))


def _random_times(
    rng: random.Random, duration_s: float, every_s: float, shortest_s: float
) -> Iterator[float]:
    t = 0.0
    while (t := t + shortest_s + rng.expovariate(1 / (every_s - shortest_s))) < duration_s:
        yield t


def _in_bed(person: Profile, t: float) -> bool:
    bedtime, waking = person.sleep_hours
    since_bedtime_h = (person.start_hour + t / 3600 - bedtime) % 24
    return person.course == "daily" and since_bedtime_h < (waking - bedtime) % 24


def _postures(rng: random.Random, person: Profile, duration_s: float) -> Iterator[PostureChange]:
    """Lying from bedtime to waking. By day, sitting and standing in turn."""
    current: PostureName = "sitting"
    for t in map(float, range(0, math.ceil(duration_s), 60)):
        wanted: PostureName = current
        if _in_bed(person, t):
            wanted = "lying"
        elif current == "lying" or (t and rng.random() < 60 / _POSTURE_EVERY_S):
            wanted = "sitting" if current == "standing" else "standing"
        if wanted != current:
            yield PostureChange(t, wanted, ptt_ms=POSTURES[wanted].ptt_ms + rng.gauss(0, 6))
            current = wanted


def _vasoconstriction(rng: random.Random, t: float) -> Vasoconstriction:
    sbp = rng.choice((0.0, rng.uniform(8, 24)))
    end_s = t + rng.uniform(60, 240)
    return Vasoconstriction(t, end_s, rng.uniform(0.4, 0.8), rng.gauss(10, 5), sbp, 0.6 * sbp)


def _exercise(rng: random.Random, t: float) -> Exercise:
    usual, effort = Exercise(t, t + rng.uniform(60, 600)), rng.uniform(0.5, 1.3)
    scaled = {name: effort * getattr(usual, name) for name in ("sbp", "dbp", "hr_bpm", "ptt_ms")}
    return replace(usual, **scaled)
