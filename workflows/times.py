"""Reads a time in a recording as a person gives it."""

from datetime import datetime, timedelta
from math import inf, isfinite

from cuffless.config.durations import format_duration, format_elapsed
from cuffless.drivers.files.logs.time_cells import parse_when
from cuffless.drivers.files.tables.dates import WrittenTime
from cuffless.messages.errors import InputError, UsageError
from cuffless.storage.recording import RecordingReader
from cuffless.storage.timeline import Timeline

Time = float | str | datetime | timedelta
"""Seconds from the start, a duration such as `1h30m`, a clock time, or a date and time."""
ROUNDING_S = 60.0
"""A clock time is often given to the minute, so it may lie this far outside the recording."""
_FORMS = "Give seconds from the start, a duration like 1h30m, a clock time, or 2025-03-14T09:30."


def parse_time(
    time: Time, recording: RecordingReader, *, latest: bool = False, after: float | None = None
) -> float:
    """Seconds from the start of the recording. Raises `InputError` if the time is not in it.

    A clock time that occurs on several days is refused, unless the `latest` is wanted, or the
    first one `after` a given time. In a recording with no date, `1:30:00` is an elapsed time.
    """
    end_t = recording.duration_s()
    candidates = _candidates(time, recording.timeline())
    inside = [t for t in candidates if 0 <= t <= end_t]
    inside = inside or [t for t in candidates if -ROUNDING_S <= t <= end_t + ROUNDING_S]
    if not inside:
        raise InputError(f"{time} is outside the recording, {_extent(recording)}.")
    later = [t for t in inside if t > (-inf if after is None else after)] or inside
    if len(later) > 1 and not latest and after is None:
        raise InputError(f"{time} occurs on {len(later)} days of the recording. Add the date.")
    return min(max(later[-1 if latest else 0], 0.0), end_t)


def describe_time(t: float, timeline: Timeline | None) -> str:
    """The time from the start, and the clock time if it is known."""
    moment = timeline and timeline.at(t)
    return format_elapsed(t) + (f" ({moment:%H:%M:%S} on the clock)" if moment else "")


def _candidates(time: Time, timeline: Timeline | None) -> list[float]:
    """Each moment that `time` could mean, in order."""
    when = parse_when(time.strip()) if isinstance(time, str) else time
    if isinstance(when, timedelta):
        return [when.total_seconds()]
    if not isinstance(when, WrittenTime | datetime):
        if when is None or not isfinite(when):
            raise UsageError(f"{time!r} is not a time. {_FORMS}")
        return [float(when)]
    if timeline is None:
        if isinstance(when, WrittenTime) and when.seconds is not None and not when.dates:
            return [when.seconds]
        raise InputError("The recording has no date. Give seconds from the start instead.")
    if isinstance(when, datetime):
        return [timeline.t_of(when)]
    if when.seconds is None:
        raise UsageError(f"{time!r} has no time of day. {_FORMS}")
    if when.dates:
        return sorted({timeline.t_of(when.on(day)) for day in when.dates if day})
    return _on_each_day(when, timeline)


def _on_each_day(when: WrittenTime, timeline: Timeline) -> list[float]:
    found = set()
    for run in timeline.runs:
        length = timedelta(seconds=run.t_end - run.t_start)
        for count in range(-1, length.days + 2) if run.start else ():
            assert run.start
            moment = when.on(run.start.date() + timedelta(days=count))
            zoned = moment.replace(tzinfo=moment.tzinfo or run.start.tzinfo)
            t = run.t_start + round(zoned.timestamp() - run.start.timestamp(), 6)
            if run.t_start - ROUNDING_S <= t <= run.t_end + ROUNDING_S:
                found.add(round(t, 3))
    if not found and timeline.unknown:
        raise InputError(f"That clock time cannot be placed. {timeline.warnings()[0]}")
    return sorted(found)


def _extent(recording: RecordingReader) -> str:
    timeline, end_t = recording.timeline(), recording.duration_s()
    start, end = (timeline and timeline.at(t) for t in (0.0, end_t))
    clock = f", from {start:%Y-%m-%d %H:%M} to {end:%Y-%m-%d %H:%M}" if start and end else ""
    return f"which lasts {format_duration(end_t)}{clock}. Give a time within it"
