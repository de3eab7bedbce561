"""The usual mistakes in building the device, by name, for the emulator to act out."""

from collections.abc import Iterable
from typing import Any

from cuffless.config.adc import ADDRESSES, AdcSettings
from cuffless.drivers.simulation.emulation import BusFault, Emulation
from cuffless.drivers.simulation.profile import Profile, Trouble
from cuffless.messages.errors import UsageError

_OF_THE_BOARD: dict[str, dict[str, Any]] = {
    "no_i2c": {"device": "missing"},
    "no_permission": {"device": "forbidden"},
    "no_chip": {"faults": (BusFault("unplug"),)},
    "wrong_address": {},
    "slow_bus": {"bus_hz": 100_000.0},
    "bus_errors": {"faults": (BusFault("errors", start_s=0, share=0.002),)},
    "twelve_bit": {"twelve_bit": True},
    "swapped": {"swapped": True},
}
_OF_THE_SENSORS: dict[str, dict[str, Any]] = {
    "clipping": {"r_wave_v": 2.4, "pulse_v": 2.8},
    "overdriven": {"supply_v": 5.0, "pulse_v": 3.0},
    "digital": {"ppg_square": True},
}
_OF_THE_WEARER = (Trouble("lead_off"), Trouble("finger_off"), Trouble("hum"), Trouble("movement"))
MISHAPS = (*_OF_THE_BOARD, *_OF_THE_SENSORS, *(trouble.kind for trouble in _OF_THE_WEARER))


def act_out(names: Iterable[str], settings: AdcSettings) -> Emulation:
    """An emulation of the device that `settings` describe, with these of the `MISHAPS`."""
    board: dict[str, Any] = {}
    sensors: dict[str, Any] = {"supply_v": settings.supply_v}
    wanted = [name.lower().replace("-", "_") for name in names]
    for name in wanted:
        if name not in MISHAPS:
            raise UsageError(f"Cannot simulate {name!r}. Choose from: {', '.join(MISHAPS)}.")
        board |= _OF_THE_BOARD.get(name, {})
        sensors |= _OF_THE_SENSORS.get(name, {})
    if "wrong_address" in wanted:
        board["address"] = next(other for other in ADDRESSES if other != settings.address)
    troubles = tuple(trouble for trouble in _OF_THE_WEARER if trouble.kind in wanted)
    return Emulation(profile=Profile(troubles=troubles, **sensors), **board)
