import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from cuffless.drivers.simulation import SimulatedSource, Wearer
from cuffless.messages.samples import SampleBlock
from cuffless.storage import codec

LENGTHS = st.integers(1, 70)
VALUES = st.one_of(
    *(arrays(kind, LENGTHS) for kind in ("i2", "u2", "i4", "i8", "f4", "f8")),
    arrays("i4", LENGTHS).map(lambda counts: counts / 1000),
)


@given(VALUES, st.integers(1, 4), st.integers(0, 2**31), st.data())
def test_every_block_comes_back_exactly(values, repeats, first_tick, data):
    blocks = []
    for own in [values] * repeats:
        steps = data.draw(arrays("i8", len(own), elements=st.integers(1, 10**9)))
        ticks = first_tick + np.cumsum(steps)
        blocks.append(SampleBlock("ecg", ticks / 1e6, own))
        first_tick = ticks[-1]
    for before, after in zip(blocks, codec.decode("ecg", codec.encode(blocks)), strict=True):
        np.testing.assert_array_equal(after.t, before.t)
        np.testing.assert_array_equal(after.values, before.values)
        assert (after.values.dtype.kind == "f") == (before.values.dtype.kind == "f")


def test_a_second_of_counts_with_jittered_times_takes_under_two_bytes_a_sample():
    batches = list(SimulatedSource(Wearer(), 20, block_s=1).batches())
    sizes = [len(codec.encode([block])) for batch in batches for block in batch.blocks]
    assert np.mean(sizes) / 200 < 2


def test_a_damaged_chunk_never_gives_other_samples():
    block = SampleBlock("ecg", np.arange(50) / 200, np.arange(50) ** 2)
    blob = codec.encode([block])
    refused = 0
    for place in range(len(blob)):
        damaged = blob[:place] + bytes([blob[place] ^ 0x45]) + blob[place + 1 :]
        try:
            [read] = codec.decode("ecg", damaged)
        except ValueError:
            refused += 1
        else:
            np.testing.assert_array_equal([read.t, read.values], [block.t, block.values])
    # A few bits of the frame's header say nothing about its content.
    assert refused >= len(blob) - 2
