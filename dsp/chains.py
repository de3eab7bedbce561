"""The conditioning chains: what is done to a signal before its beats are found."""

from collections.abc import Callable

import numpy as np
from msgspec import Struct

from cuffless.config.analysis import ChainName
from cuffless.dsp import fir
from cuffless.dsp.detector import Detector
from cuffless.dsp.ecg.r_peaks import RPeakDetector
from cuffless.dsp.grid import RATE_HZ
from cuffless.dsp.mains import folded
from cuffless.dsp.ppg.pulses import PulseDetector
from cuffless.messages.arrays import Floats
from cuffless.messages.samples import ECG

ECG_CUTOFF_HZ, ECG_STOP_HZ, ECG_KERNEL_S = 34.0, 46.0, 0.16
PPG_CUTOFF_HZ, PPG_STOP_HZ, PPG_KERNEL_S = 11.0, 22.0, 0.28
NOTCH_S = 0.6


class Chain(Struct, frozen=True):
    """`condition(values, start)` cleans grid points, spoiling `margin` of them at each end.

    It is only run when there are `stride` new points.
    """

    condition: Callable[[Floats, int], Floats]
    margin: int
    stride: int
    detector: Detector


def make_chain(name: ChainName, channel: str, mains_hz: int | None, sampled_hz: float) -> Chain:
    """The chain for the ECG or the PPG. `mains_hz` is the hum to take out, if any."""
    detector = RPeakDetector() if channel == ECG else PulseDetector(on_slope=name == "default")
    hum_hz = folded(mains_hz, sampled_hz) if mains_hz else None
    if name != "default":
        from cuffless.dsp import thesis

        condition = thesis.conditioner(name, channel, hum_hz)
        return Chain(condition, thesis.MARGIN, thesis.FRAME, detector)
    if channel == ECG:
        kernel = _low_pass(ECG_CUTOFF_HZ, ECG_STOP_HZ, ECG_KERNEL_S, 5.5, hum_hz)
    else:
        kernel = _low_pass(PPG_CUTOFF_HZ, PPG_STOP_HZ, PPG_KERNEL_S, fir.DEEP, hum_hz)
    return Chain(fir.FastFilter(kernel), len(kernel) // 2, 1, detector)


def _low_pass(
    cutoff_hz: float, stop_hz: float, length_s: float, beta: float, hum_hz: float | None
) -> Floats:
    """The low-pass alone stops hum, unless a slow sampling rate has folded it under `stop_hz`."""
    kernel = fir.low_pass(cutoff_hz, length_s, RATE_HZ, beta)
    if hum_hz is not None and cutoff_hz / 3 < hum_hz < stop_hz:
        return np.convolve(kernel, fir.notch(hum_hz, NOTCH_S, RATE_HZ))
    return kernel
