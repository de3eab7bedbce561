"""`cuffless edit`"""

import re
from datetime import datetime
from typing import Annotated, Any

from typer import Option

from cuffless.cli import analysis_options as flags
from cuffless.cli.options import Json, Rec
from cuffless.messages.errors import UsageError


def _repeatable(metavar: str, help_text: str) -> Any:
    return Option(metavar=metavar, help=help_text)


Texts = list[str] | None


def command(
    path: Rec,
    add_cuff: Annotated[Texts, _repeatable("TIME=SBP/DBP", "Add a cuff reading.")] = None,
    drop_cuff: Annotated[Texts, _repeatable("TIME", "Drop the cuff reading at this time.")] = None,
    exclude: Annotated[Texts, _repeatable("TIME..TIME", "Leave out a stretch of beats.")] = None,
    mark: Annotated[Texts, _repeatable("TIME=LABEL", "Add a mark.")] = None,
    drop_mark: Annotated[Texts, _repeatable("TIME", "Drop the mark at this time.")] = None,
    run_start: Annotated[
        Texts, _repeatable("N=DATETIME", "The true start of a run whose clock is unknown.")
    ] = None,
    patient: flags.Patient = None,
    undo: Annotated[bool, Option("--undo", help="Take back the last edit.")] = False,
    as_json: Json = False,
) -> None:
    """Correct a recording that has ended. With no flag, list its edits.

    TIME is seconds from the start, a duration like 1h30m, a clock time, or a date and time. Each
    flag may be repeated. Samples and live readings never change; the revised readings follow.
    """
    from cuffless.cli.edit_text import show_edits
    from cuffless.workflows.edit import Changes, edit_recording, undo_edit

    changes = Changes(
        add_cuffs=[_cuff(text) for text in add_cuff or ()],
        drop_cuffs=list(drop_cuff or ()),
        exclude=[_halves(text, "..", "--exclude", "10m..15m") for text in exclude or ()],
        marks=[_halves(text, "=", "--mark", "5m=baseline") for text in mark or ()],
        drop_marks=list(drop_mark or ()),
        patient=patient,
        run_starts=[_run_start(text) for text in run_start or ()],
    )
    asked = any((add_cuff, drop_cuff, exclude, mark, drop_mark, run_start, patient is not None))
    if undo and asked:
        raise UsageError("--undo takes no other change. Undo first, and then edit.")
    made, undone = edit_recording(path, changes) if asked else [], undo_edit(path) if undo else []
    show_edits(path, made, undone, as_json=as_json)


def _halves(text: str, between: str, flag: str, example: str) -> tuple[str, str]:
    first, _, second = (part.strip() for part in text.partition(between))
    if not (first and second):
        raise UsageError(f"{flag} cannot be {text!r}. Write it like {example}.")
    return first, second


def _cuff(text: str) -> tuple[str, float, float]:
    example = "09:30=128/82"
    time, pressures = _halves(text, "=", "--add-cuff", example)
    if not (found := re.fullmatch(r"(\d{1,4}(?:\.\d+)?) */ *(\d{1,4}(?:\.\d+)?)", pressures)):
        raise UsageError(f"--add-cuff cannot be {text!r}. Write it like {example}.")
    return time, float(found[1]), float(found[2])


def _run_start(text: str) -> tuple[int, datetime]:
    example = "2=2025-03-14T23:00"
    number, moment = _halves(text, "=", "--run-start", example)
    try:
        if ":" in moment:
            return int(number), datetime.fromisoformat(moment)
    except ValueError:
        pass
    raise UsageError(f"--run-start cannot be {text!r}. Write it like {example}.")
