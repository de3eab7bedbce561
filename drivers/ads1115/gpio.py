"""The GPIO lines that the AD8232's lead-off outputs are wired to."""

import errno
from contextlib import suppress
from pathlib import Path
from types import ModuleType

from cuffless.config.adc import AdcSettings
from cuffless.drivers.ads1115.errors import AdcError

DEVICES = Path("/dev")
_HEADER_LABELS = ("pinctrl-rp1", "pinctrl-bcm2711", "pinctrl-bcm2835")
"""The chip behind the 40-pin header: on a Pi 5, on a Pi 4, and on earlier models."""


class LeadOffLines:
    """Raises `AdcError` if the lines cannot be opened."""

    def __init__(self, settings: AdcSettings) -> None:
        try:
            import gpiod
        except ImportError as error:
            raise AdcError(
                "no_gpio",
                "The lead-off pins need the gpiod package.",
                "Install cuffless with its `pi` extra, or take lead_off_pins out of the settings.",
            ) from error
        self._high = gpiod.line.Value.ACTIVE
        inputs = {settings.lead_off_pins: gpiod.LineSettings(direction=gpiod.line.Direction.INPUT)}
        number = settings.gpio_chip
        path = DEVICES / f"gpiochip{number or 0}"
        try:
            path = path if number is not None else _header_chip(gpiod) or path
            self._lines = gpiod.request_lines(str(path), consumer="cuffless", config=inputs)
        except (OSError, ValueError) as error:
            raise cannot_read_pins(settings, error) from error

    def any_high(self) -> bool:
        return self._high in self._lines.get_values()

    def close(self) -> None:
        with suppress(OSError):
            self._lines.release()


def _header_chip(gpiod: ModuleType) -> Path | None:
    """The header's chip has no fixed number, so it is found by its label."""
    refusal = None
    for path in sorted(DEVICES.glob("gpiochip*")):
        try:
            with gpiod.Chip(str(path)) as chip:
                if chip.get_info().label in _HEADER_LABELS:
                    return path
        except PermissionError as error:
            refusal = error
        except OSError:
            continue
    if refusal:
        raise refusal
    return None


def cannot_read_pins(settings: AdcSettings, error: Exception) -> AdcError:
    """The cause and the remedy for an error in opening the lines."""
    pins = f"the lead-off pins, GPIO {' and '.join(map(str, settings.lead_off_pins))}"
    if isinstance(error, PermissionError):
        remedy = "Run `sudo usermod -aG gpio $USER`, then log out and in again."
        return AdcError("no_gpio", f"You may not read {pins}.", remedy)
    if isinstance(error, OSError) and error.errno == errno.EBUSY:
        return AdcError(
            "gpio_in_use",
            f"Another program holds {pins}.",
            "Stop it, or use other pins. It may be a running recorder: `gpioinfo` names it.",
        )
    if isinstance(error, FileNotFoundError):
        unset, chip = settings.gpio_chip is None, f"/dev/gpiochip{settings.gpio_chip}"
        return AdcError(
            "no_gpio",
            f"There is no {'Raspberry Pi GPIO chip' if unset else chip} for {pins}.",
            "Set gpio_chip under [adc] to a number that `gpiodetect` lists."
            if unset
            else "Take gpio_chip out of the settings. The chip is then found by its label.",
        )
    cause = f"Cannot read {pins}: {error}."
    return AdcError("no_gpio", cause, "Check lead_off_pins and gpio_chip under [adc].")
