"""Tells a note that a person typed from the sentence that the recorder stores in its place."""


def default_note(kind: str | None) -> str:
    """What the recorder stores for a mark that was given no note."""
    return f"Marked: {kind}."


def typed_note(kind: str | None, detail: str | None) -> str:
    """A mark's note or label. Empty if it was given none."""
    return "" if detail in (None, default_note(kind)) else str(detail)
