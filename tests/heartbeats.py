"""X, Y and Z leads drawn wave by wave, so that every interval and voltage is known."""

import numpy as np

from cuffless.analysis.saecg.leads import FRANK, Leads
from cuffless.messages.samples import Channel

P_MS, PR_MS, QRS_MS, R_AT_MS = 100, 160, 90, 40
"""The R peak comes `R_AT_MS` into the QRS."""
_QRS_MS = (0, 14, R_AT_MS, 64, QRS_MS)
_QRS_UV = ((0, -150, 1300, -350, 0), (0, 120, 800, 400, 0), (0, -300, -200, 700, 0))
_WIDE_MS, _WIDE_UV = (-20, R_AT_MS, 85, 140), (0, -1500, 900, 0)
_P_UV, _T_UV = (110, 130, -50), (300, 200, -120)


def r_times(rr_ms):
    return 1 + np.append(0, np.cumsum(rr_ms)) / 1000


def swaying(count, mean_ms=850.0):
    """Intervals that breathe."""
    return mean_ms + 25 * np.sin(1.3 * np.arange(count))


def draw(rr_ms, rate_hz=1000, *, pr_ms=PR_MS, wide=(), tail_uv=0, noise_uv=2, t_uv=_T_UV):
    """(lead, point) in µV. A PR of NaN leaves a P wave out; beats `wide` are ventricular."""
    times = r_times(rr_ms)
    t = np.arange(round((times[-1] + 1) * rate_hz)) / rate_hz
    leads = np.random.default_rng(0).normal(0, noise_uv, (3, len(t)))
    t_ms = 400 * np.sqrt(np.median(rr_ms) / 1000)
    for beat, (r_t, pr) in enumerate(zip(times, np.broadcast_to(pr_ms, len(times)), strict=True)):
        near = slice(*np.searchsorted(t, [r_t - 0.5, r_t + 0.6]))
        ms = 1000 * (t[near] - r_t) + R_AT_MS
        leads[:, near] += np.outer(t_uv, _arch(ms - t_ms + 180, 180) ** 2)
        if beat in wide:
            leads[:, near] += np.interp(ms, _WIDE_MS, _WIDE_UV)
            continue
        leads[:, near] += [np.interp(ms, _QRS_MS, corners) for corners in _QRS_UV]
        if np.isfinite(pr):
            leads[:, near] += np.outer(_P_UV, _arch(ms + pr, P_MS))
        leads[:, near] += tail_uv * np.sin(0.2 * np.pi * ms) * (np.abs(ms - QRS_MS - 20) < 25)
    return leads


def as_leads(values_uv, rate_hz=1000, *, unit="uV", hum=None):
    channels = tuple(Channel(name, rate_hz, unit) for name in FRANK[: len(values_uv)])
    missing = np.zeros(values_uv.shape[1], bool)
    return Leads("drawn", channels, rate_hz, 0.0, values_uv, missing, hum)


def save(path, header, columns, rate_hz):
    rows = np.column_stack([np.arange(len(columns[0])) / rate_hz, *columns])
    np.savetxt(path, rows, "%.4f", ",", header=f"time,{header}", comments="")
    return path


def _arch(ms, length_ms):
    return np.sin(np.pi * np.clip(ms / length_ms, 0, 1))
