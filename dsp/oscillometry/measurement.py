"""Measures the blood pressure in one deflation, or gives the reason why it cannot."""

import numpy as np
from msgspec import Struct

from cuffless.dsp.oscillometry.checks import EnvelopeFit, check_fall
from cuffless.dsp.oscillometry.envelope import OUTLIER_SHARE, find_maximum, fit_envelope
from cuffless.dsp.oscillometry.oscillations import Oscillations, find_oscillations
from cuffless.dsp.oscillometry.ratios import Method, Pressures, as_published, from_envelope
from cuffless.dsp.oscillometry.refusal import RefusalError
from cuffless.dsp.oscillometry.trace import CuffTrace, prepare
from cuffless.dsp.oscillometry.tracker import Deflation
from cuffless.messages.errors import InputError
from cuffless.messages.pressure import check_possible

MIN_BEATS = 8
MIN_PEAK_MMHG = 0.1
MIN_CORRELATION = 0.5
JOLT_MMHG = 12.0
"""A rise this large is a jolt, not a pulse. It is reported as the cause of any other failure."""


class Measurement(Struct, frozen=True, eq=False):
    """The result of one deflation. In `pressures`, a method that finds no crossing has None."""

    pressures: dict[Method, Pressures | None]
    hr: float
    fall_mmhg_s: float
    trace: CuffTrace
    fit: EnvelopeFit

    def by(self, method: Method) -> Pressures:
        """The pressures by this method. Raises `RefusalError` if it has none."""
        found = self.pressures[method]
        if found is None:
            raise RefusalError("no_crossing", f"method {method}")
        return found


def measure(deflation: Deflation) -> Measurement:
    """Measure a deflation. Raises `RefusalError` unless it passes every check."""
    trace = prepare(deflation)
    try:
        return _measure(trace)
    except RefusalError as refusal:
        jolt = np.max(trace.mmhg - np.minimum.accumulate(trace.mmhg))
        if jolt > JOLT_MMHG:
            raise RefusalError("movement", f"jolts of up to {jolt:.0f} mmHg") from refusal
        raise


def _measure(trace: CuffTrace) -> Measurement:
    check_fall(float(np.ptp(trace.mmhg) / np.ptp(trace.t)))
    beats = find_oscillations(trace)
    fit = _fit(beats)
    fit.check()
    took_s = np.ptp(trace.t[fit.near(beats.baseline, 0)])
    fall_mmhg_s = float((fit.pressures.sbp - fit.pressures.dbp) / took_s)
    check_fall(fall_mmhg_s)
    if not _possible(fit.pressures):
        raise RefusalError("impossible")
    pressures: dict[Method, Pressures | None] = {Method.FIT: fit.pressures}
    for method in (Method.FIXED, Method.BY_MAP):
        found = as_published(beats.cuff_mmhg[fit.used], beats.paper_height[fit.used], method)
        pressures[method] = found if found and _possible(found) else None
    return Measurement(pressures, _pulse_rate(fit), fall_mmhg_s, trace, fit)


def _fit(beats: Oscillations) -> EnvelopeFit:
    cuff, heights = beats.cuff_mmhg, beats.height_mmhg
    alike = beats.seen & (beats.correlation > MIN_CORRELATION)
    if alike.sum() < MIN_BEATS:
        raise RefusalError("few_beats", f"{alike.sum()} in all")
    envelope = fit_envelope(cuff[alike], heights[alike])
    if envelope.peak_mmhg < MIN_PEAK_MMHG:
        raise RefusalError("no_pulse")
    used = alike & (np.abs(envelope.miss(cuff, heights)) < OUTLIER_SHARE)
    if used.sum() < MIN_BEATS:
        raise RefusalError("movement")
    maximum_mmhg = find_maximum(envelope, cuff[used], heights[used])
    return EnvelopeFit(beats, used, envelope, from_envelope(envelope, maximum_mmhg))


def _possible(pressures: Pressures) -> bool:
    try:
        check_possible(pressures.sbp, pressures.dbp)
    except InputError:
        return False
    return True


def _pulse_rate(fit: EnvelopeFit) -> float:
    """The pulse rate. Each interval between good beats counts as a whole number of beats."""
    intervals = np.diff(fit.beats.t[fit.used & fit.near(fit.beats.cuff_mmhg)])
    count = np.maximum(1, np.rint(intervals / fit.beats.period_s)).sum()
    return float(60 * count / intervals.sum())
