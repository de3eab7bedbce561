"""Converts a file's units to microvolts at the skin."""

import unicodedata
from collections.abc import Sequence

import numpy as np
from msgspec import Struct

from cuffless.messages.arrays import Floats
from cuffless.messages.errors import UsageError

_UV_IN = {"v": 1e6, "volt": 1e6, "mv": 1e3, "millivolt": 1e3, "uv": 1.0, "microvolt": 1.0}
QRS_RANGE_UV = (150.0, 10_000.0)
USUAL_QRS_UV = 1500.0


class VoltageScale(Struct, frozen=True, eq=False):
    """Microvolts for one unit of each lead.

    If the scale is only guessed from the height of the QRS, `warning` says why.
    """

    uv_per_unit: Floats
    warning: str | None = None


def microvolts_in(unit: str) -> float | None:
    """The microvolts in one `unit`, or None if it is not a unit of voltage."""
    word = unicodedata.normalize("NFKC", unit).strip().lower().replace("\u03bc", "u")
    return _UV_IN.get(word.removesuffix("s"))


def check_units(units: str | None, gain: float) -> None:
    """Raise `UsageError` unless the unit and the gain are usable."""
    if units is not None and microvolts_in(units) is None:
        raise UsageError(f"--units {units} is unknown. Give one of: V, mV, uV.")
    if not 1e-9 < gain < 1e12:
        raise UsageError(f"--gain {gain:g} is not a gain. Give a positive number, such as 1100.")


def find_scale(units: Sequence[str], gain: float, heights: Floats) -> VoltageScale:
    """Find the leads' scale. `heights` is each lead's peak-to-peak QRS, in that lead's unit."""
    factors = [microvolts_in(unit) for unit in units]
    guess = np.full(len(units), USUAL_QRS_UV / heights.max())
    if None in factors:
        warning = (
            "The file does not give the leads' unit. Pass --units V, mV or uV, and any --gain."
        )
        return VoltageScale(guess, warning)
    stated = np.array(factors, float) / gain
    height_uv = (stated * heights).max()
    if QRS_RANGE_UV[0] <= height_uv <= QRS_RANGE_UV[1]:
        return VoltageScale(stated)
    return VoltageScale(
        guess,
        f"A QRS of {height_uv / 1000:.3g} mV cannot be that at the skin. "
        "Pass --units, or the amplifier's --gain (1100 for an AD8232).",
    )
