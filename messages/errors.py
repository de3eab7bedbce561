"""Faults that a user can mend. The text is one line: the cause, then the remedy."""


class InputError(Exception):
    """A file, a device or a peer was at fault. Exit status 1."""


class UsageError(Exception):
    """A flag or a setting was wrong. Exit status 2."""
