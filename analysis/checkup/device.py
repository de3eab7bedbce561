"""Samples for a few seconds, and checks the converter, its bus and its timing."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import closing

import numpy as np
from msgspec import Struct

from cuffless.analysis.checkup.finding import Finding
from cuffless.analysis.checkup.signals import check_signals
from cuffless.config.adc import AdcSettings
from cuffless.drivers.ads1115 import AdcError, AdcSource
from cuffless.drivers.ads1115.board import device_path
from cuffless.drivers.ads1115.bus_speed import BusSpeed
from cuffless.drivers.ads1115.errors import Problem
from cuffless.drivers.ads1115.frames import ACCELEROMETER, LEAD_OFF_PINS
from cuffless.drivers.ads1115.outages import DELAYED, FAULT
from cuffless.drivers.ads1115.source import PRIORITY_REFUSED
from cuffless.messages.arrays import Floats, Values
from cuffless.messages.events import Event
from cuffless.messages.samples import ACCELERATION, ECG, PPG, Batch, SampleBlock

_LEAST_RATE_HZ = 40
_GOOD_RATE_HZ = 125.0
"""Below this, mains hum aliases towards the heart's own frequencies."""
_WARNING_RATE_SHARE, _FAULT_RATE_SHARE = 0.9, 0.5
_GOOD_JITTER_MS = 5.0
_WANTED_BUS_HZ = 400_000
_SLOW_BUS_HZ = 125_000
"""Between the default of 100 kHz, and the 160 kHz at which an idle Pi 4 runs a 400 kHz bus."""
_SLOWED_SHARE = 0.75
_GRAVITY_RANGE_G = (0.8, 1.2)
_USUAL_RATE = "Take data_rate and pairs_per_s out of the settings, for 200 pairs a second."


class Checkup(Struct, frozen=True):
    """`jitter_ms` is the 99th percentile of the ECG intervals' distance from their median."""

    findings: list[Finding]
    rate_hz: float | None = None
    jitter_ms: float | None = None


def examine(source: AdcSource, settings: AdcSettings, on_time: Callable[[float], None]) -> Checkup:
    """Read `source` to its end, and check what it gave. `on_time` is told the seconds read."""
    batches: list[Batch] = []
    try:
        with closing(source.batches()) as stream:
            for batch in stream:
                batches.append(batch)
                on_time(batch.until_t)
    except AdcError as error:
        return Checkup([_fault("chip", error.problem)])

    blocks = {
        channel.name: SampleBlock.joined([batch.block(channel.name) for batch in batches])
        for channel in source.info.channels
    }
    bus = "the emulated bus" if source.info.simulated else device_path(settings)
    speed = _check_bus_speed(source.bus_speed)
    errors = _check_errors([event for batch in batches for event in batch.events])
    findings = [
        Finding.ok("chip", f"It answers at {settings.address:#x} on {bus}."),
        speed,
        errors,
        *_check_priority(source),
    ]
    sensors = list(_check_sensors(source.sensor_problems, settings, blocks))
    if (received_hz := len(blocks[PPG].t) / batches[-1].until_t) < _LEAST_RATE_HZ:
        detail = f"Only {received_hz:.1f} pairs a second came: too few to time a pulse."
        remedy = _USUAL_RATE if settings.rate_hz < _LEAST_RATE_HZ else "Fix the bus first."
        few = Finding.fault("rate", "low_rate", detail, remedy)
        return Checkup([*findings, few, *sensors], round(received_hz, 1))
    rate_hz, jitter_ms = _timing(blocks[ECG].t)
    findings += [
        _check_resolution(np.concatenate([blocks[ECG].values, blocks[PPG].values])),
        _check_rate(rate_hz, settings, slow_bus=speed.kind is not None),
        _check_jitter(jitter_ms, bus_errors=errors.status == "fault"),
        *check_signals(blocks, settings, rate_hz),
    ]
    return Checkup([*findings, *sensors], round(rate_hz, 1), round(jitter_ms, 2))


def _fault(check: str, problem: Problem) -> Finding:
    return Finding.fault(check, problem.kind, problem.cause, problem.remedy)


def _timing(t: Floats) -> tuple[float, float]:
    intervals = np.diff(t)
    jitter_s = np.percentile(np.abs(intervals - np.median(intervals)), 99)
    return float(1 / intervals.mean()), float(1000 * jitter_s)


def _check_bus_speed(speed: BusSpeed | None) -> Finding:
    if speed is None:
        return Finding.skipped("bus", "Its speed could not be measured.")
    runs = f"runs at about {round(speed.measured_hz / 1000, -1):.0f} kHz"
    set_hz = speed.set_hz or (_WANTED_BUS_HZ if speed.measured_hz > _SLOW_BUS_HZ else 0)
    if set_hz < _SLOW_BUS_HZ:
        return Finding.fault(
            "bus",
            "slow_bus",
            f"The bus {runs}, which is slow.",
            "Add `dtparam=i2c_arm_baudrate=400000` to /boot/firmware/config.txt, and reboot.",
        )
    if speed.measured_hz < _SLOWED_SHARE * set_hz:
        setting = f"is set to {set_hz / 1000:.0f} kHz, but " if speed.set_hz else ""
        return Finding.warning(
            "bus",
            "idle_clock",
            f"The bus {setting}{runs}. An idle Pi slows its core clock, and the bus with it.",
            "If the rate is too low, add `core_freq_min=500` (Pi 4) or `core_freq_min=400` "
            "(Pi 3 or Zero) to /boot/firmware/config.txt, and reboot.",
        )
    return Finding.ok("bus", f"It {runs}.")


def _check_errors(events: list[Event]) -> Finding:
    breaks = [event for event in events if event.kind == FAULT]
    if error := next((event for event in breaks if event.detail != DELAYED), None):
        return Finding.fault(
            "errors",
            "bus_errors",
            f"Sampling was interrupted at {error.t:.1f} s. {error.detail}",
            "Push every plug fully in, and keep SDA and SCL under 30 cm.",
        )
    if breaks:
        return Finding.warning("errors", "held_up", DELAYED, "Close other programs.")
    return Finding.ok("errors", "No transfer to the ADS1115 failed.")


def _check_priority(source: AdcSource) -> Iterator[Finding]:
    if source.priority_refused:
        refusal = PRIORITY_REFUSED
        yield Finding.warning("priority", refusal.kind, refusal.cause, refusal.remedy)
    elif source.info.live:
        yield Finding.ok("priority", "Sampling runs ahead of other programs.")


def _check_sensors(
    problems: Mapping[str, Problem], settings: AdcSettings, blocks: Mapping[str, SampleBlock]
) -> Iterator[Finding]:
    if problem := problems.get(LEAD_OFF_PINS):
        yield _fault("pins", problem)
    elif settings.lead_off_pins:
        yield Finding.ok("pins", "The lead-off pins can be read.")
    if problem := problems.get(ACCELEROMETER):
        yield _fault("accelerometer", problem)
    elif settings.accelerometer:
        axes = [settings.channel(name, 1).physical(blocks[name].values) for name in ACCELERATION]
        yield _check_gravity(np.linalg.norm(axes, axis=0), settings.accelerometer_address)


def _check_gravity(g: Floats, address: int) -> Finding:
    if not len(g):
        return Finding.skipped("accelerometer", "It was not read. Fix the ADS1115's bus first.")
    detail = f"The LIS3DH at {address:#x} measures {np.median(g):.2f} g."
    if _GRAVITY_RANGE_G[0] <= np.median(g) <= _GRAVITY_RANGE_G[1]:
        return Finding.ok("accelerometer", detail)
    remedy = "At rest it should measure 1 g. Keep still and check again, or replace the board."
    return Finding.warning("accelerometer", "accelerometer_scale", detail, remedy)


def _check_resolution(counts: Values) -> Finding:
    levels = np.unique(counts)
    if (levels % 16).any():
        return Finding.ok("resolution", "All 16 bits are in use.")
    if len(levels) < 4:
        return Finding.skipped("resolution", "The inputs change too little to tell.")
    return Finding.fault(
        "resolution",
        "twelve_bit",
        "Every reading is a multiple of 16: this is a 12-bit ADS1015, whatever its label says.",
        "Replace the board with a true ADS1115.",
    )


def _check_rate(rate_hz: float, settings: AdcSettings, *, slow_bus: bool) -> Finding:
    detail = f"{rate_hz:.1f} pairs a second, of {settings.rate_hz:g} asked for."
    share = rate_hz / settings.rate_hz
    if share < _WARNING_RATE_SHARE:
        finding = Finding.fault if share < _FAULT_RATE_SHARE else Finding.warning
        first = "Speed up the bus as its own finding says" if slow_bus else "Close other programs"
        return finding("rate", "low_rate", detail, f"{first}, or lower pairs_per_s.")
    if settings.rate_hz < _GOOD_RATE_HZ:
        detail += " That blurs the R peak, and lets hum in."
        return Finding.warning("rate", "low_rate", detail, _USUAL_RATE)
    return Finding.ok("rate", detail)


def _check_jitter(jitter_ms: float, *, bus_errors: bool) -> Finding:
    detail = f"99% of the intervals are within {jitter_ms:.2f} ms of the usual one."
    if jitter_ms <= _GOOD_JITTER_MS:
        return Finding.ok("jitter", detail)
    if bus_errors:
        return Finding.skipped("jitter", "Fix the bus errors first.")
    return Finding.warning("jitter", "jitter", detail, "Close other programs, and the desktop.")
