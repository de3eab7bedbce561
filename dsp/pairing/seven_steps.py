"""The 7-step pulse-wave filter of van Velzen et al. 2017, Med Biol Eng Comput 55.

Departures:

- The foot is the second derivative's maximum. At the minimum the slope is zero, and S5 would be
  decided by noise.
- Above 100 bpm a healthy pulse can peak after the next R peak. So for S2 and S3 the interval
  between R peaks counts as at least 600 ms.
- S2 and S3 are judged after the PPG's delay is taken off.
"""

import numpy as np

from cuffless.messages.arrays import Floats, Labels, Table

SHORTEST_INTERVAL_S = 0.6


def first_failed_rule(r_t: Floats, next_r_t: Floats, pulses: Table, delay_s: Floats) -> Labels:
    """For each R peak and its pulse, `S1` … `S7`, or "" if the pulse keeps every rule."""
    start = r_t + delay_s
    end = np.maximum(next_r_t, r_t + SHORTEST_INTERVAL_S) + delay_s
    foot, steepest, peak = pulses["t_foot"], pulses["t"], pulses["t_peak"]
    kept = {
        "S1": foot < peak,
        "S2": (start < peak) & (peak < end),
        "S3": (start < foot) & (foot < end),
        "S4": pulses["rise"] > 0,
        "S5": pulses["foot_slope"] > 0,
        "S6": pulses["peak_curvature"] < 0,
        "S7": (foot < steepest) & (steepest < peak),
    }
    return np.select([~holds for holds in kept.values()], list(kept), "")
