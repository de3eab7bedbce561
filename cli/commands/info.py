"""`cuffless info`"""

from typing import Annotated

from typer import Option

from cuffless.cli.options import Json, Rec

LARGEST_VERIFIED_BYTES = 30_000_000
"""Above this, reading every page would keep the answer waiting."""


def command(
    path: Rec,
    readings: Annotated[bool, Option("--readings", help="List every reading.")] = False,
    events: Annotated[bool, Option("--events", help="List every event.")] = False,
    as_json: Json = False,
) -> None:
    """Summarise a recording, finished or not."""
    from cuffless.cli.output import print_json, say
    from cuffless.cli.summary_text import describe_reading, show_recording
    from cuffless.config.durations import format_elapsed
    from cuffless.storage.recording import RecordingReader

    with RecordingReader(path) as recording:
        if path.stat().st_size <= LARGEST_VERIFIED_BYTES:
            recording.verify()
        listed_readings = recording.readings() if readings else []
        listed_events = recording.events() if events else []
    if not (readings or events):
        show_recording(path, as_json=as_json)
    elif as_json:
        print_json({"readings": listed_readings, "events": listed_events})
    else:
        lines = [(reading.t_end, describe_reading(reading)) for reading in listed_readings]
        lines += [(event.t, f"{event.kind}: {event.detail}") for event in listed_events]
        for t, line in sorted(lines, key=lambda timed: timed[0]):
            say(f"{format_elapsed(t)}  {line}")
