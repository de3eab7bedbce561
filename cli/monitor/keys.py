"""What the keys do, and the bottom rows, which show questions, answers and hints."""

import re
import textwrap
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from typing import Literal, Protocol

from cuffless.cli.monitor import questions, tty
from cuffless.cli.monitor.device import Device
from cuffless.cli.monitor.questions import MARK_KEYS, PHASE, legend
from cuffless.cli.monitor.rows import BAD, GOOD, QUIET, STRONG, Row, clipped, fitting, words
from cuffless.cli.output import plain
from cuffless.messages.control import MAX_NOTE
from cuffless.messages.errors import InputError, UsageError
from cuffless.messages.events import Event
from cuffless.messages.pressure import check_possible
from cuffless.workflows.control import CuffOutcome

Role = Literal["watch", "record", "demo"]
"""Only in `record` does quitting end a real recording, so only there is it confirmed."""
NOTICE_S, LONG_NOTICE_S = 5.0, 15.0
MOST_NOTICE_ROWS = 3
_QUIT_HINTS = {"watch": "quit", "record": "end recording", "demo": "end demo"}
_WITH_TEXT = ("symptom", "medicine", PHASE)
_PRESSURE = re.compile(r"(\d{1,3})/(\d{1,3})")
_PRESSURE_SO_FAR = re.compile(r"[0-9]{0,3}|[0-9]{1,3}/[0-9]{0,3}")


class Sender(Protocol):
    """Each future gives a sentence for the user once it is stored, or raises `InputError`."""

    def calibrate(self, device: Device, sbp: float, dbp: float) -> Future[str]: ...

    def mark(self, device: Device, label: str, note: str) -> Future[str]: ...

    def undo(self, device: Device, entry: str) -> Future[str]: ...


class Keys:
    """The keyboard's state. Keys act on the `chosen` device, which fills the screen if `opened`."""

    def __init__(
        self, devices: Sequence[Device], sender: Sender, role: Role, *, has_keyboard: bool = True
    ) -> None:
        self.chosen, self.opened, self.quit = 0, len(devices) == 1, False
        self._devices, self._sender, self._role = devices, sender, role
        self._has_keyboard = has_keyboard
        self._asking = self._typed = ""
        self._sent: list[Future[str]] = []
        self._awaited: dict[Device, Event | None] = {}
        """For each device that was sent a cuff reading, the last outcome before that."""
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
        elif self._asking == "undo":
            self._asking = ""
            if key.lower() == "y":
                self._awaited.pop(self._device, None)
                self._sent.append(self._sender.undo(self._device, self._typed))
        elif key in (tty.ESCAPE, tty.INTERRUPT):
            self._asking = ""
        elif key == tty.BACKSPACE:
            self._typed = self._typed[:-1]
        else:
            answers: dict[str, Callable[[str], None]] = {"cuff": self._cuff, "mark": self._mark}
            answers.get(self._asking, self._text)(key)

    def rows(self, width: int, now_s: float) -> list[Row]:
        """The bottom of the screen. Only a long notice takes more than one row."""
        self._collect()
        if self._notice:
            text, tone = self._notice
            self._notice_since_s = since_s = self._notice_since_s or now_s
            if now_s - since_s < (NOTICE_S if tone == GOOD else LONG_NOTICE_S):
                return _wrapped(text, tone, width)
            self._notice = None
        if self._asking:
            return [self._question(width)]
        return [words("Storing…", QUIET) if self._sent else self._hints(width)]

    @property
    def _device(self) -> Device:
        return self._devices[self.chosen]

    def _command(self, key: str) -> None:
        several, status = len(self._devices) > 1, self._device.status
        if key in ("q", tty.INTERRUPT):
            self._asking, self.quit = ("quit", False) if self._role == "record" else ("", True)
        elif key in ("c", "m", "u") and (refusal := _refusal(self._device)):
            self._tell(refusal, BAD)
        elif key in ("c", "m"):
            self._asking, self._typed = "cuff" if key == "c" else "mark", ""
        elif key == "u" and status and status.last_entry:
            self._asking, self._typed = "undo", status.last_entry
        elif key == "u":
            self._tell("There is no entry of this run to take back.", STRONG)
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
                self._awaited[self._device] = self._device.outcome
                self._sent.append(self._sender.calibrate(self._device, sbp, dbp))
        elif self._typed.isdigit():
            self._typed += "/"

    def _mark(self, key: str) -> None:
        if key.lower() == "q":
            self._asking = ""
        elif kind := MARK_KEYS.get(key):
            self._asking = kind
            if kind not in _WITH_TEXT:
                self._text(tty.ENTER)

    def _text(self, key: str) -> None:
        text = self._typed.strip()
        if len(key) == 1:
            self._typed = (self._typed + key)[:MAX_NOTE]
        elif key == tty.ENTER and (text or self._asking != PHASE):
            label, note = (text, "") if self._asking == PHASE else (self._asking, text)
            self._sent.append(self._sender.mark(self._device, label, note))
            self._asking = ""

    def _collect(self) -> None:
        """Show a recorder's answer, and after it the outcome of a cuff reading."""
        if self._asking:
            return
        if self._sent and self._sent[0].done():
            try:
                self._tell(self._sent.pop(0).result(), GOOD)
            except (InputError, UsageError) as error:
                self._tell(str(error), BAD)
        elif not self._sent:
            for device, before in list(self._awaited.items()):
                if device.outcome and device.outcome is not before:
                    del self._awaited[device]
                    outcome = CuffOutcome.of(device.outcome)
                    whose = f"{device.name}: " * (len(self._devices) > 1)
                    self._tell(f"{whose}{outcome}", GOOD if outcome.name == "used" else STRONG)

    def _tell(self, text: str, tone: str) -> None:
        self._notice, self._notice_since_s = (text, tone), None

    def _question(self, width: int) -> Row:
        device = self._device
        whose = f" for {device.name}" if len(self._devices) > 1 or device.identity.patient else ""
        if self._asking == "quit":
            return questions.ask_to_quit(width)
        if self._asking == "undo":
            return questions.ask_to_undo(self._typed, whose, width)
        if self._asking == "mark":
            return questions.ask_for_mark(width)
        return questions.ask_for_text(self._asking, whose, self._typed, width)

    def _hints(self, width: int) -> Row:
        if not self._has_keyboard:
            return fitting(width, legend({"Ctrl-C": _QUIT_HINTS[self._role]}))
        leave, moves, status = {"q": _QUIT_HINTS[self._role]}, {}, self._device.status
        if len(self._devices) > 1:
            moves = {"↑↓": "choose"} | ({"Esc": "all"} if self.opened else {"Enter": "open"})
        entries = {} if _refusal(self._device) else {"c": "cuff reading", "m": "mark"}
        entries |= {"u": "undo"} if entries and status and status.last_entry else {}
        brief = {key: hint.split()[0] for key, hint in entries.items()}
        choices = (moves | entries | leave, moves | brief | leave, brief | leave, leave)
        return fitting(width, *map(legend, choices))


def _wrapped(text: str, tone: str, width: int) -> list[Row]:
    lines = textwrap.wrap(plain(text).plain, width, break_long_words=False) or [""]
    lines[MOST_NOTICE_ROWS - 1 :] = filter(None, [" ".join(lines[MOST_NOTICE_ROWS - 1 :])])
    return [clipped(words(line, tone), width) for line in lines]


def _refusal(device: Device) -> str | None:
    if not device.is_live:
        return "The recorder cannot be reached, so nothing can be stored."
    if device.status and not device.status.commands:
        return "This tap is for listening only. Use keys (`cuffless keys`), or the device itself."
    return None
