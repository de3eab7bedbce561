"""One connection to the chip, through Adafruit's driver."""

from contextlib import suppress

from adafruit_ads1x15 import ADS1115, AnalogIn
from adafruit_ads1x15.ads1x15 import Mode

from cuffless.config.adc import ADDRESSES, DATA_RATES, SLOWEST_CLOCK, AdcSettings
from cuffless.drivers.ads1115.board import Board, Bus, device_path
from cuffless.drivers.ads1115.clocks import Clock
from cuffless.drivers.ads1115.errors import AdcError
from cuffless.drivers.ads1115.guard import GuardedBus
from cuffless.drivers.ads1115.registers import CONFIG, OS

_LONGEST_CONVERSION_S = SLOWEST_CLOCK / min(DATA_RATES)
_IDLE_POLL_S = 0.001


class Converter:
    """Raises `AdcError` if no working chip is there. After a read fails, make a new one."""

    def __init__(self, board: Board, clock: Clock, settings: AdcSettings) -> None:
        self._clock = clock
        self._settings = settings
        self._bus = board.open_bus()
        self._guard = GuardedBus(self._bus, clock, settings.data_rate)
        try:
            # Single-shot only: in continuous mode, driver 3.0.5 never selects the channel.
            chip = ADS1115(
                self._guard,
                gain=settings.gain,
                data_rate=settings.data_rate,
                mode=Mode.SINGLE,
                address=settings.address,
            )
            self._inputs = {name: AnalogIn(chip, pin) for name, pin in settings.pins.items()}
            self._wait_until_idle()
            self.lag_s = self._try_out()
        except (OSError, ValueError) as error:
            explained = _explain(self._bus, settings, error)
            self.close()
            raise explained from error

    @property
    def shortest_write_s(self) -> float:
        return self._guard.shortest_write_s

    def read(self, channel: str) -> tuple[float, int]:
        """The clock time at the middle of a conversion, and its counts. Raises `OSError`."""
        counts = self._inputs[channel].value
        return self._guard.midpoint, counts

    def close(self) -> None:
        with suppress(OSError):
            self._bus.close()

    def _wait_until_idle(self) -> None:
        """A busy chip ignores a start, and would hand over some other channel's result."""
        deadline = self._clock.now() + _LONGEST_CONVERSION_S
        while True:
            asked = self._clock.now()
            config = int.from_bytes(self._bus.transfer(self._settings.address, bytes([CONFIG]), 2))
            if config & OS:
                return
            if not config:
                raise OSError("the bus answers only zeros")
            if asked > deadline:
                raise OSError("a conversion never finished")
            self._clock.sleep_until(asked + _IDLE_POLL_S)

    def _try_out(self) -> float:
        """Read every input once. Return the time from asking for a sample to its midpoint."""
        lags_s = []
        for channel in self._inputs:
            asked = self._clock.now()
            lags_s.append(self.read(channel)[0] - asked)
        return min(lags_s)


def _answers(bus: Bus, address: int) -> bool:
    try:
        bus.transfer(address, b"", 1)
    except OSError:
        return False
    return True


def _explain(bus: Bus, settings: AdcSettings, error: Exception) -> AdcError:
    where = f"at {settings.address:#x} on {device_path(settings)}"
    if isinstance(error, OSError):
        return AdcError(
            "bad_chip",
            f"The device {where} does not work as an ADS1115: {error.strerror or error}.",
            "Check its power, shorten SDA and SCL, and see that nothing else has that address.",
        )
    others = (address for address in ADDRESSES if address != settings.address)
    if found := next((address for address in others if _answers(bus, address)), None):
        return AdcError(
            "wrong_address",
            f"No ADS1115 answers {where}, but a device does at {found:#x}.",
            f"Set address = {found:#x} under [adc] in the settings, or rewire the ADDR pin.",
        )
    return AdcError("no_chip", f"No ADS1115 answers {where}.", "Check SDA, SCL, 3.3 V and ground.")
