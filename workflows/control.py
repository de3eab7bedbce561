"""The work of `calibrate` and `mark`: entries into a running recorder, and taking them back."""

import time
from typing import Literal

from msgspec import Struct

from cuffless.config.durations import format_elapsed
from cuffless.drivers.network.client.control_client import ControlClient
from cuffless.drivers.network.entries import describe_entry, mark_name
from cuffless.messages.control import MAX_NOTE
from cuffless.messages.errors import InputError, UsageError
from cuffless.messages.events import CUFF_OUTCOMES, PHASE_MARK, Event, mark_event
from cuffless.messages.pressure import CuffReading
from cuffless.messages.wire import OPENING_S
from cuffless.workflows.feedback import notice
from cuffless.workflows.recorders import Identity

OUTCOME_S = 15.0
"""How long to wait for an outcome, after the opening of the run. It usually takes 2 s."""
STALLED_S = 3.0
ASK_EVERY_S = 0.1
OutcomeName = Literal["used", "set_aside", "unused", "unknown"]
_NAMES: tuple[OutcomeName, ...] = ("used", "set_aside", "unused")
_HEADINGS = {
    "used": "Used",
    "set_aside": "Set aside",
    "unused": "Too few good beats",
    "unknown": "Outcome not known yet",
}
_LOOK_LATER = "The monitor and the recording's events will show it."


class CuffOutcome(Struct, frozen=True):
    """What became of a cuff reading, and why."""

    name: OutcomeName = "unknown"
    reason: str = _LOOK_LATER

    @classmethod
    def of(cls, event: Event) -> "CuffOutcome":
        """From an event of one of the `CUFF_OUTCOMES`."""
        return cls(
            dict(zip(CUFF_OUTCOMES, _NAMES, strict=True)).get(event.kind, "unknown"), event.detail
        )

    def __str__(self) -> str:
        return f"{_HEADINGS[self.name]}. {self.reason}"


def wait_for_outcome(recorder: ControlClient, cuff: CuffReading) -> CuffOutcome:
    """Ask what became of a stored cuff reading, until it is known or the recorder stands still."""
    try:
        return _poll_outcome(recorder, cuff)
    except InputError:
        return CuffOutcome(reason="The recorder no longer answers. Its events will show it.")


def _poll_outcome(recorder: ControlClient, cuff: CuffReading) -> CuffOutcome:
    status = recorder.status()
    opening_s = max(status.run_start_t + OPENING_S - status.t, 0)
    began_at = advanced_at = time.monotonic()
    told = False
    while status.ops and time.monotonic() < began_at + opening_s + OUTCOME_S:
        if event := recorder.outcome(cuff):
            return CuffOutcome.of(event)
        if cuff.t >= status.t - STALLED_S and time.monotonic() - advanced_at > STALLED_S:
            break
        if not told and opening_s > STALLED_S and time.monotonic() - began_at > 1:
            told = True
            notice("The outcome comes with the first beats, 30 s into the run. Ctrl-C is safe.")
        time.sleep(ASK_EVERY_S)
        before_t, status = status.t, recorder.status(reconnect=False)
        advanced_at = time.monotonic() if status.t > before_t else advanced_at
    return CuffOutcome()


def check_mark(label: str, note: str) -> Event:
    """The mark that a person's words mean, still without its time. Raises `UsageError`."""
    mark = mark_event(0.0, " ".join(label.split()), " ".join(note.split()))
    if mark.kind == PHASE_MARK and not mark.detail:
        raise UsageError("The mark has no label. Give one, like `cuffless mark baseline`.")
    if len(mark.detail) > MAX_NOTE:
        what = "label" if mark.kind == PHASE_MARK else "note"
        raise UsageError(f"The {what} has {len(mark.detail)} characters. Keep it to {MAX_NOTE}.")
    return mark


def confirm_cuff(cuff: CuffReading, identity: Identity) -> str:
    return f"Stored {cuff.sbp:g}/{cuff.dbp:g} mmHg at {format_elapsed(cuff.t)}{identity.suffix}."


def confirm_mark(mark: Event, identity: Identity) -> str:
    return f"Marked {mark_name(mark)} at {format_elapsed(mark.t)}{identity.suffix}."


def confirm_undo(entry: CuffReading | Event, identity: Identity) -> str:
    return f"Took back {describe_entry(entry)}{identity.suffix}."
