"""Resamples a deflation evenly, and removes its hum, its final release and its valve's steps.

Only numpy is used here and in the rest of the package, to keep a live recorder small.
"""

import numpy as np
from msgspec import Struct

from cuffless.dsp.oscillometry.refusal import RefusalError
from cuffless.dsp.oscillometry.tracker import MIN_FALL_MMHG, Deflation
from cuffless.messages.arrays import Floats, Mask

RATE_HZ = 100.0
MIN_RATE_HZ = 15.0
MAX_GAP_S = 1.5
BRIDGED_S = 0.15
"""The longest gap that is interpolated. A longer one could hide an upstroke."""
SMOOTHING_S = 0.02
"""The SD of a Gaussian that is 3 dB down at 6.6 Hz, and does not ring after a step."""
SHORTEST_S = 6.0
SETTLING_S = 0.4
RELEASE_EXTRA_MMHG_S = 7.0
RELEASE_LASTS_S = 3.0
STEP_S = 0.3
MIN_STEP_MMHG = 2.0
STEPPED_SHARE = 0.65
TOP_MMHG = 20.0


class CuffTrace(Struct, frozen=True, eq=False):
    """An evenly sampled deflation. `unseen` marks gaps, and the steps of a stepping valve."""

    t: Floats
    mmhg: Floats
    unseen: Mask

    @property
    def slope(self) -> Floats:
        """The slope in mmHg/s. It is interpolated where the trace is `unseen`."""
        slope = np.gradient(self.mmhg) * RATE_HZ
        return np.interp(self.t, self.t[~self.unseen], slope[~self.unseen])


def samples(seconds: float) -> int:
    return max(1, round(seconds * RATE_HZ))


def smooth(values: Floats, sd_s: float) -> Floats:
    """A Gaussian mean."""
    reach = samples(4 * sd_s)
    return _convolve(values, np.exp(-0.5 * (np.arange(-reach, reach + 1) / RATE_HZ / sd_s) ** 2))


def trend(values: Floats, period_s: float) -> Floats:
    """The trend without the pulse: the mean over one beat, taken twice."""
    box = np.ones(samples(period_s))
    return _convolve(values, np.convolve(box, box))


def _convolve(values: Floats, kernel: Floats) -> Floats:
    padded = np.pad(values, len(kernel) // 2, mode="reflect", reflect_type="odd")
    return np.convolve(padded, kernel / kernel.sum(), mode="valid").astype(np.float64)


def prepare(deflation: Deflation) -> CuffTrace:
    """The slow part of a deflation. Raises `RefusalError` if it is too short."""
    _check(deflation)
    t, mmhg = _resample(deflation.t, deflation.mmhg)
    mmhg = smooth(mmhg, SMOOTHING_S)
    kept = slice(samples(SETTLING_S), _release_start(mmhg))
    t, mmhg = t[kept], mmhg[kept]
    if len(t) < samples(SHORTEST_S):
        raise _too_fast(deflation)
    after = np.searchsorted(deflation.t, t).clip(1, len(deflation.t) - 1)
    bridged = np.diff(deflation.t)[after - 1] > BRIDGED_S
    if bridged.mean() > 0.2:
        raise RefusalError("gap", f"{bridged.mean():.0%} of it")
    return CuffTrace(t, mmhg, bridged | _steps(mmhg))


def _check(deflation: Deflation) -> None:
    t, mmhg = deflation.t, deflation.mmhg
    ends = max(1, len(t) // 50)
    high, low = np.median(mmhg[:ends]), np.median(mmhg[-ends:])
    if high - low < MIN_FALL_MMHG:
        raise RefusalError("no_deflation", f"it stays near {np.median(mmhg):.0f} mmHg")
    intervals = np.diff(t)
    if intervals.max() > MAX_GAP_S:
        raise RefusalError("gap", f"{intervals.max():.1f} s")
    if t[-1] - t[0] < SHORTEST_S:
        raise _too_fast(deflation)
    if np.median(intervals) > 1 / MIN_RATE_HZ:
        raise RefusalError("slow_sampling", f"{1 / np.median(intervals):.3g} Hz")


def _too_fast(deflation: Deflation) -> RefusalError:
    fall, took = np.ptp(deflation.mmhg), np.ptp(deflation.t)
    return RefusalError("too_fast", f"{fall:.0f} mmHg in {took:.1f} s")


def _resample(t: Floats, mmhg: Floats) -> tuple[Floats, Floats]:
    """Resample by a mean over 20 ms, so that hum does not alias into the pulse."""
    fine = 10
    count = int((t[-1] - t[0]) * RATE_HZ)
    fine_t = t[0] + (np.arange(count * fine) + 0.5) / (RATE_HZ * fine)
    means = np.interp(fine_t, t, mmhg).reshape(count, fine).mean(axis=1)
    return t[0] + np.arange(1, count) / RATE_HZ, (means[1:] + means[:-1]) / 2


def _release_start(mmhg: Floats) -> int:
    """The point where the valve is fully opened at the end, or the length if it never is."""
    fall = -np.gradient(smooth(mmhg, 0.25)) * RATE_HZ
    usual = np.median(-np.gradient(smooth(mmhg, 1.0)) * RATE_HZ)
    falling_fast = np.flatnonzero(fall > usual + RELEASE_EXTRA_MMHG_S)
    if not len(falling_fast) or falling_fast[-1] < len(mmhg) - samples(RELEASE_LASTS_S):
        return len(mmhg)
    calm = np.flatnonzero(fall[: falling_fast[-1]] <= usual + RELEASE_EXTRA_MMHG_S)
    return max(0, int(calm[-1]) - samples(0.3)) if len(calm) else 0


def _steps(mmhg: Floats) -> Mask:
    """The sudden falls, if most of the deflation is made of them.

    A pulse falls too, but only to where it began, so steps are sought in the lowest level so far.
    """
    lowest = np.minimum.accumulate(mmhg)
    width = samples(STEP_S)
    padded = np.pad(lowest, width // 2, mode="edge")
    drop = padded[: -2 * (width // 2)] - padded[2 * (width // 2) :]
    steady_drop = -np.gradient(smooth(lowest, 1.5)) * width
    sudden = drop > np.maximum(MIN_STEP_MMHG, 2 * steady_drop)
    fall = -np.gradient(mmhg)
    steps = np.zeros(len(mmhg), dtype=bool)
    for start, end in np.flatnonzero(np.diff(sudden, prepend=False, append=False)).reshape(-1, 2):
        steepest = start + int(np.argmax(fall[start:end]))
        gentle = np.flatnonzero(fall < 0.15 * fall[steepest])
        first = gentle[gentle < steepest].max(initial=0)
        last = gentle[gentle > steepest].min(initial=len(mmhg))
        steps[max(0, first - 1, steepest - width) : min(last + 2, steepest + width)] = True
    descent = -np.gradient(lowest)
    # Under a tall pulse even a smooth deflation looks stepped, but not at the top, above SBP.
    top = lowest > lowest[0] - TOP_MMHG
    stepped = all(
        descent[part & steps].sum() > STEPPED_SHARE * descent[part].sum() for part in (top, ~top)
    )
    return steps if stepped and steps.mean() < 0.5 else np.zeros_like(steps)
