"""A fast parser for the most common text table: a plain decimal number in every cell.

It works on whole arrays of bytes, and needs no pandas. Any other text is left to `text_rows.py`,
which gives the same values.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from cuffless.messages.arrays import Floats, Indices

_NEWLINE, _COMMA, _MINUS, _POINT, _ZERO, _NINE = b"\n,-.09"
_BLOCK_BYTES = 2**17
"""Small enough that the arrays stay in the processor's cache."""
_WORD = 8
_MAX_DIGITS = 15
"""A float holds every whole number of this many digits exactly."""
_PADDING = b"0" * 2 * _WORD
_DIGIT_MASKS = np.array(
    [int.from_bytes(bytes(_WORD - n) + b"\x0f" * n, "little") for n in range(_WORD + 1)], np.uint64
)
_POWERS = 10.0 ** np.arange(_MAX_DIGITS + 1)


def parse_plain(raw: bytes, width: int, indices: Sequence[int]) -> Floats | None:
    """An array for each of the columns `indices`, or None if any line is not plain."""
    parts, first = [], 0
    while first < len(raw):
        last = raw.find(b"\n", first + _BLOCK_BYTES) + 1 or len(raw)
        part = _parse_block(_PADDING + raw[first:last], width, indices)
        if part is None:
            return None
        parts.append(part)
        first = last
    return np.hstack(parts) if parts else None


def _parse_block(padded: bytes, width: int, indices: Sequence[int]) -> Floats | None:
    letters = np.frombuffer(padded, np.uint8, offset=len(_PADDING))
    if letters.max() > _NINE:
        return None
    is_end = (letters == _COMMA) | (letters == _NEWLINE)
    ends = np.flatnonzero(is_end)
    rows = len(ends) // width
    if len(ends) != rows * width or np.count_nonzero(letters == _NEWLINE) != rows:
        return None
    if not (letters[ends[width - 1 :: width]] == _NEWLINE).all():
        return None
    lengths = np.diff(ends, prepend=-1)
    lengths -= 1
    others = int(np.count_nonzero(letters < _ZERO)) - len(ends)
    negative = decimals = None
    if others and b"-" in padded:
        negative = letters[ends - lengths] == _MINUS
        lengths -= negative
        others -= int(np.count_nonzero(negative))
    if others:
        decimals = _decimals(letters, is_end, ends, others)
        if decimals is None:
            return None
    # Entry i is the 16 or the 8 bytes before letter i, as one little-endian number.
    words = np.ndarray(len(letters) + _WORD, "<u8", padded, strides=(1,))
    values = np.empty((len(indices), rows))
    for column, index in zip(values, indices, strict=True):
        own = slice(index, None, width)
        places = None if decimals is None else decimals[own]
        if not _parse_column(column, words, ends[own], lengths[own], places):
            return None
        if negative is not None:
            np.negative(column, out=column, where=negative[own])
    return values


def _decimals(
    letters: NDArray[np.uint8], is_end: NDArray[np.bool_], ends: Indices, count: int
) -> Indices | None:
    """The digits after the point of each cell, or -1. None unless `count` cells have one point."""
    marks = np.flatnonzero(is_end | (letters == _POINT))
    points = np.flatnonzero(letters[marks] == _POINT)
    if len(points) != count or (np.diff(points) == 1).any():
        return None
    cells = points - np.arange(len(points))
    decimals = np.full(len(ends), -1)
    decimals[cells] = ends[cells] - marks[points] - 1
    return decimals


def _parse_column(
    out: Floats,
    words: NDArray[np.uint64],
    ends: Indices,
    lengths: Indices,
    decimals: Indices | None,
) -> bool:
    """Fill `out` with the cells' values, without their signs. False if a cell is empty or long."""
    if decimals is None or decimals.max() < 0:
        if lengths.min() < 1 or lengths.max() > _MAX_DIGITS:
            return False
        out[:] = _digits(words, ends, lengths)
        return True
    fraction_digits = np.maximum(decimals, 0)
    whole_digits = lengths - decimals - 1
    if whole_digits.min() < 1 or (whole_digits + fraction_digits).max() > _MAX_DIGITS:
        return False
    scale = _POWERS[fraction_digits]
    np.multiply(_digits(words, ends - decimals - 1, whole_digits), scale, out=out)
    out += _digits(words, ends, fraction_digits)
    out /= scale
    return True


def _digits(words: NDArray[np.uint64], ends: Indices, counts: Indices) -> NDArray[np.int64]:
    """The whole numbers that are written in the `counts` digits before `ends`."""
    if counts.max() <= _WORD:
        return _eight_digits(words[_WORD:][ends], counts)
    low = _eight_digits(words[_WORD:][ends], np.minimum(counts, _WORD))
    low += _eight_digits(words[ends], np.maximum(counts - _WORD, 0)) * 10**_WORD
    return low


def _eight_digits(words: NDArray[np.uint64], counts: Indices) -> NDArray[np.int64]:
    """Three multiplications join the digits in pairs, then in fours, then all eight."""
    words &= _DIGIT_MASKS.take(counts)
    words *= np.uint64(10 << 8 | 1)
    words >>= np.uint64(8)
    words &= np.uint64(0x00FF00FF00FF00FF)
    words *= np.uint64(100 << 16 | 1)
    words >>= np.uint64(16)
    words &= np.uint64(0x0000FFFF0000FFFF)
    words *= np.uint64(10_000 << 32 | 1)
    words >>= np.uint64(32)
    return words.view(np.int64)
