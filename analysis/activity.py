"""How much the wearer moved in each epoch of a recording, from its accelerometer."""

from collections.abc import Iterator
from math import ceil, inf

import numpy as np
from msgspec import Struct

from cuffless.dsp.acceleration import ACTIVE_G, Motion, MotionMeter
from cuffless.messages.arrays import Floats
from cuffless.messages.samples import ACCELERATION, SampleBlock
from cuffless.storage.recording import RecordingReader

EPOCH_S = 60.0


class Activity(Struct, frozen=True, eq=False):
    """A value for each epoch of `epoch_s` seconds, or NaN for an epoch without samples.

    `t` is the start of the epoch. `level_g` is the mean level of movement, without gravity.
    `active_share` is the share of the epoch in which the wearer moved.
    """

    epoch_s: float
    t: Floats
    level_g: Floats
    active_share: Floats


def activity_of(
    recording: RecordingReader, epoch_s: float = EPOCH_S, start_t: float = 0.0, end_t: float = inf
) -> Activity | None:
    """The activity from `start_t` up to `end_t`, or None if there is no accelerometer."""
    if not set(ACCELERATION) <= recording.channels.keys():
        return None
    end_t = min(end_t, recording.duration_s())
    count = max(ceil((end_t - start_t) / epoch_s), 0)
    sums = np.zeros((3, count))
    for motion in _motion(recording, start_t, end_t) if count else ():
        epochs = np.clip((motion.t - start_t) // epoch_s, 0, count - 1).astype(np.intp)
        for row, weights in zip(
            sums, (None, motion.level_g, motion.level_g > ACTIVE_G), strict=True
        ):
            row += np.bincount(epochs, weights, count)
    level_g, active_share = sums[1:] / np.where(sums[0] > 0, sums[0], np.nan)
    return Activity(epoch_s, start_t + epoch_s * np.arange(count), level_g, active_share)


def _motion(recording: RecordingReader, start_t: float, end_t: float) -> Iterator[Motion]:
    """Reads a page at a time, always from the axis that is furthest behind."""
    meter = MotionMeter([recording.channels[name] for name in ACCELERATION])
    readers = [recording.blocks(name, start_t, end_t) for name in ACCELERATION]
    empty = [SampleBlock(name, np.empty(0), np.empty(0)) for name in ACCELERATION]
    read_t = [-inf for _ in ACCELERATION]
    while min(read_t) < inf:
        axis, blocks = read_t.index(min(read_t)), list(empty)
        blocks[axis] = block = next(readers[axis], empty[axis])
        read_t[axis] = float(block.t[-1]) if len(block.t) else inf
        yield meter.feed(blocks, min(read_t))
