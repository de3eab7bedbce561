"""Samples for a few seconds, and judges the converter, its timing and the machine."""

import shutil
from collections.abc import Callable, Iterator
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
from msgspec import Struct

from cuffless.analysis.checkup.finding import Finding
from cuffless.analysis.checkup.signals import check_signals
from cuffless.config.adc import AdcSettings
from cuffless.drivers.ads1115 import AdcError, AdcSource
from cuffless.drivers.ads1115.board import device_path
from cuffless.drivers.ads1115.outages import FAULT, HELD_UP
from cuffless.drivers.clock import read_anchor
from cuffless.messages.arrays import Floats, Values
from cuffless.messages.events import Event
from cuffless.messages.samples import ECG, PPG, Batch, SampleBlock

_LEAST_RATE_HZ = 40
_GOOD_RATE_HZ = 125.0
"""Below this, mains hum folds down towards the heart's own frequencies."""
_SHORT_OF_RATE, _FAR_SHORT_OF_RATE = 0.9, 0.5
_GOOD_JITTER_MS = 5.0
_WRITE_BITS = 38
_SLOW_BUS_HZ = 110_000
"""No write on a 100 kHz bus can seem faster than this. On a 400 kHz one, the quickest does."""
_DAY_BYTES = 100e6
_ROOMY_DAYS = 5
_USUAL_RATE = "Take data_rate and pairs_per_s out of the settings, for 200 pairs a second."
_EARLIEST_CLOCK = datetime(2025, 1, 1, tzinfo=UTC)


class Checkup(Struct, frozen=True):
    """`jitter_ms` is the 99th percentile of the ECG intervals' distance from their median."""

    findings: list[Finding]
    rate_hz: float | None = None
    jitter_ms: float | None = None


def examine(
    source: AdcSource, settings: AdcSettings, folder: Path, on_time: Callable[[float], None]
) -> Checkup:
    """Read `source` to its end. `folder` is where recordings will go."""
    machine = [check_disk(folder), check_clock()]
    batches: list[Batch] = []
    try:
        with closing(source.batches()) as stream:
            for batch in stream:
                batches.append(batch)
                on_time(batch.until_t)
    except AdcError as error:
        return Checkup([Finding.fault("chip", error.kind, error.cause, error.remedy), *machine])

    blocks = {
        channel.name: SampleBlock.joined([batch.block(channel.name) for batch in batches])
        for channel in source.info.channels
    }
    bus = "the emulated bus" if source.info.simulated else device_path(settings)
    findings = [
        Finding.ok("chip", f"It answers at {settings.address:#x} on {bus}."),
        *_check_bus(
            source.shortest_write_s, [event for batch in batches for event in batch.events]
        ),
    ]
    if (came_hz := len(blocks[PPG].t) / batches[-1].until_t) < _LEAST_RATE_HZ:
        detail = f"Only {came_hz:.1f} pairs a second came: too few to time a pulse."
        remedy = _USUAL_RATE if settings.rate_hz < _LEAST_RATE_HZ else "Mend the bus first."
        few = Finding.fault("rate", "low_rate", detail, remedy)
        return Checkup([*findings, few, *machine], round(came_hz, 1))
    rate_hz, jitter_ms = _timing(blocks[ECG].t)
    findings += [
        _check_resolution(np.concatenate([blocks[ECG].values, blocks[PPG].values])),
        _check_rate(rate_hz, settings),
        _check_jitter(jitter_ms),
        *check_signals(blocks, settings, rate_hz),
    ]
    return Checkup([*findings, *machine], round(rate_hz, 1), round(jitter_ms, 2))


def check_disk(folder: Path) -> Finding:
    free = shutil.disk_usage(folder).free
    days = free / _DAY_BYTES
    detail = f"{free / 1e9:.2f} GB is free in {folder.resolve()}"
    if days >= _ROOMY_DAYS:
        return Finding.ok("disk", f"{detail}.")
    judge = Finding.fault if days < 1 else Finding.warning
    return judge(
        "disk",
        "little_disk",
        f"{detail}: room for about {24 * days:.0f} h.",
        "Move old recordings away, or record to another disk. Allow 100 MB a day.",
    )


def check_clock() -> Finding:
    anchor = read_anchor(0.0)
    now = datetime.fromtimestamp(anchor.unix_s, UTC).astimezone()
    says = f"It says {now:%Y-%m-%d %H:%M %Z}"
    remedy = (
        "Join a network and run `sudo timedatectl set-ntp true`, or fit a battery clock. "
        "Only the time of day depends on it, not the readings."
    )
    if now < _EARLIEST_CLOCK:
        return Finding.fault("clock", "unset_clock", f"{says}, which cannot be right.", remedy)
    if anchor.synced is False:
        detail = f"{says}, unchecked by a time server."
        return Finding.warning("clock", "unset_clock", detail, remedy)
    return Finding.ok("clock", f"{says}.")


def _timing(t: Floats) -> tuple[float, float]:
    intervals = np.diff(t)
    jitter_s = np.percentile(np.abs(intervals - np.median(intervals)), 99)
    return float(1 / intervals.mean()), float(1000 * jitter_s)


def _check_bus(shortest_write_s: float, events: list[Event]) -> Iterator[Finding]:
    bus_hz = _WRITE_BITS / shortest_write_s
    took = f"The quickest write took {1000 * shortest_write_s:.2f} ms"
    if bus_hz < _SLOW_BUS_HZ:
        yield Finding.fault(
            "bus",
            "slow_bus",
            f"{took}, as on a slow bus of 100 kHz or less.",
            "Add `dtparam=i2c_arm_baudrate=400000` to /boot/firmware/config.txt, and reboot.",
        )
    else:
        yield Finding.ok("bus", f"{took}: faster than 100 kHz.")
    breaks = [event for event in events if event.kind == FAULT and event.detail != HELD_UP]
    if breaks:
        yield Finding.fault(
            "errors",
            "bus_errors",
            f"Sampling broke off at {breaks[0].t:.1f} s. {breaks[0].detail}",
            "Press every plug home, and keep SDA and SCL under 30 cm.",
        )
    elif events:
        yield Finding.warning("errors", "held_up", HELD_UP, "Close other programs.")
    else:
        yield Finding.ok("errors", "No transfer failed.")


def _check_resolution(counts: Values) -> Finding:
    levels = np.unique(counts)
    if (levels % 16).any():
        return Finding.ok("resolution", "All 16 bits are in use.")
    if len(levels) < 4:
        return Finding.skipped("resolution", "The inputs are too still to tell.")
    return Finding.fault(
        "resolution",
        "twelve_bit",
        "Every reading is a multiple of 16: this is a 12-bit ADS1015, whatever its label says.",
        "Replace the board with a true ADS1115.",
    )


def _check_rate(rate_hz: float, settings: AdcSettings) -> Finding:
    detail = f"{rate_hz:.1f} pairs a second, of {settings.rate_hz:g} asked for."
    share = rate_hz / settings.rate_hz
    if share < _SHORT_OF_RATE:
        judge = Finding.fault if share < _FAR_SHORT_OF_RATE else Finding.warning
        remedy = "Run the bus at 400 kHz and close other programs, or lower pairs_per_s."
        return judge("rate", "low_rate", detail, remedy)
    if settings.rate_hz < _GOOD_RATE_HZ:
        return Finding.warning(
            "rate",
            "low_rate",
            f"{detail} So few blur the R peak, and let hum in.",
            _USUAL_RATE,
        )
    return Finding.ok("rate", detail)


def _check_jitter(jitter_ms: float) -> Finding:
    detail = f"99% of the intervals are within {jitter_ms:.2f} ms of the usual one."
    if jitter_ms <= _GOOD_JITTER_MS:
        return Finding.ok("jitter", detail)
    return Finding.warning("jitter", "jitter", detail, "Close other programs, and the desktop.")
