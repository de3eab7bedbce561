"""Aligns beats to a template, and averages those that match. Beats are resampled to 1 kHz."""

import numpy as np
from msgspec import Struct
from scipy import ndimage, signal

from cuffless.analysis.ecg_beats import commonest, match
from cuffless.analysis.saecg.filtering import RATE_HZ, two_way
from cuffless.dsp import fir
from cuffless.messages.arrays import Floats

BEFORE, AFTER = 600, 340
"""A beat's points before and after its R peak."""
QRS_HALF, QRS_SHIFT = 50, 60
QRS_MATCH_HZ = 70.0
P_MATCH_HZ = (10, 45)
P_MARGIN, P_SHIFT = 15, 40
MAX_WEIGHT = 4.0
"""The largest weight of a beat, as a multiple of the median weight."""
_SPLINE_ORDER = 5


class BeatCutter:
    """Cuts beats from the leads at any time, between samples too."""

    def __init__(self, leads: Floats, rate_hz: float) -> None:
        if rate_hz > 1.1 * RATE_HZ:
            kernel = fir.low_pass(RATE_HZ / 2, 0.02, rate_hz)
            leads = np.array([fir.apply(kernel, lead) for lead in leads])
        self._splines = ndimage.spline_filter1d(leads, _SPLINE_ORDER, mode="mirror")
        self._rate_hz = rate_hz

    def cut(self, t: Floats, before: int = BEFORE, after: int = AFTER) -> Floats:
        """The beats at times `t`, as (beat, lead, point).

        `t` is in seconds from the first sample.
        """
        at = (t[:, None] + np.arange(-before, after + 1) / RATE_HZ)[None] * self._rate_hz
        each = [
            ndimage.map_coordinates(lead, at, order=_SPLINE_ORDER, prefilter=False, mode="mirror")
            for lead in self._splines
        ]
        return np.stack(each, axis=1)


class TemplateMatch(Struct, frozen=True, eq=False):
    """Each beat's time after alignment to the template, and its correlation with the template."""

    t: Floats
    correlation: Floats


class Average(Struct, frozen=True, eq=False):
    """The averaged leads, and their filtered vector magnitude.

    `noise_uv` is each lead's standard error after filtering, where the heart is quiet.
    """

    leads: Floats
    filtered: Floats
    noise_uv: Floats

    @property
    def magnitude(self) -> Floats:
        return np.asarray(np.linalg.norm(self.filtered, axis=0))

    @property
    def total_noise_uv(self) -> float:
        return float(np.linalg.norm(self.noise_uv))


def fit_qrs(cutter: BeatCutter, t: Floats, rr_s: Floats, seed: int | None) -> TemplateMatch:
    """Align beats to a QRS template: the commonest shape, or that of beat number `seed`."""
    kernel = fir.low_pass(QRS_MATCH_HZ, 0.04, RATE_HZ)[None, None]
    reach = QRS_HALF + QRS_SHIFT + kernel.size // 2
    return _fit(
        signal.convolve(cutter.cut(t, reach, reach), kernel, "valid"), t, rr_s, seed, QRS_SHIFT
    )


def fit_p(
    beats: Floats, t: Floats, rr_s: Floats, seed: int | None, span: tuple[int, int]
) -> TemplateMatch:
    """Align beats to a P-wave template.

    `beats` must be constant from the QRS on, or the band-pass would spread the QRS over the P wave.
    """
    sections = signal.butter(2, P_MATCH_HZ, "bandpass", fs=RATE_HZ, output="sos")
    margin = P_MARGIN + P_SHIFT
    stretches = signal.sosfiltfilt(sections, beats)[..., span[0] - margin : span[1] + margin]
    return _fit(stretches, t, rr_s, seed, P_SHIFT)


def _fit(stretches: Floats, t: Floats, rr_s: Floats, seed: int | None, shift: int) -> TemplateMatch:
    template = commonest(stretches[..., shift:-shift], rr_s, seed)
    moved, _ = match(stretches, template)
    # The first template is blurred by beats that were not aligned. The second is not.
    rows = shift + np.rint(moved).astype(np.intp)[:, None, None] + np.arange(template.shape[1])
    moved, correlation = match(
        stretches, commonest(np.take_along_axis(stretches, rows, 2), rr_s, seed)
    )
    return TemplateMatch(t + moved / RATE_HZ, correlation)


def held_constant_from(beats: Floats, point: int) -> Floats:
    """The beats, with each held at a constant level from `point` to the end."""
    held = beats.copy()
    held[..., point:] = beats[..., point - 3 : point].mean(axis=-1, keepdims=True)
    return held


def average(beats: Floats, middle: int, quiet: slice, *, weighted: bool) -> Average:
    """Average aligned beats.

    With `weighted`, each beat of each lead is weighted by the inverse of its noise power in
    `quiet`.
    """
    filtered = two_way(beats, middle)
    calm = filtered[..., quiet]
    power = np.mean((calm - calm.mean(axis=0)) ** 2, axis=2, keepdims=True)
    weights = np.ones_like(power)
    if weighted:
        weights /= np.maximum(power, np.median(power, axis=0) / MAX_WEIGHT + 1e-12)
    weights /= weights.sum(axis=0)
    mean = (weights * filtered).sum(axis=0)
    scatter = (weights**2 * (calm - mean[:, quiet]) ** 2).mean(axis=2).sum(axis=0)
    noise_uv = np.sqrt(scatter / (1 - (weights**2).sum(axis=(0, 2))))
    return Average((weights * beats).sum(axis=0), mean, noise_uv)
