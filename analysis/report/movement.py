"""How much the wearer moved, awake and asleep."""

import numpy as np
from msgspec import Struct

from cuffless.analysis.activity import EPOCH_S, Activity
from cuffless.analysis.report.clock import HOUR_S
from cuffless.analysis.report.sleep import Sleep
from cuffless.messages.arrays import Floats
from cuffless.messages.events import ORIENTATION, Event


class ActivitySummary(Struct, frozen=True):
    """The percentage of the time in movement, the bouts, and the changes of orientation."""

    active_percent: float | None
    awake_percent: float | None
    asleep_percent: float | None
    bouts: int
    orientation_changes: int


def epoch_for(duration_s: float) -> float:
    """The length of an epoch of activity. A short recording gets short ones."""
    return EPOCH_S if duration_s > 2 * HOUR_S else EPOCH_S / 12


def summarise_activity(activity: Activity, sleep: Sleep, events: list[Event]) -> ActivitySummary:
    shares, asleep = activity.active_share, sleep.mask(activity.t + activity.epoch_s / 2)
    return ActivitySummary(
        active_percent=_percent(shares),
        awake_percent=None if sleep.origin == "unknown" else _percent(shares[~asleep]),
        asleep_percent=_percent(shares[asleep]),
        bouts=sum(event.kind == "movement_start" for event in events),
        orientation_changes=sum(event.kind == ORIENTATION for event in events),
    )


def _percent(shares: Floats) -> float | None:
    known = shares[np.isfinite(shares)]
    return round(100 * float(known.mean()), 1) if len(known) else None
