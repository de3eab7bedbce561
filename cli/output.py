"""The output of every command: results on standard output, notices on standard error."""

import json
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager

import msgspec
from rich.console import Console
from rich.table import Table
from rich.text import Text

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
_NOT_ASCII = re.compile(r"[^\x00-\x7f]+")
_with_bars: list[Console] = []
"""The consoles that are drawing a progress bar. Only they can print above it correctly."""


def plain(text: object, style: str = "") -> Text:
    """Text that shows as it is: no markup, and no control characters."""
    return Text(_CONTROL.sub("\ufffd", str(text)), style)


def console(*, stderr: bool = False) -> Console:
    if stderr and _with_bars:
        return _with_bars[-1]
    return Console(stderr=stderr, highlight=False)


def say(text: str, style: str = "") -> None:
    console().print(plain(text, style), soft_wrap=True)


def notice(text: str) -> None:
    console(stderr=True).print(plain(text, "dim"), soft_wrap=True)


def complain(text: str) -> None:
    console(stderr=True).print(plain(text, "red"), soft_wrap=True)


def print_json(result: object) -> None:
    """Print one JSON object. NaN becomes null, and numpy's numbers become plain ones."""
    encoded = msgspec.json.encode(result, enc_hook=_builtin)
    text = msgspec.json.format(encoded).decode()
    # Escaped, it means the same in whatever encoding the reader expects.
    sys.stdout.write(_NOT_ASCII.sub(lambda found: json.dumps(found[0])[1:-1], text) + "\n")


def _builtin(value: object) -> object:
    return value.tolist() if hasattr(value, "tolist") else str(value)


def print_facts(title: str, facts: Mapping[str, object]) -> None:
    """Print a heading, then a name and a value on each line. A list takes a line for each item."""
    say(title, "bold")
    grid = Table.grid(padding=(0, 0, 0, 2), pad_edge=True)
    grid.add_column(style="dim", no_wrap=True)
    grid.add_column(overflow="fold")
    for name, value in facts.items():
        for index, line in enumerate(value if isinstance(value, list) else [value]):
            grid.add_row(plain("" if index else name), plain(line))
    console().print(grid)


def print_table(headings: Iterable[str], rows: Iterable[Iterable[object]], left: int = 1) -> None:
    """Print a table. The first `left` columns are aligned to the left, and the rest right."""
    table = Table(box=None, header_style="bold", pad_edge=False)
    for index, heading in enumerate(headings):
        table.add_column(plain(heading), justify="left" if index < left else "right")
    for row in rows:
        table.add_row(*map(plain, row))
    console().print(table)


@contextmanager
def progress(label: str, total: float | None) -> Iterator[Callable[[float], None]]:
    """Show a progress bar, on a terminal only. Call the yielded function with the amount done."""
    screen = console(stderr=True)
    if not screen.is_terminal:
        yield lambda _done: None
        return
    from rich.markup import escape
    from rich.progress import Progress

    with Progress(console=screen, transient=True, refresh_per_second=4) as bar:
        task = bar.add_task(escape(plain(label).plain), total=total)
        _with_bars.append(screen)
        try:
            yield lambda done: bar.update(task, completed=done)
        finally:
            _with_bars.pop()
