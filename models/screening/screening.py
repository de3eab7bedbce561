"""Estimates the probability of raised pressure from windows of PPG."""

from collections.abc import Mapping, Sequence
from typing import Literal

import numpy as np
from msgspec import Struct

from cuffless.messages.arrays import Floats
from cuffless.messages.errors import UsageError
from cuffless.models.screening.model import Logistic, Screener
from cuffless.models.screening.pulse import Pulse, usable_pulses

NO_DIAGNOSIS = "This is no diagnosis. To know a blood pressure, measure it with a cuff."
AGE_RANGE = (1.0, 120.0)
BMI_RANGE = (10.0, 90.0)
MAX_CLIPPED_SHARE = 0.15


class Screening(Struct, frozen=True, eq=False):
    """One person's result. `by_window` has the probability from each of `pulses` alone."""

    probability: float
    by_window: list[float]
    facts_used: list[str]
    pulses: list[Pulse]
    windows: int
    cautions: list[str]

    @property
    def hr(self) -> float:
        return float(np.median([pulse.hr for pulse in self.pulses]))


def check_facts(facts: Mapping[str, float]) -> None:
    """Raise `UsageError` if the age or the BMI is not possible."""
    for name, (low, high) in (("age", AGE_RANGE), ("bmi", BMI_RANGE)):
        if not low <= facts.get(name, low) <= high:
            raise UsageError(f"--{name} {facts[name]:g} is out of range. Give {low:g} to {high:g}.")


def screen(
    windows: Sequence[Floats],
    screener: Screener,
    method: Literal["shape", "svm", "knn"],
    facts: dict[str, float],
) -> Screening:
    """The chance that SBP is 120 mmHg or more. `facts` may hold an `age` and a `bmi`.

    Raises `InputError` if there is no usable pulse.
    """
    pulses = usable_pulses(windows)
    if method == "shape":
        scores, calibration = screener.shape.scores(pulses), screener.shape.calibration(facts)
    else:
        model = screener.svm if method == "svm" else screener.knn
        scores, calibration = model.scores(pulses), model.calibration
    cautions = _fact_cautions(calibration, facts)
    if screener.shape.clipped_share(pulses) > MAX_CLIPPED_SHARE:
        cautions.append(
            "This pulse is unlike those that the model was trained on, perhaps because the sensor "
            "filters it differently. Trust the result less."
        )
    if method != "shape":
        cautions.append(
            "The paper's features depend on the gain, and hold only for the sensor of "
            f"{screener.trained_on}."
        )
    return Screening(
        probability=calibration.probability(facts | {"score": float(np.median(scores))}),
        by_window=[calibration.probability(facts | {"score": score}) for score in scores],
        facts_used=[term.name for term in calibration.terms if term.name in facts],
        pulses=pulses,
        windows=len(windows),
        cautions=cautions,
    )


def _fact_cautions(calibration: Logistic, facts: Mapping[str, float]) -> list[str]:
    ranges = {str(term.name): (term.low, term.high) for term in calibration.terms}
    cautions = []
    for name, value in facts.items():
        if name not in ranges:
            cautions.append(f"This model does not use --{name}.")
        elif not ranges[name][0] <= value <= ranges[name][1]:
            known = "{:.0f}–{:.0f}".format(*ranges[name])
            cautions.append(f"The model knows only --{name} {known}, and takes the nearer end.")
    return cautions
