"""Packs blocks of samples into one small blob, without loss. docs/format.md gives the layout."""

from collections.abc import Sequence

import msgspec
import numpy as np
import zstandard
from msgspec import Struct

from messages.arrays import Floats, Values
from messages.samples import SampleBlock

TICKS_PER_S = 1_000_000
MAX_DECIMALS = 6
MAX_CHUNK_BYTES = 1 << 28
_TIME_STEPS = (1000, 50)
_BITS = (1 << np.arange(8, dtype=np.uint8))[:, None]


class _Packed(Struct, array_like=True):
    """Integers as differences: each is `step * (centre + residue)`.

    Residues are zigzag coded and laid out one bit plane after another, so that the high planes,
    which are nearly all zeros, compress even in a chunk of one second.
    """

    count: int
    first: int
    step: int
    centre: int
    planes: bytes


class _Chunk(Struct, array_like=True):
    sizes: _Packed
    ticks: _Packed
    decimals: int | None
    values: _Packed | bytes


def on_ticks(t: Floats) -> Floats:
    """Times rounded as a recording keeps them."""
    return np.rint(t * TICKS_PER_S) / TICKS_PER_S


def encode(blocks: Sequence[SampleBlock]) -> bytes:
    """Consecutive, non-empty blocks of one channel."""
    whole = SampleBlock.joined(blocks)
    sizes = np.array([len(block.t) for block in blocks])
    ticks = np.rint(whole.t * TICKS_PER_S).astype(np.int64)
    chunk = _Chunk(_pack(sizes), _pack(ticks, _TIME_STEPS), *_pack_values(whole.values))
    compressor = zstandard.ZstdCompressor(level=1, write_checksum=True)
    return compressor.compress(msgspec.msgpack.encode(chunk))


def decode(channel: str, blob: bytes) -> list[SampleBlock]:
    """The blocks that `encode` took. Raises `ValueError` if the blob is damaged."""
    try:
        if zstandard.frame_content_size(blob) > MAX_CHUNK_BYTES:
            raise ValueError("a chunk of samples is too large")
        chunk = msgspec.msgpack.decode(zstandard.decompress(blob), type=_Chunk)
    except (zstandard.ZstdError, msgspec.DecodeError, TypeError) as error:
        raise ValueError("a chunk of samples fails its checksum") from error
    t = _unpack(chunk.ticks) / TICKS_PER_S
    values = _unpack_values(chunk)
    ends = np.cumsum(_unpack(chunk.sizes)).tolist()
    spans = zip([0, *ends], ends, strict=False)
    return [SampleBlock(channel, t[start:end], values[start:end]) for start, end in spans]


def _pack_values(values: Values) -> tuple[int | None, _Packed | bytes]:
    if values.dtype.kind in "iub":
        return None, _pack(values.astype(np.int64))
    floats = values.astype("<f8")
    if np.abs(floats).max() < 2**52 / 10**MAX_DECIMALS:
        for decimals in range(MAX_DECIMALS + 1):
            if _has_decimals(floats[:64], decimals) and _has_decimals(floats, decimals):
                return decimals, _pack(np.rint(floats * 10**decimals).astype(np.int64))
    return None, floats.view(np.uint8).reshape(-1, 8).T.tobytes()


def _has_decimals(floats: Floats, decimals: int) -> bool:
    return np.array_equal(np.rint(floats * 10**decimals) / 10**decimals, floats)


def _unpack_values(chunk: _Chunk) -> Values:
    if isinstance(chunk.values, bytes):
        return np.frombuffer(chunk.values, np.uint8).reshape(8, -1).T.copy().view("<f8").ravel()
    integers = _unpack(chunk.values)
    return integers if chunk.decimals is None else integers / 10**chunk.decimals


def _pack(integers: Values, steps: Sequence[int] = ()) -> _Packed:
    count, first = len(integers), int(integers[0])
    deltas = np.diff(integers)
    if count == 1 or deltas.min() == deltas.max():
        return _Packed(count, first, 1, int(deltas[0]) if count > 1 else 0, b"")
    step = next((s for s in steps if not (deltas[:8] % s).any() and not (deltas % s).any()), 1)
    if step > 1:
        deltas //= step
    centre = int(np.median(deltas[:200]))
    deltas -= centre
    zigzag = ((deltas << 1) ^ (deltas >> 63)).astype("<i8", copy=False).view("<u8")
    bits = int(zigzag.max()).bit_length()
    octets = zigzag.view(np.uint8).reshape(-1, 8)
    planes = (
        np.packbits(octets[:, low // 8].copy() & _BITS[: bits - low], axis=1).tobytes()
        for low in range(0, bits, 8)
    )
    return _Packed(count, first, step, centre, b"".join(planes))


def _unpack(packed: _Packed) -> Values:
    if not 0 < packed.count <= MAX_CHUNK_BYTES // 8:
        raise ValueError("a chunk of samples has an impossible length")
    zigzag = np.zeros(packed.count - 1, "<u8")
    if packed.planes:
        planes = np.frombuffer(packed.planes, np.uint8).reshape(-1, (len(zigzag) + 7) // 8)
        octets = zigzag.view(np.uint8).reshape(-1, 8)
        for low in range(0, min(len(planes), 64), 8):
            bits = np.unpackbits(planes[low : low + 8], axis=1, count=len(zigzag))
            octets[:, low // 8] = np.bitwise_or.reduce(bits * _BITS[: len(bits)], axis=0)
    residues = (zigzag >> 1).view(np.int64) ^ -(zigzag & 1).view(np.int64)
    return np.cumsum(np.concatenate([[packed.first], (residues + packed.centre) * packed.step]))
