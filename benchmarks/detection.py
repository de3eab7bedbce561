"""R peaks from `cuffless analyze`, beside NeuroKit2, sleepecg and wfdb's XQRS.

Name parts to run only those: `python -m benchmarks.detection mitdb stress ludb speed`.
"""

import io
import tempfile
import time
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from unittest.mock import patch

import neurokit2
import numpy as np
import sleepecg
from wfdb.processing import xqrs_detect

from benchmarks import DATA
from benchmarks.fit_qrs.held_out import classifiers_without
from benchmarks.fit_qrs.records import first_lead, labels, ludb_lead, mitdb_headers, within
from benchmarks.matching import MATCH_S, errors, offsets_s
from benchmarks.parts import chosen
from cuffless.cli.app import run
from cuffless.dsp.chains import make_chain
from cuffless.dsp.detector import Stretch
from cuffless.dsp.grid import RATE_HZ
from cuffless.dsp.streaming import LONGEST_STEP
from cuffless.messages.samples import ECG
from cuffless.storage.recording import RecordingReader

PEERS = {
    "NeuroKit2": lambda x, hz: neurokit2.ecg_peaks(neurokit2.ecg_clean(x, hz), hz)[1][
        "ECG_R_Peaks"
    ],
    "sleepecg": sleepecg.detect_heartbeats,
    "XQRS": lambda x, hz: xqrs_detect(x, hz, verbose=False),
}


def analyze(path: Path, *flags: str):
    """The beats and readings that the command stores."""
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder) / "run.db"
        with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()) as notices:
            status = run(["analyze", str(path), "-o", str(out), *flags])
        if status:
            raise SystemExit(notices.getvalue())
        with RecordingReader(out) as recording:
            return recording.beats(), recording.readings()


def analyze_signals(signals: dict, rate_hz: float):
    """The beats of signals that are in no file yet."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "signals.csv"
        columns = np.column_stack(list(signals.values()))
        np.savetxt(path, columns, "%.5f", ",", header=",".join(signals), comments="")
        return analyze(path, "--rate", str(rate_hz))[0]


def by_peers(values, rate_hz):
    return {name: np.asarray(find(values, rate_hz)) / rate_hz for name, find in PEERS.items()}


def count_errors(header: Path):
    """For each detector: labelled, false and missed beats, and false ones within flutter."""
    with patch(
        "cuffless.dsp.ecg.r_peaks.load_classifiers",
        return_value=classifiers_without(header.stem[:3]),
    ):
        found = {"cuffless": analyze(header)[0]["t"]} | by_peers(*first_lead(header))
    truth, flutter = labels(header)
    wrong = {name: errors(t, truth) for name, t in found.items()}
    return {
        name: np.array([len(truth), len(false), len(missed), within(false, flutter).sum()])
        for name, (false, missed) in wrong.items()
    }


def score(beats, false, missed):
    f1 = 200 * (beats - missed) / (2 * beats - missed + false)
    return f"{false:4} false {missed:4} missed  F1 {f1:.2f}"


def mitdb():
    print("MIT-BIH, each record by networks that never saw it: false/missed")
    counts = []
    for header in mitdb_headers():
        counts.append(count_errors(header))
        print(f"  {header.stem}", *(f" {name} {n[1]}/{n[2]}" for name, n in counts[-1].items()))
    for name in counts[0]:
        beats, false, missed, in_flutter = sum(own[name] for own in counts)
        without = score(beats, false - in_flutter, missed)
        print(f"  {name:10} {score(beats, false, missed)};  flutter left out: {without}")


def stress():
    print("118e06, by networks that saw neither record 118 nor these minutes of noise")
    for name, counts in count_errors(DATA / "noise" / "118e06.hea").items():
        print(f"  {name:10} {score(*counts[:3])}")


def ludb_offsets(header: Path, lead: str, sign: int):
    """For each detector: the ms from each labelled peak to its nearest, and the false beats."""
    values, rate_hz, truth = ludb_lead(header, lead)
    found = {"cuffless": analyze_signals({ECG: sign * values}, rate_hz)["t"]}
    found |= by_peers(sign * values, rate_hz)
    # The first and last beats of a record have no labels.
    labelled = [truth[0] - MATCH_S, truth[-1] + MATCH_S]
    return {
        name: (1000 * offsets_s(t, truth), within(errors(t, truth)[0], labelled).sum())
        for name, t in found.items()
    }


def ludb():
    headers = sorted((DATA / "ludb").glob("*.hea"))
    for title, way in {"II": ("ii", 1), "II inverted": ("ii", -1), "aVR": ("avr", 1)}.items():
        print(f"LUDB {title}: timing error in ms. Jitter is about each record's own median.")
        records = [ludb_offsets(header, *way) for header in headers]
        for name in records[0]:
            every = [own[name][0] for own in records]
            matched = [hit for ms in every if len(hit := ms[np.abs(ms) <= 1000 * MATCH_S])]
            size = np.abs(np.concatenate(matched))
            jitter = np.abs(np.concatenate([ms - np.median(ms) for ms in matched]))
            beats, false = sum(map(len, every)), sum(own[name][1] for own in records)
            print(
                f"  {name:10} {score(beats, false, beats - len(size))}  median "
                f"{np.median(size):.1f}  mean {size.mean():.1f}  95% {np.percentile(size, 95):.1f}"
                f"  jitter {jitter.mean():.1f}"
            )


def speed():
    chain, spent_s, points = make_chain("default", ECG, None, RATE_HZ), 0.0, 0
    for header in mitdb_headers():
        values, rate_hz = first_lead(header)
        at = np.arange(LONGEST_STEP + chain.detector.behind) * rate_hz / RATE_HZ
        raw = np.interp(at, np.arange(len(values)), values)
        stretch = Stretch(0, raw, chain.condition(raw, 0), np.zeros(len(raw), bool))
        chain.detector.find(stretch)
        start = time.process_time()
        chain.detector.find(stretch)
        spent_s, points = spent_s + time.process_time() - start, points + LONGEST_STEP
    print(f"The detector takes {spent_s * 86400 * RATE_HZ / points:.1f} s of CPU for a day")


if __name__ == "__main__":
    for part in chosen(mitdb, stress, ludb, speed):
        part()
