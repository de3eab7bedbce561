"""Works out how long after an R peak its own pulse arrives, even if that is after the next one."""

import numpy as np

from messages.arrays import Floats, Indices
from messages.events import Event

SEARCH_S = (-0.2, 1.3)
DIRECT_S = (0.11, 0.42)
"""PTT2 in a finger with no delay in the way. Arrival outside this is put down to the equipment."""
USUAL_S = 0.25
DELAY_STEP_S = 0.05
IN_STEP_S = 0.022
IN_STEP_SHARE = 0.6
FEWEST_BEATS = 7
SAME_S = 0.06


def nearest(times: Floats, targets: Floats) -> Indices:
    """The row of `times`, which is sorted and not empty, that is closest to each target."""
    return np.searchsorted((times[1:] + times[:-1]) / 2, targets)


class ArrivalTracker:
    """Reviews 30 s of good R peaks and pulses at a time.

    `arrival_s` is the current time from R peak to steepest rise, None until first found. While
    `in_step` is false the two signals do not belong together. `delay_s` is the user's, or else the
    one that an earlier run found, or else decided here.
    """

    def __init__(self, fixed_delay_s: float | None, known_delay_s: float | None = None) -> None:
        self._fixed = fixed_delay_s is not None
        self._known = known_delay_s is not None
        self.delay_s = (known_delay_s if fixed_delay_s is None else fixed_delay_s) or 0.0
        self.arrival_s: float | None = None
        self.in_step = True
        self._candidate_s: float | None = None

    def review(self, t: float, r_t: Floats, pulse_t: Floats) -> list[Event]:
        """Update from these beats. Any change is reported at `t`, from which it holds."""
        r_t = _with_pulses_near(r_t, pulse_t)
        if len(r_t) < FEWEST_BEATS:
            return []
        held_s = None if self.arrival_s is None else _in_step_near(r_t, pulse_t, self.arrival_s)
        if held_s is not None and self.arrival_s is not None:
            if abs(held_s - self.arrival_s) < (2 if self.in_step else 1) * SAME_S:
                return self._accept(t, held_s, moved=False)
        found_s, candidate_s = self._search(r_t, pulse_t), self._candidate_s
        self._candidate_s = found_s
        first_try = self.arrival_s is None and self.in_step
        # Two unrelated hearts can keep step for a while, so a change must be seen twice.
        confirmed = None not in (found_s, candidate_s) and _close(found_s, candidate_s)
        if found_s is not None and (first_try or confirmed):
            return self._accept(t, found_s, moved=True)
        if not self.in_step or (not first_try and len(r_t) < 2 * FEWEST_BEATS):
            return []
        self.in_step = False
        detail = (
            "The pulses do not keep step with the R peaks. "
            "Check that the ECG and the PPG come from one person, on one clock."
        )
        return [Event(t, "mismatch", detail)]

    def _accept(self, t: float, arrival_s: float, *, moved: bool) -> list[Event]:
        events = [] if self.in_step else [Event(t, "in_step", "The pulses follow the R peaks.")]
        self.arrival_s, self.in_step, self._candidate_s = arrival_s, True, None
        if not moved or self._fixed:
            return events
        slack_s = SAME_S if self._known else 0.0
        if DIRECT_S[0] - slack_s <= arrival_s - self.delay_s <= DIRECT_S[1] + slack_s:
            self._known = True
            return events
        direct = DIRECT_S[0] <= arrival_s <= DIRECT_S[1]
        steps = 0 if direct else round((arrival_s - USUAL_S) / DELAY_STEP_S)
        self.delay_s, self._known = steps * DELAY_STEP_S, True
        delay_ms = round(self.delay_s * 1000)
        detail = (
            f"Pulses arrive {arrival_s * 1000:.0f} ms after their R peak: "
            f"{delay_ms} ms is taken to be the equipment's PPG delay."
        )
        return [*events, Event(t, "ppg_delay", detail, delay_ms)]

    def _search(self, r_t: Floats, pulse_t: Floats) -> float | None:
        """Pulses keep step at the true arrival, and at whole beats before and after it.

        The true one is the steadiest, as the others take on the RR interval's changes. If the
        rhythm is too regular to tell, the earliest that is plausible wins.
        """
        low_s, high_s = (self.delay_s + 0.03, self.delay_s + 0.8) if self._fixed else SEARCH_S
        modes = _modes(r_t, pulse_t, low_s, high_s)
        plausible = [mode for mode in modes if mode >= self.delay_s + DIRECT_S[0]]
        if not modes:
            return None
        favourite = plausible[0] if plausible else modes[-1]
        wobble = {mode: _wobble(r_t, pulse_t, mode) for mode in modes}
        rivals = [mode for mode in modes if _same_pulses(r_t, pulse_t, mode, favourite)]
        steadiest = min(rivals or [favourite], key=wobble.__getitem__)
        return steadiest if wobble[steadiest] < 0.65 * wobble[favourite] - 0.0003 else favourite


def _close(first_s: float | None, second_s: float | None) -> bool:
    return first_s is not None and second_s is not None and abs(first_s - second_s) < IN_STEP_S


def _with_pulses_near(r_t: Floats, pulse_t: Floats) -> Floats:
    """Only these R peaks say anything about keeping step. The rest fall where the PPG is lost."""
    if len(r_t) < 2 or not len(pulse_t):
        return r_t[:0]
    middle = r_t + 2 * USUAL_S
    reach_s = 0.6 * _median(np.diff(r_t))
    return r_t[np.abs(pulse_t[nearest(pulse_t, middle)] - middle) <= reach_s]


def _lags(r_t: Floats, pulse_t: Floats, near_s: float) -> Floats:
    return pulse_t[nearest(pulse_t, r_t + near_s)] - r_t


def _in_step_near(r_t: Floats, pulse_t: Floats, near_s: float) -> float | None:
    """The median arrival about `near_s`, if most beats agree with it."""
    lags = _lags(r_t, pulse_t, near_s)
    median_s = _median(lags)
    agreeing = np.count_nonzero(np.abs(lags - median_s) <= IN_STEP_S)
    return median_s if agreeing >= max(IN_STEP_SHARE * len(lags), FEWEST_BEATS - 1) else None


def _modes(r_t: Floats, pulse_t: Floats, low_s: float, high_s: float) -> list[float]:
    """Every arrival in the range at which the pulses keep step, earliest first."""
    modes: list[float] = []
    for near_s in np.arange(low_s, high_s, 0.05).tolist():
        mode = _in_step_near(r_t, pulse_t, near_s)
        if mode is not None and low_s <= mode <= high_s:
            if all(abs(mode - other) > SAME_S for other in modes):
                modes.append(mode)
    return sorted(modes)


def _same_pulses(r_t: Floats, pulse_t: Floats, first_s: float, second_s: float) -> bool:
    """Whether two arrivals are one train of pulses, rather than a first and a second wave."""
    first, second = (nearest(pulse_t, r_t + near_s) for near_s in (first_s, second_s))
    return bool(np.isin(first, second).mean() > 0.5)


def _wobble(r_t: Floats, pulse_t: Floats, near_s: float) -> float:
    """The mean change in arrival from beat to beat, leaving out the wildest fifth."""
    changes = np.sort(np.abs(np.diff(_lags(r_t, pulse_t, near_s))))
    return float(changes[: round(0.8 * len(changes))].mean())


def _median(values: Floats) -> float:
    # np.median costs ten times as much on a few dozen values, and this runs 2,880 times a day.
    return float(np.sort(values)[len(values) // 2])
