"""An I2C bus: what we need of one, and the form that Adafruit's drivers expect."""

from typing import Protocol, Self


class Bus(Protocol):
    def transfer(self, address: int, out: bytes, size: int) -> bytes:
        """Write `out`, then read `size` bytes. Raise `OSError` if that fails."""
        ...

    def close(self) -> None: ...


class DriverBus:
    """A `Bus` with the methods of CircuitPython's `busio.I2C`. It is for one thread only."""

    def __init__(self, bus: Bus) -> None:
        self._transfer = bus.transfer

    def try_lock(self) -> bool:
        return True

    def unlock(self) -> None:
        pass

    def writeto(
        self, address: int, buffer: bytes, *, start: int = 0, end: int | None = None
    ) -> None:
        self._transfer(address, bytes(buffer[start:end]), 0)

    def readfrom_into(
        self, address: int, buffer: bytearray, *, start: int = 0, end: int | None = None
    ) -> None:
        end = len(buffer) if end is None else end
        buffer[start:end] = self._transfer(address, b"", end - start)

    def writeto_then_readfrom(
        self,
        address: int,
        out: bytes,
        into: bytearray,
        *,
        out_start: int = 0,
        out_end: int | None = None,
        in_start: int = 0,
        in_end: int | None = None,
    ) -> None:
        in_end = len(into) if in_end is None else in_end
        answer = self._transfer(address, bytes(out[out_start:out_end]), in_end - in_start)
        into[in_start:in_end] = answer


class DriverDevice:
    """One address on a `Bus`, with the methods of Adafruit's `I2CDevice` that our drivers call.

    It takes no lock and calls the bus directly, which matters at 1,200 transfers a second.
    """

    def __init__(self, bus: Bus, address: int) -> None:
        self._transfer, self._address = bus.transfer, address

    def __enter__(self) -> Self:
        return self

    def __exit__(self, _kind: object, _error: object, _traceback: object) -> None:
        pass

    def write(self, buffer: bytes, *, start: int = 0, end: int | None = None) -> None:
        self._transfer(self._address, bytes(buffer[start:end]), 0)

    def readinto(self, buffer: bytearray, *, start: int = 0, end: int) -> None:
        buffer[start:end] = self._transfer(self._address, b"", end - start)

    def write_then_readinto(self, out: bytes, into: bytearray, *, in_end: int) -> None:
        into[:in_end] = self._transfer(self._address, bytes(out), in_end)


def answers(bus: Bus, address: int) -> bool:
    """Whether any device has this address."""
    try:
        bus.transfer(address, b"", 1)
    except OSError:
        return False
    return True
