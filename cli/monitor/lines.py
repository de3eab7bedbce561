"""The monitor in a pipe: a line for each reading and event, and for each change of state."""

import json
import sys
import time
from collections.abc import Sequence

from msgspec.structs import asdict

from cuffless.cli.monitor.advice import advise
from cuffless.cli.monitor.bars import describe_disk
from cuffless.cli.monitor.context_row import describe_ptt_change
from cuffless.cli.monitor.device import Device
from cuffless.cli.monitor.glyphs import Glyphs
from cuffless.cli.monitor.painter import transliterated
from cuffless.cli.output import plain
from cuffless.cli.summary_text import describe_reading
from cuffless.config.durations import format_elapsed
from cuffless.messages import wire
from cuffless.messages.errors import InputError
from cuffless.messages.events import PHASE_MARK

STEP_S = 0.1
STATE_EVERY_S = 10.0
SETTLE_S = 0.5
"""A state is printed once it has lasted this long, so that brief ones at the start are not."""


class LineView:
    """A view for `watch`. What was recorded before it began comes first."""

    quit = False

    def __init__(self, devices: Sequence[Device], glyphs: Glyphs, *, as_json: bool) -> None:
        self._devices, self._glyphs, self._as_json = devices, glyphs, as_json
        self._printed: dict[Device, tuple[str, float]] = {}
        self._since: dict[Device, tuple[str, float]] = {}

    def receive(self, device: Device, message: wire.Published) -> None:
        if isinstance(message, wire.ReadingMessage):
            t, text = message.t_end, describe_reading(message.reading) + _simulated(device)
        elif isinstance(message, wire.EventMessage) and not message.kind.endswith("_upright"):
            t, text = message.t, "Phase: " * (message.kind == PHASE_MARK) + message.detail
        else:
            return
        self._print(device, t, text, {"topic": wire.topic_of(message), **asdict(message)})

    def show(self, now_s: float) -> None:
        """Raises `InputError` if every device refuses us, as nobody may be watching."""
        if all(device.link.problem for device in self._devices):
            raise InputError(self._devices[0].link.problem)
        for device in self._devices:
            state = advise(device).state
            if self._since.get(device, ("", 0))[0] != state:
                self._since[device] = (state, now_s)
            printed, printed_s = self._printed.get(device, ("", 0.0))
            due = state != printed or (device.is_live and now_s - printed_s >= STATE_EVERY_S)
            settled = now_s - self._since[device][1] >= SETTLE_S or device.link.state == "finished"
            if due and settled:
                self._printed[device] = (state, now_s)
                self._print_state(device)

    def wait(self) -> None:
        time.sleep(STEP_S)

    def _print_state(self, device: Device) -> None:
        advice, status, quality = advise(device), device.status, device.quality
        rate = device.heart_rate if device.is_live else None
        share = quality.share if quality and device.is_live else None
        free_mb = status.disk_free_mb if status else None
        change_ms = device.ptt_change_ms if device.is_live else None
        phase = status.phase.detail if status and status.phase else None
        facts = [
            device.identity.label,
            f"{rate:.0f} bpm" if rate else "",
            "" if share is None else f"{share:.0%} of beats accepted",
            "" if change_ms is None else describe_ptt_change(change_ms),
            device.activity,
            phase and f"phase {phase}",
            describe_disk(free_mb) if device.is_live else "",
        ]
        known = ", ".join(filter(None, facts))
        fields: dict[str, object] = {
            "topic": "state",
            "recording": status.recording if status else None,
            "t": device.until_t,
            "link": device.link.state,
            "hr": rate and round(rate, 1),
            "accepted_share": share and round(share, 3),
            "advice": str(advice),
            "disk_free_mb": free_mb,
            "dropped": device.link.dropped,
            "phase": phase,
            "ptt_change_ms": change_ms and round(change_ms, 1),
            "slopes_learnt": status.slopes_learnt if status else None,
            "irregular_rhythm": device.is_irregular,
            "activity": device.activity,
            **device.identity.fields(),
        }
        text = f"{advice}{f' {known}' * bool(known)}{_simulated(device)}"
        self._print(device, device.until_t, text, fields)

    def _print(self, device: Device, t: float, text: str, fields: dict[str, object]) -> None:
        if self._as_json:
            simulated = device.status.simulated if device.status else None
            about = {"endpoint": str(device.link.endpoint), "simulated": simulated}
            line = json.dumps(fields | about)
        else:
            name = f"{device.name}  " * (len(self._devices) > 1)
            line = transliterated(
                plain(f"{name}{format_elapsed(max(t, 0))}  {text}").plain, self._glyphs
            )
        sys.stdout.write(line + "\n")
        sys.stdout.flush()


def _simulated(device: Device) -> str:
    return " (simulated)" if device.status and device.status.simulated else ""
