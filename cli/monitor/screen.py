"""The monitor on a terminal."""

import os
import time
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager

from rich.console import Console

from cli.monitor import tty
from cli.monitor.bedside import bedside
from cli.monitor.courier import Courier
from cli.monitor.device import Device
from cli.monitor.glyphs import Glyphs
from cli.monitor.keys import Keys, Role
from cli.monitor.painter import Painter
from cli.monitor.rows import QUIET, Row, fitting, gap, spread, words
from cli.monitor.ward import ward
from drivers.network.keyring import Keyring

FRAME_S, WARD_FRAME_S = 0.1, 0.25
REPAINT_S = 5.0
LARGEST = (400, 120)
_USUAL_SIZE = (80, 24)


def frame(
    devices: Sequence[Device], keys: Keys, size: tuple[int, int], glyphs: Glyphs, now_s: float
) -> list[Row]:
    """A row for each line of the terminal, within a margin of one column."""
    width, height = max(size[0] - 2, 1), size[1]
    room = (width, height - (height > 3 or keys.is_asking))
    device, foot = devices[keys.chosen], keys.row(width, now_s)
    if not room[1]:
        rows = []
    elif keys.opened:
        rows = bedside(device, room, glyphs, now_s)
        if device.pace.in_excerpts and not keys.is_asking:
            notes = ("traces: excerpts at true speed", "traces: excerpts")
            foot = fitting(width, *(spread(foot, words(n, QUIET), width) for n in notes), foot)
    else:
        rows = ward(devices, keys.chosen, room)
    rows += [[] for _ in range(room[1] - len(rows))]
    return [gap(1) + row for row in (*rows, foot)][:height]


class Screen:
    """A view for `watch`."""

    def __init__(
        self, devices: Sequence[Device], keys: Keys, painter: Painter, glyphs: Glyphs, fd: int
    ) -> None:
        self._devices, self._keys, self._painter, self._glyphs = devices, keys, painter, glyphs
        self._fd, self._keys_fd = fd, tty.keyboard_fd()
        self._shown_s = self._repainted_s = 0.0

    @property
    def quit(self) -> bool:
        return self._keys.quit

    def hear(self, *_: object) -> None:
        """The devices know all that a frame needs."""

    def show(self, now_s: float) -> None:
        if now_s - self._repainted_s > REPAINT_S:
            self._repainted_s = now_s
            self._painter.forget()
        self._shown_s, size = now_s, self._size()
        self._painter.paint(frame(self._devices, self._keys, size, self._glyphs, now_s), size)

    def wait(self) -> None:
        due_s = self._shown_s + (FRAME_S if self._keys.opened else WARD_FRAME_S)
        for key in tty.read_keys(self._keys_fd, max(due_s - time.monotonic(), FRAME_S / 4)):
            if key == tty.REDRAW:
                self._painter.forget()
            elif not self._keys.quit:
                self._keys.press(key)

    def _size(self) -> tuple[int, int]:
        """Asked afresh each time, as `COLUMNS` does not follow a resize."""
        columns, lines = os.get_terminal_size(self._fd)
        return min(columns or _USUAL_SIZE[0], LARGEST[0]), min(lines or _USUAL_SIZE[1], LARGEST[1])


@contextmanager
def open_screen(
    devices: Sequence[Device], keyring: Keyring, role: Role, console: Console, glyphs: Glyphs
) -> Iterator[Screen]:
    painter = Painter(console, glyphs)
    with closing(Courier(keyring)) as courier, tty.single_keys(tty.keyboard_fd()), painter.screen():
        yield Screen(devices, Keys(devices, courier, role), painter, glyphs, console.file.fileno())
