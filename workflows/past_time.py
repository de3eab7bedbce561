"""Reads the time of `calibrate --at`, on the recorder, while its recording still grows."""

import re
from contextlib import suppress
from pathlib import Path

from cuffless.config.durations import parse_duration
from cuffless.messages.errors import InputError, UsageError
from cuffless.storage.recording import RecordingReader

_AGO = re.compile(r"-(.+)|(.+?)\s*ago", re.IGNORECASE)
_ELAPSED = re.compile(r"([0-9]{1,4}):([0-5][0-9]):([0-5][0-9])")
_UNIX_TIME_S = 1e9


def time_in_run(text: str, path: Path, now_t: float) -> float:
    """Seconds from the start of the recording at `path`, whose samples have reached `now_t`.

    `text` is any TIME, or a duration with `ago`. A clock time is the latest that fits. `h:mm:ss`
    that is no clock time in the recording is the time from its start, as the monitor shows it.
    """
    from cuffless.workflows.times import parse_time

    text = text.strip()
    if found := _AGO.fullmatch(text):
        return now_t - parse_duration(found[1] or found[2])
    # `parse_time` would move a time that is a little too late to the end of the recording.
    with suppress(UsageError):
        if (t := parse_duration(text)) < _UNIX_TIME_S:
            return t
    try:
        with RecordingReader(path) as recording:
            return parse_time(text, recording, latest=True)
    except (InputError, UsageError):
        found = _ELAPSED.fullmatch(text)
        if found and (t := 3600 * int(found[1]) + 60 * int(found[2]) + int(found[3])) <= now_t:
            return float(t)
        raise
