"""Follows how long after an R peak its own pulse arrives, even if that is after the next one."""

from cuffless.dsp.pairing.synchrony import SAME_S, TOLERANCE_S, BeatSynchrony
from cuffless.messages.arrays import Floats
from cuffless.messages.events import Event

SEARCH_S = (-0.15, 1.45)
SEARCH_AFTER_DELAY_S = (0.0, 0.8)
DIRECT_S = (0.11, 0.42)
"""PTT2 in a finger with no delay in the way. Arrival outside this is taken for a delay."""
USUAL_S = 0.25
DELAY_STEP_S = 0.05
FEWEST_BEATS = 7


class ArrivalTracker:
    """Reviews 30 s of good R peaks and pulses at a time.

    `arrival_s` is the current time from R peak to steepest rise, None until first found. It is
    `confirmed` if a review has found it since the last `restart`. While `in_step` is false the two
    signals do not belong together. `delay_s` is the user's, or else the one that an earlier run
    found, or else decided here.
    """

    def __init__(self, fixed_delay_s: float | None, known_delay_s: float | None = None) -> None:
        self._fixed = fixed_delay_s is not None
        self._known = known_delay_s is not None
        self.delay_s = (known_delay_s if fixed_delay_s is None else fixed_delay_s) or 0.0
        self.arrival_s: float | None = None
        self.in_step, self.confirmed = True, False
        self._restarted = False
        self._candidate_s: float | None = None
        self._first_s: float | None = None

    @property
    def expected_s(self) -> float:
        return self.delay_s + USUAL_S if self.arrival_s is None else self.arrival_s

    @property
    def latest_s(self) -> float:
        """The latest arrival that the next beats can be given."""
        return self.expected_s if self.confirmed else max(self.expected_s, self.search_s[1])

    @property
    def search_s(self) -> tuple[float, float]:
        if not self._fixed:
            return SEARCH_S
        return self.delay_s + SEARCH_AFTER_DELAY_S[0], self.delay_s + SEARCH_AFTER_DELAY_S[1]

    def restart(self) -> None:
        """After a pause the arrival may have moved, so it must be found again."""
        self.confirmed, self._restarted = False, True

    def review(self, t: float, r_t: Floats, pulse_t: Floats) -> list[Event]:
        """Update from these beats. Any change is reported at `t`, from which it holds."""
        synchrony = BeatSynchrony(r_t, pulse_t, self.expected_s)
        if len(synchrony) < FEWEST_BEATS:
            return []
        held_s = None if self.arrival_s is None else synchrony.arrival_near(self.arrival_s)
        restarted, self._restarted = self._restarted, False
        if _within(held_s, self.arrival_s, 2 * SAME_S if self.in_step or restarted else SAME_S):
            return self._keep_step(t, held_s)
        found_s, candidate_s = synchrony.search(*self.search_s, self.delay_s), self._candidate_s
        self._candidate_s = found_s
        first_try = self.arrival_s is None and self.in_step
        returned = _within(found_s, self._first_s, SAME_S)
        # Two unrelated hearts can keep step for a while, so a change must be seen twice.
        seen_twice = _within(found_s, candidate_s, SAME_S if restarted else TOLERANCE_S[0])
        moved = restarted and self.in_step and self._is_direct(found_s)
        if found_s is not None and (first_try or returned or seen_twice or moved):
            return self._keep_step(t, found_s) + self._decide_delay(t, found_s)
        if not self.in_step or len(synchrony) < 2 * FEWEST_BEATS:
            return []
        self.in_step = False
        detail = (
            "The pulses do not keep step with the R peaks. "
            "Check that the ECG and the PPG come from one person, on one clock."
        )
        return [Event(t, "mismatch", detail)]

    def _is_direct(self, arrival_s: float | None, margin_s: float = 0.0) -> bool:
        """Whether this is a usual arrival time, once the delay is taken off."""
        low_s, high_s = DIRECT_S[0] - margin_s, DIRECT_S[1] + margin_s
        return arrival_s is not None and low_s <= arrival_s - self.delay_s <= high_s

    def _keep_step(self, t: float, arrival_s: float | None) -> list[Event]:
        events = [] if self.in_step else [Event(t, "in_step", "The pulses follow the R peaks.")]
        self.arrival_s, self.in_step, self._candidate_s = arrival_s, True, None
        self.confirmed = True
        self._first_s = self._first_s or arrival_s
        return events

    def _decide_delay(self, t: float, arrival_s: float) -> list[Event]:
        margin_s, self._known = SAME_S if self._known else 0.0, True
        if self._fixed or self._is_direct(arrival_s, margin_s):
            return []
        low_s, high_s = DIRECT_S
        steps = 0 if low_s <= arrival_s <= high_s else round((arrival_s - USUAL_S) / DELAY_STEP_S)
        self.delay_s = steps * DELAY_STEP_S
        delay_ms = round(self.delay_s * 1000)
        detail = (
            f"Pulses arrive {arrival_s * 1000:.0f} ms after their R peak: "
            f"{delay_ms} ms is taken to be the equipment's PPG delay."
        )
        return [Event(t, "ppg_delay", detail, delay_ms)]


def _within(first_s: float | None, second_s: float | None, limit_s: float) -> bool:
    return first_s is not None and second_s is not None and abs(first_s - second_s) < limit_s
