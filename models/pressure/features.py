"""What an estimator knows of a window: one summary, shared by live use and training."""

from collections.abc import Sequence

import numpy as np
from msgspec import Struct

from cuffless.dsp.pairing.arrival import DIRECT_S
from cuffless.messages.arrays import Floats, Indices, Table
from cuffless.messages.beats import CONTOUR_FIELDS, PTT_FIELDS
from cuffless.models.pressure.sawtooth import SPAN_S, find_sawtooth
from cuffless.models.pressure.unbroken import BREAK_S

HISTORY_S = SPAN_S
"""A state rests on the beats of this long before its end. No window is longer."""
TRIMMED = 8
"""One part in this many is left out at each end of a mean."""

_AS_MEASURED = (
    *("slope_per_s", *CONTOUR_FIELDS, "late_height", "notch_per_s2", "b_over_a"),
    *("width25_ms", "width50_ms", "width75_ms", "area"),
)
_DERIVED = ("to_peak_ms", "from_foot_ms", "from_minimum_ms")
_LOG_FLOORS = {
    "log_rr": 0.0,
    "log_harmonic2": 0.001,
    "log_harmonic4": 0.001,
    "log_rr_step": 2.0,
    "log_amplitude_step": 0.005,
    "log_rr_spread": 2.0,
    "log_amplitude_spread": 0.01,
}
"""Below these, a measure is all rounding and noise."""
FEATURES = (*_AS_MEASURED, *_DERIVED, *_LOG_FLOORS)
"""None of these depends on the sensor's gain, or on a delay between the channels."""
LOG_RR = FEATURES.index("log_rr")
_USUAL_RR_MS = 800.0


class State(Struct, frozen=True, eq=False):
    """The circulation from `start_t` to `t`. `pulse` follows `FEATURES`.

    `arrival_ms` is PTT2 with any delay left in and any sawtooth taken off, and `ptts_ms` are the
    four as stored. `from_monitor` says that the PPG is both late and unsteady in time, as a
    bedside monitor's is. `unbroken_s` is the recording's longest stretch so far without a break.
    """

    start_t: float
    t: float
    arrival_ms: float
    from_monitor: bool
    unbroken_s: float
    ptts_ms: Floats
    pulse: Floats


class States(Struct, frozen=True, eq=False):
    """Many states, a row each."""

    t: Floats
    arrival_ms: Floats
    pulse: Floats

    @classmethod
    def of(cls, states: Sequence[State]) -> "States":
        t, arrival_ms = np.array([(state.t, state.arrival_ms) for state in states]).T
        return cls(t, arrival_ms, np.array([state.pulse for state in states]))

    def __getitem__(self, rows: Indices) -> "States":
        return States(self.t[rows], self.arrival_ms[rows], self.pulse[rows])


def summarise(recent: Table, start_t: float, end_t: float, unbroken_s: float) -> State:
    """`recent` holds the beats of the `HISTORY_S` up to `end_t`. Only those accepted count."""
    good = np.flatnonzero(recent["rejected"] == "")
    t = recent["t"][good]
    first = int(t.searchsorted(start_t))
    beats = recent.take(good[first:])
    arrival_ms = (recent["ptt2_ms"] + recent["delay_ms"])[good]
    mean_ms, sawtooth_ms = float(arrival_ms[first:].sum()) / len(beats), None
    if not DIRECT_S[0] <= mean_ms / 1000 <= DIRECT_S[1]:
        breaks = np.flatnonzero(t[1 : first + 1] - t[:first] > BREAK_S)
        since = int(breaks[-1]) + 1 if len(breaks) else 0
        if (sawtooth_ms := find_sawtooth(t[since:], arrival_ms[since:])) is not None:
            mean_ms -= float(sawtooth_ms[first - since :].sum()) / len(beats)
    measures = _measures(beats)
    ptts_ms, pulse = measures[: len(PTT_FIELDS)], measures[len(PTT_FIELDS) :]
    return State(start_t, end_t, mean_ms, sawtooth_ms is not None, unbroken_s, ptts_ms, pulse)


def _measures(beats: Table) -> Floats:
    peak, steepest, foot, minimum = ptts = [beats[name] for name in PTT_FIELDS]
    rr_ms, amplitude = _filled(beats["rr_ms"]), beats["amplitude"]
    amplitude = amplitude / max(amplitude.mean(), np.finfo(float).tiny)
    before = np.arange(-1, len(beats) - 1)
    rows = np.array(
        [
            *ptts,
            *(beats[name] for name in _AS_MEASURED),
            *(peak - steepest, steepest - foot, steepest - minimum),
            *(rr_ms, beats["harmonic2"], beats["harmonic4"]),
            *(np.abs(rr_ms - rr_ms[before]), np.abs(amplitude - amplitude[before])),
        ]
    )
    rows.sort(axis=1)
    cut = max(len(beats) // TRIMMED, 2)
    values = np.append(rows[:, cut:-cut].mean(axis=1), [rr_ms.std(), amplitude.std()])
    logged = values[-len(_LOG_FLOORS) :]
    np.log(logged + list(_LOG_FLOORS.values()), out=logged)
    return values


def _filled(rr_ms: Floats) -> Floats:
    """The first beat after a silence has no interval."""
    known = np.isfinite(rr_ms)
    if known.all():
        return rr_ms
    return np.where(known, rr_ms, rr_ms[known].mean() if known.any() else _USUAL_RR_MS)
