"""What the keys do, and the bottom row, which says so."""

import re
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from typing import Literal, Protocol

from cuffless.cli.monitor import tty
from cuffless.cli.monitor.device import Device
from cuffless.cli.monitor.rows import (
    BAD,
    BADGE,
    GOOD,
    QUIET,
    STRONG,
    Row,
    fitting,
    gap,
    joined,
    words,
)
from cuffless.messages.control import MAX_NOTE
from cuffless.messages.errors import InputError, UsageError
from cuffless.messages.events import DIARY_MARKS
from cuffless.messages.pressure import check_possible

Role = Literal["watch", "record", "demo"]
"""Only in `record` does quitting end something that matters, so only there is it confirmed."""
NOTICE_S, COMPLAINT_S = 5.0, 15.0
_QUIT_HINTS = {"watch": "quit", "record": "end recording", "demo": "end demo"}
_MARK_KEYS = {str(number): kind for number, kind in enumerate(DIARY_MARKS, 1)}
_WITH_NOTE = ("symptom", "medicine")
_PRESSURE = re.compile(r"(\d{1,3})/(\d{1,3})")
_PRESSURE_SO_FAR = re.compile(r"[0-9]{0,3}|[0-9]{1,3}/[0-9]{0,3}")


class Orders(Protocol):
    """Each gives a sentence for the user once it is stored, or raises `InputError`."""

    def calibrate(self, device: Device, sbp: float, dbp: float) -> Future[str]: ...

    def mark(self, device: Device, kind: str, note: str) -> Future[str]: ...


class Keys:
    """`chosen` is the device that the keys act on, and `opened` whether it has the screen."""

    def __init__(
        self, devices: Sequence[Device], orders: Orders, role: Role, *, has_keyboard: bool = True
    ) -> None:
        self.chosen, self.opened, self.quit = 0, len(devices) == 1, False
        self._devices, self._orders, self._role = devices, orders, role
        self._has_keyboard = has_keyboard
        self._asking = self._typed = ""
        self._sent: list[Future[str]] = []
        self._notice: tuple[str, str] | None = None
        self._notice_since_s: float | None = None

    @property
    def is_asking(self) -> bool:
        return bool(self._asking)

    def press(self, key: str) -> None:
        self._notice = None
        if not self._asking:
            self._command(key.lower())
        elif self._asking == "quit":
            self.quit, self._asking = key.lower() in ("y", tty.INTERRUPT), ""
        elif key in (tty.ESCAPE, tty.INTERRUPT):
            self._asking = ""
        elif key == tty.BACKSPACE:
            self._typed = self._typed[:-1]
        else:
            answers: dict[str, Callable[[str], None]] = {"cuff": self._cuff, "mark": self._mark}
            answers.get(self._asking, self._note)(key)

    def row(self, width: int, now_s: float) -> Row:
        self._collect()
        if self._notice:
            text, tone = self._notice
            self._notice_since_s = since_s = self._notice_since_s or now_s
            if now_s - since_s < (COMPLAINT_S if tone == BAD else NOTICE_S):
                return fitting(width, words(text, tone), words(text.partition(". ")[0], tone))
            self._notice = None
        if self._asking:
            return self._question(width)
        return words("Storing…", QUIET) if self._sent else self._hints(width)

    def _command(self, key: str) -> None:
        several = len(self._devices) > 1
        if key in ("q", tty.INTERRUPT):
            self._asking, self.quit = ("quit", False) if self._role == "record" else ("", True)
        elif key in ("c", "m"):
            if refusal := _refusal(self._devices[self.chosen]):
                self._tell(refusal, BAD)
            else:
                self._asking, self._typed = "cuff" if key == "c" else "mark", ""
        elif several and key in (tty.UP, tty.DOWN, "k", "j"):
            self.chosen = (self.chosen + (1 if key in (tty.DOWN, "j") else -1)) % len(self._devices)
        elif several and key in (tty.ENTER, tty.ESCAPE):
            self.opened = key == tty.ENTER and not self.opened

    def _cuff(self, key: str) -> None:
        typed = self._typed + key.replace(" ", "/")
        if key != tty.ENTER:
            if _PRESSURE_SO_FAR.fullmatch(typed):
                self._typed = typed
            elif key.lower() == "q":
                self._asking = ""
            elif key not in (" ", tty.UP, tty.DOWN):
                self._tell("Write whole mmHg, like 120/80.", BAD)
                self._typed = ""
        elif found := _PRESSURE.fullmatch(self._typed):
            self._asking = ""
            sbp, dbp = float(found[1]), float(found[2])
            try:
                check_possible(sbp, dbp)
            except InputError as error:
                self._tell(str(error), BAD)
            else:
                self._sent.append(self._orders.calibrate(self._devices[self.chosen], sbp, dbp))
        elif self._typed.isdigit():
            self._typed += "/"

    def _mark(self, key: str) -> None:
        if key.lower() == "q":
            self._asking = ""
        elif kind := _MARK_KEYS.get(key):
            self._asking = kind
            if kind not in _WITH_NOTE:
                self._note(tty.ENTER)

    def _note(self, key: str) -> None:
        if key == tty.ENTER:
            device = self._devices[self.chosen]
            self._sent.append(self._orders.mark(device, self._asking, self._typed.strip()))
            self._asking = ""
        elif len(key) == 1:
            self._typed = (self._typed + key)[:MAX_NOTE]

    def _collect(self) -> None:
        if self._sent and self._sent[0].done() and not self._asking:
            try:
                self._tell(self._sent.pop(0).result(), GOOD)
            except (InputError, UsageError) as error:
                self._tell(str(error), BAD)

    def _tell(self, text: str, tone: str) -> None:
        self._notice, self._notice_since_s = (text, tone), None

    def _question(self, width: int) -> Row:
        if self._asking == "quit":
            answers = _legend({"y": "yes", "n": "no"})
            asked = ("Quitting ends the recording. End it?  ", "End the recording?  ", "End? ")
            return fitting(width, *(words(text, f"{STRONG} {BAD}") + answers for text in asked))
        if self._asking == "mark":
            title, kinds = words("Mark  ", STRONG), _legend(_MARK_KEYS)
            whole = title + _legend(_MARK_KEYS | {"Esc": "cancel"})
            return fitting(width, whole, title + kinds, kinds, _legend(_MARK_KEYS, 1))
        cuff = self._asking == "cuff"
        what = "Cuff reading" if cuff else f"Mark {self._asking}"
        whose = f" for {self._devices[self.chosen].name}" * (len(self._devices) > 1)
        hint = "like 120/80" if cuff else "with a note or none"
        asked = (f"{what}{whose}, {hint}: ", f"{what}{whose}: ", "Cuff: " if cuff else "Note: ")
        field = words(self._typed[-max(width - 8, 7) :]) + words(" ", BADGE)
        answers = gap(3) + _legend({"Enter": "store", "Esc": "cancel"})
        choices = [words(text, STRONG) + field + end for text in asked for end in (answers, [])]
        return fitting(width, *choices)

    def _hints(self, width: int) -> Row:
        if not self._has_keyboard:
            return fitting(width, _legend({"Ctrl-C": _QUIT_HINTS[self._role]}))
        leave, moves = {"q": _QUIT_HINTS[self._role]}, {}
        if len(self._devices) > 1:
            moves = {"↑↓": "choose"} | ({"Esc": "all"} if self.opened else {"Enter": "open"})
        orders = {} if _refusal(self._devices[self.chosen]) else {"c": "cuff reading", "m": "mark"}
        brief = {key: hint.split()[0] for key, hint in orders.items()}
        choices = (moves | orders | leave, moves | brief | leave, brief | leave, leave)
        return fitting(width, *map(_legend, choices))


def _refusal(device: Device) -> str | None:
    if not device.is_live:
        return "The recorder cannot be reached, so nothing can be stored."
    if device.status and not device.status.commands:
        return "This tap is for listening only. Use keys (`cuffless keys`), or the device itself."
    return None


def _legend(hints: dict[str, str], space: int = 3) -> Row:
    parts = [words(key, STRONG) + words(f" {hint}", QUIET) for key, hint in hints.items()]
    return joined(parts, gap(space))
