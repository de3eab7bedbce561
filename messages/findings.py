"""What a run has found out about its signals, for a restarted stage or a resumed run."""

from collections.abc import Iterable

from msgspec import Struct
from msgspec.structs import replace

from cuffless.messages.events import IRREGULAR_RHYTHM, REGULAR_RHYTHM, Event

_FIELDS = {
    "ecg_upright": "ecg_sign",
    "ecg_inverted": "ecg_sign",
    "ppg_upright": "ppg_sign",
    "ppg_inverted": "ppg_sign",
    "ppg_delay": "ppg_delay_ms",
    IRREGULAR_RHYTHM: "irregular",
    REGULAR_RHYTHM: "irregular",
}


class Findings(Struct, frozen=True):
    """The value of the last event of each kind, or None.

    They are kept because deciding again could time another point of the QRS, and so spoil a
    calibration.
    """

    ecg_sign: float | None = None
    ppg_sign: float | None = None
    ppg_delay_ms: float | None = None
    irregular: float | None = None

    def after(self, events: Iterable[Event]) -> "Findings":
        changes = {_FIELDS[event.kind]: event.value for event in events if event.kind in _FIELDS}
        return replace(self, **changes) if changes else self
