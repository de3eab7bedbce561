"""Cuts a PPG of any rate and length into short windows on the analysis grid."""

from collections.abc import Iterable, Iterator

import numpy as np

from cuffless.dsp.grid import Piece, Resampler, points
from cuffless.messages.arrays import Floats
from cuffless.messages.errors import InputError

SHORTEST = points(1.95)
"""Two seconds, less the half sample at each end of a slow recording."""
USUAL = points(4.0)
MOST_WINDOWS = 1000
MIN_RATE_HZ = 20.0


def cut_windows(blocks: Iterable[tuple[Floats, Floats]], rate_hz: float) -> list[Floats]:
    """Cut blocks of times and values into windows. Of a long recording, an even spread is kept."""
    if rate_hz < MIN_RATE_HZ:
        raise InputError(
            f"At {rate_hz:.3g} Hz the shape of a pulse is lost. "
            f"Record at {MIN_RATE_HZ:g} Hz or more, or check --rate."
        )
    kept: list[Floats] = []
    stride = 1
    for number, window in enumerate(_windows(_pieces(blocks, rate_hz))):
        if number % stride == 0:
            kept.append(window.copy())
        if len(kept) > MOST_WINDOWS:
            kept, stride = kept[::2], stride * 2
    if not kept:
        raise InputError("There are not 2 s of unbroken PPG. Record for longer, or check --rate.")
    return kept


def _pieces(blocks: Iterable[tuple[Floats, Floats]], rate_hz: float) -> Iterator[Piece]:
    resampler = Resampler(rate_hz)
    for t, values in blocks:
        if len(t):
            yield from resampler.feed(t, values, float(t[-1]))
    yield from resampler.feed(np.empty(0), np.empty(0), np.inf)


def _windows(pieces: Iterable[Piece]) -> Iterator[Floats]:
    held: Floats = np.empty(0)
    for piece in pieces:
        held = np.concatenate([held, piece.values])
        while len(held) >= USUAL + SHORTEST:
            yield held[:USUAL]
            held = held[USUAL:]
        if piece.ends_run:
            if len(held) >= SHORTEST:
                yield held
            held = np.empty(0)
