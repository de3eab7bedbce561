"""What the bottom row shows while the monitor waits for an answer."""

from collections.abc import Iterable

from cuffless.cli.monitor.rows import BAD, BADGE, QUIET, STRONG, Row, fitting, gap, joined, words
from cuffless.messages.events import DIARY_MARKS

PHASE = "phase"
MARK_KEYS = {str(number): kind for number, kind in enumerate((*DIARY_MARKS, PHASE), 1)}


def legend(hints: dict[str, str], space: int = 3) -> Row:
    """Keys, each followed by what it does."""
    parts = [words(key, STRONG) + words(f" {hint}", QUIET) for key, hint in hints.items()]
    return joined(parts, gap(space))


def ask_to_quit(width: int) -> Row:
    asked = ("Quitting ends the recording. End it?", "End the recording?", "End?")
    return _yes_or_no(asked, f"{STRONG} {BAD}", width)


def ask_to_undo(entry: str, whose: str, width: int) -> Row:
    asked = (
        f"Take back {entry}{whose}?",
        f"Take back {entry}?",
        "Take back the last entry?",
        "Undo?",
    )
    return _yes_or_no(asked, STRONG, width)


def ask_for_mark(width: int) -> Row:
    title, kinds = words("Mark  ", STRONG), legend(MARK_KEYS)
    whole = title + legend(MARK_KEYS | {"Esc": "cancel"})
    return fitting(width, whole, title + kinds, kinds, legend(MARK_KEYS, 1))


def ask_for_text(subject: str, whose: str, typed: str, width: int) -> Row:
    """`subject` is `cuff`, `phase`, or the kind of mark that a note is for."""
    what, hint, brief = {
        "cuff": ("Cuff reading", "like 120/80", "Cuff"),
        PHASE: ("New phase", "like baseline", "Phase"),
    }.get(subject, (f"Mark {subject}", "with a note or none", "Note"))
    asked = (f"{what}{whose}, {hint}: ", f"{what}{whose}: ", f"{brief}: ")
    field = words(typed[-max(width - len(brief) - 4, 7) :]) + words(" ", BADGE)
    answers = gap(3) + legend({"Enter": "store", "Esc": "cancel"})
    return fitting(
        width, *(words(text, STRONG) + field + end for text in asked for end in (answers, []))
    )


def _yes_or_no(asked: Iterable[str], style: str, width: int) -> Row:
    answers = gap(2) + legend({"y": "yes", "n": "no"})
    return fitting(width, *(words(text, style) + answers for text in asked))
