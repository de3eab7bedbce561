"""What every source of samples offers: a file, a recording, the converter or its emulator."""

from collections.abc import Generator
from typing import Protocol

from cuffless.messages.arrays import Floats
from cuffless.messages.samples import Batch, SampleBlock, SourceInfo

BATCH_S = 600.0
"""How much of a file is given at a time."""


class Source(Protocol):
    @property
    def info(self) -> SourceInfo: ...

    def batches(self) -> Generator[Batch, None, None]:
        """Yield the samples in time order, from `t = 0`; raise `InputError` if that fails.

        A file yields minutes at a time. A device yields about every 0.1 s, even when it has no
        samples to give. Closing the generator releases the file or device.
        """
        ...


def read_whole(source: Source) -> dict[str, tuple[Floats, Floats]]:
    """The times and physical values of each channel, for signals short enough to hold."""
    batches = [Batch((), 0.0), *source.batches()]
    whole = {}
    for channel in source.info.channels:
        block = SampleBlock.joined([batch.block(channel.name) for batch in batches])
        whole[channel.name] = (block.t, channel.physical(block.values))
    return whole
