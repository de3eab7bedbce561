"""What a copy holds, beside what its device last said there was."""

from contextlib import suppress
from pathlib import Path

from msgspec import Struct
from msgspec.structs import replace

from cuffless.config.durations import format_elapsed
from cuffless.config.plurals import counted
from cuffless.messages import wire
from cuffless.messages.errors import InputError
from cuffless.messages.journal import BEAT_TOPIC, READING_TOPIC
from cuffless.storage.recording import RecordingReader

_NOUNS = {topic: topic for topic in wire.LOG_TOPICS} | {wire.CUFF_TOPIC: "cuff reading"}


class CopyStatus(Struct, frozen=True):
    """The state of one copy.

    `missing` counts, for each topic, the messages that were announced and are not in the copy.
    Until it is `complete`, the device may also have recorded more than it could announce.
    """

    recording: str
    path: str | None
    duration_s: float
    beats: int
    readings: int
    announced_s: float
    missing: dict[str, int]
    complete: bool = False
    error: str | None = None

    def ended(self, error: str | None) -> "CopyStatus":
        return replace(self, complete=error is None, error=error)

    def describe(self) -> str:
        if self.path is None:
            return f"All of recording {self.recording} is missing."
        until = format_elapsed(self.duration_s)
        beats, readings = counted(self.beats, "beat"), counted(self.readings, "reading")
        held = f"{self.path} holds {until}, {beats} and {readings}"
        if self.complete:
            return f"{held}: all of the recording."
        lost_s = self.announced_s - self.duration_s
        known = [f"{lost_s:.1f} s of signal"] if lost_s >= 0.05 else []
        known += [
            counted(count, noun)
            for topic, noun in _NOUNS.items()
            if (count := self.missing.get(topic))
        ]
        announced = f", which is at least {', '.join(known)}" if known else ""
        return f"{held}. Whatever was recorded after {until} is missing{announced}."


def copy_status_of(path: Path, status: wire.Status) -> CopyStatus:
    held: dict[str, int] = {}
    duration_s = 0.0
    with suppress(InputError), RecordingReader(path) as copy:
        if copy.header.id == status.recording:
            duration_s = copy.duration_s()
            held = {wire.channel_topic(name): copy.next_seq(name) for name in copy.channels}
            held |= {topic: copy.next_seq(topic) for topic in wire.LOG_TOPICS}
            [(held[wire.CUFF_TOPIC],)] = copy.query("SELECT count(*) FROM cuff_log")
    short = {topic: seq - held.get(topic, 0) for topic, seq in status.next_seq.items()}
    return CopyStatus(
        recording=status.recording,
        path=str(path) if held else None,
        duration_s=duration_s,
        beats=held.get(BEAT_TOPIC, 0),
        readings=held.get(READING_TOPIC, 0),
        announced_s=status.t,
        missing={topic: count for topic, count in short.items() if count > 0},
    )
