"""Packs blocks of samples into one small blob, without loss. docs/format.md gives the layout."""

from collections.abc import Sequence

import msgspec
import numpy as np
import zstandard
from msgspec import Struct

from cuffless.messages.arrays import Floats, Values
from cuffless.messages.samples import SampleBlock
from cuffless.storage.rice import Packed, pack, unpack

TICKS_PER_S = 1_000_000
MAX_DECIMALS = 6
MAX_CHUNK_BYTES = 1 << 28
_TIME_STEPS = (1000, 50)


class _Chunk(Struct, array_like=True):
    sizes: Packed
    ticks: Packed
    decimals: int | None
    values: Packed | bytes


def on_ticks(t: Floats) -> Floats:
    """Times rounded as a recording keeps them."""
    return np.rint(t * TICKS_PER_S) / TICKS_PER_S


def encode(blocks: Sequence[SampleBlock]) -> bytes:
    """Consecutive, non-empty blocks of one channel."""
    whole = SampleBlock.joined(blocks) if blocks[1:] else blocks[0]
    sizes = np.array([len(block.t) for block in blocks])
    ticks = np.rint(whole.t * TICKS_PER_S).astype(np.int64)
    chunk = _Chunk(pack(sizes), pack(ticks, _TIME_STEPS), *_pack_values(whole.values))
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
    t = unpack(chunk.ticks) / TICKS_PER_S
    values = _unpack_values(chunk)
    ends = np.cumsum(unpack(chunk.sizes)).tolist()
    spans = zip([0, *ends], ends, strict=False)
    return [SampleBlock(channel, t[start:end], values[start:end]) for start, end in spans]


def _pack_values(values: Values) -> tuple[int | None, Packed | bytes]:
    if values.dtype.kind in "iub":
        return None, pack(values.astype(np.int64))
    floats = values.astype("<f8")
    if np.abs(floats).max() < 2**52 / 10**MAX_DECIMALS:
        for decimals in range(MAX_DECIMALS + 1):
            if _has_decimals(floats[:64], decimals) and _has_decimals(floats, decimals):
                return decimals, pack(np.rint(floats * 10**decimals).astype(np.int64))
    return None, floats.view(np.uint8).reshape(-1, 8).T.tobytes()


def _has_decimals(floats: Floats, decimals: int) -> bool:
    return np.array_equal(np.rint(floats * 10**decimals) / 10**decimals, floats)


def _unpack_values(chunk: _Chunk) -> Values:
    if isinstance(chunk.values, bytes):
        return np.frombuffer(chunk.values, np.uint8).reshape(8, -1).T.copy().view("<f8").ravel()
    integers = unpack(chunk.values)
    return integers if chunk.decimals is None else integers / 10**chunk.decimals
