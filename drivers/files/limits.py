"""The limits of the file readers, and the checks that refuse a file beyond them."""

from pathlib import Path

from cuffless.messages.errors import InputError

MAX_FILE_BYTES = 200 * 10**9
MAX_UNSTREAMED_BYTES = 4 * 10**9
"""For a file that is held in memory: MAT, XDF, a workbook or a row group of parquet."""
MAX_UNPACKED_BYTES = 4 * 10**9
"""For the content of an archive, or of a compressed BIOPAC file."""
MAX_WHOLE_WFDB_BYTES = 10**9
MAX_ARCHIVE_FILES = 1000
MAX_ARCHIVE_DEPTH = 16
MAX_XML_DEPTH = 32
MAX_LIST_BYTES = 16 * 10**6
"""For a cuff file, a diary, a side-car or a header."""
MAX_LINE_BYTES = 10**6
MAX_ROW_BYTES = 500 * 10**6
"""For a line that holds a whole channel."""
MAX_COLUMNS = 512
MAX_SENSORS = 64
"""For a long-form table, or one with a channel in each row."""
MAX_MARKS = 10_000
MAX_DURATION_S = 62 * 86400.0
RATE_RANGE_HZ = (1.0, 50_000.0)


def check_file(path: Path, max_bytes: int = MAX_FILE_BYTES) -> None:
    """Raise `InputError` unless `path` is a readable file that is neither empty nor too large."""
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Name a file in it.")
        if not path.exists():
            raise InputError(f"There is no file {path}. Check the name and the folder.")
        if not path.is_file():
            raise InputError(f"{path} is a pipe or a device. Save its data to a file first.")
        path.open("rb").close()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    if not path.stat().st_size:
        raise InputError(f"{path} is empty. Check that it was saved or copied in full.")
    check_size(path, path.stat().st_size, max_bytes)


def check_size(path: Path, size: int, max_bytes: int) -> None:
    if size > max_bytes:
        raise InputError(
            f"{path.name} holds {size / 1e6:,.0f} MB, and the limit for such a file is "
            f"{max_bytes / 1e6:,.0f} MB. Check that it is the right file, or split it."
        )


def check_columns(path: Path, count: int) -> None:
    if count > MAX_COLUMNS:
        raise InputError(
            f"{path.name} has {count:,} columns, and the limit is {MAX_COLUMNS}. "
            "Save only the signals and their times."
        )


def check_rate(path: Path, rate_hz: float) -> None:
    low, high = RATE_RANGE_HZ
    if not low <= rate_hz <= high:
        raise InputError(
            f"{path.name} would have {rate_hz:.4g} samples a second, and the limits are "
            f"{low:g} to {high:,.0f}. Check its header or time stamps, or the --rate."
        )


def check_duration(path: Path, duration_s: float) -> None:
    if duration_s > MAX_DURATION_S:
        raise InputError(
            f"{path.name} spans {duration_s / 86400:,.4g} days, and the limit is "
            f"{MAX_DURATION_S / 86400:g}. Check its time stamps for a jump, or split it."
        )
