"""Publishes the reconstructed wave on the `abp` topic."""

from itertools import count
from math import ceil

from cuffless.drivers.network.server.archive import Archive
from cuffless.drivers.network.server.publisher import Publisher
from cuffless.messages.wave import SHORTEST_PIECE_S, WAVE_CHANNEL, WavePiece
from cuffless.messages.wire import WaveMessage


class WaveOutlet:
    """Publishes pieces of the wave. They are not stored, so a run numbers them from `start_t`."""

    def __init__(self, publisher: Publisher, archive: Archive, start_t: float) -> None:
        self._publisher, self._archive = publisher, archive
        self._numbers = count(ceil(start_t / SHORTEST_PIECE_S))

    def send(self, piece: WavePiece) -> None:
        message = WaveMessage(
            recording=self._archive.head.header.id,
            run=self._archive.run,
            seq=next(self._numbers),
            unit=WAVE_CHANNEL.unit,
            t=piece.t.tolist(),
            values=piece.mmhg.round(2).tolist(),
            calibrated=piece.calibrated,
        )
        self._publisher.publish(message)
