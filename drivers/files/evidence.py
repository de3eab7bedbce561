"""What the samples of each column show, to confirm or rule out what its name says."""

from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

from cuffless.drivers.files import names
from cuffless.drivers.files.column import Column
from cuffless.drivers.files.shapes import is_slow_number, shape_scores
from cuffless.messages.arrays import Floats

Look = Callable[[Column], tuple[Floats, Floats]]
"""Gives the times and physical values of the first minutes of a column."""
WAVES = ("ecg", "ppg", "abp")
"""The channels that can be recognised by their shape."""
_SLOWEST_WAVE_HZ = 8.5
_BRIEF_S = 30.0
_HEART_RATES_BPM = (25, 250)


class Evidence:
    """Examines the `columns` of one file. Each is read only when it is asked about."""

    def __init__(self, columns: Sequence[Column], look: Look) -> None:
        self._columns = columns
        self._look = cache(look)
        self.shape = cache(self._shape)
        self.scalp = {c for c in columns if names.is_electrode(c.name)}
        if not names.is_scalp_montage([column.name for column in columns]):
            self.scalp.clear()

    def objection(self, channel: str, column: Column) -> str | None:
        """Why the column cannot be the wave that its name suggests, if it cannot."""
        is_vague = names.is_vague(channel, column.name)
        if column in self.scalp:
            return "it is a scalp electrode"
        if names.has_word(r"bpm|min", column.unit) or (is_vague and column.unit == "%"):
            return f"its unit is {column.unit}"
        rate_hz = self._rate_hz(column)
        others_hz = map(self._rate_hz, self._columns)
        if 0 < rate_hz < _SLOWEST_WAVE_HZ and any(hz > 4 * rate_hz for hz in others_hz):
            return f"it has only {rate_hz:.2g} samples a second"
        t, values = self._present(column)
        if not is_slow_number(t, values):
            return None
        # A wave that is flat at first, before its sensor is put on, must still be taken.
        low, high = _HEART_RATES_BPM
        is_rate = low <= np.median(values) <= high
        if (is_vague and is_rate) or ((is_vague or is_rate) and len(np.unique(values)) > 2):
            return "it is a slow number, not a wave"
        return None

    def brief_shape(self, column: Column) -> dict[str, float]:
        """The shape of the first half minute, which is quick to judge."""
        t, values = self._present(column)
        count = np.searchsorted(t, t[0] + _BRIEF_S) if len(t) else 0
        return shape_scores(t[:count], values[:count])

    def holds_two_signals(self, column: Column) -> bool:
        """Whether one half is an ECG and the other a pulse wave."""
        t, values = self._present(column)
        half = len(t) // 2
        first, second = shape_scores(t[:half], values[:half]), shape_scores(t[half:], values[half:])
        return bool(first and second) and ("ecg" in first) != ("ecg" in second)

    def _shape(self, column: Column) -> dict[str, float]:
        return shape_scores(*self._look(column))

    def _present(self, column: Column) -> tuple[Floats, Floats]:
        t, values = self._look(column)
        kept = np.isfinite(t) & np.isfinite(values)
        return t[kept], values[kept]

    def _rate_hz(self, column: Column) -> float:
        """0 if there are too few samples to tell."""
        step_s = np.median(np.diff(t)) if len(t := self._present(column)[0][:1000]) > 1 else 0.0
        return float(1 / step_s) if step_s > 0 else 0.0
