"""Tells a note that a person typed from the sentence that the recorder stores in its place."""


def typed_note(kind: str | None, detail: str | None) -> str:
    """A mark's note or label. Empty if it was given none."""
    return "" if detail in (None, f"Marked: {kind}.") else str(detail)
