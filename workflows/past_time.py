"""Reads the time of `calibrate --at`, on the recorder, while its recording still grows."""

import re
from contextlib import suppress
from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING

from cuffless.config.durations import parse_duration
from cuffless.messages.errors import InputError, UsageError
from cuffless.storage.recording import Recording

if TYPE_CHECKING:
    from cuffless.drivers.files.tables.dates import WrittenTime

CLOCK_SLACK_S = 2.0
"""A clock time this far ahead of the samples means now, and not the day before."""
_AGO = re.compile(r"-(.+)|(.+?)\s*ago", re.IGNORECASE)
_ELAPSED = re.compile(r"([0-9]{1,4}):([0-5][0-9]):([0-5][0-9])")


def time_in_run(text: str, path: Path, now_t: float) -> float:
    """Seconds from the start of the recording at `path`, whose samples have reached `now_t`.

    `text` is seconds or a duration from the start, a duration with `ago`, a date and time, or
    the latest time at which the clock showed it. `h:mm:ss` that cannot be a clock time in the
    recording is the time from its start, as the monitor shows it.
    """
    from cuffless.drivers.files.logs.time_cells import parse_when

    text = text.strip()
    if found := _AGO.fullmatch(text):
        return now_t - parse_duration(found[1] or found[2])
    when = parse_when(text)
    if isinstance(when, float):
        return when
    if found := _ELAPSED.fullmatch(text):
        with suppress(InputError):
            if when and 0 <= (t := _clock_t(when, path, now_t)) <= now_t:
                return t
        return 3600.0 * int(found[1]) + 60 * int(found[2]) + int(found[3])
    if when is None or when.seconds is None or (when.dates and not any(when.dates)):
        raise UsageError(f"{text!r} is not a time. Write it like 90s, 15m, 14:05 or '5m ago'.")
    return _clock_t(when, path, now_t)


def _clock_t(when: "WrittenTime", path: Path, now_t: float) -> float:
    with Recording(path) as recording:
        timeline = recording.timeline()
    if timeline is None or (now := timeline.at(now_t)) is None:
        raise InputError("The recorder's clock is not known. Give the time like 15m, or '5m ago'.")
    days = [day for day in when.dates if day] or [now.date(), now.date() - timedelta(days=1)]
    times_t = [timeline.t_of(when.on(day)) for day in days]
    latest_t = max((t for t in times_t if t <= now_t + CLOCK_SLACK_S), default=None)
    return times_t[0] if latest_t is None else min(latest_t, now_t)
