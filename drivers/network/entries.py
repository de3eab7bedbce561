"""Words for the cuff readings and marks that a person enters, the same on both sides of a link."""

from cuffless.config.durations import format_elapsed
from cuffless.messages.events import PHASE_MARK, Event
from cuffless.messages.pressure import CuffReading


def mark_name(mark: Event) -> str:
    """A phase's label, or the kind of any other mark."""
    return mark.detail if mark.kind == PHASE_MARK else mark.kind


def describe_entry(entry: CuffReading | Event) -> str:
    """Like `the cuff reading 120/80 at 0:01:00`, or `the mark baseline at 0:01:00`."""
    if isinstance(entry, CuffReading):
        return f"the cuff reading {entry.sbp:g}/{entry.dbp:g} at {format_elapsed(entry.t)}"
    return f"the mark {mark_name(entry)} at {format_elapsed(entry.t)}"
