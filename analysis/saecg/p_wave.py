"""The measures of the averaged P wave."""

import numpy as np
from msgspec import Struct

from cuffless.analysis.delineation import find_p_wave
from cuffless.analysis.saecg.averaging import BEFORE, Average
from cuffless.analysis.saecg.filtering import RATE_HZ, level_envelope, reach, rms
from cuffless.dsp import fir
from cuffless.messages.arrays import Floats

LAST_MS = (20, 30, 40)
EDGE_UV, EDGE_NOISES = 1.5, 2.0
QUIET_MS = 12
OVERHANG_MS = 35
"""How far the filtered wave may reach beyond the unfiltered one."""
LEAST_HEIGHT_SHARE = 0.5
"""Leads with a P wave lower than this share of the tallest are not used to find its ends."""
_LOW_PASS = fir.low_pass(40, 0.1, RATE_HZ)


class Outline(Struct, frozen=True):
    """The points at which the unfiltered P wave starts and ends, and the QRS starts."""

    onset: int
    end: int
    qrs: int

    @property
    def middle(self) -> int:
        return (self.onset + self.end) // 2

    @property
    def quiet(self) -> slice:
        """The stretch before the P wave, in which the paper measures noise."""
        return slice(max(self.onset - 140, 60), self.onset - 20)


class FilteredP(Struct, frozen=True):
    onset: int
    end: int
    edge_uv: float
    last_rms_uv: dict[int, float]


def outline_p(beats: Floats, rr_s: Floats, qrs: int) -> Outline | None:
    """The P wave's earliest onset and latest end, in the leads that show it well."""
    smooth = np.apply_along_axis(lambda wave: fir.apply(_LOW_PASS, wave - wave[0]), 2, beats)
    smooth -= smooth[..., BEFORE - 300 : BEFORE - 50].mean(axis=2, keepdims=True)
    each = (find_p_wave(lead, BEFORE, qrs, rr_s, RATE_HZ) for lead in smooth.swapaxes(0, 1))
    waves = [wave for wave in each if wave]
    if 2 * sum(wave.repeats for wave in waves) >= len(waves):
        return None
    best = max(waves, key=lambda wave: wave.height)
    clear = [
        wave
        for wave in waves
        if wave.height >= LEAST_HEIGHT_SHARE * best.height
        and best.onset < (wave.onset + wave.end) / 2 < best.end
    ]
    onset, end = min(wave.onset for wave in clear), max(wave.end for wave in clear)
    return Outline(round(onset), round(end), qrs)


def measure_p(average: Average, outline: Outline) -> FilteredP | None:
    """Measure the filtered P wave, or return None if it does not rise above the noise."""
    magnitude, noise_uv = average.magnitude, average.total_noise_uv
    envelope, edge_uv = level_envelope(magnitude, noise_uv), max(EDGE_UV, EDGE_NOISES * noise_uv)
    first, stop = outline.onset - OVERHANG_MS, min(outline.end + OVERHANG_MS, outline.qrs)
    loud = outline.onset + np.flatnonzero(envelope[outline.onset : outline.end] >= edge_uv)
    length = outline.end - outline.onset
    # After filtering, a smooth wave is large only at its ends, so its middle is not tested.
    if len(loud) < length / 5 or np.ptp(loud) < length / 2:
        return None
    before = reach(np.pad(envelope[loud[0] : first : -1], (0, QUIET_MS)), edge_uv, QUIET_MS) or 0
    after = reach(np.pad(envelope[loud[-1] : stop], (0, QUIET_MS)), edge_uv, QUIET_MS) or 0
    onset, end = int(loud[0]) - before + 1, int(loud[-1]) + after
    return FilteredP(onset, end, edge_uv, {ms: rms(magnitude[end - ms : end]) for ms in LAST_MS})
