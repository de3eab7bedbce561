"""The monitor on a terminal."""

import os
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager

from rich.console import Console

from cuffless.cli.monitor import tty
from cuffless.cli.monitor.command_sender import CommandSender
from cuffless.cli.monitor.device import Device
from cuffless.cli.monitor.device_list import device_list
from cuffless.cli.monitor.device_screen import device_screen
from cuffless.cli.monitor.glyphs import Glyphs
from cuffless.cli.monitor.keys import Keys, Role
from cuffless.cli.monitor.painter import Painter
from cuffless.cli.monitor.rows import QUIET, Row, fitting, gap, spread, words
from cuffless.drivers.network.keyring import Keyring
from cuffless.messages import wire

REST_S, LIST_REST_S = 0.02, 0.15
"""The least time between frames, which bounds what a flood of messages can cost."""
IDLE_FRAME_S = 0.25
REPAINT_S = 5.0
LARGEST = (400, 120)
_USUAL_SIZE = (80, 24)


def frame(
    devices: Sequence[Device], keys: Keys, size: tuple[int, int], glyphs: Glyphs, now_s: float
) -> list[Row]:
    """A row for each line of the terminal, within a margin of one column."""
    width, height = max(size[0] - 2, 1), size[1]
    room = (width, height - (height > 3 or keys.is_asking))
    device, (*above, foot) = devices[keys.chosen], keys.rows(width, now_s)
    if not room[1]:
        rows = []
    elif keys.opened:
        rows = device_screen(device, room, glyphs, now_s, one_of_many=len(devices) > 1)
    else:
        rows = device_list(devices, keys.chosen, room, glyphs, now_s)
    if device.is_live and device.playback.in_excerpts and not (keys.is_asking or above):
        notes = ("traces: excerpts at true speed", "traces: excerpts")
        foot = fitting(width, *(spread(foot, words(note, QUIET), width) for note in notes), foot)
    rows += [[] for _ in range(room[1] - len(rows))]
    if 0 < len(above) <= len(rows) // 3:
        rows[-len(above) :] = above
    elif above:
        foot = above[0]
    return [gap(1) + row for row in (*rows, foot)][:height]


class Screen:
    """A view for `watch`. It draws as soon as there is something new, and not at a fixed rate."""

    def __init__(
        self, devices: Sequence[Device], keys: Keys, painter: Painter, glyphs: Glyphs, fd: int
    ) -> None:
        self._devices, self._keys, self._painter, self._glyphs = devices, keys, painter, glyphs
        self._fd, self._keys_fd = fd, tty.keyboard_fd()
        self._due_s = self._repainted_s = 0.0

    @property
    def quit(self) -> bool:
        return self._keys.quit

    def receive(self, device: Device, message: wire.Published) -> None:
        urgent = not isinstance(message, wire.Status | wire.WaveMessage)
        if urgent and device is self._devices[self._keys.chosen]:
            self._due_s = 0.0

    def show(self, now_s: float) -> None:
        if now_s < self._due_s:
            return
        if now_s - self._repainted_s > REPAINT_S:
            self._repainted_s = now_s
            self._painter.forget()
        self._due_s, size = now_s + IDLE_FRAME_S, self._size()
        self._painter.paint(frame(self._devices, self._keys, size, self._glyphs, now_s), size)

    def wait(self) -> None:
        for key in tty.read_keys(self._keys_fd, REST_S if self._keys.opened else LIST_REST_S):
            self._due_s = 0.0
            if key == tty.REDRAW:
                self._painter.forget()
            elif not self._keys.quit:
                self._keys.press(key)

    def _size(self) -> tuple[int, int]:
        """The terminal's size. It is read for each frame, as `COLUMNS` does not follow a resize."""
        columns, lines = os.get_terminal_size(self._fd)
        return min(columns or _USUAL_SIZE[0], LARGEST[0]), min(lines or _USUAL_SIZE[1], LARGEST[1])


@contextmanager
def open_screen(
    devices: Sequence[Device], keyring: Keyring, role: Role, console: Console, glyphs: Glyphs
) -> Iterator[Screen]:
    painter, keys_fd = Painter(console, glyphs), tty.keyboard_fd()
    with (
        closing(CommandSender(keyring)) as sender,
        tty.single_keys(keys_fd),
        tty.escape_codes(),
        painter.screen(),
    ):
        keys = Keys(devices, sender, role, has_keyboard=keys_fd is not None)
        yield Screen(devices, keys, painter, glyphs, console.file.fileno())
