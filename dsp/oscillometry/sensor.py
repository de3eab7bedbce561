"""Converts a file's values to mmHg. Volts and counts are those of an MP3V5050."""

from enum import StrEnum

import numpy as np

from cuffless.config.adc import MMHG_PER_KPA, cuff_sensor_line
from cuffless.messages.arrays import Floats
from cuffless.messages.errors import InputError

HIGHEST_V = 3.6
HIGHEST_MMHG = 400.0


class Unit(StrEnum):
    MMHG = "mmhg"
    KPA = "kpa"
    VOLTS = "volts"
    MILLIVOLTS = "millivolts"
    COUNTS = "counts"


_STATED = {"mmhg": Unit.MMHG, "kpa": Unit.KPA, "v": Unit.VOLTS, "mv": Unit.MILLIVOLTS}


def guess_unit(values: Floats, stated: str) -> Unit:
    """The file's own unit, else the one that the size of the values allows."""
    if unit := _STATED.get(stated.lower().replace(" ", "")):
        return unit
    known = values[np.isfinite(values)]
    highest = np.quantile(known, 0.9999) if len(known) else 0.0
    if highest > HIGHEST_MMHG:
        raise InputError(
            f"The cuff's values reach {highest:.0f}, too high for mmHg. If they are a converter's "
            "counts, pass --units counts, with --count-uv and --supply."
        )
    return Unit.VOLTS if 0.3 < highest <= HIGHEST_V else Unit.MMHG


def to_mmhg(values: Floats, unit: Unit, supply_v: float, count_uv: float) -> Floats:
    """The values in mmHg. `count_uv` is one count of the converter, in µV."""
    if unit is Unit.MMHG:
        return values
    if unit is Unit.KPA:
        return values * MMHG_PER_KPA
    volts_per_step = {Unit.VOLTS: 1.0, Unit.MILLIVOLTS: 1e-3, Unit.COUNTS: count_uv * 1e-6}[unit]
    mmhg_per_v, mmhg_at_zero = cuff_sensor_line(supply_v)
    return values * volts_per_step * mmhg_per_v + mmhg_at_zero
