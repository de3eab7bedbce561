"""The errors that a user can correct. The text is one line: the cause, then the remedy."""


class InputError(Exception):
    """A file, an array, a device or a peer cannot be used. A command exits with status 1.

    Examples
    --------
    >>> try:
    ...     cuffless.analyze("missing.csv")
    ... except cuffless.InputError as error:
    ...     print(error)
    There is no file missing.csv. Check the name and the folder.
    """


class UsageError(Exception):
    """An argument, a flag or a setting is wrong. A command exits with status 2.

    Examples
    --------
    >>> try:
    ...     cuffless.find_r_peaks([0.1, 0.2, 0.1])
    ... except cuffless.UsageError as error:
    ...     print(error)
    ecg is an array, and has no times. Pass rate_hz, in samples a second.
    """


def input_error(error: OSError) -> InputError:
    """An error of the operating system, as one line with a remedy."""
    where = f"{error.filename}: " if error.filename else ""
    cause = error.strerror or error
    return InputError(f"{where}{cause}. Check the path, its permissions and the disk.")
