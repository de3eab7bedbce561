"""Adafruit's ADS1115 driver, with its read divided into a start, a poll and a result."""

from adafruit_ads1x15 import ADS1115
from adafruit_ads1x15.ads1x15 import Mode

from cuffless.config.adc import AdcSettings
from cuffless.drivers.ads1115.registers import CONFIG, CONVERSION, LOW_THRESHOLD, MUX_TO_GROUND
from cuffless.drivers.i2c import Bus, DriverBus, DriverDevice

_RESET_MARKER = 0x1234
"""Kept in a threshold of the comparator, which is off. A reset clears it."""


class Ads1115(ADS1115):  # type: ignore[misc]
    """The driver's `read` does the same steps, but polls without a pause and without a limit.

    Only single-shot mode is used: in continuous mode, driver 3.0.5 never selects the channel.
    """

    def __init__(self, bus: Bus, settings: AdcSettings) -> None:
        super().__init__(
            DriverBus(bus),
            gain=settings.gain,
            data_rate=settings.data_rate,
            mode=Mode.SINGLE,
            comparator_low_threshold=_RESET_MARKER,
            address=settings.address,
        )
        self.i2c_device = DriverDevice(bus, settings.address)
        self._configs: dict[int, int] = {}
        self._points_at_config = False

    def start(self, pin: int) -> int:
        """Start a conversion, and return what was written to the config register."""
        if (config := self._configs.get(pin)) is None:
            self._write_config(MUX_TO_GROUND + pin)
            config = self._configs[pin] = int.from_bytes(self.buf[1:])
        else:
            self._write_register(CONFIG, config)
        self._points_at_config = True
        return config

    def config(self) -> int:
        """Read the config register. The transfer is shorter if the chip already points to it."""
        config: int = self._read_register(CONFIG, self._points_at_config)
        self._points_at_config = True
        return config

    def result(self) -> int:
        """The signed counts of the last conversion that finished."""
        self._points_at_config = False
        value: int = self._read_register(CONVERSION)
        return value - 0x10000 if value & 0x8000 else value

    def was_reset(self) -> bool:
        self._points_at_config = False
        return bool(self._read_register(LOW_THRESHOLD) != _RESET_MARKER)
