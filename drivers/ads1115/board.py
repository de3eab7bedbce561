"""What the polling loop needs of a machine, and how Linux provides it."""

import errno
import os
import sys
from contextlib import ExitStack, suppress
from importlib import import_module
from pathlib import Path
from typing import Protocol

from cuffless.config.adc import AdcSettings
from cuffless.drivers.ads1115.errors import AdcError
from cuffless.drivers.ads1115.gpio import LeadOffLines
from cuffless.drivers.i2c import Bus

ADAPTERS = Path("/sys/bus/i2c/devices")


class GpioLines(Protocol):
    def any_high(self) -> bool: ...

    def close(self) -> None: ...


class Board(Protocol):
    def open_bus(self) -> Bus:
        """Raise `AdcError` if it cannot be opened."""
        ...

    def set_bus_hz(self) -> float | None:
        """The speed that the system's settings give the bus, if it is known."""
        ...

    def open_lead_off(self) -> GpioLines:
        """Raise `AdcError` if the GPIO lines cannot be opened."""
        ...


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


def lock_address(path: str, address: int) -> int:
    """Lock one address of a bus against our other processes, until the descriptor is closed.

    Two programs that share the chip's one multiplexer would get each other's channels.
    """
    descriptor = os.open(path, os.O_RDWR)
    try:
        if sys.platform != "win32":
            import fcntl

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
                held.callback(os.close, lock_address(device_path(settings), settings.address))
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
    """The real machine."""

    def __init__(self, settings: AdcSettings) -> None:
        self._settings = settings
        if settings.lead_off_pins:
            with suppress(ImportError):
                import_module("gpiod")  # Now, since an import during sampling would delay it.

    def open_bus(self) -> Bus:
        return LinuxBus(self._settings)

    def set_bus_hz(self) -> float | None:
        try:
            setting = ADAPTERS / f"i2c-{self._settings.bus}" / "of_node" / "clock-frequency"
            return float(int.from_bytes(setting.read_bytes()))
        except OSError:
            return None

    def open_lead_off(self) -> GpioLines:
        return LeadOffLines(self._settings)
