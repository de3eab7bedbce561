"""What a profile's episodes add up to, as curves over time."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from cuffless.drivers.simulation.curve import PiecewiseLinear
from cuffless.drivers.simulation.episodes import POSTURES, Exercise, Vasoconstriction
from cuffless.drivers.simulation.profile import Profile, Trouble

_FIBRILLATION_BPM = 20.0
_TIME_CONSTANTS = np.array([0, 0.25, 0.5, 0.75, 1, 1.5, 2, 3, 5])
_DECAY = np.append(np.exp(-_TIME_CONSTANTS[:-1]), 0.0)
"""An exponential decay at the `_TIME_CONSTANTS`. It is taken to be over at the last."""


class Effects:
    """Changes from the wearer's values at rest, and the direction of gravity on each axis."""

    def __init__(self, profile: Profile) -> None:
        exercise = [(bout, _strength(bout)) for bout in profile.exercise]
        narrowing = [(bout, _strength(bout)) for bout in profile.vasoconstriction]
        bouts: list[tuple[Exercise | Vasoconstriction, PiecewiseLinear]] = [*exercise, *narrowing]
        moves = [(change.start_s, change.moving_s) for change in profile.postures]
        gaps = [(refit.start_s, refit.gap_s) for refit in profile.refits]
        postures = [
            POSTURES[change.posture]._replace(**_given(ptt_ms=change.ptt_ms, hr_bpm=change.hr_bpm))
            for change in profile.postures
        ]

        self.sbp = PiecewiseLinear.weighted_sum((bout.sbp, curve) for bout, curve in bouts)
        self.dbp = PiecewiseLinear.weighted_sum((bout.dbp, curve) for bout, curve in bouts)
        self.hr_bpm = PiecewiseLinear.weighted_sum(
            [(bout.hr_bpm, curve) for bout, curve in bouts]
            + [(1.0, _steps(moves, [posture.hr_bpm for posture in postures]))]
            + [
                (_FIBRILLATION_BPM, _during(t))
                for t in profile.troubles
                if t.kind == "fibrillation"
            ]
        )
        self.ptt_ms = PiecewiseLinear.weighted_sum(
            [(bout.ptt_ms, curve) for bout, curve in bouts]
            + [(1.0, _steps(moves, [posture.ptt_ms for posture in postures]))]
            + [(1.0, _steps(gaps, [refit.ptt_ms for refit in profile.refits]))]
        )
        self.log_height = PiecewiseLinear.weighted_sum(
            [(math.log(bout.height), curve) for bout, curve in narrowing]
            + [(1.0, _steps(gaps, [math.log(refit.gain) for refit in profile.refits]))]
        )
        self.offset_v = _steps(gaps, [refit.offset_v for refit in profile.refits])
        self.gravity = [
            _steps(moves, [posture.gravity[axis] for posture in postures], first)
            for axis, first in enumerate(POSTURES["sitting"].gravity)
        ]


def all_troubles(profile: Profile) -> tuple[Trouble, ...]:
    """The profile's own troubles, and the movement and gaps that come with its episodes."""
    return (
        *profile.troubles,
        *(Trouble("movement", p.start_s, p.start_s + p.moving_s) for p in profile.postures),
        *(Trouble("movement", e.start_s, e.end_s, e.movement_v) for e in profile.exercise),
        *(Trouble("finger_off", r.start_s, r.start_s + r.gap_s) for r in profile.refits),
    )


def _given(**values: float | None) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}


def _strength(bout: Exercise | Vasoconstriction) -> PiecewiseLinear:
    """Rises exponentially towards 1 during the bout, and decays to 0 after it."""
    rise = list(zip(bout.start_s + bout.onset_s * _TIME_CONSTANTS, 1 - _DECAY, strict=True))
    reached = float(PiecewiseLinear(rise, otherwise=1.0)(np.array([bout.end_s]))[0])
    fall = zip(bout.end_s + bout.recovery_s * _TIME_CONSTANTS, reached * _DECAY, strict=True)
    return PiecewiseLinear(
        [*(point for point in rise if point[0] < bout.end_s), *fall], otherwise=1.0
    )


def _during(trouble: Trouble) -> PiecewiseLinear:
    """1 during the trouble and 0 outside it, with ramps of a second at most."""
    start, end = trouble.start_s, max(trouble.start_s, trouble.end_s)
    ramp_s = min(1.0, (end - start) / 3)
    if not ramp_s > 0:
        return PiecewiseLinear([])
    return PiecewiseLinear(
        [(start, 0), (start + ramp_s, 1), (end - ramp_s, 1), (end, 0)], otherwise=1.0
    )


def _steps(
    spans: Sequence[tuple[float, float]], values: Sequence[float], first: float = 0.0
) -> PiecewiseLinear:
    """Moves to each value in its span `(start_s, length_s)`, and stays there until the next."""
    points, before = [], first
    for (start_s, length_s), value in zip(spans, values, strict=True):
        points += [(start_s, before), (start_s + length_s, value)]
        before = value
    return PiecewiseLinear(points, otherwise=first)
