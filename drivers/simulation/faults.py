"""The usual mistakes in building the device, by name, for the emulator to simulate."""

from collections.abc import Iterable
from typing import Any

from msgspec.structs import replace

from cuffless.config.adc import ADDRESSES, AdcSettings
from cuffless.drivers.simulation.emulation import BusFault, Emulation
from cuffless.drivers.simulation.profile import Profile, Trouble
from cuffless.messages.errors import UsageError

_BOARD_FAULTS: dict[str, dict[str, Any]] = {
    "no_i2c": {"device": "missing"},
    "no_permission": {"device": "forbidden"},
    "wrong_address": {},
    "slow_bus": {"bus_hz": 100_000.0},
    "idle_clock": {"idle_bus_hz": 160_000.0},
    "twelve_bit": {"twelve_bit": True},
    "swapped": {"swapped": True},
    "no_gpio": {"gpio": "missing"},
    "gpio_in_use": {"gpio": "busy"},
}
_BUS_FAULTS = {
    "no_chip": BusFault("unplug"),
    "bus_errors": BusFault("errors", start_s=0, share=0.002),
    "no_accelerometer": BusFault("unplug", chip="lis3dh"),
}
_SENSOR_FAULTS: dict[str, dict[str, Any]] = {
    "clipping": {"r_wave_v": 2.4, "pulse_v": 2.8},
    "overdriven": {"supply_v": 5.0, "pulse_v": 3.0},
    "digital": {"ppg_square": True},
}
_TROUBLES = (Trouble("lead_off"), Trouble("finger_off"), Trouble("hum"), Trouble("movement"))
_USUAL_LEAD_OFF_PINS = (17, 27)
FAULTS = (*_BOARD_FAULTS, *_BUS_FAULTS, *_SENSOR_FAULTS, *(trouble.kind for trouble in _TROUBLES))


def device_with_faults(
    names: Iterable[str], settings: AdcSettings
) -> tuple[AdcSettings, Emulation]:
    """An emulation of the device that `settings` describe, with these of the `FAULTS`.

    The settings that are returned turn on any optional sensor that a fault is about.
    """
    board: dict[str, Any] = {}
    sensors: dict[str, Any] = {"supply_v": settings.supply_v}
    wanted = [name.lower().replace("-", "_") for name in names]
    for name in wanted:
        if name not in FAULTS:
            raise UsageError(f"Cannot simulate {name!r}. Choose from: {', '.join(FAULTS)}.")
        board |= _BOARD_FAULTS.get(name, {})
        sensors |= _SENSOR_FAULTS.get(name, {})
    if "wrong_address" in wanted:
        board["address"] = next(other for other in ADDRESSES if other != settings.address)
    if "slow_bus" in wanted and "idle_clock" in wanted:
        board["idle_bus_hz"] /= 4
    if "gpio" in board:
        settings = replace(settings, lead_off_pins=settings.lead_off_pins or _USUAL_LEAD_OFF_PINS)
    if "no_accelerometer" in wanted:
        settings = replace(settings, accelerometer=True)
    faults = tuple(fault for name, fault in _BUS_FAULTS.items() if name in wanted)
    troubles = tuple(trouble for trouble in _TROUBLES if trouble.kind in wanted)
    return settings, Emulation(
        profile=Profile(troubles=troubles, **sensors), faults=faults, **board
    )
