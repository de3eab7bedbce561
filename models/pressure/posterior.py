"""The pressure model: a Gaussian process for SBP, and another for DBP.

    pressure(t) = level + drift(t) + slopes · features(t) + the pulse shape's score

Cuff readings are noisy observations of it. Given the earlier ones, it gives the live readings, and
given all, the revised ones. In this module an array's first axis is SBP, DBP.
"""

from copy import copy

import numpy as np
from msgspec import Struct

from cuffless.messages.arrays import Floats, Mask, Table
from cuffless.models.pressure.parameters import Priors

CUFF_SD_MMHG = np.array([4.0, 2.5])
"""The error of one cuff reading: half of what ISO 81060-2 allows for SBP, and in proportion."""
OUTLIER_SD = 3.5
"""A cuff reading is set aside if it is this far from what the others predict."""
SLOW_DRIFT_SCALES = (1.0, 1.5, 2.25, 3.4)
"""People differ in how far their pressure moves over hours, above all at night."""
SLOW_DRIFT_LOG_SD = 0.7


class Slopes(Struct, frozen=True, eq=False):
    """What is known of a person's slopes: a mean and a covariance for SBP and for DBP."""

    mean: Floats
    covariance: Floats

    @classmethod
    def of(cls, priors: Priors) -> "Slopes":
        sd = np.array(priors.slope_sd).T
        return cls(np.array(priors.slope_mean).T, np.eye(sd.shape[1]) * sd[:, None] ** 2)


class Process:
    """The prior. Inputs are rows of `INPUT`. Without `slopes`, the pulse is not used at all."""

    def __init__(self, priors: Priors, slopes: Slopes | None) -> None:
        self.slopes = slopes
        self.level_variance = np.square(priors.level_sd)
        self.drifts = [(np.square(drift.sd), drift.time_s) for drift in priors.drifts]

    def with_slow_drift(self, scale: float) -> "Process":
        """A copy whose slowest drift is `scale` times as large."""
        scaled, (variance, time_s) = copy(self), self.drifts[-1]
        scaled.drifts = [*self.drifts[:-1], (scale**2 * variance, time_s)]
        return scaled

    def change(self, at: Table) -> Floats:
        """The expected pressure, less a constant."""
        if self.slopes is None:
            return np.zeros((2, len(at)))
        return np.asarray(self.slopes.mean @ at["features"].T + at["shape_mmhg"].T)

    def constant(self, at: Table) -> Floats:
        """That constant, such that over these windows the mean pressure is their mean level."""
        return np.asarray((at["level_mmhg"].T - self.change(at)).mean(axis=1, keepdims=True))

    def covariance(self, a: Table, b: Table) -> Floats:
        apart_s = np.abs(a["t"][:, None] - b["t"])
        total = self.level_variance[:, None, None] + sum(
            variance[:, None, None] * np.exp(-apart_s / time_s) for variance, time_s in self.drifts
        )
        if self.slopes:
            total += a["features"] @ self.slopes.covariance @ b["features"].T
        return np.asarray(total)

    def variance(self, at: Table) -> Floats:
        total = (self.level_variance + sum(variance for variance, _ in self.drifts))[:, None]
        if self.slopes:
            total = total + (at["features"] @ self.slopes.covariance * at["features"]).sum(axis=2)
        return np.asarray(total + at["noise"].T)


class Posterior:
    """The process, given cuff readings `mmhg` at the inputs `at`.

    Each method takes the process's `constant`.
    """

    def __init__(self, process: Process, at: Table, mmhg: Floats) -> None:
        self.process, self.at, self.mmhg = process, at, mmhg
        self.noise = CUFF_SD_MMHG[:, None] ** 2 + at["noise"].T
        own = process.covariance(at, at) + np.eye(len(at)) * self.noise[:, None]
        self.precision = np.linalg.inv(own)
        self._unexplained = mmhg - process.change(at)

    def predict(self, at: Table, constant: Floats) -> tuple[Floats, Floats, Floats]:
        """The mean and the variance at these inputs, and the weight of each cuff reading."""
        shared = self.process.covariance(at, self.at)
        weights = shared @ self.precision
        correction = (weights * (self._unexplained - constant)[:, None]).sum(axis=2)
        variance = self.process.variance(at) - (weights * shared).sum(axis=2)
        return constant + self.process.change(at) + correction, variance, weights

    def left_out(self, constant: Floats) -> tuple[Floats, Floats]:
        """How far each cuff reading is above its prediction from the others, and that error's SD.

        Rasmussen and Williams 2006, equation 5.12.
        """
        own = self.precision.diagonal(axis1=1, axis2=2)
        weighted = (self.precision * (self._unexplained - constant)[:, None]).sum(axis=2)
        return weighted / own, own**-0.5

    def log_likelihood(self, constant: Floats) -> float:
        """Of the cuff readings, less a constant."""
        residuals = self._unexplained - constant
        misfit = (residuals[:, None] @ self.precision @ residuals[:, :, None]).sum()
        return float(np.linalg.slogdet(self.precision)[1].sum() - misfit) / 2

    def slope_evidence(self, constant: Floats) -> tuple[Floats, Floats]:
        """What the cuff readings say of the slopes, as a precision and an information vector.

        The process must have no slopes, so that nothing that was known before is counted.
        """
        features = self.at["features"]
        unexplained = self.mmhg - self.at["shape_mmhg"].T - constant
        weighted = features.T @ self.precision
        return weighted @ features, (weighted * unexplained[:, None]).sum(axis=2)

    def slope_variance_left(self) -> Floats:
        """The smallest share of the prior variance that is left, in any mix of the SBP slopes."""
        assert self.process.slopes
        features = self.at["features"]
        learnt = self.process.slopes.covariance[0] @ features.T @ self.precision[0] @ features
        return np.asarray(1 - np.linalg.eigvals(learnt).real.max())


def given_cuffs(
    process: Process, at: Table, mmhg: Floats, constant: Floats
) -> tuple[Posterior, Mask]:
    """The posterior from the cuff readings that agree, and which those are.

    The worst is set aside until none is an outlier. Of two that disagree, the first is kept.
    """
    used = np.ones(len(at), bool)
    while True:
        errors, sd = Posterior(process, at[used], mmhg[:, used]).left_out(constant)
        distance = np.abs(errors / sd).max(axis=0)
        if len(distance) == 1 or distance.max() <= OUTLIER_SD:
            return most_probable(process, at[used], mmhg[:, used], constant), used
        used[np.flatnonzero(used)[-1 if len(distance) == 2 else distance.argmax()]] = False


def most_probable(process: Process, at: Table, mmhg: Floats, constant: Floats) -> Posterior:
    """The posterior under the size of slow drift that these cuff readings make most probable."""
    tried = {own: Posterior(process.with_slow_drift(own), at, mmhg) for own in SLOW_DRIFT_SCALES}

    def log_probability(scale: float) -> float:
        prior = -((float(np.log(scale)) / SLOW_DRIFT_LOG_SD) ** 2) / 2
        return prior + tried[scale].log_likelihood(constant)

    return tried[max(tried, key=log_probability)]
