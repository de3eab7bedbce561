"""Tells which of several unnamed columns are SBP and DBP, from how plausible their values are."""

from collections.abc import Mapping
from itertools import permutations, product

import numpy as np

from cuffless.messages.arrays import Floats

_MAX_COLUMNS = 5
_OTHER_COST = float(np.log(200))
"""The cost of a column with no meaning: any of about 200 values is as likely as another."""
_WORST_Z = 5.0
_UNSURE_COST = 0.5


def likely_pairs(columns: Mapping[int, Floats]) -> list[tuple[int, int]]:
    """The most likely columns for (SBP, DBP); and a second pair, if that is almost as likely.

    Each assignment of SBP, DBP, MAP and pulse rate to the columns is scored by its negative log
    likelihood in a rough model of adults. The usual orders are preferred.
    """
    places = list(columns)[:_MAX_COLUMNS]
    costs = {
        pair: _order_cost(*map(places.index, pair)) + _value_cost(columns, places, *pair)
        for pair in permutations(places, 2)
    }
    best = sorted(costs, key=costs.__getitem__)[:2]
    return [pair for pair in best if costs[pair] < costs[best[0]] + _UNSURE_COST]


def _order_cost(sbp: int, dbp: int) -> float:
    """SBP then DBP in the first two columns is ten times as likely as SBP, MAP, DBP."""
    return {1: 0.0, 2: 2.3, -1: 3.0}.get(dbp - sbp, 5.0) + 1.5 * (min(sbp, dbp) > 0)


def _value_cost(columns: Mapping[int, Floats], places: list[int], sbp: int, dbp: int) -> float:
    high, low = columns[sbp], columns[dbp]
    rest = [place for place in places if place not in (sbp, dbp)]
    as_mean = {p: _cost(columns[p], low + 0.36 * (high - low), 3.5) - _OTHER_COST for p in rest}
    as_pulse = {p: _cost(columns[p], 72, 13) - _OTHER_COST for p in rest}
    explained = min(
        as_mean.get(mean, 0.0) + as_pulse.get(pulse, 0.0)
        for mean, pulse in product([*rest, -1], [*rest, -2])
        if mean != pulse
    )
    impossible = 20 * float(np.mean(high <= low))
    return _cost(high, 128, 25) + _cost(low, 0.5 * high + 14, 10) + explained + impossible


def _cost(values: Floats, mean: Floats | float, sd: float) -> float:
    z = np.minimum(np.abs(values - mean) / sd, _WORST_Z)
    return float(np.mean(z**2) / 2 + np.log(sd * np.sqrt(2 * np.pi)))
