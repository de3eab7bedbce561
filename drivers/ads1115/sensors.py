"""The optional sensors. Each is read in short steps, while the ADS1115 converts."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import closing

from cuffless.config.adc import (
    ACCELERATION_RATE_HZ,
    ACCELEROMETER_ADDRESSES,
    LEAD_OFF_RATE_HZ,
    AdcSettings,
)
from cuffless.drivers.ads1115.board import Board, device_path
from cuffless.drivers.ads1115.clocks import Clock
from cuffless.drivers.ads1115.errors import AdcError
from cuffless.drivers.ads1115.frames import ACCELEROMETER, LEAD_OFF_PINS, FrameBuilder
from cuffless.drivers.i2c import Bus, answers
from cuffless.messages.samples import ACCELERATION, LEAD_OFF

_RETRY_S = 1.0
_LARGEST_RETRY_SHARE = 0.01
"""A sensor that is slow to fail is tried less often, so that it takes at most this of the time."""
_AT_ONCE = -math.inf


class OptionalSensor(ABC):
    """A sensor whose failure costs only its own channels. It is tried again until it works."""

    name: str

    def __init__(
        self, board: Board, clock: Clock, settings: AdcSettings, out: FrameBuilder
    ) -> None:
        self._board, self._clock, self._settings, self._out = board, clock, settings, out
        self.due = _AT_ONCE
        """The clock time of the next step."""
        self._steps = self._run()
        self._working: bool | None = None

    def step(self, bus: Bus) -> None:
        self._bus, began = bus, self._clock.now()
        try:
            self.due = next(self._steps)
        except AdcError as error:
            if self._working is not False:
                self._out.sensor_changed(self.name, began, error.problem)
            self._working, self._steps = False, self._run()
            self.due = began + max(_RETRY_S, (self._clock.now() - began) / _LARGEST_RETRY_SHARE)

    @abstractmethod
    def _run(self) -> Iterator[float]:
        """Connect and read for ever, yielding the time of each next step. Raises `AdcError`."""

    def _add(self, channel: str, when: float, value: int) -> None:
        if not self._working:
            self._working = True
            self._out.sensor_changed(self.name, self._clock.now(), None)
        self._out.add(channel, when, value)

    def _schedule(self, rate_hz: float) -> Iterator[float]:
        """The times of the second and later reads. Reads that were missed are not made up."""
        due = self._clock.now()
        while True:
            due += 1 / rate_hz
            yield due
            due = max(due, self._clock.now() - 1.5 / rate_hz)


class LeadOffPins(OptionalSensor):
    name = LEAD_OFF_PINS

    def _run(self) -> Iterator[float]:
        with closing(self._board.open_lead_off()) as lines:
            for due in self._schedule(LEAD_OFF_RATE_HZ):
                try:
                    self._add(LEAD_OFF, self._clock.now(), int(lines.any_high()))
                except OSError as error:
                    cause = f"The lead-off pins cannot be read: {error.strerror or error}."
                    raise AdcError("no_gpio", cause, "Check the GPIO chip.") from error
                yield due


class PolledAccelerometer(OptionalSensor):
    name = ACCELEROMETER

    def __init__(
        self, board: Board, clock: Clock, settings: AdcSettings, out: FrameBuilder
    ) -> None:
        from cuffless.drivers.lis3dh import chip

        self._lis3dh = chip
        super().__init__(board, clock, settings, out)

    def _run(self) -> Iterator[float]:
        chip = self._lis3dh.Lis3dh(self, self._settings.accelerometer_address)
        try:
            for _ in chip.set_up():
                yield _AT_ONCE
            yield self._clock.now() + self._lis3dh.TURN_ON_S
            for due in self._schedule(ACCELERATION_RATE_HZ):
                values = chip.milli_g()
                yield _AT_ONCE
                chip.check_running()
                when = self._clock.now()
                for channel, value in zip(ACCELERATION, values, strict=True):
                    self._add(channel, when, value)
                yield due
        except OSError as error:
            raise self._explain(error) from error

    def transfer(self, address: int, out: bytes, size: int) -> bytes:
        """Through the converter's bus, which is opened anew after each of its faults."""
        return self._bus.transfer(address, out, size)

    def close(self) -> None:
        """The converter closes the bus."""

    def _explain(self, error: OSError) -> AdcError:
        address = self._settings.accelerometer_address
        where = f"at {address:#x} on {device_path(self._settings)}"
        remedy = "Check its SDA, SCL, 3.3 V and ground."
        if error.errno is None:
            cause = f"The accelerometer {where} does not work as a LIS3DH: {error}."
            return AdcError("bad_accelerometer", cause, remedy)
        (other,) = set(ACCELEROMETER_ADDRESSES) - {address}
        cause = f"No LIS3DH accelerometer answers {where}"
        if self._working is None and answers(self._bus, other):
            remedy = f"Set accelerometer_address = {other:#x} under [adc] in the settings."
            cause += f", but a device does at {other:#x}"
        return AdcError("no_accelerometer", f"{cause}.", remedy)


def sensors_for(
    board: Board, clock: Clock, settings: AdcSettings, out: FrameBuilder
) -> list[OptionalSensor]:
    """Those that the settings turn on."""
    wanted = {LeadOffPins: settings.lead_off_pins, PolledAccelerometer: settings.accelerometer}
    return [sensor(board, clock, settings, out) for sensor, on in wanted.items() if on]
