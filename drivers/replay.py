"""Plays a file as if it were being sampled."""

import time
from collections.abc import Generator
from contextlib import closing
from math import inf

from msgspec.structs import replace

from cuffless.drivers.batches import cut
from cuffless.drivers.source import Source
from cuffless.messages.samples import Batch

BLOCK_S = 0.1
LONGEST_BLOCK_S = 300.0


class Replay:
    """The file at `speed` times real time. Only at speed 1 is it live."""

    def __init__(self, source: Source, speed: float, duration_s: float | None) -> None:
        self._source, self._speed, self._end_t = source, speed, duration_s or inf
        left_s = min(self._end_t, source.info.duration_s or inf)
        self.info = replace(
            source.info, live=speed == 1, duration_s=left_s if left_s < inf else None
        )
        self._stopped = False

    def stop(self) -> None:
        self._stopped = True

    def batches(self) -> Generator[Batch, None, None]:
        step_s = min(BLOCK_S * self._speed, LONGEST_BLOCK_S)
        origin = None
        with closing(cut(self._source.batches(), step_s, self._end_t)) as batches:
            for batch in batches:
                origin = origin or time.monotonic()
                time.sleep(max(origin + batch.until_t / self._speed - time.monotonic(), 0))
                yield batch
                if self._stopped:
                    return
