"""A number of things, in words."""


def counted(count: int, noun: str) -> str:
    """`1 beat`, `1,200 beats`."""
    return f"{count:,} {noun}{'s' * (count != 1)}"
