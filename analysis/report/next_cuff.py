"""When a further cuff reading would help most, for a verdict that cannot be told."""

from collections.abc import Iterator

import numpy as np
from msgspec import Struct

from cuffless.analysis.report import verdict
from cuffless.analysis.report.assessment import Assessed
from cuffless.analysis.report.clock import TimeLabels
from cuffless.analysis.report.series import PRESSURES, ReadingSeries, within
from cuffless.analysis.report.sleep import Sleep
from cuffless.analysis.report.uncertainty import EstimateErrors
from cuffless.messages.arrays import Floats


class NextCuff(Struct, frozen=True):
    """The middle `t` of the best hour for a cuff reading, its time of day, and advice in words."""

    t: float
    time: str
    asleep: bool
    text: str


def next_cuff(
    found: Assessed, series: ReadingSeries, errors: EstimateErrors, sleep: Sleep, clock: TimeLabels
) -> NextCuff | None:
    """The hour whose errors have the largest covariance with the undecided figures.

    A period with no cuff reading comes first. None if all is decided, or the recording is not
    valid, or the figures are those of the cuff readings alone.
    """
    if not found.validity.valid or found.basis == "cuff":
        return None
    span = found.t_start, found.t_end
    undecided = list(_undecided(found, series, sleep))
    if not undecided:
        return None
    # Each is divided by its figure's margin, so that mmHg and percent count alike.
    benefit = sum(
        np.abs(errors.covariances(weights, pressure)) / (errors.margins(weights)[pressure] or 1)
        for weights, pressure in undecided
    )
    periods = {"awake": sleep.awake(span), "asleep": sleep.asleep(span)}
    hours = (
        (float(np.asarray(benefit)[rows["number"]].mean()), float(np.median(rows["t"])))
        for name in found.no_cuff or periods
        for part in periods[name]
        for hour in clock.hours(part)
        if len(rows := within(series.rows, [hour]))
    )
    _, t = max(hours)
    time, asleep = clock.time(t, seconds=False), sleep.covers(t)
    how = "during sleep (use an automatic cuff)" if asleep else "while awake"
    text = (
        f"A further cuff reading would help most at about {time}, {how}. Take one then in the next "
        "recording; if one was taken, add it with “cuffless edit --add-cuff”."
    )
    return NextCuff(round(t, 3), time, asleep, text)


def _undecided(
    found: Assessed, series: ReadingSeries, sleep: Sleep
) -> Iterator[tuple[Floats, int]]:
    """The weights of each undecided figure, and its pressure: 0 for SBP, 1 for DBP."""
    span = found.t_start, found.t_end
    awake, asleep = sleep.awake(span), sleep.asleep(span)
    spans = {"overall": sorted(awake + asleep), "awake": awake, "asleep": asleep}
    for name, period in found.periods.items():
        if period and found.category is None and found.levels[name] is None:
            for pressure in verdict.crossing(period, period.threshold):
                yield series.weights(spans[name]), PRESSURES.index(pressure)
    if found.dip_percent and found.dip_category is None:
        yield (1 - found.dip_percent.sbp / 100) * series.weights(awake) - series.weights(asleep), 0
