"""What a run has worked out about its signals, for a restarted stage or a resumed run."""

from collections.abc import Iterable

from msgspec import Struct
from msgspec.structs import replace

from cuffless.messages.events import Event

_FIELDS = {
    "ecg_upright": "ecg_sign",
    "ecg_inverted": "ecg_sign",
    "ppg_upright": "ppg_sign",
    "ppg_inverted": "ppg_sign",
    "ppg_delay": "ppg_delay_ms",
}


class Findings(Struct, frozen=True):
    """Deciding afresh could time another point of the QRS, and so spoil a calibration."""

    ecg_sign: float | None = None
    ppg_sign: float | None = None
    ppg_delay_ms: float | None = None

    def after(self, events: Iterable[Event]) -> "Findings":
        changes = {_FIELDS[event.kind]: event.value for event in events if event.kind in _FIELDS}
        return replace(self, **changes) if changes else self
