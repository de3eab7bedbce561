"""The input of a reconstruction: ECG, PPG, beats and polarity, but never an arterial line."""

from collections.abc import Iterable, Mapping

import numpy as np

from cuffless.config.analysis import AnalysisSettings
from cuffless.dsp.grid import RATE_HZ as FINE_HZ
from cuffless.dsp.grid import Resampler
from cuffless.messages.arrays import Floats, Mask, Table
from cuffless.messages.beats import BEAT
from cuffless.messages.events import Event
from cuffless.messages.findings import Findings
from cuffless.messages.samples import ECG, PPG, Channel, SampleBlock
from cuffless.messages.wave import RATE_HZ

SAMPLES_KEPT_S = 12.0
BEATS_KEPT_S = 120.0
LONGEST_HOLE_S = 0.12
NOTHING_FOUND = Findings()


def point_at(t: float) -> int:
    """The first point at or after `t`."""
    return int(np.ceil(t * RATE_HZ - 1e-6))


def times(points: range) -> Floats:
    return np.arange(points.start, points.stop) / RATE_HZ


class SignalWindow:
    """A moving stretch of a recording.

    Add to it in time order, and drop what is no longer needed.
    """

    def __init__(
        self,
        channels: Mapping[str, Channel],
        settings: AnalysisSettings,
        found: Findings = NOTHING_FOUND,
    ) -> None:
        """`found` holds the findings from before the first event that will be added."""
        self.beats: Table = np.empty(0, BEAT)
        self.delay_is_given = settings.ppg_delay_ms != "auto"
        self._rates_hz = {name: channels[name].rate_hz for name in (ECG, PPG)}
        self._blocks: dict[str, list[SampleBlock]] = {ECG: [], PPG: []}
        self._polarity_changes: dict[str, list[tuple[float, float]]] = {ECG: [], PPG: []}
        self._set_signs = {
            ECG: found.ecg_sign or (-1.0 if settings.ecg_polarity == "inverted" else 1.0),
            PPG: found.ppg_sign or (-1.0 if settings.ppg_polarity == "inverted" else 1.0),
        }

    def add_samples(self, block: SampleBlock) -> None:
        """Add a block of the ECG or the PPG. Any other channel is ignored."""
        if block.channel in self._blocks and len(block.t):
            self._blocks[block.channel].append(block)

    def add_beats(self, beats: Table) -> None:
        if len(beats):
            self.beats = np.concatenate([self.beats, beats])

    def add_events(self, events: Iterable[Event]) -> None:
        for event in events:
            channel, _, way = event.kind.partition("_")
            if channel in self._polarity_changes and way in ("upright", "inverted"):
                self._polarity_changes[channel].append((event.t, 1.0 if way == "upright" else -1.0))

    def forget_before(self, t: float) -> None:
        """Keep only what the wave from `t` on depends on."""
        self.beats = self.beats[np.searchsorted(self.beats["t"], t - BEATS_KEPT_S) :]
        for blocks in self._blocks.values():
            blocks[:] = [block for block in blocks if block.t[-1] >= t - SAMPLES_KEPT_S]

    def upright(self, channel: str, start_t: float, end_t: float) -> tuple[Floats, Floats]:
        """Times on the detectors' grid, and the stored values the right way up. NaN is a gap."""
        first = int(np.floor(start_t * FINE_HZ))
        t = np.arange(first, np.ceil(end_t * FINE_HZ) + 1) / FINE_HZ
        values = np.full(len(t), np.nan)
        near = [block.between(start_t - 1, end_t + 1) for block in self._blocks[channel]]
        if not near:
            return t, values
        block = SampleBlock.joined(near)
        for piece in Resampler(self._rates_hz[channel]).feed(block.t, block.values, np.inf):
            at = piece.start - first + np.arange(len(piece.values))
            inside = (at >= 0) & (at < len(t)) & ~piece.holes
            values[at[inside]] = piece.values[inside]
        return t, values * self._signs(channel, t)

    def has(self, channel: str, t: Floats) -> Mask:
        """Whether there are samples at these times. A few missing ones are ignored."""
        near = [block.between(t.min() - 1, t.max() + 1) for block in self._blocks[channel]]
        present = [block.t[np.isfinite(block.values)] for block in near]
        sample_t = np.concatenate([[-np.inf], *present, [np.inf]])
        return np.asarray(np.diff(sample_t)[np.searchsorted(sample_t, t) - 1] <= LONGEST_HOLE_S)

    def _signs(self, channel: str, t: Floats) -> Floats | float:
        if not self._polarity_changes[channel]:
            return self._set_signs[channel]
        change_t, signs = np.array(self._polarity_changes[channel]).T
        return np.asarray(signs[np.maximum(np.searchsorted(change_t, t, "right") - 1, 0)])
