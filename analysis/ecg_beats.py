"""What the ECG analyses share: finding R peaks, and matching a wave to a template."""

from collections.abc import Iterator
from contextlib import closing
from math import inf

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from cuffless.config.analysis import AnalysisSettings
from cuffless.drivers.source import Source
from cuffless.dsp.peaks import parabolic_offset
from cuffless.dsp.streaming import Found, StreamingDetector
from cuffless.messages.arrays import Floats, Table
from cuffless.messages.errors import InputError
from cuffless.messages.samples import ECG, Channel, SampleBlock

CANDIDATES = 48
ALIKE = 0.9


def scan(source: Source) -> Iterator[tuple[SampleBlock, float, Found]]:
    """Each block of the ECG, the time up to which it is complete, and the R peaks now known."""
    channel = source.info.channel(ECG)
    if channel is None:
        raise InputError(f"{source.info.name} holds no ECG. Name its column with --ecg.")
    detector = StreamingDetector(channel, AnalysisSettings())
    with closing(source.batches()) as batches:
        for batch in batches:
            block = batch.block(ECG)
            yield block, batch.until_t, detector.feed(block, batch.until_t)
    yield SampleBlock(ECG, np.empty(0), np.empty(0)), inf, detector.finish()


def find_r_peaks(t: Floats, values: Floats, rate_hz: float) -> Table:
    """Rows of `R_PEAK`, for a lead that is held whole."""
    detector = StreamingDetector(Channel(ECG, rate_hz), AnalysisSettings())
    found = detector.feed(SampleBlock(ECG, t, values), float(t[-1]))
    return np.concatenate([found.rows, detector.finish().rows])


def commonest(waves: Floats, rr_s: Floats, seed: int | None = None) -> Floats:
    """The median of the largest cluster of `waves` (beat, lead, point), or that of `seed`.

    Each beat is weighted by the interval before it, so that in bigeminy the sinus beats are chosen.
    """
    level = levelled(waves)
    unit = level.reshape(len(waves), -1)
    unit = unit / np.maximum(np.linalg.norm(unit, axis=1, keepdims=True), 1e-30)
    # Golden-ratio steps sample evenly and match no repeating pattern of beats.
    spread = np.unique((np.arange(CANDIDATES) * 0.618034 % 1 * len(waves)).astype(np.intp))
    scores = unit[spread if seed is None else [seed]] @ unit.T
    best = scores[(np.maximum(scores - ALIKE, 0) @ np.nan_to_num(rr_s, nan=0.5)).argmax()]
    return np.asarray(np.median(level[best >= min(ALIKE, best.max())], axis=0))


def match(stretches: Floats, template: Floats) -> tuple[Floats, Floats]:
    """Slide a template (lead, point) along each stretch (beat, lead, point).

    Gives the best shift from the middle, between points, and the correlation there. Each lead's
    level and slope are ignored. A best fit at either end is no fit: its correlation is 0.
    """
    length = template.shape[-1]
    ramp = np.linspace(-1, 1, length)
    ramp /= np.linalg.norm(ramp)
    shape = levelled(template)
    centred = stretches - stretches.mean(axis=-1, keepdims=True)
    places = sliding_window_view(centred, length, axis=-1)
    energy = np.einsum("blsp,blsp->bs", places, places)
    energy -= (places.sum(axis=-1) ** 2 / length + (places @ ramp) ** 2).sum(axis=1)
    size = np.sqrt(np.maximum(energy, 0) * (shape * shape).sum())
    products = np.einsum("blsp,lp->bs", places, shape)
    scores = np.divide(products, size, out=np.zeros_like(size), where=size > 0)
    best, last = scores.argmax(axis=1), scores.shape[1] - 1
    beside = np.clip(best[:, None] + [-1, 0, 1], 0, last)
    before, at, after = np.take_along_axis(scores, beside, axis=1).T
    inner = (best > 0) & (best < last)
    offset = parabolic_offset(before, at, after) * inner
    top = np.minimum(at + offset * (after - before) / 4, 1)
    return best + offset - last / 2, top * inner


def levelled(waves: Floats) -> Floats:
    """The waves without their linear trend, along the last axis."""
    ramp = np.linspace(-1, 1, waves.shape[-1])
    slopes = (waves @ ramp / (ramp @ ramp))[..., None]
    return np.asarray(waves - waves.mean(axis=-1, keepdims=True) - slopes * ramp)
