"""The two conditioning chains of Acar Karaçay's thesis. docs/signals.md lists the departures.

The thesis filters a whole record at once. Here its steps run on overlapping frames at fixed signal
times, all frames of a block together, and the middle of each frame is kept.
"""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import pywt
from numpy.lib.stride_tricks import sliding_window_view
from scipy import interpolate, ndimage, signal

from cuffless.dsp.grid import RATE_HZ, points
from cuffless.messages.arrays import Floats
from cuffless.messages.samples import ECG

FRAME, OVERLAP = points(8), points(4)
MARGIN = FRAME + OVERLAP
FINE_HZ = 1000
SMOOTHING_S = 0.044
MEDIAN_S = 0.011
HAMPEL_SIGMAS = 3.0
MAD_TO_SIGMA = 1.4826

Step = Callable[[Floats], Floats]


def conditioner(name: str, channel: str, hum_hz: float | None) -> Callable[[Floats, int], Floats]:
    if name == "thesis-clean":
        band = _butterworth(5, (8, 20)) if channel == ECG else _butterworth(3, (0.5, 4))
        return partial(_in_frames, [_centre, band, partial(_savitzky_golay, RATE_HZ)])
    steps = _sensor_ecg(hum_hz) if channel == ECG else _sensor_ppg(hum_hz)
    ending: list[Step] = [denoise, partial(_savitzky_golay, FINE_HZ), _back_to_grid]
    return partial(_in_frames, steps + ending)


def _sensor_ecg(hum_hz: float | None) -> list[Step]:
    return [
        _remove_baseline,
        *_band_stop(hum_hz, lambda hz: signal.cheby2(17, 40, hz, "stop", fs=RATE_HZ, output="sos")),
        _centre,
        _to_fine,
        hampel,
        _butterworth(5, 40, "lowpass", FINE_HZ),
        _butterworth(5, 0.5, "highpass", FINE_HZ),
        _butterworth(5, (0.5, 15), rate_hz=FINE_HZ),
    ]


def _sensor_ppg(hum_hz: float | None) -> list[Step]:
    return [
        *_band_stop(hum_hz, lambda hz: signal.butter(1, hz, "stop", fs=RATE_HZ, output="sos")),
        _centre,
        _to_fine,
        _butterworth(3, (0.5, 4), rate_hz=FINE_HZ),
        partial(_running_median, width=round(MEDIAN_S * FINE_HZ)),
    ]


def _in_frames(steps: Sequence[Step], raw: Floats, start: int) -> Floats:
    skipped = -(start + OVERLAP) % FRAME
    frames = sliding_window_view(raw[skipped:], FRAME + 2 * OVERLAP)[::FRAME]
    # A flat line stays exactly flat, rather than becoming rounding noise.
    frames = frames - frames[:, :1]
    for step in steps:
        frames = step(frames)
    kept = frames[:, OVERLAP:-OVERLAP].ravel()
    return np.pad(kept, (skipped + OVERLAP, len(raw) - skipped - OVERLAP - len(kept)), "edge")


def _centre(frames: Floats) -> Floats:
    """The z-score less its division, which changes no time and would leave steps between frames."""
    return np.asarray(frames - frames.mean(axis=1, keepdims=True))


def _butterworth(
    order: int, hz: float | tuple[float, float], kind: str = "bandpass", rate_hz: int = RATE_HZ
) -> Step:
    return partial(signal.sosfiltfilt, signal.butter(order, hz, kind, fs=rate_hz, output="sos"))


def _band_stop(hum_hz: float | None, design: Callable[[tuple[float, float]], Floats]) -> list[Step]:
    if hum_hz is None or hum_hz < 2:
        return []
    return [partial(signal.sosfiltfilt, design((hum_hz - 1, hum_hz + 1)))]


def _savitzky_golay(rate_hz: int, frames: Floats) -> Floats:
    width = round(SMOOTHING_S * rate_hz) | 1
    return np.asarray(signal.savgol_filter(frames, width, 3, mode="nearest"))


def _running_median(frames: Floats, width: int) -> Floats:
    # scipy has a fast running median for one dimension only.
    return np.array([ndimage.median_filter(frame, width) for frame in frames])


def _remove_baseline(frames: Floats) -> Floats:
    return frames - _running_median(_running_median(frames, points(0.2) + 1), points(0.6) + 1)


def _to_fine(frames: Floats) -> Floats:
    grid = np.arange(frames.shape[1])
    fine = np.arange(0, frames.shape[1], RATE_HZ / FINE_HZ)
    return np.asarray(interpolate.CubicSpline(grid, frames, axis=1)(fine))


def _back_to_grid(frames: Floats) -> Floats:
    return frames[:, :: FINE_HZ // RATE_HZ]


def hampel(frames: Floats) -> Floats:
    """Replaces each point that is far from its running median with that median."""
    width = round(MEDIAN_S * FINE_HZ)
    median = _running_median(frames, width)
    distance = np.abs(frames - median)
    limit = HAMPEL_SIGMAS * MAD_TO_SIGMA * _running_median(distance, width)
    return np.where(distance > limit, median, frames)


def denoise(frames: Floats) -> Floats:
    """db4 over four levels, with Donoho's soft universal threshold."""
    coarse, *details = pywt.wavedec(frames, "db4", level=4)
    sigma = MAD_TO_SIGMA * np.median(np.abs(details[-1]), axis=1, keepdims=True)
    limit = sigma * np.sqrt(2 * np.log(frames.shape[1]))
    shrunk = [detail - np.clip(detail, -limit, limit) for detail in details]
    return np.asarray(pywt.waverec([coarse, *shrunk], "db4"))[:, : frames.shape[1]]
