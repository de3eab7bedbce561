"""What every public function does around its work: it collects notes, and rewords errors.

The workflows word their messages for the command line. Here each flag in a message becomes the
argument that has the same meaning in the function that was called.
"""

import functools
import inspect
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import ParamSpec, TypeVar

from cuffless.config.analysis import AnalysisSettings
from cuffless.messages.errors import InputError, UsageError, input_error
from cuffless.messages.samples import ACCELERATION
from cuffless.workflows.feedback import Feedback, reporting_to

P = ParamSpec("P")
R = TypeVar("R")

CHANNELS = ("ecg", "ppg", "abp", "cuff", "x", "y", "z", "hum", *ACCELERATION)
_KEYWORDS = {"settings": AnalysisSettings.__struct_fields__, "columns": CHANNELS}
"""The arguments that `**settings` and `**columns` stand for."""
_RENAMED = {"output": "out", "plot": "plot()", "json": "the result"}
"""The flags whose Python name does not begin with their own."""
_FUNCTIONS = {
    "analyze": "cuffless.analyze()",
    "cuff": "cuffless.oscillometry()",
    "export": "Recording.export()",
    "hrv": "cuffless.hrv()",
    "report": "Recording.report()",
    "saecg": "cuffless.average_ecg()",
    "screen": "cuffless.screen()",
    "waveform": "cuffless.waveform()",
}
_MENTION = re.compile(
    r"""
    `(?:cuffless\ )?(?P<command>\w[^`]*)`
    | (?<![^\s(])--(?P<flag>[a-z]+(?:-[a-z]+)*)(?![-/\w]|\.\w)
      (?:\ (?: [A-Z]{1,9}\b                                  # a placeholder, such as HZ
             | (?P<value>-?\d[\d.]*(?:e[-+]\d+)?(?<!\.)(?![-:\w]) | '[^']*')
      ))?
    """,
    re.VERBOSE,
)
_notes: ContextVar[list[str]] = ContextVar("notes")


def public(function: Callable[P, R]) -> Callable[P, R]:
    """Make a function silent, and make its errors and notes name its own arguments."""
    defaults = _defaults(function)

    @functools.wraps(function)
    def call(*args: P.args, **kwargs: P.kwargs) -> R:
        for given in kwargs.keys() - defaults.keys():
            if (meant := _argument(given, defaults)) in defaults:
                raise UsageError(f"There is no argument {given}. Did you mean {meant}?")
        collected: list[str] = []

        def keep(text: str) -> None:
            collected.append(reword(text, defaults))

        token = _notes.set(collected)
        try:
            with reworded_errors(function), reporting_to(Feedback(keep, keep)):
                return function(*args, **kwargs)
        finally:
            _notes.reset(token)

    return call


def notes() -> list[str]:
    """What the command would have printed on standard error, so far in this call."""
    return list(_notes.get())


@contextmanager
def reworded_errors(function: Callable[..., object]) -> Iterator[None]:
    """Errors that leave the block name the arguments of `function`."""
    try:
        yield
    except (InputError, UsageError) as error:
        error.args = (reword(str(error), _defaults(function)),)
        raise
    except OSError as error:
        raise input_error(error) from error


def reword(text: str, defaults: Mapping[str, object]) -> str:
    """The text with arguments in place of flags. `defaults` has each argument's default value."""

    def python_form(found: re.Match[str]) -> str:
        if found["command"]:
            return _FUNCTIONS.get(found["command"], found[0])
        name = _argument(found["flag"].replace("-", "_"), defaults)
        if defaults.get(name) is False:
            return f"{name}=True"
        if found["value"]:
            return f"{name}={found['value']}"
        return f"{name}=" if name in defaults else name

    return _MENTION.sub(python_form, text)


def _argument(flag: str, defaults: Mapping[str, object]) -> str:
    """An argument has its flag's name, perhaps followed by a unit: `--rate` is `rate_hz`."""
    if flag in CHANNELS and "column" in defaults:
        return "column"
    if flag in defaults:
        return flag
    with_unit = (name for name in defaults if name.startswith(f"{flag}_"))
    return next(with_unit, _RENAMED.get(flag, flag))


@functools.cache
def _defaults(function: Callable[..., object]) -> dict[str, object]:
    parameters = inspect.signature(function).parameters
    keywords = [name for key in parameters.keys() & _KEYWORDS for name in _KEYWORDS[key]]
    return dict.fromkeys(keywords) | {name: one.default for name, one in parameters.items()}
