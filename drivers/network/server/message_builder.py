"""Turns what is recorded into messages, the same whether it is published or fetched."""

from collections.abc import Iterator, Mapping
from typing import Any

from msgspec.structs import asdict

from cuffless.drivers.network.server.redactor import Redactor
from cuffless.messages import wire
from cuffless.messages.journal import BEAT_TOPIC, EVENT_TOPIC, READING_TOPIC, Entry
from cuffless.messages.pressure import CuffReading
from cuffless.messages.samples import Channel, SampleBlock
from cuffless.storage.recording import LOGS, RecordingReader

_KINDS: dict[str, type[wire.BeatMessage | wire.ReadingMessage | wire.EventMessage]] = {
    BEAT_TOPIC: wire.BeatMessage,
    READING_TOPIC: wire.ReadingMessage,
    EVENT_TOPIC: wire.EventMessage,
}
_COLUMNS = {
    topic: kind.__struct_fields__[len(wire.Message.__struct_fields__) :]
    for topic, kind in _KINDS.items()
}
_FETCH_ROWS = 500


class MessageBuilder:
    def __init__(
        self, recording_id: str, run: int, channels: Mapping[str, Channel], redactor: Redactor
    ) -> None:
        self._stamp: dict[str, Any] = {"recording": recording_id, "run": run}
        self._channels, self._redactor = channels, redactor
        self._channel_of = {wire.channel_topic(name): name for name in channels}

    @property
    def topics(self) -> list[str]:
        return [*self._channel_of, *_KINDS, wire.CUFF_TOPIC]

    def of_entry(self, entry: Entry) -> Iterator[wire.Published]:
        for block in entry.samples:
            yield self._samples(entry.seq[block.channel], block)
        names = _COLUMNS[BEAT_TOPIC]
        logs = {
            BEAT_TOPIC: [
                dict(zip(names, row, strict=True)) for row in entry.beats[[*names]].tolist()
            ],
            READING_TOPIC: [asdict(reading) for reading in entry.readings],
            EVENT_TOPIC: [asdict(event) for event in entry.events],
        }
        for topic, rows in logs.items():
            for seq, row in enumerate(rows, entry.seq.get(topic, 0)):
                yield self._row(topic, seq, row)

    def of_cuff(self, seq: int, cuff: CuffReading) -> wire.CuffMessage:
        return wire.CuffMessage(**self._stamp, seq=seq, **asdict(cuff))

    def stored(self, recording: RecordingReader, topic: str, seq: int) -> Iterator[wire.Published]:
        """Some of the messages of one of `topics`, from `seq` on."""
        if topic in self._channel_of:
            for number, block in recording.numbered_blocks(self._channel_of[topic], seq):
                yield self._samples(number, block)
            return
        if topic == wire.CUFF_TOPIC:
            sql = "SELECT * FROM cuff_log WHERE rowid > ? ORDER BY rowid LIMIT ?"
            for number, row in enumerate(recording.query(sql, seq, _FETCH_ROWS), seq):
                yield self.of_cuff(number, CuffReading(*row))
            return
        names = _COLUMNS[topic]
        sql = f"SELECT seq, {', '.join(names)} FROM {LOGS[topic]} WHERE seq >= ? ORDER BY 1 LIMIT ?"
        for number, *row in recording.query(sql, seq, _FETCH_ROWS):
            yield self._row(topic, number, dict(zip(names, row, strict=True)))

    def _samples(self, seq: int, block: SampleBlock) -> wire.SamplesMessage:
        channel = self._channels.get(block.channel) or Channel(block.channel, 0.0)
        return wire.SamplesMessage(
            **self._stamp,
            seq=seq,
            channel=channel.name,
            unit=channel.unit,
            t=block.t.tolist(),
            values=channel.physical(block.values).tolist(),
        )

    def _row(self, topic: str, seq: int, row: dict[str, Any]) -> wire.Published:
        if topic == BEAT_TOPIC:
            row["rejected"] = row["rejected"] or None
        elif topic == READING_TOPIC:
            row["calibrated"] = bool(row["calibrated"])
        else:
            row["detail"] = self._redactor.detail(row["kind"], row["detail"])
        return _KINDS[topic](**self._stamp, seq=seq, **row)
