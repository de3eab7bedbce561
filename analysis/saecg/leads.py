"""Reads some minutes of the leads, and resamples them to common, evenly spaced times."""

from contextlib import closing
from pathlib import Path

import numpy as np
from msgspec import Struct
from scipy.interpolate import CubicSpline

from cuffless.config.columns import Columns
from cuffless.drivers.files import open_signal
from cuffless.drivers.source import Source
from cuffless.messages.arrays import Floats, Mask
from cuffless.messages.errors import InputError
from cuffless.messages.samples import ECG, Batch, Channel, SampleBlock

FRANK = ("x", "y", "z")
HUM = "hum"
LOWEST_RATE_HZ = 120.0
"""The lowest usable rate. Below it, almost none of the band above 40 Hz was sampled."""
SHORTEST_S = 5.0
HOLE_PERIODS = 1.8


class Leads(Struct, frozen=True, eq=False):
    """Evenly sampled leads.

    `values` has a row for each of `channels`, in its own unit. `missing` points are interpolated.
    """

    name: str
    channels: tuple[Channel, ...]
    rate_hz: float
    start_t: float
    values: Floats
    missing: Mask
    hum: Floats | None = None


def open_leads(path: Path, columns: Columns) -> Source:
    """Open X, Y and Z if the file has any of them, unless a single ECG is named."""
    if ECG in columns.picks and not columns.picks.keys() & set(FRANK):
        return open_signal(path, columns, wanted=(ECG, HUM))
    source = open_signal(path, columns, wanted=(*FRANK, HUM, ECG))
    if source.info.channel(ECG) and all(map(source.info.channel, FRANK)):
        return open_signal(path, columns, wanted=(*FRANK, HUM))
    return source


def read_leads(source: Source, start_t: float, duration_s: float) -> Leads:
    """Read the source's X, Y and Z, or else its one ECG, and any mains reference."""
    info = source.info
    named = {channel.name: channel for channel in info.channels}
    frank = [name for name in FRANK if name in named]
    # One column called x or y, beside an ECG, is more likely something else.
    names = [ECG] if ECG in named and len(frank) < 2 else frank
    leads = tuple(named[name] for name in names)
    if not leads:
        raise InputError(f"{info.name} holds no ECG. Name its leads with --x, --y and --z.")
    rate_hz = min(lead.rate_hz for lead in leads)
    if rate_hz < LOWEST_RATE_HZ:
        raise InputError(
            f"{info.name} is sampled at {rate_hz:.0f} Hz, too slowly to hold the band above 40 Hz. "
            "Record at 1000 Hz."
        )
    samples = _read(source, start_t, start_t + duration_s)
    clocks = [samples[lead.name][0] for lead in leads]
    first_t = max(t[0] if len(t) else np.inf for t in clocks)
    span_s = min(t[-1] if len(t) else 0 for t in clocks) - first_t
    if span_s < SHORTEST_S or min(map(len, clocks)) < rate_hz:
        after = f" after {start_t:g} s. Give an earlier --start" if start_t else ". Record longer"
        raise InputError(f"{info.name} has under {SHORTEST_S:g} s of ECG{after}.")
    grid = first_t + np.arange(round(span_s * rate_hz) + 1) / rate_hz
    values, holes = zip(*(_on_grid(*samples[lead.name], grid) for lead in leads), strict=True)
    has_hum = HUM in samples and len(samples[HUM][0]) > 1
    hum = _on_grid(*samples[HUM], grid)[0] if has_hum else None
    return Leads(info.name, leads, rate_hz, first_t, np.array(values), np.any(holes, axis=0), hum)


def _read(source: Source, start_t: float, end_t: float) -> dict[str, tuple[Floats, Floats]]:
    kept = [Batch((), 0.0)]
    with closing(source.batches()) as batches:
        for batch in batches:
            if batch.until_t > start_t:
                kept.append(batch)
            if batch.until_t >= end_t:
                break
    samples = {}
    for channel in source.info.channels:
        whole = SampleBlock.joined([batch.block(channel.name) for batch in kept])
        block = whole.between(start_t, end_t)
        present = np.isfinite(values := channel.physical(block.values))
        samples[channel.name] = block.t[present], values[present]
    return samples


def _on_grid(t: Floats, values: Floats, grid: Floats) -> tuple[Floats, Mask]:
    steps = np.diff(t)
    row = np.clip(np.searchsorted(t, grid + 1e-7) - 1, 0, len(steps) - 1)
    holes = (steps > HOLE_PERIODS * np.median(steps))[row] & (grid > t[row] + 1e-7)
    return np.where(holes, np.interp(grid, t, values), CubicSpline(t, values)(grid)), holes
