"""Shows a running recording on the terminal: as lines of text, or as the monitor."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress

from cuffless.actors.pipeline import Pipeline
from cuffless.cli.output import notice, say
from cuffless.cli.summary_text import describe_reading
from cuffless.config.durations import format_elapsed
from cuffless.messages.events import PHASE_MARK
from cuffless.messages.journal import Entry
from cuffless.workflows import live


@contextmanager
def displayed(pipeline: Pipeline, tap: str | None, *, monitor: bool, quiet: bool) -> Iterator[None]:
    """With `quiet`, events are shown and readings are not."""
    if monitor and tap:
        from cuffless.cli.monitor.launch import monitor_process

        with monitor_process(tap, on_quit=pipeline.stop):
            yield
    else:
        live.listen(pipeline, lambda entry: _announce(entry, quiet=quiet))
        yield


def _announce(entry: Entry, *, quiet: bool) -> None:
    # The recording continues if the terminal is gone.
    with suppress(OSError, SystemExit):
        for event in entry.events:
            if not event.kind.endswith("_upright"):
                phase = "Phase: " * (event.kind == PHASE_MARK)
                notice(f"{format_elapsed(event.t)}  {phase}{event.detail}")
        for reading in () if quiet else entry.readings:
            say(f"{format_elapsed(reading.t_end)}  {describe_reading(reading)}")
