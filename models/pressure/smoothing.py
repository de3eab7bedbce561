"""The default estimator's revised readings, in which every cuff reading informs every window."""

from collections.abc import Sequence

import numpy as np

from cuffless.messages.arrays import Floats, Mask, Table
from cuffless.messages.pressure import Z90, CuffReading
from cuffless.messages.revision import CuffCheck, Revision
from cuffless.models.pressure.estimator import DRAWS, Pressure
from cuffless.models.pressure.features import PulseSummary
from cuffless.models.pressure.inputs import INPUT, InputTracker
from cuffless.models.pressure.parameters import DefaultParameters
from cuffless.models.pressure.posterior import (
    Posterior,
    Process,
    Slopes,
    given_cuffs,
    most_probable,
)
from cuffless.models.pressure.slopes import encode_evidence, with_evidence
from cuffless.models.pressure.windows import CuffWindow

MOST_CUFFS = 1000
"""Of more cuff readings than this, an even selection is used."""
ENOUGH_CHECKS = 6
"""If so many cuff readings are predicted better without the pulse, it is not used."""
_WINDOWS_AT_ONCE = 500


def smooth(
    parameters: DefaultParameters, slopes: str | None, items: Sequence[PulseSummary | CuffWindow]
) -> tuple[list[Pressure], Floats, Revision]:
    """The pressure of each window, draws of their errors, and what became of each cuff reading."""
    priors, prior = parameters.priors, Slopes.of(parameters.priors)
    process, no_pulse = Process(priors, with_evidence(prior, slopes)), Process(priors, None)
    windows, cuffs, at, has_beats = _inputs(parameters, items)
    constant, plain_constant = process.constant(windows), no_pulse.constant(windows)
    if not cuffs:
        margins = np.broadcast_to(np.array(priors.margins)[:, None], (2, len(windows)))
        errors = _prior_draws(process, windows)
        errors *= (margins / Z90 / np.sqrt(process.variance(windows))).T[:, :, None]
        pressures = _pressures(constant + process.change(windows), margins, calibrated=False)
        return pressures, errors, Revision(parameters.setting, [])

    mmhg = np.array([(cuff.sbp, cuff.dbp) for cuff in cuffs]).T
    posterior, used = given_cuffs(process, at, mmhg, constant)
    plain = most_probable(no_pulse, posterior.at, posterior.mmhg, plain_constant)
    ours, without = posterior.left_out(constant)[0], plain.left_out(plain_constant)[0]
    checks = cuff_checks(cuffs, used, has_beats, ours, without)
    evidence = None
    if (checked := has_beats[used]).sum() > 1:
        with_beats = Posterior(no_pulse, posterior.at[checked], posterior.mmhg[:, checked])
        evidence = encode_evidence(*with_beats.slope_evidence(plain_constant), prior)
    sbp_error, plain_error = (np.abs(errors[0, checked]).sum() for errors in (ours, without))
    if checked.sum() >= ENOUGH_CHECKS and sbp_error > plain_error:
        posterior, constant = plain, plain_constant
    if used.sum() == 1:
        # Nothing shows which of two readings that disagree is the right one.
        windows["noise"] += np.ptp(mmhg, axis=1) ** 2 / (2 * Z90) ** 2
    return *_estimates(posterior, windows, constant), Revision(parameters.setting, checks, evidence)


def cuff_checks(
    cuffs: Sequence[CuffReading], used: Mask, has_beats: Mask, ours: Floats, without_pulse: Floats
) -> list[CuffCheck]:
    """`ours` and `without_pulse` are how far each used reading is above its prediction."""
    t, *mmhg = np.array([(cuff.t, cuff.sbp, cuff.dbp) for cuff in cuffs])[used].T
    checks = []
    for cuff, is_used, checkable, row in zip(
        cuffs, used, has_beats, used.cumsum() - 1, strict=True
    ):
        pairs = []
        if is_used and checkable and len(t) > 1:
            own, others = np.array([cuff.sbp, cuff.dbp]), np.arange(len(t)) != row
            line = np.array([np.interp(cuff.t, t[others], one[others]) for one in mmhg])
            predictions = own - ours[:, row], line, own - without_pulse[:, row]
            pairs = [tuple(pair.round(1).tolist()) for pair in predictions]
        checks.append(
            CuffCheck(cuff.t, cuff.sbp, cuff.dbp, "used" if is_used else "set_aside", *pairs)
        )
    return checks


def _inputs(
    parameters: DefaultParameters, items: Sequence[PulseSummary | CuffWindow]
) -> tuple[Table, list[CuffReading], Table, Mask]:
    """The windows' inputs; the cuff readings, their inputs, and which have beats of their own.

    A cuff reading with no good beats takes the inputs of the nearest window, and counts for less.
    """
    tracker, rows = InputTracker(parameters.priors, parameters.shape), np.zeros(len(items), INPUT)
    has_beats = np.ones(len(items), bool)
    for number, item in enumerate(items):
        if isinstance(item, PulseSummary):
            rows[number] = tracker.add(item)[0]
        elif isinstance(item.pulse, PulseSummary):
            rows[number] = tracker.add(item.pulse)[0]
        else:
            has_beats[number], rows["t"][number] = False, item.cuff.t
    windows = rows[[isinstance(item, PulseSummary) for item in items]]
    for number in np.flatnonzero(~has_beats).tolist():
        t = rows["t"][number]
        rows[number] = windows[np.abs(windows["t"] - t).argmin()]
        rows["t"][number], rows["noise"][number] = t, np.square(parameters.priors.drifts[0].sd)
    cuffs = [(n, item.cuff) for n, item in enumerate(items) if isinstance(item, CuffWindow)]
    cuffs = cuffs[:: len(cuffs) // (MOST_CUFFS + 1) + 1]
    chosen = [number for number, _ in cuffs]
    return windows, [cuff for _, cuff in cuffs], rows[chosen], has_beats[chosen]


def _estimates(
    posterior: Posterior, windows: Table, constant: Floats
) -> tuple[list[Pressure], Floats]:
    """An error is a draw from the prior, less its own prediction (Matheron's rule)."""
    at_cuffs = posterior.at.copy()
    at_cuffs["noise"] = posterior.noise.T
    draws = _prior_draws(posterior.process, np.append(windows, at_cuffs))
    errors, observed = draws[: len(windows)], draws[len(windows) :].transpose(1, 0, 2)
    pressures: list[Pressure] = []
    for first in range(0, len(windows), _WINDOWS_AT_ONCE):
        part = slice(first, first + _WINDOWS_AT_ONCE)
        mean, variance, weights = posterior.predict(windows[part], constant)
        errors[part] -= (weights @ observed).transpose(1, 0, 2)
        pressures += _pressures(mean, Z90 * np.sqrt(variance), calibrated=True)
    return pressures, errors


def _prior_draws(process: Process, at: Table) -> Floats:
    """Draws of the process about its mean, with the shape (inputs, 2, draws)."""
    normal = np.random.default_rng(0).standard_normal
    draws = np.sqrt(at["noise"])[:, :, None] * normal((len(at), 1, DRAWS))
    draws += np.sqrt(process.level_variance)[:, None] * normal(DRAWS)
    if process.slopes:
        slopes = np.linalg.cholesky(process.slopes.covariance) @ normal(
            (at["features"].shape[1], DRAWS)
        )
        draws += np.tensordot(at["features"], slopes, (1, 1))
    order = np.argsort(at["t"], kind="stable")
    steps_s = np.diff(at["t"][order], prepend=-np.inf)
    for variance, time_s in process.drifts:
        kept = np.exp(-steps_s / time_s)
        drift = np.sqrt(1 - kept**2)[:, None] * normal((len(at), DRAWS))
        for row in range(1, len(at)):
            drift[row] += kept[row] * drift[row - 1]
        for pressure, sd in enumerate(np.sqrt(variance)):
            draws[order, pressure] += sd * drift
    return np.asarray(draws)


def _pressures(mean: Floats, margins: Floats, *, calibrated: bool) -> list[Pressure]:
    rows = np.vstack([mean, margins]).T.tolist()
    return [Pressure(row[0], row[1], row[2], row[3], calibrated) for row in rows]
