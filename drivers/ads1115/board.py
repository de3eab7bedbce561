"""What the polling loop needs of a machine, and how Linux provides it."""

import errno
import os
from collections.abc import Callable
from contextlib import ExitStack
from typing import Protocol

from cuffless.config.adc import AdcSettings
from cuffless.drivers.ads1115.errors import AdcError


class Bus(Protocol):
    def transfer(self, address: int, out: bytes, size: int) -> bytes:
        """Write `out`, then read `size` bytes. Raise `OSError` if that fails."""
        ...

    def close(self) -> None: ...


class Board(Protocol):
    def open_bus(self) -> Bus:
        """Raise `AdcError` if it cannot be had."""
        ...

    def lead_off(self) -> bool: ...


def device_path(settings: AdcSettings) -> str:
    return f"/dev/i2c-{settings.bus}"


def cannot_open(settings: AdcSettings, error: OSError) -> AdcError:
    path = device_path(settings)
    if isinstance(error, PermissionError):
        return AdcError(
            "no_permission",
            f"You may not use {path}.",
            "Run `sudo usermod -aG i2c $USER`, then log out and in again.",
        )
    return AdcError(
        "no_i2c",
        f"There is no I2C bus at {path}.",
        "On a Raspberry Pi, run `sudo raspi-config nonint do_i2c 0` and reboot. "
        "Without hardware, pass --source emulator.",
    )


def claim(path: str, address: int) -> int:
    """Lock one address of a bus against our other processes, until the descriptor is closed.

    Two programs that share the chip's one multiplexer would get each other's channels.
    """
    import fcntl

    descriptor = os.open(path, os.O_RDWR)
    try:
        fcntl.lockf(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB, 1, address)
    except OSError as error:
        if error.errno in (errno.EAGAIN, errno.EACCES):
            os.close(descriptor)
            raise AdcError(
                "in_use",
                f"Another cuffless is reading the ADS1115 at {address:#x} on {path}.",
                "Stop it first, or ask it for a reading with `cuffless measure --control`.",
            ) from error
    return descriptor


class LinuxBus:
    """The kernel's I2C device, through the library beneath Blinka.

    Blinka's own `board` module would need GPIO packages, and may stop to ask for them.
    """

    def __init__(self, settings: AdcSettings) -> None:
        from Adafruit_PureIO.smbus import SMBus

        with ExitStack() as held:
            try:
                held.callback(os.close, claim(device_path(settings), settings.address))
                self._smbus = held.enter_context(SMBus(settings.bus))
            except OSError as error:
                raise cannot_open(settings, error) from error
            self._held = held.pop_all()

    def transfer(self, address: int, out: bytes, size: int) -> bytes:
        if not size:
            self._smbus.write_bytes(address, out)
            return b""
        if not out:
            return bytes(self._smbus.read_bytes(address, size))
        return bytes(self._smbus.read_i2c_block_data(address, out[0], size))

    def close(self) -> None:
        self._held.close()


class LinuxBoard:
    def __init__(self, settings: AdcSettings) -> None:
        self._settings = settings
        self._any_high = _watch_gpio(settings) if settings.lead_off_pins else lambda: False

    def open_bus(self) -> Bus:
        return LinuxBus(self._settings)

    def lead_off(self) -> bool:
        return self._any_high()


def _watch_gpio(settings: AdcSettings) -> Callable[[], bool]:
    try:
        import gpiod
        from gpiod.line import Direction, Value
    except ImportError as error:
        raise AdcError(
            "no_gpio",
            "The lead-off pins need the gpiod package.",
            "Install cuffless with its `pi` extra, or take lead_off_pins out of the settings.",
        ) from error
    path = f"/dev/gpiochip{settings.gpio_chip}"
    inputs = {settings.lead_off_pins: gpiod.LineSettings(direction=Direction.INPUT)}
    try:
        lines = gpiod.request_lines(path, consumer="cuffless", config=inputs)
    except (OSError, ValueError) as error:
        raise AdcError(
            "no_gpio",
            f"Cannot read GPIO {list(settings.lead_off_pins)} on {path}: {error}.",
            "Check lead_off_pins and gpio_chip, and run `sudo usermod -aG gpio $USER`.",
        ) from error
    return lambda: Value.ACTIVE in lines.get_values()
