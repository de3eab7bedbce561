"""Finds the reasons not to trust an average. With any of them, no verdict is given."""

from itertools import combinations

import numpy as np

from cuffless.analysis.saecg.averaging import Average
from cuffless.analysis.saecg.filtering import RATE_HZ
from cuffless.analysis.saecg.late_potentials import MOST_NOISE_UV, Qrs
from cuffless.analysis.saecg.leads import FRANK, Leads
from cuffless.analysis.saecg.p_wave import FilteredP
from cuffless.analysis.saecg.scale import VoltageScale
from cuffless.messages.arrays import Floats, Mask

LEAST_VERDICT_BEATS = 20
LEAST_VERDICT_RATE_HZ = 0.99 * RATE_HZ
LEAST_LEAD_SHARE = 0.03
"""A lead whose QRS is lower than this share of the tallest is not connected."""
COPY_CORRELATION = 0.9999
"""Two leads are copies if their first differences correlate this well, noise included."""
RAIL_SHARE, RAIL_S = 1e-4, 0.004
"""A lead is clipped if it stays near its extreme for `RAIL_S`: within this share of its range."""
CLIPPED_BEATS_SHARE = 0.1
BEAT_S, PACED_S = (-0.3, 0.3), (-0.11, 0.05)


def of_leads(leads: Leads, heights_uv: Floats) -> list[str]:
    """The reasons that come from the number, the height and the rate of the leads."""
    reasons, names = [], [channel.name.upper() for channel in leads.channels]
    if len(names) < len(FRANK):
        reasons.append(f"The limits need three leads (--x, --y, --z), and this has {len(names)}.")
    elif heights_uv.min() < LEAST_LEAD_SHARE * heights_uv.max():
        name = names[int(heights_uv.argmin())]
        reasons.append(f"Lead {name} shows no QRS, and the limits need three leads.")
    elif copies := _copies(leads.values):
        one, other = (names[row] for row in copies[0])
        reasons.append(f"Lead {other} is a copy of {one}, and the limits need three leads.")
    if leads.rate_hz < LEAST_VERDICT_RATE_HZ:
        reasons.append(f"The limits need 1000 samples a second, and this has {leads.rate_hz:.0f}.")
    return reasons


def of_qrs(average: Average, qrs: Qrs | None, beats: int, scale: VoltageScale) -> list[str]:
    """The reasons that come from the noise, the number of beats and the end of the QRS."""
    reasons = _of_noise(average, beats, scale)
    if not reasons and beats < LEAST_VERDICT_BEATS:
        reasons.append(f"Only {beats} beats were averaged; a verdict needs {LEAST_VERDICT_BEATS}.")
    if qrs is None:
        reasons.append("The filtered QRS has no clear end. Look at --plot for hum or noise.")
    return reasons


def of_p_wave(
    average: Average, filtered: FilteredP | None, beats: int, scale: VoltageScale
) -> list[str]:
    """The reasons that come from the noise and the size of the filtered P wave."""
    noise = _of_noise(average, beats, scale)
    if filtered is None:
        return ["The filtered P wave is too faint to measure.", *noise]
    return ["The filtered P wave may seem too short.", *noise] if noise else []


def of_pacing(spikes: Mask, t: Floats, rate_hz: float) -> list[str]:
    """A reason if most beats follow a pacing spike."""
    paced = np.mean(_counts(spikes, t, PACED_S, rate_hz) > 0) > 0.5
    return ["The ventricles are paced, and the limits hold only for a natural QRS."] * int(paced)


def of_clipping(leads: Leads, t: Floats) -> list[str]:
    """A reason if a lead is clipped. Its corners make the filter ring like a late potential."""
    for channel, lead in zip(leads.channels, leads.values, strict=True):
        margin = RAIL_SHARE * np.ptp(lead)
        railed = (lead < lead.min() + margin) | (lead > lead.max() - margin)
        long = _counts(railed, t, BEAT_S, leads.rate_hz) > max(RAIL_S * leads.rate_hz, 2)
        if long.mean() > CLIPPED_BEATS_SHARE:
            return [f"Lead {channel.name.upper()} is clipped. Record with less gain."]
    return []


def _of_noise(average: Average, beats: int, scale: VoltageScale) -> list[str]:
    if scale.warning or (noise_uv := average.total_noise_uv) < MOST_NOISE_UV:
        return []
    return [
        f"The noise is {noise_uv:.2f} µV, and must be under {MOST_NOISE_UV:g}: that takes "
        f"about {beats * (noise_uv / MOST_NOISE_UV) ** 2 * 1.1:.0f} such beats, not {beats}."
    ]


def _copies(values: Floats) -> list[tuple[int, int]]:
    alike = np.abs(np.corrcoef(np.diff(values))) > COPY_CORRELATION
    return [pair for pair in combinations(range(len(values)), 2) if alike[pair]]


def _counts(points: Mask, t: Floats, span_s: tuple[float, float], rate_hz: float) -> Floats:
    """How many of the set `points` lie within `span_s` of each beat."""
    first, last = np.searchsorted(np.flatnonzero(points) / rate_hz, np.add.outer(span_s, t))
    return np.asarray(last - first)
