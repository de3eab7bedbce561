"""A smooth curve through the heights of the oscillations, against cuff pressure."""

import math

import numpy as np
from msgspec import Struct
from numpy.lib.stride_tricks import sliding_window_view

from cuffless.messages.arrays import Floats

WIDTHS_MMHG = np.geomspace(5.0, 80.0, 57)
CENTRE_STEP_MMHG = 0.5
OUTLIER_SHARE = 0.4
"""A height is an outlier if it is this far from the curve, as a share of the curve's peak."""
MAX_FLOOR = 0.4
REFITS = 3
MAXIMUM_REACH = 0.45
"""The width of the local fit at the maximum, in widths of the envelope."""
MAXIMUM_MIN_BEATS = 1.2
MAXIMUM_SHARE = 0.85
TRIVIAL_MISS = 0.01
REFIT_REACH_MMHG = 10.0


class Envelope(Struct, frozen=True):
    """Two half Gaussians that meet at `centre_mmhg`, on a floor that is a share of the `peak`.

    The floor models the noise, and the pulse at the cuff's upper edge.
    """

    centre_mmhg: float
    width_above_mmhg: float
    width_below_mmhg: float
    peak_mmhg: float
    floor: float

    def share(self, cuff_mmhg: Floats) -> Floats:
        """The height at each pressure, as a share of the peak."""
        offset = cuff_mmhg - self.centre_mmhg
        width = np.where(offset > 0, self.width_above_mmhg, self.width_below_mmhg)
        return np.asarray(self.floor + (1 - self.floor) * np.exp(-0.5 * (offset / width) ** 2))

    def above(self, ratio: float) -> float:
        """The pressure above the centre at which `ratio` of the height over the floor is left."""
        return self.centre_mmhg + self.width_above_mmhg * math.sqrt(-2 * math.log(ratio))

    def below(self, ratio: float) -> float:
        return self.centre_mmhg - self.width_below_mmhg * math.sqrt(-2 * math.log(ratio))

    def miss(self, cuff_mmhg: Floats, heights: Floats) -> Floats:
        """The distance of each height from the curve, as a share of the peak."""
        return heights / self.peak_mmhg - self.share(cuff_mmhg)


def fit_envelope(cuff_mmhg: Floats, heights: Floats) -> Envelope:
    """Fit the envelope robustly: start from a running median, and reduce the weight of outliers."""
    steady = np.median(sliding_window_view(np.pad(heights, 2, mode="reflect"), 5), axis=1)
    tall = cuff_mmhg[steady >= np.median(steady)]
    centres = np.arange(tall.min(), tall.max() + CENTRE_STEP_MMHG, CENTRE_STEP_MMHG)
    envelope = _least_squares(cuff_mmhg, steady, np.ones(len(heights)), centres[::4])
    for _ in range(REFITS):
        trust = (
            np.clip(1 - (envelope.miss(cuff_mmhg, heights) / OUTLIER_SHARE) ** 2, 1e-3, None) ** 2
        )
        near = centres[np.abs(centres - envelope.centre_mmhg) <= REFIT_REACH_MMHG]
        envelope = _least_squares(cuff_mmhg, heights, trust, near)
    return envelope


def find_maximum(envelope: Envelope, cuff_mmhg: Floats, heights: Floats) -> float:
    """The pressure at which the heights are tallest.

    The envelope's centre is the steadier estimate, but a flat top biases it. So a local fit gets
    more weight as the envelope's misfit exceeds the scatter of the heights.
    """
    miss = envelope.miss(cuff_mmhg, heights)[envelope.share(cuff_mmhg) > 0.5]
    if len(miss) < 4:
        return envelope.centre_mmhg
    scatter = np.mean(np.diff(miss) ** 2) / 2 + TRIVIAL_MISS**2
    trust = scatter / max(np.mean(miss**2), scatter)
    local = _tallest_by_parabolas(envelope, cuff_mmhg, heights)
    return float(trust * envelope.centre_mmhg + (1 - trust) * local)


def _tallest_by_parabolas(envelope: Envelope, cuff_mmhg: Floats, heights: Floats) -> float:
    reach = MAXIMUM_REACH * (envelope.width_above_mmhg + envelope.width_below_mmhg) / 2
    reach = max(reach, MAXIMUM_MIN_BEATS * float(np.ptp(cuff_mmhg)) / len(heights))
    places = np.arange(
        envelope.below(MAXIMUM_SHARE), envelope.above(MAXIMUM_SHARE), CENTRE_STEP_MMHG
    )
    offsets = (cuff_mmhg - places[:, None]) / reach
    roots = np.exp(-0.25 * offsets**2)
    design = roots[..., None] * offsets[..., None] ** np.arange(3)
    levels = (np.linalg.pinv(design)[:, 0] * roots) @ heights
    return float(places[np.argmax(levels)])


def _least_squares(
    cuff_mmhg: Floats, heights: Floats, weights: Floats, centres: Floats
) -> Envelope:
    """Tries every centre and pair of widths; height and floor then have a closed form."""
    weights = weights / weights.sum()
    mean, best, least = weights @ heights, Envelope(0.0, 1.0, 1.0, 1.0, 0.0), np.inf
    moments = np.column_stack([weights, weights * heights])
    for centre in centres:
        bell = np.exp(-0.5 * ((cuff_mmhg - centre) / WIDTHS_MMHG[:, None]) ** 2)
        above, below = bell * (cuff_mmhg > centre), bell * (cuff_mmhg <= centre)
        g, gh = (above @ moments).T[:, :, None] + (below @ moments).T[:, None, :]
        gg = (above**2 @ weights)[:, None] + below**2 @ weights + 1e-12
        free = (gh - g * mean) / np.maximum(gg - g * g, 1e-12)
        floor = np.clip((mean - free * g) / np.maximum(mean + free * (1 - g), 1e-12), 0, MAX_FLOOR)
        fit = floor * mean + (1 - floor) * gh
        norm = floor**2 + 2 * floor * (1 - floor) * g + (1 - floor) ** 2 * gg
        error = -(fit**2) / norm
        at = np.unravel_index(error.argmin(), error.shape)
        if error[at] < least:
            least, widths = error[at], WIDTHS_MMHG[list(at)].tolist()
            peak = max(float(fit[at] / norm[at]), 1e-9)
            best = Envelope(float(centre), widths[0], widths[1], peak, float(floor[at]))
    return best
