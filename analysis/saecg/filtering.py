"""The bidirectional filter, and the search for a wave's ends. One point is 1 ms."""

import numpy as np
from scipy import signal

from cuffless.dsp import fir
from cuffless.messages.arrays import Floats

RATE_HZ = 1000
BAND_HZ, ORDER = (40, 250), 4
SMOOTHING_MS = 5
_SECTIONS = signal.butter(ORDER, BAND_HZ, "bandpass", fs=RATE_HZ, output="sos")


def two_way(waves: Floats, middle: int) -> Floats:
    """Filter from both ends toward `middle`, so that any ringing falls inside the wave."""
    rising, falling = waves[..., :middle], waves[..., : middle - 1 : -1]
    halves = (signal.sosfilt(_SECTIONS, half - half[..., :1]) for half in (rising, falling))
    return np.concatenate([next(halves), next(halves)[..., ::-1]], axis=-1)


def rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(values**2)))


def level_envelope(magnitude: Floats, noise_uv: float) -> Floats:
    """The RMS over 5 ms, with the noise power subtracted."""
    return np.sqrt(np.maximum(fir.moving_mean(magnitude**2, SMOOTHING_MS) - noise_uv**2, 0))


def reach(outward: Floats, threshold: float, quiet_ms: int) -> int | None:
    """The number of points before `outward` first stays under the threshold for `quiet_ms`."""
    if len(outward) < quiet_ms:
        return None
    quiet = np.convolve(outward < threshold, np.ones(quiet_ms), "valid") == quiet_ms
    return int(quiet.argmax()) if quiet.any() else None
