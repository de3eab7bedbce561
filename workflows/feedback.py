"""How a job tells its caller what it is doing. By default nobody is told."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from typing import NamedTuple

ProgressBar = AbstractContextManager[Callable[[float], None]]


class Feedback(NamedTuple):
    """Where a job's notices, complaints and progress go."""

    notice: Callable[[str], None] = lambda _text: None
    complain: Callable[[str], None] = lambda _text: None
    progress: Callable[[str, float | None], ProgressBar] = lambda *_: nullcontext(lambda _: None)


SILENT = Feedback()
_current = ContextVar("feedback", default=SILENT)


@contextmanager
def reporting_to(feedback: Feedback) -> Iterator[None]:
    """Jobs that this thread runs inside the block report to `feedback`."""
    token = _current.set(feedback)
    try:
        yield
    finally:
        _current.reset(token)


def notice(text: str) -> None:
    """Tell of something that the job chose or found."""
    _current.get().notice(text)


def complain(text: str) -> None:
    """Tell of a part of the job that failed, while the rest goes on."""
    _current.get().complain(text)


def progress(label: str, total: float | None) -> ProgressBar:
    """A progress bar. Call what it yields with the amount done."""
    return _current.get().progress(label, total)
