"""Shows `listen` on the terminal: its progress, and what was copied."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial

from msgspec.structs import asdict
from rich.console import Console

from cuffless.cli.output import console, plain, print_json, say
from cuffless.config.durations import format_elapsed
from cuffless.workflows.feedback import Feedback, reporting_to
from cuffless.workflows.listen import ListenResult, Progress

REDRAW_S = 0.5
Redraw = Callable[[Callable[[], list[Progress]]], None]


@contextmanager
def showing_progress(devices: int) -> Iterator[Redraw]:
    """Prints notices. On a terminal it also draws a bar for each device, when it is called."""
    screen = console(stderr=True)
    with reporting_to(Feedback(notice=partial(_print_notice, screen))):
        if screen.is_terminal:
            with _bars(screen, devices) as redraw:
                yield redraw
        else:
            yield lambda _: None


def show_result(result: ListenResult, *, as_json: bool) -> None:
    if as_json:
        print_json(
            {
                "complete": result.complete,
                "recordings": [
                    {"endpoint": str(tap)} | asdict(copy) for tap, copy in result.copies
                ],
                "unheard": [str(tap) for tap in result.unheard],
                "dropped": result.dropped,
            }
        )
        return
    for _, copy in result.copies:
        say(copy.describe())
    for tap in result.unheard:
        say(f"{tap} was never heard, so anything that it has recorded meanwhile is missing.")
    for path, length_s in result.unfinished.items():
        until = format_elapsed(length_s)
        say(f"{path} is unfinished: whatever was recorded after {until} is missing.")
    if result.dropped:
        say(f"Messages that could not be read, and were dropped: {result.dropped}.")


@contextmanager
def _bars(screen: Console, devices: int) -> Iterator[Redraw]:
    from rich import progress

    name = progress.TextColumn("{task.description}", markup=False)
    state = progress.TextColumn("{task.fields[state]}", markup=False)
    bars = progress.Progress(
        name, progress.BarColumn(20), state, console=screen, transient=True, refresh_per_second=2
    )
    tasks = [bars.add_task("", state="") for _ in range(devices)]
    drawn_at = 0.0

    def redraw(read_progress: Callable[[], list[Progress]]) -> None:
        nonlocal drawn_at
        if time.monotonic() - drawn_at < REDRAW_S:
            return
        drawn_at = time.monotonic()
        for task, device in zip(tasks, read_progress(), strict=True):
            total_s = max(device.copied_s, device.announced_s)
            bars.update(
                task,
                description=device.endpoint.short_name,
                completed=device.copied_s,
                total=total_s or 1,
                state=f"{format_elapsed(device.copied_s)} of {format_elapsed(total_s)}, "
                f"{device.state}",
            )

    bars.start()
    try:
        yield redraw
    finally:
        with suppress(OSError, SystemExit):
            bars.stop()


def _print_notice(screen: Console, text: str) -> None:
    """Only the console that draws the bars can write above them."""
    # Copying continues if the terminal is gone.
    with suppress(OSError, SystemExit):
        screen.print(plain(text, "dim"), soft_wrap=True)
