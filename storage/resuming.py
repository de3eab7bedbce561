"""Checks that a recording can be resumed, and finds where the new run begins on its time axis."""

from collections.abc import Sequence

from cuffless.config.durations import format_duration
from cuffless.messages.errors import InputError
from cuffless.messages.events import Event
from cuffless.messages.samples import Channel, ClockAnchor, SourceInfo
from cuffless.storage.recording import RecordingReader

SHORTEST_GAP_S = 2.0
ROOM_FOR_LOG_S = 60.0
"""The most signal that a -wal file adds to its recording."""
LONGEST_GAP_S = 60 * 86400.0
"""A longer gap means that the wall clock was wrong, before the gap or after it."""
RATE_TOLERANCE = 0.02


def check_resumable(recording: RecordingReader, info: SourceInfo) -> None:
    """Raise `InputError` unless the new source has the same channels, rates and gains."""
    stored = recording.channels
    same = all(_matches(stored.get(channel.name), channel) for channel in info.channels)
    if not same or len(stored) != len(info.channels):
        raise InputError(
            f"{recording.path} was recorded from {recording.header.source} with other channels, "
            "rates or gains. Resume it with the same source and [adc] settings, or name a new file."
        )
    if recording.header.simulated != info.simulated:
        raise InputError(
            f"{recording.path} would mix real and simulated signal. Resume it with --source "
            f"{recording.header.source}, or name a new file."
        )


def resume_point(
    end_t: float, anchors: Sequence[ClockAnchor], now: ClockAnchor, *, lacks_log: bool = False
) -> tuple[float, list[Event]]:
    """The signal time of the new run's zero, and the events that mark the gap.

    `now.t` is on the new run's own clock. Within one boot the monotonic clock measures the gap.
    Across a reboot only the wall clock can, and without a time server it may be wrong. Then, if the
    recording `lacks_log`, the gap leaves room for what `repair` may add from its -wal file.
    """
    gap_s, reliable = None, False
    if anchors:
        last = anchors[-1]
        if last.boot_id and last.boot_id == now.boot_id and last.monotonic_s and now.monotonic_s:
            passed_s, reliable = now.monotonic_s - last.monotonic_s, True
        else:
            passed_s, reliable = now.unix_s - last.unix_s, bool(last.synced and now.synced)
        gap_s = last.t + passed_s - now.t - end_t
    if gap_s is None or not 0 < gap_s < LONGEST_GAP_S:
        gap_s, length, reliable = 0.0, "an unknown time", False
    else:
        length = format_duration(gap_s) + ("" if reliable else ", by a clock that may not be set")
    shortest_s = ROOM_FOR_LOG_S if lacks_log and not reliable else SHORTEST_GAP_S
    start_t = round(end_t + max(gap_s, shortest_s), 3)
    return start_t, [
        Event(end_t, "gap", f"The recorder was stopped for {length}.", start_t - end_t),
        Event(start_t, "resumed", "The recording was resumed."),
    ]


def _matches(stored: Channel | None, new: Channel) -> bool:
    return (
        stored is not None
        and (stored.gain, stored.offset) == (new.gain, new.offset)
        and abs(stored.rate_hz / new.rate_hz - 1) < RATE_TOLERANCE
    )
