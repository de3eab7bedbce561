"""A first pass over each channel: its range, its gaps, and whether it is evenly sampled."""

import math
from collections.abc import Iterator

import numpy as np
from msgspec import Struct

from cuffless.messages.arrays import Floats
from cuffless.messages.errors import InputError
from cuffless.messages.samples import Channel
from cuffless.storage.export.excerpt import Excerpt

_ON_GRID = 0.02
"""How far, in sample periods, a time may be from the grid and still count as on it."""
_GAP_PERIODS = {True: 1.5, False: 3.5}
"""On an even grid one missing sample is a gap. Jittered samples may come later than that."""
_SAMPLES_AT_ONCE = 600_000


class Survey(Struct, frozen=True):
    """What a channel holds. `low` and `high` are stored values, before gain and offset."""

    channel: Channel
    low: float
    high: float
    is_counts: bool
    is_even: bool
    gaps: tuple[tuple[float, float], ...]

    @property
    def longest_step_s(self) -> float:
        return _GAP_PERIODS[self.is_even] / self.channel.rate_hz

    @property
    def grid_hz(self) -> float:
        """The rate to write at: its own if it is evenly sampled, else the nearest whole one."""
        return self.channel.rate_hz if self.is_even else max(1, round(self.channel.rate_hz))

    @property
    def physical_range(self) -> tuple[float, float]:
        low, high = sorted(self.channel.physical(np.array([self.low, self.high])))
        return float(low), float(high)

    def lies_on(self, rate_hz: float) -> bool:
        return self.is_even and math.isclose(rate_hz, self.channel.rate_hz, rel_tol=1e-8)


def survey_all(excerpt: Excerpt) -> list[Survey]:
    """A survey of every channel that has samples in the excerpt."""
    if not excerpt.recording.channels:
        raise InputError(
            f"{excerpt.recording.path} was made from a beat table, so it has no signals. "
            "Export its beats as a table, with --what beats."
        )
    found = (_survey(excerpt, channel) for channel in excerpt.channels())
    surveys = [survey for survey in found if survey]
    if not surveys:
        raise InputError(
            f"{excerpt.recording.path} has no samples in that stretch. Check --start and --end."
        )
    return surveys


def on_grid(excerpt: Excerpt, survey: Survey, t: Floats) -> Floats:
    """The physical values at the times `t`, by linear interpolation, with NaN in a gap."""
    reach_s = survey.longest_step_s
    own_t, values = excerpt.samples(survey.channel.name, t[0] - reach_s, t[-1] + reach_s)
    if not len(own_t):
        return np.full(len(t), np.nan)
    result: Floats = np.interp(t, own_t, values)
    edges = np.concatenate([[-np.inf], own_t, [np.inf]])
    near_s = 0.75 / survey.channel.rate_hz
    for gap in np.flatnonzero(np.diff(edges) > reach_s):
        low, high = np.searchsorted(t, [edges[gap] + near_s, edges[gap + 1] - near_s])
        result[low:high] = np.nan
    result[t >= excerpt.end_t - 1e-9] = np.nan
    return result


def grid_start_t(excerpt: Excerpt, surveys: list[Survey]) -> float:
    """The first time in the excerpt at which the slowest channel should have a sample."""
    rate_hz = min(survey.grid_hz for survey in surveys)
    return math.ceil(excerpt.start_t * rate_hz - 1e-6) / rate_hz


def portions(count: int, samples_in_each: float = 1) -> Iterator[range]:
    """Split `range(count)` into ranges that each cover a few MB of samples."""
    step = max(1, int(_SAMPLES_AT_ONCE / samples_in_each))
    return (range(first, min(first + step, count)) for first in range(0, count, step))


def _survey(excerpt: Excerpt, channel: Channel) -> Survey | None:
    low, high, is_counts, is_even = np.inf, -np.inf, True, True
    period_s = 1 / channel.rate_hz
    last_t = excerpt.start_t - period_s
    pauses: list[Floats] = []
    for block in excerpt.recording.blocks(channel.name, excerpt.start_t, excerpt.end_t):
        present = np.isfinite(block.values)
        t, values = block.t[present], block.values[present]
        if not len(t):
            continue
        low, high = min(low, float(values.min())), max(high, float(values.max()))
        is_counts &= values.dtype.kind in "iub" or bool(np.all(values == np.round(values)))
        steps = t * channel.rate_hz
        is_even &= bool(np.abs(steps - np.round(steps)).max() < _ON_GRID)
        edges = np.concatenate([[last_t], t])
        long = np.flatnonzero(np.diff(edges) > _GAP_PERIODS[is_even] * period_s)
        pauses.append(np.column_stack([edges[long], edges[long + 1]]))
        last_t = t[-1]
    if low > high:
        return None
    spans = np.vstack([*pauses, [last_t, excerpt.end_t]])
    lengths = (spans[:, 1] - spans[:, 0]) / period_s
    # The ends of an excerpt fall anywhere between two samples.
    lengths[(spans[:, 0] < excerpt.start_t) | (spans[:, 1] == excerpt.end_t)] -= 0.499
    gaps = spans[lengths > _GAP_PERIODS[is_even]] + [period_s, 0]
    return Survey(channel, low, high, is_counts, is_even, tuple(map(tuple, gaps.tolist())))
