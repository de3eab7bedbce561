"""Opens an input for analysis, and checks that it can be used."""

from collections.abc import Sequence
from pathlib import Path

from msgspec.structs import replace

from cuffless.config.columns import Columns
from cuffless.config.zones import in_zone, parse_zone
from cuffless.drivers.files import open_signal
from cuffless.drivers.files.beat_table import BeatTable, read_beat_table
from cuffless.drivers.recorded import RecordedSource
from cuffless.drivers.source import Source
from cuffless.messages.arrays import Table
from cuffless.messages.errors import InputError
from cuffless.messages.events import Event
from cuffless.messages.samples import ACCELERATION, ECG, PPG, SourceInfo
from cuffless.storage.connection import looks_like_recording
from cuffless.storage.recording import RecordingReader

SLOWEST_HZ = {ECG: 48.0, PPG: 20.0}


def open_beats_or_signals(path: Path, columns: Columns) -> Source | BeatTable:
    """Like `open_input`, but a beat table will do too, or a recording that was made from one."""
    if looks_like_recording(path):
        with RecordingReader(path) as recording:
            if not recording.channels:
                header, duration_s = recording.header, recording.duration_s()
                info = SourceInfo(path.name, (), duration_s, header.start, False, header.simulated)
                return BeatTable(info, _as_stored(recording))
        return open_input(path, columns)
    names_signals = columns.picks or columns.rate_hz or columns.joined
    if names_signals or not (table := read_beat_table(path)):
        return open_input(path, columns)
    if columns.zone and (start := table.info.start):
        start = in_zone(start, parse_zone(columns.zone))
        return replace(table, info=replace(table.info, start=start))
    return table


def _as_stored(recording: RecordingReader) -> Table:
    """The beats without their exclusions, which are carried as edits."""
    beats = recording.beats()
    reasons = recording.query("SELECT ifnull(rejected, '') FROM beat_log ORDER BY seq")
    beats["rejected"] = [reason for (reason,) in reasons]
    return beats


def open_input(path: Path, columns: Columns) -> Source:
    """A file that the pipeline can use. Of a recording, every channel is taken."""
    source = open_signal(path, columns)
    if isinstance(source, RecordedSource):
        source = RecordedSource(path, columns, None)
    check_usable(source.info)
    return source


def check_usable(info: SourceInfo) -> None:
    """Raise `InputError` unless there is an ECG, and the signals are fast enough."""
    if info.channel(ECG) is None:
        names = (own.name.upper() for own in info.channels if own.name not in ACCELERATION)
        found = " and ".join(names) or "no signal"
        raise InputError(
            f"{info.name} has {found} but no ECG, and pulses are timed from the ECG. Name it with "
            "--ecg COL, join its file with --with FILE, or use `cuffless screen` on a PPG alone."
        )
    for name, slowest_hz in SLOWEST_HZ.items():
        if (channel := info.channel(name)) and channel.rate_hz < slowest_hz:
            raise InputError(
                f"{info.name} has its {name.upper()} at {channel.rate_hz:.3g} samples a second, "
                "too slow to time a pulse. Record at 100 Hz or more, or check --rate and --time."
            )


def missing_ppg(info: SourceInfo) -> Sequence[Event]:
    detail = "There is no PPG, so there are R peaks but no pressures."
    return [] if info.channel(PPG) else [Event(0.0, "no_ppg", detail)]
