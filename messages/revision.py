"""The revised readings: estimates that use every cuff reading, earlier or later, and every edit."""

from typing import Literal

import numpy as np
from msgspec import Struct

from cuffless.messages.arrays import Floats
from cuffless.messages.pressure import Z90, Reading

FEWEST_CHECKS = 3
"""With fewer predicted cuff readings, nothing is said of what the pulse added."""
CLEAR_GAIN = 0.95
"""The pulse has helped if our error is under this share of each baseline's."""

Pair = tuple[float, float]
"""SBP and DBP, in mmHg."""


class CuffCheck(Struct, frozen=True):
    """One cuff reading, what became of it, and how well it is predicted without it.

    `status` is `used`, `set_aside` (too far from the others) or `unused` (no good beats near it).
    `predicted` is our estimate. `baseline` is a straight line between the other cuff readings, and
    `without_pulse` is our model's estimate from those readings alone. Each is None if this is the
    only reading, or has no beats of its own.
    """

    t: float
    sbp: float
    dbp: float
    status: Literal["used", "set_aside", "unused"]
    predicted: Pair | None = None
    baseline: Pair | None = None
    without_pulse: Pair | None = None


class CuffAgreement(Struct, frozen=True):
    """Mean absolute errors in predicting each used cuff reading without it, as SBP and DBP.

    `pulse_helped` is judged on SBP. It is None if there are too few readings to tell.
    """

    readings: int
    error: Pair
    baseline_error: Pair
    without_pulse_error: Pair
    pulse_helped: bool | None

    def describe(self) -> str:
        """The finding, in one or two sentences."""
        ours, line = (f"{sbp:.1f}/{dbp:.1f}" for sbp, dbp in (self.error, self.baseline_error))
        verdict = {
            True: "The pulse improved on the cuff readings alone.",
            False: "The pulse added nothing to the cuff readings.",
            None: f"It takes {FEWEST_CHECKS} cuff readings to tell whether the pulse adds to them.",
        }[self.pulse_helped]
        return (
            f"Each of {self.readings} cuff readings, predicted without it, was missed by {ours} "
            f"mmHg on average; a straight line between the others missed by {line}. {verdict}"
        )


class Revision(Struct, frozen=True):
    """What is stored beside the revised readings.

    `setting` names the priors. `slopes` is what this recording alone says of the person's slopes,
    as JSON, or None if it says nothing.
    """

    setting: str | None
    cuffs: list[CuffCheck]
    slopes: str | None = None

    @property
    def agreement(self) -> CuffAgreement | None:
        """None unless two or more cuff readings were used. Those set aside do not count."""
        rows = [
            ((one.sbp, one.dbp), one.predicted, one.baseline, one.without_pulse)
            for one in self.cuffs
            if one.status == "used" and one.predicted
        ]
        if not rows:
            return None
        table = np.array(rows)
        ours, line, alone = np.abs(table[:, 1:] - table[:, :1]).mean(axis=0).round(2).tolist()
        helped = ours[0] < CLEAR_GAIN * min(line[0], alone[0])
        verdict = helped if len(rows) >= FEWEST_CHECKS else None
        return CuffAgreement(len(rows), tuple(ours), tuple(line), tuple(alone), verdict)


class RevisedReadings(Struct, frozen=True, eq=False):
    """The revised readings, with random draws of their errors.

    The errors of nearby readings are correlated, so a mean is less sure than its count suggests.
    `errors` has the shape (readings, 2, draws): SBP and DBP, in mmHg. Any statistic that is worked
    out for each draw has the spread of that statistic's true error.
    """

    readings: list[Reading]
    errors: Floats

    def margins(self, weights: Floats) -> Floats:
        """Half the width of the 90% interval of a weighted sum of the readings, as SBP and DBP.

        Weights that add up to 1 give a mean. The difference of two such sets gives a change.
        """
        sums = np.tensordot(weights, self.errors, 1)
        return np.asarray(Z90 * np.sqrt((sums**2).mean(axis=-1)))
