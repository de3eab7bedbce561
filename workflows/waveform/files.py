"""Writes signals that cuffless has made, through a temporary recording and the export's writers."""

from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path

from msgspec.structs import replace

from cuffless.messages.journal import Entry, Header
from cuffless.messages.samples import Channel
from cuffless.messages.wave import RATE_HZ
from cuffless.storage.export import formats
from cuffless.storage.export.excerpt import Excerpt
from cuffless.storage.outputs import check_free
from cuffless.storage.recording import RecordingReader
from cuffless.storage.writer import RecordingWriter, create_recording
from cuffless.workflows.feedback import progress


def check_signal_output(out: Path, inputs: Sequence[Path], *, force: bool) -> list[Path]:
    """The files that will be written. Call it before any long work."""
    files = formats.files_of(out, formats.SIGNALS)
    for file in files:
        check_free(file, force=force, inputs=inputs)
    return files


def store(
    path: Path, header: Header, channels: Sequence[Channel], entries: Iterable[Entry]
) -> None:
    """Write the entries as a new recording."""
    create_recording(path, header, channels)
    writer, next_seq = RecordingWriter(path, durable=False), Counter[str]()
    try:
        for serial, entry in enumerate(entries, 1):
            seq = {topic: next_seq[topic] for topic in entry.counts()}
            writer.write([replace(entry, serial=serial, seq=seq)])
            next_seq.update(entry.counts())
    finally:
        writer.close(finished=True)


def export(recording: RecordingReader, out: Path, *, force: bool) -> None:
    """Write all of a recording's signals, in the format that the name of `out` gives."""
    excerpt = Excerpt(recording, 0.0, recording.duration_s())
    with progress("Writing", excerpt.end_t) as advance:
        formats.export_signals(out, excerpt, RATE_HZ, advance, force=force)
