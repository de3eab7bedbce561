"""Reads an option that takes one of a few words."""

from collections.abc import Iterable
from typing import TypeVar

from cuffless.messages.errors import UsageError

T = TypeVar("T")


def one_of(choices: Iterable[T], flag: str, given: object) -> T:
    """The choice that `given` spells, in upper or lower case. Raises `UsageError` if none."""
    by_word = {str(choice): choice for choice in choices}
    if (word := str(given).lower()) not in by_word:
        raise UsageError(f"{flag} cannot be {given!r:.40}. Give one of: {', '.join(by_word)}.")
    return by_word[word]
