"""`cuffless export`: readings, beats and signals for other programs."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from cuffless.cli import options
from cuffless.cli.output import notice, print_json, print_table, progress, say
from cuffless.config.durations import format_elapsed, parse_duration
from cuffless.config.plurals import counted
from cuffless.messages.errors import InputError, UsageError
from cuffless.storage.outputs import check_free

if TYPE_CHECKING:
    from cuffless.storage.export.excerpt import Excerpt
    from cuffless.storage.export.formats import WrittenChannel
    from cuffless.storage.recording import Recording


class What(StrEnum):
    READINGS = "readings"
    BEATS = "beats"
    SIGNALS = "signals"
    CUFF = "cuff"
    EVENTS = "events"
    BP = "bp"


Output = Annotated[
    Path,
    Option("--output", "-o", metavar="FILE", help=".csv, .xlsx, .json, .edf or .hea (WFDB)."),
]
Content = Annotated[
    What | None,
    Option(
        metavar="WHAT",
        help="readings, beats, signals, cuff, events, or bp (readings for R's bp package). "
        "By default readings; signals for EDF and WFDB.",
    ),
]
Start = Annotated[
    str | None, Option(metavar="TIME", help="From here: 90s, 2h, 23:00 or '2025-03-04 23:00'.")
]
End = Annotated[str | None, Option(metavar="TIME", help="Up to here.")]
Resample = Annotated[float | None, Option(metavar="HZ", help="Resample the signals to this rate.")]
Diary = Annotated[
    Path | None,
    Option(metavar="FILE", readable=False, help="Times of sleep and waking, for bp's WAKE column."),
]
Names = Annotated[bool, Option("--names", help="Include the patient's name.")]


def command(
    rec: options.Rec,
    output: Output,
    what: Content = None,
    start: Start = None,
    end: End = None,
    rate: Resample = None,
    diary: Diary = None,
    names: Names = False,
    force: options.Force = False,
    json: options.Json = False,
) -> None:
    """Write a recording's readings, beats or signals in a format that other programs read."""
    from cuffless.storage.export import formats
    from cuffless.storage.recording import Recording

    content = what or What(formats.usual_content(output))
    files = formats.files_of(output, content)
    if rate is not None:
        _check_rate(rate, content)
    if diary and content is not What.BP:
        raise UsageError("--diary applies only to --what bp. Leave it out.")
    with Recording(rec) as recording:
        for file in files:
            check_free(file, force=force, inputs=[rec, diary or rec])
        excerpt = _excerpt(recording, start, end, names=names)
        if content is What.BP:
            excerpt = _for_bp(excerpt, diary)
        rows, channels = None, []
        if content is What.SIGNALS:
            with progress("Exporting", excerpt.end_t - excerpt.start_t) as advance:
                channels = formats.export_signals(output, excerpt, rate, advance, force=force)
        else:
            with progress("Exporting", None):
                rows = formats.export_table(output, content, excerpt, force=force)
    if json:
        stretch = {"start_s": excerpt.start_t, "end_s": excerpt.end_t}
        print_json({"what": content, "files": files, **stretch, "rows": rows, "channels": channels})
    else:
        _show(content, files, excerpt, rows, channels)


def _check_rate(rate_hz: float, content: What) -> None:
    from cuffless.drivers.files.limits import RATE_RANGE_HZ

    if content is not What.SIGNALS:
        raise UsageError("--rate applies only to signals. Leave it out, or pass --what signals.")
    low, high = RATE_RANGE_HZ
    if not low <= rate_hz <= high:
        raise UsageError(f"--rate {rate_hz:g} is out of range. Give {low:g} to {high:,.0f}.")


def _excerpt(
    recording: "Recording", start: str | None, end: str | None, *, names: bool
) -> "Excerpt":
    from cuffless.storage.export.excerpt import Excerpt

    duration_s = recording.duration_s()
    start_t = max(0.0, _time(recording, "--start", start, 0.0)) if start else 0.0
    end_t = _time(recording, "--end", end, start_t + 1e-3) if end else duration_s
    if end and end_t <= start_t:
        raise UsageError(f"--end {end} is not after the start. Give a later time.")
    if start and start_t >= duration_s:
        raise InputError(
            f"{recording.path} ends at {format_elapsed(duration_s)}, before --start {start}. "
            "Give an earlier time."
        )
    return Excerpt(recording, start_t, min(end_t, duration_s), _name(recording) if names else None)


def _time(recording: "Recording", flag: str, text: str, earliest_t: float) -> float:
    """A duration from the start; or a clock time, the first time that it comes round."""
    from cuffless.drivers.files.logs.time_cells import next_showing
    from cuffless.drivers.files.tables.dates import parse_written

    written, timeline = parse_written(text), recording.timeline()
    if written is None:
        return parse_duration(text)
    if timeline is None:
        raise InputError(
            f"{recording.path} has no start date, so {flag} {text} cannot be placed. "
            "Give the time from its start, like 90s or 1h30m."
        )
    if not written.dates:
        # The minute in which the recording began still counts as the first day's.
        return next_showing(written, earliest_t or -60.0, timeline.at(0))
    if written.day is None:
        raise UsageError(f"The date in {flag} {text} is ambiguous. Write it like 2025-03-04.")
    return timeline.t_of(written.on(written.day))


def _for_bp(excerpt: "Excerpt", diary: Path | None) -> "Excerpt":
    """Sleep is found as the report finds it, but the usual hours are not assumed."""
    from msgspec.structs import replace

    from cuffless.analysis.report.clock import TimeLabels
    from cuffless.analysis.report.sleep import find_sleep
    from cuffless.drivers.files.logs.diary import read_diary

    recording = excerpt.recording
    clock = TimeLabels(recording.timeline(), recording.duration_s())
    if clock.timeline is None:
        notice("The recording has no start date, so there is no DATE_TIME column.")
    entries = read_diary(diary, clock.at(0), notice) if diary else []
    sleep = find_sleep(clock, None, entries, recording.events())
    if sleep.origin not in ("diary", "marks"):
        notice("No sleep is marked, so there is no WAKE column. Pass --diary FILE to add it.")
        return excerpt
    for guess in sleep.guesses:
        notice(guess)
    return replace(excerpt, is_asleep=sleep.covers)


def _name(recording: "Recording") -> str | None:
    from cuffless.storage.patients import Register

    if recording.header.patient is None:
        notice("The recording belongs to no patient, so there is no name to include.")
        return None
    with Register.open() as register:
        return register.find(recording.header.patient).name


def _show(
    content: What,
    files: list[Path],
    excerpt: "Excerpt",
    rows: int | None,
    channels: "list[WrittenChannel]",
) -> None:
    noun = {What.BP: "reading", What.CUFF: "cuff reading"}.get(content, content.removesuffix("s"))
    amount = "the signals" if rows is None else counted(rows, noun)
    stretch = f"{format_elapsed(excerpt.start_t)} to {format_elapsed(excerpt.end_t)}"
    say(f"Wrote {amount} from {stretch} to {', '.join(map(str, files))}.")
    if channels:
        print_table(
            ("channel", "unit", "samples", "rate (Hz)", "gaps"),
            (
                (
                    c.name,
                    c.unit,
                    "resampled" if c.resampled else "as taken",
                    f"{c.rate_hz:.6g}",
                    c.gaps,
                )
                for c in channels
            ),
            left=3,
        )
