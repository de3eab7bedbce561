"""Tells a clock or a counter from the other columns of a table, and allows for summer time."""

from datetime import UTC, datetime, timedelta, tzinfo

import numpy as np

from cuffless.drivers.files import limits, names
from cuffless.drivers.files.column import Column
from cuffless.drivers.files.tables.even_clock import SamplePeriod, sample_period
from cuffless.messages.arrays import Floats


def clock_period(values: Floats) -> SamplePeriod | None:
    """The period of a column that rises like a clock. It may wrap, or hold a few stray values."""
    stamps = values[np.isfinite(values)]
    steps = np.diff(stamps)
    up, down = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    if not up or (down > up / 20 and not counts_by_one(stamps)):
        return None
    found = sample_period(stamps)
    if found is None:
        return None
    in_step = steps[(steps > 0) & (steps < 20 * found.stride)]
    is_steady = np.count_nonzero(steps == 0) < 0.9 * len(steps) or up > 2
    return found if is_steady and len(in_step) >= 0.8 * up else None


def counts_by_one(values: Floats) -> bool:
    steps = np.diff(values[np.isfinite(values)])
    return bool(len(steps) and np.mean(steps == 1) > 0.85)


def has_jitter(values: Floats) -> bool:
    """Whether the steps vary, as measured times do and a counter does not."""
    steps = np.diff(values[np.isfinite(values)])
    usual = np.median(steps)
    return bool(np.mean(np.abs(steps - usual) > 0.02 * usual) > 0.05)


def is_fractional(values: Floats) -> bool:
    return bool(np.any(values[np.isfinite(values)] % 1))


def counter_modulus(counter: Floats) -> float | None:
    """The length of the cycle of a counter that wraps many times."""
    counts = counter[np.isfinite(counter)]
    return float(np.ptp(counts) + 1) if np.count_nonzero(np.diff(counts) < 0) > 2 else None


def share_a_name(time: Column, signal: Column) -> bool:
    """Whether the time column is named after the signal, as `t_ppg` is."""
    own_words = set(names.words(signal.name).split()) - {"raw", "s", "ms", "v", "mv"}
    if own_words & set(names.words(time.name).split()):
        return True
    return any(
        names.rank(channel, signal.name) and channel in time.name.lower()
        for channel in ("ecg", "ppg", "abp")
    )


def skipped_hour_t(midnight: datetime, zone: tzinfo) -> float | None:
    """When clocks in `zone` next jump forward for the summer, in clock seconds from `midnight`."""
    for hour in range(int(limits.MAX_DURATION_S // 3600)):
        moment = (midnight + timedelta(hours=hour)).replace(tzinfo=zone)
        before, after = moment.utcoffset(), moment.replace(fold=1).utcoffset()
        if before is not None and after is not None and after - before == timedelta(hours=1):
            return 3600.0 * hour
    return None


def time_after(midnight: datetime, seconds: float) -> datetime:
    """The time that many real seconds later, also across a change to summer time."""
    if midnight.tzinfo is None:
        return midnight + timedelta(seconds=seconds)
    return (midnight.astimezone(UTC) + timedelta(seconds=seconds)).astimezone(midnight.tzinfo)
