"""The log of failures: where it is, how large it may grow, and what it leaves out.

Modules log through `logging.getLogger(__name__)`. Only a command adds a handler. A log message
must hold nothing that a user typed or named. The formatter here sees to that for tracebacks.
"""

import errno
import linecache
import logging
import os
import re
import traceback
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from io import TextIOWrapper
from logging.handlers import RotatingFileHandler
from pathlib import Path
from types import FrameType
from typing import Any

MAX_FILE_BYTES = 500_000
"""A full log is renamed, and replaces the one before it. So at most twice this is kept."""
MAX_FRAMES = 60
MAX_CHAINED = 5
SHORTEST_PHRASE = 4
HIDDEN = "…"


def log_path() -> Path:
    """The log's file. It exists only once something has failed."""
    from platformdirs import user_log_path

    return user_log_path("cuffless") / "cuffless.log"


def read_log() -> str:
    """All that the log still holds, oldest first."""
    files = (Path(f"{log_path()}.1"), log_path())
    return "".join(file.read_text("utf-8", "replace") for file in files if file.is_file())


@contextmanager
def logging_to(handler: logging.Handler) -> Iterator[None]:
    """Inside the block, the package's log goes to `handler`, from the handler's own level up."""
    logger = logging.getLogger("cuffless")
    level = logger.level
    handler.setFormatter(PrivateFormatter("%(asctime)s %(levelname)s [%(process)d] %(message)s"))
    logger.setLevel(min(logger.getEffectiveLevel(), handler.level))
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)
        handler.close()


class LogFile(RotatingFileHandler):
    """Appends warnings and errors to `log_path()`, which only its owner can read.

    The file is open only during a write, because several commands may share it. If it cannot be
    written, the entry is lost and the command goes on.
    """

    def __init__(self) -> None:
        super().__init__(
            log_path(), maxBytes=MAX_FILE_BYTES, backupCount=1, encoding="utf-8", delay=True
        )
        self.setLevel(logging.WARNING)

    def emit(self, record: logging.LogRecord) -> None:
        super().emit(record)
        stream, self.stream = self.stream, None
        if stream:
            with suppress(OSError):
                stream.close()

    def handleError(self, record: logging.LogRecord) -> None:  # noqa: N802
        """A full disk must not add a second error to the first."""

    def _open(self) -> TextIOWrapper:
        Path(self.baseFilename).parent.mkdir(0o700, parents=True, exist_ok=True)
        descriptor = os.open(self.baseFilename, os.O_WRONLY | os.O_APPEND | os.O_CREAT, 0o600)
        return os.fdopen(descriptor, "a", encoding="utf-8", errors="replace")


class PrivateFormatter(logging.Formatter):
    """Writes tracebacks that hold only the program's own text.

    A frame names its module, because a path may hold a user's name. An exception's message keeps
    only the phrases that are written in the function that raised it.
    """

    def format(self, record: logging.LogRecord) -> str:
        # A formatter caches its traceback on the record, where the next one would use it.
        own = logging.makeLogRecord(record.__dict__ | {"exc_text": None})
        return super().format(own)

    def formatException(self, ei: Any) -> str:  # noqa: N802
        parts: list[str] = []
        error = ei[1]
        while error is not None and len(parts) < MAX_CHAINED:
            frames = list(traceback.walk_tb(error.__traceback__))
            last_line = _describe(error, frames[-1][0] if frames else None)
            parts.append(f"Traceback (most recent call last):\n{format_frames(frames)}{last_line}")
            error = error.__cause__ or (None if error.__suppress_context__ else error.__context__)
        return "\nThat error led to this one:\n".join(reversed(parts))


def format_frames(frames: Iterable[tuple[FrameType, int]]) -> str:
    """Each frame's module, line, function and source code, outermost first."""
    return "".join(
        f"  {frame.f_globals.get('__name__')}, line {line}, in {frame.f_code.co_name}\n"
        f"    {linecache.getline(frame.f_code.co_filename, line or 0).strip()}\n"
        for frame, line in list(frames)[-MAX_FRAMES:]
    )


def _describe(error: BaseException, raised_in: FrameType | None) -> str:
    """The exception's type, its error code if it has one, and the fixed parts of its message."""
    number = error.errno if isinstance(error, OSError) else None
    code = getattr(error, "sqlite_errorname", None) or errno.errorcode.get(number or 0)
    constants = raised_in.f_code.co_consts if raised_in else ()
    message = code or _only_phrases(str(error), [c.strip() for c in constants if type(c) is str])
    return f"{type(error).__name__}: {message}"


def _only_phrases(text: str, phrases: list[str]) -> str:
    """The text, with an ellipsis for each part of it that is not one of the phrases."""
    known = sorted((one for one in phrases if len(one) >= SHORTEST_PHRASE), key=len, reverse=True)
    pattern = "|".join(map(re.escape, known)) or "(?!)"
    parts = re.split(rf"(?<!\w)({pattern})(?!\w)", text)
    shown = (part if index % 2 else HIDDEN for index, part in enumerate(parts) if part.strip())
    return " ".join(shown)
