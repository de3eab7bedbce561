"""A fast parser for the most common text table: a plain decimal number in every cell.

Each column must have a fixed number of decimals, as `printf` writes it. The parser works on whole
arrays of bytes, and needs no pandas. Other text is left to `text_rows.py`, with the same results.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from cuffless.messages.arrays import Floats, Indices, Mask

_COMMA, _MINUS, _POINT, _ZERO, _NINE = b",-.09"
_BLOCK_BYTES = 2**17
"""Small enough that the arrays stay in the processor's cache."""
_WORD = 8
_MAX_DIGITS = 15
"""A float holds every whole number of this many digits exactly."""
_PADDING = b"0" * 2 * _WORD
_DIGIT_MASKS = np.array(
    [int.from_bytes(bytes(_WORD - n) + b"\x0f" * n, "little") for n in range(_WORD + 1)], np.uint64
)


def parse_plain(raw: bytes, width: int, indices: Sequence[int]) -> Floats | None:
    """An array for each of the columns `indices`, or None if any line is not plain."""
    first_row = raw[: raw.find(b"\n")].split(b",", width)
    if len(first_row) != width:
        return None
    decimals = [len(cell.partition(b".")[2]) for cell in first_row]
    parts, first = [], 0
    while first < len(raw):
        last = raw.find(b"\n", first + _BLOCK_BYTES) + 1 or len(raw)
        part = _parse_block(_PADDING + raw[first:last], decimals, indices)
        if part is None:
            return None
        parts.append(part)
        first = last
    return np.hstack(parts) if parts else None


def _parse_block(padded: bytes, decimals: Sequence[int], indices: Sequence[int]) -> Floats | None:
    letters = np.frombuffer(padded, np.uint8, offset=len(_PADDING))
    cells = _find_cells(letters, decimals, has_signs=b"-" in padded)
    if cells is None:
        return None
    ends, lengths, negative = cells
    # Entry i is the eight bytes that begin 16 before letter i, as one little-endian number.
    words = np.ndarray(len(letters) + _WORD, "<u8", padded, strides=(1,))
    values = np.empty((len(indices), ends.shape[1]))
    for column, index in zip(values, indices, strict=True):
        counts = lengths[index] - bool(decimals[index])
        if counts.min() <= decimals[index] or counts.max() > _MAX_DIGITS:
            return None
        np.divide(
            _digits(words, ends[index], counts, decimals[index]), 10.0 ** decimals[index], column
        )
        if negative is not None:
            column *= 1 - 2 * negative[index].view(np.int8)
    return values


def _find_cells(
    letters: NDArray[np.uint8], decimals: Sequence[int], *, has_signs: bool
) -> tuple[Indices, Indices, Mask | None] | None:
    """For each column: where its cells end, their lengths without a sign, and their signs."""
    width = len(decimals)
    ends = np.flatnonzero(letters <= _COMMA)
    rows, extra = divmod(len(ends), width)
    if extra or not rows or letters.max() > _NINE:
        return None
    if letters.take(ends).tobytes() != (b"," * (width - 1) + b"\n") * rows:
        return None
    lengths = np.diff(ends, prepend=-1)
    lengths -= 1
    marks = len(ends) + rows * np.count_nonzero(decimals)
    negative = None
    if has_signs:
        negative = letters.take(ends - lengths) == _MINUS
        lengths -= negative
        marks += np.count_nonzero(negative)
        negative = negative.reshape(rows, width).T
    column_ends, column_lengths = ends.reshape(rows, width).T, lengths.reshape(rows, width).T
    for own_ends, own_lengths, places in zip(column_ends, column_lengths, decimals, strict=True):
        if places and own_lengths.min() <= places:
            return None
        if places and (letters.take(own_ends - places - 1) != _POINT).any():
            return None
    is_plain = np.count_nonzero(letters < _ZERO) == marks
    return (column_ends, column_lengths, negative) if is_plain else None


def _digits(
    words: NDArray[np.uint64], ends: Indices, counts: Indices, decimals: int
) -> NDArray[np.int64]:
    """The `counts` digits before `ends` as whole numbers. A point is passed over."""
    if not decimals:
        return _whole_numbers(words, ends, counts)
    if counts.max() < _WORD:
        # The cell fits in one word. The digits before the point move up by a byte, to cover it.
        own = words[_WORD:][ends]
        fraction = np.uint64(2**64 - 2 ** (8 * (_WORD - decimals)))
        return _eight_digits((own & fraction) | ((own << np.uint64(8)) & ~fraction), counts)
    numbers = _whole_numbers(words, ends - decimals - 1, counts - decimals)
    numbers *= 10**decimals
    numbers += _whole_numbers(words, ends, np.full(1, decimals))
    return numbers


def _whole_numbers(words: NDArray[np.uint64], ends: Indices, counts: Indices) -> NDArray[np.int64]:
    if counts.max() <= _WORD:
        return _eight_digits(words[_WORD:][ends], counts)
    numbers = _eight_digits(words[_WORD:][ends], np.minimum(counts, _WORD))
    numbers += _eight_digits(words[ends], np.maximum(counts - _WORD, 0)) * 10**_WORD
    return numbers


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
