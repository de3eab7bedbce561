"""How far the pressure has moved between two states, for a typical person, and how surely."""

import numpy as np
from msgspec import Struct

from cuffless.messages.arrays import Floats
from cuffless.models.pressure.features import LOG_RR, States
from cuffless.models.pressure.level import Scaler
from cuffless.models.pressure.parameters import Change

PHYSIOLOGICAL_MMHG_PER_MS = np.array([-0.6, -0.3])
"""SBP and DBP against PTT2: the prior in training, and the slope where the fit does not hold."""
FOREIGN_SHAPE_SHARE = 0.3
"""Another sensor filters the pulse in its own way, so less is made of the shape."""
FOREIGN_JUMP_SHARE = 0.5
"""Part of the doubt that a change in arrival brings is about the training equipment's clock."""

EASED_MS = 40.0
LONGEST_MOVE_MS = 120.0
FADED_MS = 200.0
"""A jump in arrival of this much is put down to the equipment, and moves nothing."""
_BELIEF = np.array(
    [(-FADED_MS, 0), (-LONGEST_MOVE_MS,) * 2, (LONGEST_MOVE_MS,) * 2, (FADED_MS, 0)]
).T
USUAL_SBP = 130.0
SWING_MMHG = np.array([22.0, 11.0])
"""About the SD between people: the unit in which a cuff reading is high or low."""
FAR_SD, FAR_MS = 4.0, 150.0
"""A pulse this far on, in shape or in arrival, has all but forgotten the cuff reading."""
NEAR_SD, NEAR_MS = 0.25, 12.0
"""A smaller change than this is mostly noise, and counts for less."""
SETTLING_S = 8000.0
LONGEST_SETTLING_S = 3600.0
AGEING_S = (1800.0, 2 * 86400.0)
"""Doubt grows fast in the first hour, and slowly for ever after."""


class Footing(Struct, frozen=True):
    """How far a recording is from the training set's kind.

    `prior_share` is the share of the slope on arrival that is physiological, and not fitted. On
    `foreign` equipment the shape counts for less, and the wearer is not taken to be like the
    training set's patients, so nothing settles toward their pressure.
    """

    prior_share: float = 0.0
    foreign: bool = False

    def blend(self, fitted: Floats, physiological: Floats) -> Floats:
        return fitted + self.prior_share * (physiological - fitted)


AT_HOME = Footing()


class Terms(Struct, frozen=True, eq=False):
    """What differs between two states, a row for each pair. `change` follows `CHANGE_TERMS`."""

    change: Floats
    arrival_ms: Floats
    log_rr: Floats
    distance: Floats
    age_s: Floats


class Move(Struct, frozen=True, eq=False):
    """Rows of SBP and DBP. `levers` has a third axis: what a person's own slopes multiply."""

    mmhg: Floats
    levers: Floats
    doubt_terms: Floats


def terms(then: States, now: States, level: Floats, scaler: Scaler, population: Floats) -> Terms:
    """`level` is the pressure `then`.

    Each input's effect levels off, and is larger at a higher pressure. An unusual pressure tends
    to settle toward the population's, the more so the further the pulse has moved on.
    """
    arrival_ms, age_s = now.arrival_ms - then.arrival_ms, np.abs(now.t - then.t)
    shift = scaler(now.pulse) - scaler(then.pulse)
    distance = np.sqrt((shift**2).sum(axis=1) / shift.shape[1])
    held = 1 - np.tanh(np.hypot(distance / FAR_SD, arrival_ms / FAR_MS))
    held *= np.exp(-np.minimum(age_s, LONGEST_SETTLING_S) / SETTLING_S)
    eased = np.column_stack([_eased(arrival_ms), np.tanh(shift)])
    settling = (1 - held)[:, None] * (level - population) / SWING_MMHG
    real = np.tanh(np.hypot(distance / NEAR_SD, arrival_ms / NEAR_MS))
    return Terms(
        change=real[:, None] * np.hstack([eased * level[:, :1] / USUAL_SBP, settling]),
        arrival_ms=arrival_ms,
        log_rr=now.pulse[:, LOG_RR] - then.pulse[:, LOG_RR],
        distance=distance,
        age_s=age_s,
    )


def move(of: Terms, weights: Floats, footing: Footing = AT_HOME) -> Move:
    by_shape, settling = of.change[:, 1:-2] @ weights[1:-2], of.change[:, -2:] @ weights[-2:]
    if footing.foreign:
        by_shape, settling = FOREIGN_SHAPE_SHARE * by_shape, 0 * settling
    believed_ms = _believed(of.arrival_ms)
    physiological = believed_ms[:, None] * PHYSIOLOGICAL_MMHG_PER_MS
    mmhg = footing.blend(of.change[:, :1] * weights[0], physiological) + by_shape + settling

    jump = np.minimum(np.abs(of.arrival_ms), FADED_MS) ** 2
    jump *= FOREIGN_JUMP_SHARE if footing.foreign else 1
    age = 1 - np.exp(-of.age_s / AGEING_S[0]) + of.age_s / AGEING_S[1]
    doubts = _by_pressure(age, jump, of.distance**2, np.abs(mmhg))
    return Move(mmhg, _by_pressure(believed_ms, by_shape, of.log_rr), doubts)


def _by_pressure(*parts: Floats) -> Floats:
    """Pairs × pressures × parts. A part of one column serves both pressures."""
    stacked = np.empty((len(parts[0]), 2, len(parts)))
    for at, part in enumerate(parts):
        stacked[:, :, at] = part if part.ndim > 1 else part[:, None]
    return stacked


def _believed(arrival_ms: Floats) -> Floats:
    """A change as it is, up to the longest likely, and then fading to nothing."""
    return np.asarray(np.interp(arrival_ms, *_BELIEF))


def _eased(arrival_ms: Floats) -> Floats:
    return np.asarray(EASED_MS * np.tanh(_believed(arrival_ms) / EASED_MS))


class ChangeModel:
    def __init__(self, change: Change, scaler: Scaler, population: Floats) -> None:
        self._weights, self._doubts = np.array(change.weights), np.array(change.doubts).T
        self._scaler, self._population = scaler, population

    def by_arrival(self, arrival_ms: float, footing: Footing) -> Floats:
        """The move that a change in arrival suggests by itself."""
        slopes = footing.blend(self._weights[0], PHYSIOLOGICAL_MMHG_PER_MS)
        return np.asarray(_eased(np.array([arrival_ms])) * slopes)

    def __call__(
        self, then: States, now: States, level: Floats, footing: Footing
    ) -> tuple[Floats, Floats, Floats]:
        """For one pair of states: the move, its levers, and the variance that they leave."""
        between = terms(then, now, level[None], self._scaler, self._population)
        moved = move(between, self._weights, footing)
        return moved.mmhg[0], moved.levers[0], (moved.doubt_terms[0] * self._doubts).sum(axis=1)
