"""Integers as Rice-coded differences, which is close to their entropy even in a run of 200."""

from collections.abc import Sequence

import numpy as np
from msgspec import Struct

from cuffless.messages.arrays import Values

MAX_COUNT = 1 << 25
_TRIAL_COUNT = 400
"""How many differences are examined to choose the coding."""
_BITS = (1 << np.arange(8, dtype=np.uint8))[:, None]


class Packed(Struct, array_like=True):
    """Differenced once for each of `firsts`, the integers are `step * (centre + residue)`.

    Residues are zigzag coded. Their low bits lie in `planes`, one bit plane after another, and
    what is above those is in `unary`. Arithmetic wraps at 64 bits.
    """

    count: int
    firsts: list[int]
    step: int
    centre: int
    planes: bytes = b""
    unary: bytes = b""


def pack(integers: Values, steps: Sequence[int] = ()) -> Packed:
    """`steps` are numbers, largest first, that may divide every difference."""
    count, firsts = len(integers), [int(integers[0])]
    deltas = np.diff(integers)
    if count == 1 or deltas.min() == deltas.max():
        return Packed(count, firsts, 1, int(deltas[0]) if count > 1 else 0)
    if _is_smooth(deltas[:_TRIAL_COUNT]):
        firsts.append(int(deltas[0]))
        deltas = np.diff(deltas)
    step = next((s for s in steps if not (deltas[:8] % s).any() and not (deltas % s).any()), 1)
    if step > 1:
        deltas //= step
    centre = _median(deltas[:_TRIAL_COUNT])
    deltas -= centre
    zigzag = ((deltas << 1) ^ (deltas >> 63)).astype("<i8", copy=False).view("<u8")
    low_bits = min(max(int(zigzag.mean()).bit_length() - 1, 0), 63)
    high = (zigzag >> low_bits).view(np.int64)
    return Packed(count, firsts, step, centre, _planes(zigzag, low_bits), _unary(high))


def unpack(packed: Packed) -> Values:
    """Raises `ValueError` if the parts do not fit together."""
    length = packed.count - len(packed.firsts)
    if not 0 <= length <= MAX_COUNT:
        raise ValueError("a chunk of samples has an impossible length")
    zigzag = _residues(packed, length) if packed.unary else np.zeros(length, "<u8")
    residues = (zigzag >> 1).view(np.int64) ^ -(zigzag & 1).view(np.int64)
    integers = (residues + packed.centre) * packed.step
    for first in reversed(packed.firsts):
        integers = np.cumsum(np.concatenate([[first], integers]))
    return integers


def _median(integers: Values) -> int:
    return int(np.sort(integers)[len(integers) // 2])


def _is_smooth(deltas: Values) -> bool:
    """Whether differences of these differences would be smaller still."""
    floats = deltas.astype(float)
    return bool(np.abs(np.diff(floats)).sum() < np.abs(floats - _median(deltas)).sum())


def _planes(zigzag: Values, bits: int) -> bytes:
    octets = zigzag.view(np.uint8).reshape(-1, 8)
    return b"".join(
        np.packbits(octets[:, low // 8].copy() & _BITS[: bits - low], axis=1).tobytes()
        for low in range(0, bits, 8)
    )


def _unary(high: Values) -> bytes:
    """Each number as that many zeros, then a one."""
    ends = np.cumsum(high + 1)
    bits = np.zeros(ends[-1] + 1, np.uint8)
    bits[ends] = 1
    return np.packbits(bits[1:]).tobytes()


def _residues(packed: Packed, length: int) -> Values:
    ones = np.flatnonzero(np.unpackbits(np.frombuffer(packed.unary, np.uint8)).view(bool))
    width = (length + 7) // 8
    if len(ones) != length or not length or len(packed.planes) % width:
        raise ValueError("a chunk of samples has an impossible length")
    planes = np.frombuffer(packed.planes, np.uint8).reshape(-1, width)[:63]
    zigzag = (np.diff(ones, prepend=-1) - 1).astype("<u8") << len(planes)
    octets = zigzag.view(np.uint8).reshape(-1, 8)
    for low in range(0, len(planes), 8):
        bits = np.unpackbits(planes[low : low + 8], axis=1, count=length)
        octets[:, low // 8] |= np.bitwise_or.reduce(bits * _BITS[: len(bits)], axis=0)
    return np.asarray(zigzag)
