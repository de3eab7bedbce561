"""Publishes signals, beats, readings and marks as LSL streams, with XDF's usual metadata."""

import math
import time
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from cuffless.drivers.lsl.library import load_pylsl
from cuffless.messages.arrays import Floats
from cuffless.messages.beats import PTT_FIELDS
from cuffless.messages.samples import Channel

SOURCE_ID_PREFIX = "cuffless-"
BEAT_UNITS = {**dict.fromkeys(("rr_ms", *PTT_FIELDS), "milliseconds"), "accepted": "boolean"}
READING_UNITS = {
    **dict.fromkeys(("sbp", "dbp", "map"), "mmHg"),
    "hr": "bpm",
    **dict.fromkeys(("sbp_low", "sbp_high", "dbp_low", "dbp_high"), "mmHg"),
    "n_beats": "count",
    "calibrated": "boolean",
}
_UNITS = {"V": "volts", "mV": "millivolts", "uV": "microvolts"}
_TYPES = {"ecg": "ECG", "ppg": "PPG", "abp": "ABP"}
_SENDING_S = 0.5
"""liblsl drops what it has not sent when an outlet is closed."""


class Outlets:
    """The streams of one recording: `PREFIX-ecg`, `PREFIX-beats` and so on.

    All times are on this machine's LSL clock. Nothing that is published names a person or a file.
    """

    def __init__(
        self, prefix: str, recording_id: str, channels: Sequence[Channel], *, simulated: bool
    ) -> None:
        self._pylsl = load_pylsl()
        self._prefix, self._recording_id, self._simulated = prefix, recording_id, simulated
        self.names: list[str] = []
        self._signals = {
            c.name: self._outlet(
                c.name, _TYPES.get(c.name, "Misc"), {c.name: _UNITS.get(c.unit, c.unit)}, c.rate_hz
            )
            for c in channels
        }
        self._beats = self._outlet("beats", "Beats", BEAT_UNITS)
        self._readings = self._outlet("readings", "BloodPressure", READING_UNITS)
        self._marks = self._outlet("marks", "Markers", {"mark": ""})

    def push_samples(self, channel: str, stamps: Floats, values: Floats) -> None:
        if channel in self._signals and len(stamps):
            self._signals[channel].push_chunk(values.reshape(-1, 1).tolist(), stamps.tolist())

    def push_beat(self, stamp: float, beat: Mapping[str, Any]) -> None:
        fields = {**beat, "accepted": not beat["rejected"]}
        self._beats.push_sample(_numbers(fields, BEAT_UNITS), stamp)

    def push_reading(self, stamp: float, reading: Mapping[str, Any]) -> None:
        self._readings.push_sample(_numbers(reading, READING_UNITS), stamp)

    def push_mark(self, stamp: float, text: str) -> None:
        self._marks.push_sample([text], stamp)

    def close(self) -> None:
        outlets = [*self._signals.values(), self._beats, self._readings, self._marks]
        if any(outlet and outlet.have_consumers() for outlet in outlets):
            time.sleep(_SENDING_S)
        self._signals = {}
        self._beats = self._readings = self._marks = None

    def _outlet(self, topic: str, kind: str, units: Mapping[str, str], rate_hz: float = 0) -> Any:
        """The source id is the same after `--resume`, so that LabRecorder goes on in its file."""
        name, source_id = (
            f"{self._prefix}-{topic}",
            f"{SOURCE_ID_PREFIX}{self._recording_id}-{topic}",
        )
        value_type = "string" if kind == "Markers" else "double64"
        rate_hz = rate_hz if np.isfinite(rate_hz) and 0 < rate_hz < 1e5 else 0
        info = self._pylsl.StreamInfo(name, kind, len(units), rate_hz, value_type, source_id)
        channels = info.desc().append_child("channels")
        for label, unit in units.items():
            channel = channels.append_child("channel")
            for key, value in {"label": label, "type": kind, "unit": unit}.items():
                channel.append_child_value(key, value)
        acquisition = info.desc().append_child("acquisition")
        acquisition.append_child_value("manufacturer", "cuffless")
        acquisition.append_child_value("simulated", str(self._simulated).lower())
        if rate_hz:
            # Each stamp is a sample's true time, so readers must not make the stamps even.
            timing = info.desc().append_child("synchronization")
            timing.append_child_value("can_drop_samples", "true")
        self.names.append(name)
        return self._pylsl.StreamOutlet(info)


def _numbers(fields: Mapping[str, Any], names: Mapping[str, str]) -> list[float]:
    return [math.nan if fields[name] is None else float(fields[name]) for name in names]
