"""The treadmill runs: which beats are accepted, and whether their PTTs are real.

The PPG of each 20 s is fitted with three harmonics of the heart's phase, once alone and once
together with the acceleration. The shift between the two is the error that the steps cause.
"""

import numpy as np
import wfdb
from scipy import signal

from benchmarks import DATA
from cuffless.cli.output import print_table
from cuffless.messages.samples import ACCELERATION
from tests.signals import analysed

RATE_HZ = 125
WINDOW_S = 20
REST_S, RUNNING_S = 30, 45
IN_TIME_BPM = 5
"""Steps that are this near to the heart rate keep time with it."""
_BAND = signal.butter(2, (0.6, 8), "band", fs=RATE_HZ, output="sos")


def shifts(values: np.ndarray, r_t: np.ndarray) -> list[tuple[bool, float]]:
    """For each window of running, whether the steps keep time, and the pulse's shift in ms."""
    t = np.arange(len(values)) / RATE_HZ
    ppg, *axes = signal.sosfiltfilt(_BAND, values[:, 1:].T)
    phase = 2 * np.pi * np.interp(t, r_t, np.arange(len(r_t)))
    heart = np.column_stack([wave(n * phase) for n in (1, 2, 3) for wave in (np.cos, np.sin)])
    steps = np.vstack([np.roll(axes, lag, axis=1) for lag in (-12, 0, 12)]).T
    found = []
    for start_t in np.arange(RUNNING_S, t[-1] - WINDOW_S, WINDOW_S):
        own = (t >= start_t) & (t < start_t + WINDOW_S)
        alone, together = (
            complex(*np.linalg.lstsq(terms[own], ppg[own])[0][:2])
            for terms in (heart, np.hstack([heart, steps]))
        )
        rr_s = WINDOW_S * 2 * np.pi / np.ptp(phase[own])
        hz, power = signal.periodogram(steps[own], RATE_HZ, nfft=16384, axis=0)
        steps_hz = hz[(power.sum(axis=1) * ((hz > 1.7) & (hz < 3.3))).argmax()]
        shift_ms = abs(np.angle(alone / together)) / (2 * np.pi) * rr_s * 1000
        found.append((60 * abs(steps_hz - 1 / rr_s) < IN_TIME_BPM, shift_ms))
    return found


def main() -> None:
    rows, windows = [], []
    for header in sorted((DATA / "motion").glob("*.hea")):
        values = wfdb.rdrecord(str(header.with_suffix(""))).p_signal
        t, row = np.arange(len(values)) / RATE_HZ, [header.stem]
        for names in (("ecg", "ppg"), ("ecg", "ppg", *ACCELERATION)):
            result = analysed({name: (t, values[:, column]) for column, name in enumerate(names)})
            r_t, good = result.beats["t"], result.beats["rejected"] == ""
            row += [f"{good[r_t < REST_S].mean():.0%}", f"{good[r_t > RUNNING_S].mean():.0%}"]
            row.append(sum(reading.t_start > RUNNING_S for reading in result.readings))
        rows.append(row)
        windows += shifts(values, r_t)
    measures = ("at rest", "running", "readings")
    print_table(("Accepted", *measures, *(f"accelerometer: {name}" for name in measures)), rows)
    rows = []
    for name, wanted in (("keep time", True), ("do not", False)):
        own_ms = [shift_ms for in_time, shift_ms in windows if in_time == wanted]
        rows.append((name, len(own_ms), *(f"{ms:.0f}" for ms in np.percentile(own_ms, [50, 90]))))
    print_table(("Steps", "windows", "shift: median, ms", "90th percentile"), rows)


if __name__ == "__main__":
    main()
