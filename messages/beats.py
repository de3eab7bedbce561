"""R peaks, pulses and beats. They travel as tables, so that a day of them is cheap to handle.

A measure that could not be taken is NaN. In `fault` and `rejected`, "" means a good one.
"""

import numpy as np
from msgspec import Struct

from cuffless.messages.arrays import Table
from cuffless.messages.events import Event
from cuffless.messages.pressure import CuffReading

REJECTIONS = {
    "S1": "the foot does not come before the peak",
    "S2": "the peak is not between this R peak and the next",
    "S3": "the foot is not between this R peak and the next",
    "S4": "the peak is not higher than the foot",
    "S5": "the wave is not rising at the foot",
    "S6": "the wave does not curve down at the peak",
    "S7": "the steepest rise is not between foot and peak",
    "no_pulse": "no pulse follows the R peak",
    "noise": "the QRS or the pulse is lost in noise or movement",
    "clipped": "the QRS or the pulse is cut off flat",
    "square": "the PPG has only two levels",
    "gap": "samples are missing within the beat",
    "mismatch": "the pulses do not keep step with the R peaks",
    "settling": "too few good beats yet to pair each pulse with its R peak",
    "ectopic": "the beat came early",
    "outlier": "the PTT is far from that of the beats before",
    "lead_off": "an ECG electrode is loose",
    "cuff": "a cuff is inflated",
    "movement": "the wearer is moving",
    "excluded": "the stretch was excluded by an edit",
    "flagged": "the beat table marks the beat as rejected",
}
LABEL = "U8"

CONTOUR_MS = (-128, -64, 64, 128, 192, 256, 320, 384)
CONTOUR_FIELDS = tuple(f"slope{number}_per_s" for number in range(1, len(CONTOUR_MS) + 1))
"""The wave's slope at each of these times from the steepest rise, over the amplitude."""
SHAPE_FIELDS = (
    "amplitude",  # minimum to peak, in the PPG's own units
    "slope_per_s",  # the steepest rise, over the amplitude
    "width25_ms",  # time spent above a quarter of the amplitude
    "width50_ms",
    "width75_ms",
    "area",  # mean height, over the amplitude
    "b_over_a",  # the second derivative's first trough over its first peak
    "pp_ms",  # time since the pulse before: the heart rate's cross-check
    *CONTOUR_FIELDS,
    "late_height",  # 288 ms after the steepest rise
    "notch_per_s2",  # the sharpest upward bend of the falling wave, over the amplitude
    "harmonic2",  # the part at twice the pulse rate, over the amplitude
    "harmonic4",
)
ROUNDED_FIELDS = tuple(name for name in SHAPE_FIELDS if name != "amplitude")
SHAPE_STEPS = 1000
"""A beat keeps those to thousandths, which a recording stores in a third of the space."""
PTT_FIELDS = ("ptt1_ms", "ptt2_ms", "ptt3_ms", "ptt4_ms")
LANDMARK_FIELDS = ("t_peak", "t", "t_foot", "t_min")
"""The pulse's landmarks, in the order of `PTT_FIELDS`. Its own `t` is the steepest rise."""

R_PEAK = np.dtype([("t", "f8"), ("amplitude", "f8"), ("fault", LABEL)])
PULSE = np.dtype(
    [(name, "f8") for name in LANDMARK_FIELDS]
    + [("rise", "f8"), ("foot_slope", "f8"), ("peak_curvature", "f8")]
    + [(name, "f8") for name in SHAPE_FIELDS]
    + [("fault", LABEL)]
)
BEAT = np.dtype(
    [(name, "f8") for name in ("t", "rr_ms", *PTT_FIELDS)]
    + [("rejected", LABEL), ("delay_ms", "f8")]
    + [(name, "f8") for name in SHAPE_FIELDS]
)
"""`delay_ms` has been taken off each PTT: add it back for the time of arrival."""


class RPeaks(Struct, frozen=True, eq=False):
    """Rows of `R_PEAK`. Every R peak before `until_t` has now been given."""

    rows: Table
    until_t: float


class Pulses(Struct, frozen=True, eq=False):
    """Rows of `PULSE`. Every pulse before `until_t` has now been given.

    `events` are about the PPG's quality. The aligner stores those that no cuff explains.
    """

    rows: Table
    until_t: float
    events: tuple[Event, ...] = ()


class Veto(Struct, frozen=True):
    """Beats from `t_start` up to `t_end` are rejected, for a reason in `REJECTIONS`."""

    t_start: float
    t_end: float
    reason: str


class Vetoes(Struct, frozen=True):
    """What lead-off pins, a cuff sensor or an accelerometer show of the time before `until_t`."""

    channel: str
    spans: tuple[Veto, ...]
    until_t: float
    cuffs: tuple[CuffReading, ...] = ()
    events: tuple[Event, ...] = ()


class Beats(Struct, frozen=True, eq=False):
    """Rows of `BEAT`. Every beat before `until_t` has now been given."""

    rows: Table
    until_t: float
    events: tuple[Event, ...] = ()
