"""`cuffless report`: the ambulatory report, as a page, a PDF or JSON."""

import re
from datetime import datetime, time, tzinfo
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from cuffless.cli import options
from cuffless.cli.output import notice, print_facts, print_json, progress
from cuffless.messages.errors import InputError, UsageError
from cuffless.storage.outputs import check_free, whole_file

if TYPE_CHECKING:
    from cuffless.analysis.report.study import AmbulatoryStudy, Circumstances
    from cuffless.messages.patient import Patient
    from cuffless.storage.recording import Recording
    from cuffless.storage.timeline import Timeline

FORMATS = (".html", ".htm", ".pdf")

Output = Annotated[
    Path | None, Option("--output", "-o", metavar="FILE", help="The report: .html or .pdf.")
]
Sleep = Annotated[
    str | None,
    Option(metavar="23:00-07:00", help="The hours of sleep, in place of the diary and the marks."),
]
Diary = Annotated[
    Path | None,
    Option(
        metavar="FILE", readable=False, help="A table of sleep, wake, symptom and medicine times."
    ),
]
Start = Annotated[
    str | None,
    Option(metavar="DATETIME", help="When it began, if its clock was wrong: '2025-03-04 09:00'."),
]
Zone = Annotated[
    str | None, Option(metavar="NAME", help="The wearer's time zone, such as Europe/Istanbul.")
]
Anonymous = Annotated[
    bool, Option("--anonymous", help="Leave out the patient, the source's name and diary notes.")
]


def command(
    rec: options.Rec,
    output: Output = None,
    sleep: Sleep = None,
    diary: Diary = None,
    start: Start = None,
    zone: Zone = None,
    anonymous: Anonymous = False,
    force: options.Force = False,
    json: options.Json = False,
) -> None:
    """Make a recording's ambulatory report: means, night dip, load, variability and quality."""
    if output is None and not json:
        raise UsageError("Name the report with -o FILE (.html or .pdf), or pass --json.")
    if output and output.suffix.lower() not in FORMATS:
        raise UsageError(f"Cannot write a report as {output.name}. End its name in .html or .pdf.")
    hours, moment, place = _hours(sleep), _moment(start), _zone(zone)

    from msgspec.structs import asdict

    from cuffless.analysis.report.study import study
    from cuffless.storage.recording import Recording

    with Recording(rec) as recording:
        if output:
            check_free(output, force=force, inputs=[rec, *([diary] if diary else [])])
        timeline = _timeline(recording, moment, place)
        given = _circumstances(recording, timeline, hours, diary, anonymous, redated=bool(moment))
        found = study(recording, given)
    _advise(found)
    if output:
        with progress("Drawing", None), whole_file(output, force=force) as scratch:
            scratch.write_bytes(_rendered(found, output))
    if json:
        print_json({"file": output, **asdict(found.results)})
    else:
        _show(found, output)


def _hours(text: str | None) -> tuple[time, time] | None:
    if text is None:
        return None
    parts = re.split(r"\s*(?:[-–—]|\bto\b)\s*", text.strip()[:80])
    times = [found for part in parts if (found := _time_of_day(part)) is not None]
    if not len(parts) == len(times) == 2 or times[0] == times[1]:
        raise UsageError(f"--sleep {text} is not two times of day. Write it like 23:00-07:00.")
    return times[0], times[1]


def _time_of_day(text: str) -> time | None:
    from cuffless.drivers.files.tables.dates import DAY_S, parse_written

    if bare := re.fullmatch(r"(\d\d?)(?:\.?(\d\d))?", text):
        text = f"{bare[1]}:{bare[2] or '00'}"
    written = parse_written(text)
    if written is None or written.dates or written.seconds is None or written.seconds > DAY_S:
        return None
    return written.on(datetime.min.date()).time()


def _moment(text: str | None) -> datetime | None:
    if text is None:
        return None
    from cuffless.drivers.files.tables.dates import DAY_S, parse_written

    written, example = parse_written(text), "Write it like '2025-03-04 09:00'."
    if not (written and written.dates and written.seconds is not None and written.seconds <= DAY_S):
        raise UsageError(f"--start {text} is not a date and a time. {example}")
    if written.day is None:
        raise UsageError(f"The date in --start {text} is ambiguous. {example}")
    return written.on(written.day)


def _zone(name: str | None) -> tzinfo | None:
    from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

    try:
        return None if name is None else ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError) as error:
        raise UsageError(f"{name} is not a time zone. Name one like Europe/Istanbul.") from error


def _timeline(
    recording: "Recording", start: datetime | None, zone: tzinfo | None
) -> "Timeline | None":
    """A start with no zone of its own is in the recording's."""
    from msgspec.structs import replace

    from cuffless.storage.timeline import Timeline

    own = recording.timeline()
    if start:
        return Timeline(start, zone or start.tzinfo or (own.zone if own else None))
    if zone is None:
        return own
    if own is None:
        raise UsageError(f"{recording.path} has no start date for --zone to place. Pass --start.")
    header = replace(recording.header, time_zone=str(zone))
    return Timeline.of(header, recording.segments(), recording.anchors())


def _circumstances(
    recording: "Recording",
    timeline: "Timeline | None",
    hours: tuple[time, time] | None,
    diary: Path | None,
    anonymous: bool,
    *,
    redated: bool,
) -> "Circumstances":
    from cuffless.analysis.report.study import Circumstances
    from cuffless.drivers.files.logs.diary import read_diary

    synced = {anchor.synced for anchor in recording.anchors()}
    notes = ["The start was given for this report, and is not the recording’s own."] * redated
    if not redated and False in synced and True not in synced:
        notes.append("The recorder’s clock was never synchronised, so check the start time.")
    entries = read_diary(diary, timeline.at(0) if timeline else None, notice) if diary else []
    patient = None if anonymous else _patient(recording.header.patient)
    return Circumstances(timeline, hours, entries, patient, anonymous, notes)


def _patient(patient_id: str | None) -> "Patient | None":
    """The register may be on another computer. None is made here just to look."""
    from cuffless.storage.patients import Register, default_path

    if patient_id is None:
        return None
    try:
        if default_path().exists():
            with Register.open() as register:
                if found := [known for known in register.patients() if known.id == patient_id]:
                    return found[0]
    except InputError as error:
        notice(str(error))
    notice(f"Patient {patient_id} is not in this computer's register, so only the id is shown.")
    return None


def _advise(found: "AmbulatoryStudy") -> None:
    results = found.results
    if results.readings and results.start is None:
        notice("The recording has no start date. Give one with --start '2025-03-04 09:00'.")
    elif results.readings and results.sleep.origin == "assumed" and results.sleep.spans:
        notice("Sleep is assumed from 23:00 to 07:00. Give the true hours with --sleep or --diary.")
    for note in results.notes:
        notice(note)


def _rendered(found: "AmbulatoryStudy", output: Path) -> bytes:
    from cuffless.analysis.report.content import compose

    if output.suffix.lower() == ".pdf":
        from cuffless.analysis.documents.pdf import render_pdf

        return render_pdf(compose(found), notice)
    from cuffless.analysis.documents.page import render_page

    return render_page(compose(found)).encode()


def _show(found: "AmbulatoryStudy", output: Path | None) -> None:
    from cuffless.analysis.report.summary import cards, finding

    results = found.results
    verdict = finding(results)
    facts: dict[str, object] = {"Finding": [f"{verdict.title}.", verdict.text]}
    for card in cards(results):
        status = card.status[:1].lower() + card.status[1:]
        facts[card.name] = f"{card.value} {card.unit}".strip() + f" ({status})"
    print_facts(f"Wrote {output}{' (simulated)' * results.simulated}", facts)
