"""The detector of irregular rhythm against cardiologists' labels, scored by time.

Name parts to run only those: `python -m benchmarks.rhythm fit scores pieces speed`. `scores` and
`pieces` fit the weights again for each person, with that person left out.
"""

import time
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd
import wfdb
from sklearn.linear_model import LogisticRegression

from benchmarks import DATA
from benchmarks.matching import BEAT_SYMBOLS
from benchmarks.parts import chosen
from cuffless.analysis.ecg_beats import scan
from cuffless.drivers.files import open_signal
from cuffless.dsp.irregularity import WEIGHTS, WINDOW, features
from cuffless.dsp.rhythm import RR_RANGE_S, irregular_episodes, is_irregular, rhythm_events

WINDOW_SPACING = {
    "MIT-BIH AF": 40,
    "MIT-BIH AF, slowed": 60,
    "MIT-BIH Arrhythmia": 5,
    "CPSC 2021": 4,
    "awake": 20,
}
"""In beats. The smaller sets are sampled more densely for fitting."""
SHORT_WINDOWS = (12, 20)
SLOWED, SLOWING = "MIT-BIH AF, slowed", 1.5
"""Fibrillation in those records is fast. Slowed copies keep the fit from relying on that."""


class Record(NamedTuple):
    group: str
    name: str
    person: str
    t: np.ndarray
    label_t: np.ndarray
    labels: list[str]

    def rhythm_at(self, t):
        return np.array(["N", *self.labels])[np.searchsorted(self.label_t, t)]


def af_record(path):
    name = path.name.split(".")[0]
    labels = pd.read_csv(path.with_name(f"{name}.rhythm.csv"))
    t = pd.read_csv(path)["t"].to_numpy()
    return Record("MIT-BIH AF", name, name, t, labels["t"].to_numpy(), list(labels["rhythm"]))


def labelled_record(group, header):
    notes = wfdb.rdann(str(header.with_suffix("")), "atr")
    t, person = notes.sample / notes.fs, header.stem.removeprefix("data_").split("_")[0]
    changes = [row for row, note in enumerate(notes.aux_note) if note.startswith("(")]
    labels = [notes.aux_note[row].strip("(\0") for row in changes]
    beats = t[np.isin(notes.symbol, BEAT_SYMBOLS)]
    return Record(group, header.stem, f"{group} {person}", beats, t[changes], labels)


@cache
def records():
    found = [af_record(path) for path in sorted(DATA.glob("rhythm/*.csv.gz"))]
    found += [
        r._replace(
            group=SLOWED, name=f"{r.name} slowed", t=SLOWING * r.t, label_t=SLOWING * r.label_t
        )
        for r in found
    ]
    for group, pattern in (
        ("MIT-BIH Arrhythmia", "mitdb/*.hea"),
        ("CPSC 2021", "rhythm/ecg/*.hea"),
    ):
        found += [labelled_record(group, header) for header in sorted(DATA.glob(pattern))]
    for path in sorted(DATA.glob("awake/s*.csv*")):
        t = pd.read_csv(path)["t"].to_numpy()
        found.append(Record("awake", path.name, path.name, t, np.empty(0), []))
    return found


def intervals(t):
    """The middle and the length of each interval that is not a gap."""
    rr_s = np.diff(t)
    kept = (rr_s >= RR_RANGE_S[0]) & (rr_s <= RR_RANGE_S[1])
    return (t[1:] - rr_s / 2)[kept], rr_s[kept]


@cache
def examples():
    """The person, the features and the label of each training window."""
    people, rows, labels = [], [], []
    for record in records():
        t, rr_s = intervals(record.t)
        for length in (WINDOW, *SHORT_WINDOWS):
            spacing = WINDOW_SPACING[record.group] * (1 if length == WINDOW else 8)
            starts = np.arange(0, len(t) - length, spacing)
            rows.append(features(rr_s[starts[:, None] + np.arange(length)]))
            labels.append(record.rhythm_at(t[starts + length // 2]) == "AFIB")
            people += [record.person] * len(starts)
    return np.array(people), np.vstack(rows), np.concatenate(labels)


@cache
def weights_without(person):
    people, rows, labels = examples()
    model = LogisticRegression(C=10, fit_intercept=False, solver="newton-cholesky")
    return model.fit(rows[people != person], labels[people != person]).coef_[0]


def scorer_without(person):
    return lambda rr_s: features(rr_s) @ weights_without(person)


def detected(events, t):
    return np.searchsorted(np.ravel(irregular_episodes(events)), t) % 2 == 1


def seconds(record, events, t=None):
    """Seconds of fibrillation found and in all, then seconds of other rhythms passed and in all."""
    t, rr_s = intervals(record.t if t is None else t)
    truth, found = record.rhythm_at(t) == "AFIB", detected(events, t)
    return np.array([rr_s[mask].sum() for mask in (truth & found, truth, ~truth & ~found, ~truth)])


def show(name, counts):
    found, fibrillation, passed, other = np.sum(counts, axis=0)
    sensitivity = f"{found / fibrillation:.1%}" if fibrillation else "none"
    print(
        f"{name}: sensitivity {sensitivity} of {fibrillation / 3600:.1f} h, "
        f"specificity {passed / other:.1%} of {other / 3600:.1f} h"
    )


def fit():
    for name, weight in zip(WEIGHTS, weights_without(None), strict=True):
        print(f'    "{name}": {weight:.2f},')


def scores():
    events = {r.name: rhythm_events(r.t, scorer=scorer_without(r.person)) for r in records()}
    for group in WINDOW_SPACING:
        own = [record for record in records() if record.group == group]
        counts = [seconds(record, events[record.name]) for record in own]
        show(f"{group}, {len(own)} records", counts)
        baseline = [seconds(r, rhythm_events(r.t, scorer=_large_steps)) for r in own]
        show("  baseline, the median step is over 5%", baseline)
        for record, (found, fibrillation, passed, other) in zip(own, counts, strict=True):
            if found + passed < 0.95 * (fibrillation + other):
                missed, false = fibrillation - found, other - passed
                print(f"  {record.name}: {missed:.0f} s missed, {false:.0f} s false")
    for label, name in (("B", "bigeminy"), ("T", "trigeminy")):
        total = np.zeros(2)
        for record in records():
            t, rr_s = intervals(record.t)
            own = record.rhythm_at(t) == label
            total += rr_s[own & detected(events[record.name], t)].sum(), rr_s[own].sum()
        print(f"{name}: {total[0]:.0f} s of {total[1]:.0f} s called irregular")
    show("CPSC 2021, our R peaks", [_from_ecg(r) for r in records() if r.group == "CPSC 2021"])


def _large_steps(rr_s):
    return np.where(np.median(np.abs(np.diff(np.log(rr_s))), axis=1) > 0.05, 3.0, -3.0)


def _from_ecg(record):
    source = open_signal(DATA / "rhythm" / "ecg" / f"{record.name}.hea", wanted=("ecg",))
    peaks = np.concatenate([found.rows for _, _, found in scan(source)])
    events = rhythm_events(peaks["t"], peaks["fault"] == "", scorer_without(record.person))
    return seconds(record, events)


def pieces():
    own = [record for record in records() if record.group == "MIT-BIH AF"]
    for length_s in (15, 30):
        joined, alone = [], []
        for record in own:
            t, scorer = record.t[record.t % 1800 < length_s], scorer_without(record.person)
            joined.append(seconds(record, rhythm_events(t, scorer=scorer), t))
            for piece in np.split(t, np.flatnonzero(np.diff(t) > 600) + 1):
                alone.append(seconds(record, rhythm_events(piece, scorer=scorer), piece))
        show(f"{length_s} s each half hour, in one file", joined)
        show(f"{length_s} s each half hour, each alone", alone)
    counts = np.zeros((2, 2))
    for record in own:
        for start_t in np.arange(0, record.t[-1] - 60, 300):
            rr_ms = 1000 * np.diff(
                record.t[slice(*np.searchsorted(record.t, [start_t, start_t + 60]))]
            )
            counts[int(record.rhythm_at(start_t + 30) == "AFIB"), int(is_irregular(rr_ms))] += 1
    right = counts.diagonal() / counts.sum(axis=1)
    print(
        f"single minutes, shipped weights: sensitivity {right[1]:.1%}, specificity {right[0]:.1%}"
    )


def speed():
    t = np.cumsum(np.random.default_rng(0).uniform(0.5, 1.2, 100_000))
    start = time.process_time()
    rhythm_events(t)
    print(f"100,000 beats: {time.process_time() - start:.2f} s of CPU")


if __name__ == "__main__":
    for part in chosen(fit, scores, pieces, speed):
        part()
