"""The options of an export, and the stretch of a recording that they select."""

from datetime import UTC, timedelta
from enum import StrEnum
from math import isfinite
from pathlib import Path

from msgspec import Struct

from cuffless.config.durations import format_elapsed, parse_duration
from cuffless.drivers.files.limits import RATE_RANGE_HZ
from cuffless.drivers.files.logs.time_cells import next_showing
from cuffless.drivers.files.tables.dates import parse_written
from cuffless.messages.errors import InputError, UsageError
from cuffless.storage.export.formats import usual_content
from cuffless.storage.recording import RecordingReader
from cuffless.workflows.times import ROUNDING_S, Time, parse_time


class Content(StrEnum):
    """What an export holds."""

    READINGS = "readings"
    REVISED = "revised"
    BEATS = "beats"
    CUFF = "cuff"
    EVENTS = "events"
    BP = "bp"
    SUMMARY = "summary"
    PHASES = "phases"
    SIGNALS = "signals"
    RECORDING = "recording"


_WHOLE = (Content.SUMMARY, Content.PHASES, Content.RECORDING)


class ExportOptions(Struct, frozen=True):
    """The flags of `cuffless export`. Without `what`, the output's extension decides."""

    what: str | None = None
    start: Time | None = None
    end: Time | None = None
    rate_hz: float | None = None
    diary: Path | None = None
    sleep: str | None = None
    names: bool = False
    anonymous: bool = False

    def content(self, output: Path, *, several: bool) -> Content:
        """What to export. Raises `UsageError` if the options do not fit it, or each other."""
        usual = Content.RECORDING if several and not output.suffix else usual_content(output)
        what = (self.what or usual).lower()
        if what not in list(Content):
            raise UsageError(f"--what cannot be {what!r}. Choose from {', '.join(Content)}.")
        content = Content(what)
        if self.names and self.anonymous:
            raise UsageError("--names and --anonymous contradict each other. Leave one out.")
        if self.names and content is Content.RECORDING:
            raise UsageError("A recording has no place for a name. Leave out --names.")
        if self.rate_hz is not None:
            _check_rate(self.rate_hz, content)
        if self.diary and content not in (Content.BP, Content.SUMMARY, Content.PHASES):
            raise UsageError("--diary applies only to bp, summary and phases. Leave it out.")
        if self.sleep is not None and content not in (Content.BP, Content.SUMMARY):
            raise UsageError("--sleep applies only to bp and summary. Leave it out.")
        if content in _WHOLE and (self.start, self.end) != (None, None):
            raise UsageError(
                f"An export of the {content} covers the whole recording. Leave out --start and "
                "--end. To leave a stretch out of the figures, use `cuffless edit --exclude`."
            )
        if several and self.diary:
            raise UsageError("--diary belongs to one recording. Export that one alone.")
        if several and content is Content.SIGNALS:
            raise UsageError(
                "A file of signals holds one recording. Name one, or choose a table, as in "
                "--what summary -o study.csv."
            )
        return content

    def stretch(self, recording: RecordingReader) -> tuple[float, float]:
        """The start and end of the part to export, in seconds."""
        start, end, duration_s = self.start, self.end, recording.duration_s()
        start_t = 0.0 if start is None else max(0.0, _time(recording, "--start", start, None))
        end_t = duration_s if end is None else _time(recording, "--end", end, start_t)
        if end is not None and end_t <= start_t:
            raise UsageError(f"--end {end} is not after the start. Give a later time.")
        if start is not None and start_t >= duration_s:
            raise InputError(
                f"{recording.path} ends at {format_elapsed(duration_s)}, before --start {start}. "
                "Give an earlier time."
            )
        return start_t, min(end_t, duration_s)


def _check_rate(rate_hz: float, content: Content) -> None:
    if content is not Content.SIGNALS:
        raise UsageError("--rate applies only to signals. Leave it out, or pass --what signals.")
    low, high = RATE_RANGE_HZ
    if not low <= rate_hz <= high:
        raise UsageError(f"--rate {rate_hz:g} is out of range. Give {low:g} to {high:,.0f}.")


def _time(recording: RecordingReader, flag: str, time: Time, after_t: float | None) -> float:
    """Seconds from the start. Unlike the time of an edit, it may be outside the recording.

    A clock time means its first occurrence, after `after_t` if that is given.
    """
    if isinstance(time, timedelta):
        return time.total_seconds()
    if isinstance(time, int | float):
        if not isfinite(time):
            raise UsageError(f"{flag} {time} is not a time. Give seconds from the start.")
        return float(time)
    text, timeline = time if isinstance(time, str) else time.isoformat(), recording.timeline()
    if (written := parse_written(text)) is None:
        return parse_duration(text)
    if timeline is None:
        raise InputError(
            f"{recording.path} has no start date, so {flag} {text} cannot be placed. "
            "Give the time from its start, like 90s or 1h30m."
        )
    if written.dates:
        if written.day is None:
            raise UsageError(f"The date in {flag} {text} is ambiguous. Write it like 2025-03-04.")
        return timeline.t_of(written.on(written.day))
    if (since := timeline.at(after_t or 0.0)) is None:
        return parse_time(text, recording, after=after_t or 0.0)
    # The minute in which the recording began belongs to the first day.
    wait_s = next_showing(written, -ROUNDING_S if after_t is None else 1e-3, since)
    return timeline.t_of((since.astimezone(UTC) if since.tzinfo else since) + timedelta(0, wait_s))
