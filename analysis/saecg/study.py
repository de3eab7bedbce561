"""Averages the leads, measures the average, and collects the reasons against a verdict."""

from typing import Literal

import numpy as np
from msgspec import Struct
from scipy import ndimage

from cuffless.analysis.ecg_beats import find_r_peaks
from cuffless.analysis.saecg import averaging, reliability
from cuffless.analysis.saecg.averaging import AFTER, BEFORE, Average, BeatCutter, TemplateMatch
from cuffless.analysis.saecg.filtering import RATE_HZ
from cuffless.analysis.saecg.interference import Mains, bridge_spikes, subtract_mains
from cuffless.analysis.saecg.late_potentials import ST_SEGMENT, Qrs, measure_qrs, qrs_middle
from cuffless.analysis.saecg.leads import Leads
from cuffless.analysis.saecg.p_wave import FilteredP, Outline, measure_p, outline_p
from cuffless.analysis.saecg.scale import VoltageScale, find_scale, microvolts_in
from cuffless.messages.arrays import Floats, Mask
from cuffless.messages.errors import InputError

PAPER_CORRELATION = 0.98
P_CORRELATION = 0.9
QRS_GUARD_MS = 3
LEAST_BEATS = 4
LEAST_BEATS_A_MINUTE = 2
"""The fewest matching beats. In noise alone, fewer than this can match a template by chance."""
BUSY_MS = {"qrs": (90, 170), "p": (280, 90)}
"""Hum is not fitted from this long before an R peak to this long after."""


class AveragingOptions(Struct, frozen=True, kw_only=True):
    """The options of an average.

    `paper` weighs all beats equally, needs a correlation of 0.98 for P waves too, and ends the QRS
    by the noise alone.
    """

    wave: Literal["qrs", "p"] = "qrs"
    paper: bool = False
    mains: Literal["auto", "off", 50, 60] = "auto"
    template_t: float | None = None
    correlation: float | None = None
    most_beats: int | None = None
    units: str | None = None
    gain: float = 1.0

    @property
    def least_correlation(self) -> float:
        usual = P_CORRELATION if self.wave == "p" and not self.paper else PAPER_CORRELATION
        return usual if self.correlation is None else self.correlation


class SaecgStudy(Struct, frozen=True, eq=False, kw_only=True):
    """An averaged ECG and its measures.

    Voltages are in µV only if `scale` has no `warning`. With any `reasons`, there is no verdict.
    """

    leads: Leads
    choices: AveragingOptions
    scale: VoltageScale
    mains: Mains
    spikes: int
    fit: TemplateMatch
    used: Mask
    average: Average
    qrs: Qrs | None = None
    outline: Outline | None = None
    filtered_p: FilteredP | None = None
    reasons: tuple[str, ...] = ()

    @property
    def rejected(self) -> int:
        return int(np.count_nonzero(self.fit.correlation <= self.choices.least_correlation))

    @property
    def late_potentials(self) -> bool | None:
        return sum(self.qrs.criteria.values()) >= 2 if self.qrs and not self.reasons else None


def run_study(leads: Leads, choices: AveragingOptions) -> SaecgStudy:
    """Average and measure the leads. Raises `InputError` if too few beats can be used."""
    units = [choices.units or channel.unit for channel in leads.channels]
    factors = np.array([microvolts_in(unit) or 1.0 for unit in units])[:, None]
    # Spikes and beats are judged across leads, so leads in different units are first made alike.
    values, spikes = bridge_spikes(leads.values * factors, leads.rate_hz)
    t, rr_s, quiet = _find_beats(leads, values, choices.wave)
    mains = Mains()
    if choices.mains != "off":
        hz = None if choices.mains == "auto" else choices.mains
        values, mains = subtract_mains(values, leads.rate_hz, quiet, leads.hum, hz)
    values = values / factors
    heights = np.ptp(np.median(BeatCutter(values, leads.rate_hz).cut(t, 80, 80), axis=0), axis=1)
    scale = find_scale(units, choices.gain, heights)
    cutter = BeatCutter(values * scale.uv_per_unit[:, None], leads.rate_hz)
    seed = _seed(leads, t, choices.template_t)
    fit = averaging.fit_qrs(cutter, t, rr_s, seed)
    qrs = outline = filtered_p = None
    if choices.wave == "p":
        fit, used, average, outline = _average_p(leads, cutter, fit, rr_s, seed, choices)
        filtered_p = measure_p(average, outline)
        reasons = reliability.of_p_wave(average, filtered_p, int(used.sum()), scale)
    else:
        used = _choose(leads, fit, choices)
        average, qrs = _average_qrs(cutter.cut(fit.t[used]), choices)
        reasons = reliability.of_leads(leads, heights * scale.uv_per_unit)
        reasons += reliability.of_qrs(average, qrs, int(used.sum()), scale)
        reasons += reliability.of_pacing(spikes, fit.t[used], leads.rate_hz)
    reasons += reliability.of_clipping(leads, fit.t[used])
    return SaecgStudy(
        leads=leads,
        choices=choices,
        scale=scale,
        mains=mains,
        spikes=int(ndimage.label(spikes)[1]),
        fit=fit,
        used=used,
        average=average,
        qrs=qrs,
        outline=outline,
        filtered_p=filtered_p,
        reasons=tuple(filter(None, [*reasons, scale.warning])),
    )


def _find_beats(leads: Leads, values: Floats, wave: str) -> tuple[Floats, Floats, Mask]:
    """The whole, clear beats of the best lead; the interval before each; and the points between."""
    clock = np.arange(values.shape[1]) / leads.rate_hz
    each = [find_r_peaks(clock, np.where(leads.missing, np.nan, v), leads.rate_hz) for v in values]
    peaks = max(each, key=lambda rows: np.sqrt(rows["amplitude"][rows["fault"] == ""]).sum())
    t = peaks["t"]
    holes_t = np.concatenate([[0], clock[leads.missing], clock[-1:]])
    first, last = np.searchsorted(holes_t, [t - BEFORE / RATE_HZ, t + AFTER / RATE_HZ])
    good = (first == last) & (peaks["fault"] == "")
    if good.sum() < LEAST_BEATS <= len(t) and np.mean(first != last) > 0.5:
        raise InputError(
            f"{leads.name} lacks samples in most heartbeats, and an average needs whole "
            "ones. Record at an even rate, on a machine that is doing nothing else."
        )
    if good.sum() < LEAST_BEATS:
        raise InputError(
            f"{leads.name} has too few clear heartbeats to average: {good.sum()}. "
            "Check that the columns are ECG leads, unclipped, and that the rate is right."
        )
    before_s, after_s = np.array(BUSY_MS[wave]) / 1000
    busy = np.searchsorted(t, clock + before_s) > np.searchsorted(t, clock - after_s)
    return t[good], np.diff(t, prepend=np.nan)[good], ~(busy | leads.missing)


def _seed(leads: Leads, t: Floats, template_t: float | None) -> int | None:
    if template_t is None:
        return None
    away_s = np.abs(leads.start_t + t - template_t)
    if away_s.min() > 1:
        raise InputError(
            f"{leads.name} has no clear beat at {template_t:g} s. Give --template another time, "
            f"such as {leads.start_t + t[away_s.argmin()]:.1f}."
        )
    return int(away_s.argmin())


def _choose(leads: Leads, fit: TemplateMatch, choices: AveragingOptions) -> Mask:
    fitting = fit.correlation > choices.least_correlation
    minutes = np.count_nonzero(~leads.missing) / leads.rate_hz / 60
    least = LEAST_BEATS_A_MINUTE * minutes if choices.template_t is None else 0
    if fitting.sum() < max(LEAST_BEATS, least):
        raise InputError(
            f"Only {fitting.sum()} of the {len(fitting)} beats in {leads.name} correlate above "
            f"{choices.least_correlation:g} with the template. "
            "Record with less noise, or lower --correlation."
        )
    return fitting & (np.cumsum(fitting) <= (choices.most_beats or len(fitting)))


def _average_qrs(beats: Floats, choices: AveragingOptions) -> tuple[Average, Qrs | None]:
    middle = qrs_middle(beats.mean(axis=0))
    average = averaging.average(beats, middle, ST_SEGMENT, weighted=not choices.paper)
    return average, measure_qrs(average, middle, by_noise=choices.paper)


def _average_p(
    leads: Leads,
    cutter: BeatCutter,
    on_qrs: TemplateMatch,
    rr_s: Floats,
    seed: int | None,
    choices: AveragingOptions,
) -> tuple[TemplateMatch, Mask, Average, Outline]:
    beats = cutter.cut(on_qrs.t)
    usual = on_qrs.correlation >= min(P_CORRELATION, np.median(on_qrs.correlation))
    qrs = _average_qrs(beats[usual], choices)[1]
    rough = outline_p(beats[usual], rr_s, qrs.onset - QRS_GUARD_MS) if qrs else None
    if rough is None:
        raise InputError(
            f"{leads.name} shows no P wave that keeps step with the QRS, as in atrial fibrillation "
            "or heavy noise. Look at the ECG, or try other leads."
        )
    held = averaging.held_constant_from(beats, rough.qrs)
    fit = averaging.fit_p(held, on_qrs.t, rr_s, seed, (rough.onset, rough.end))
    fit = TemplateMatch(fit.t, fit.correlation * usual)
    used = _choose(leads, fit, choices)
    beats = cutter.cut(fit.t[used])
    # Once the beats are aligned on their P waves, their QRS onsets differ.
    earliest = rough.qrs - round(float(np.quantile(fit.t[used] - on_qrs.t[used], 0.95)) * RATE_HZ)
    outline = outline_p(beats, rr_s, min(earliest, rough.qrs)) or rough
    held = averaging.held_constant_from(beats, outline.qrs)
    average = averaging.average(held, outline.middle, outline.quiet, weighted=not choices.paper)
    return fit, used, average, outline
