"""Measures every deflation in a trace, and describes each result in plain values."""

from msgspec import Struct, structs

from cuffless.dsp.oscillometry import (
    Deflation,
    Measurement,
    Method,
    RefusalError,
    find_deflations,
    measure,
)
from cuffless.messages.arrays import Floats
from cuffless.messages.category import category
from cuffless.messages.pressure import mean_pressure

MAP_TOLERANCE_MMHG = 10.0
"""How far MAP may be from (SBP + 2 DBP) / 3. The paper makes this check, but sets no limit."""


class Attempt(Struct, frozen=True, eq=False):
    """One deflation, with its measurement or the reason why it has none."""

    deflation: Deflation
    outcome: Measurement | RefusalError


def measure_all(t: Floats, mmhg: Floats, method: Method) -> list[Attempt]:
    """Find and measure each deflation in a whole trace."""
    return [_attempt(deflation, method) for deflation in find_deflations(t, mmhg)]


def _attempt(deflation: Deflation, method: Method) -> Attempt:
    try:
        measurement = measure(deflation)
        measurement.by(method)
    except RefusalError as refusal:
        return Attempt(deflation, refusal)
    return Attempt(deflation, measurement)


def main_attempt(attempts: list[Attempt]) -> Attempt:
    """The attempt to report: the last good one, or the longest if none is good."""
    good = [attempt for attempt in attempts if isinstance(attempt.outcome, Measurement)]
    return good[-1] if good else max(attempts, key=lambda attempt: len(attempt.deflation.t))


def describe(attempt: Attempt, method: Method) -> dict[str, object]:
    """The keys of `cuff --json` for one deflation."""
    deflation, outcome = attempt.deflation, attempt.outcome
    when = {"t_start": round(float(deflation.t[0]), 1), "t_end": round(float(deflation.t[-1]), 1)}
    if isinstance(outcome, RefusalError):
        nothing = dict.fromkeys(("sbp", "dbp", "map", "hr"))
        return {**nothing, **when, "refused": outcome.reason, "detail": str(outcome)}
    found = outcome.by(method)
    by_rule = mean_pressure(found.sbp, found.dbp)
    return {
        **structs.asdict(found),
        "hr": round(outcome.hr, 1),
        "category": category(found.sbp, found.dbp),
        "map_by_rule": round(by_rule, 1),
        "map_agrees": abs(by_rule - found.map) <= MAP_TOLERANCE_MMHG,
        "method": method,
        "methods": outcome.pressures,
        **when,
        "top_mmhg": round(float(outcome.trace.mmhg.max()), 1),
        "fall_mmhg_per_s": round(outcome.fall_mmhg_s, 1),
        "zero_mmhg": round(deflation.zero_mmhg, 1),
        "beats": len(outcome.fit.used),
        "beats_used": int(outcome.fit.used.sum()),
        "refused": None,
    }
