"""`hrv` against cardiologists' labels (MIT-BIH, LUDB), and its speed on a simulated day.

Name parts to run only those: `python -m benchmarks.hrv mitdb ludb speed`.
"""

import time
import tracemalloc
from itertools import pairwise
from pathlib import Path

import numpy as np
import wfdb

from benchmarks import DATA
from benchmarks.matching import BEAT_SYMBOLS
from benchmarks.parts import chosen
from cuffless.analysis.ecg_beats import scan
from cuffless.analysis.hrv.reading import read_heartbeats
from cuffless.analysis.hrv.series import classify
from cuffless.analysis.hrv.summary import summarise
from cuffless.config.columns import Columns
from cuffless.drivers.files import open_signal
from cuffless.drivers.simulation import SimulatedSource, Wearer

NORMAL_SYMBOLS = list("NLR")
MOSTLY_SINUS = 0.9


def spread(rr_ms):
    return np.array([np.nanstd(rr_ms, ddof=1), np.sqrt(np.nanmean(np.diff(rr_ms) ** 2))])


def labelled_rr_ms(header: Path):
    """The normal-to-normal intervals, NaN for the others, and the share of normal beats."""
    labels = wfdb.rdann(str(header.with_suffix("")), "atr")
    beat = np.isin(labels.symbol, BEAT_SYMBOLS)
    normal = np.isin(labels.symbol, NORMAL_SYMBOLS)[beat]
    rr_ms = np.diff(labels.sample[beat]) * 1000 / labels.fs
    return np.where(normal[1:] & normal[:-1], rr_ms, np.nan), normal.mean()


def mitdb_errors(header: Path):
    """Relative errors of SDNN and RMSSD for each way of choosing the intervals."""
    beats, duration_s = read_heartbeats(open_signal(header, wanted=("ecg",)))
    timed = beats.copy()
    timed["unlike"] = False
    summaries = {
        "left out": summarise(beats, duration_s),
        "interpolated": summarise(beats, duration_s, interpolate=True),
        "timing alone": summarise(classify([timed]), duration_s),
    }
    found = {name: np.array([s.rr.sd_ms, s.rr.rmssd_ms], float) for name, s in summaries.items()}
    found["every interval"] = spread(1000 * np.diff(beats["t"]))
    truth = spread(labelled_rr_ms(header)[0])
    return {name: values / truth - 1 for name, values in found.items()}


def mitdb():
    headers = sorted((DATA / "mitdb").glob("*.hea"))
    errors = {h.stem: mitdb_errors(h) for h in headers if labelled_rr_ms(h)[1] >= MOSTLY_SINUS}
    print(f"MIT-BIH, {len(errors)} mostly-sinus records: error of SDNN, RMSSD")
    for name, own in errors.items():
        print(f"  {name}: {own['left out'][0]:+.1%} {own['left out'][1]:+.1%}")
    for way in next(iter(errors.values())):
        sizes = np.abs([own[way] for own in errors.values()])
        median, worst = np.median(sizes, axis=0), sizes.max(axis=0)
        print(
            f"  {way}: median {median[0]:.1%} {median[1]:.1%}; worst {worst[0]:.0%} {worst[1]:.0%}"
        )


def labelled_pr_ms(header: Path, lead: str) -> float:
    labels = wfdb.rdann(str(header.with_suffix("")), lead)
    marks = zip(labels.symbol, labels.symbol[1:], labels.sample * 1000 / labels.fs, strict=False)
    onsets = [(wave, ms) for bracket, wave, ms in marks if bracket == "("]
    each = [qrs - p for (first, p), (second, qrs) in pairwise(onsets) if first + second == "pN"]
    return float(np.mean(each)) if each else np.nan


def measured_pr_ms(header: Path, lead: str) -> float:
    source = open_signal(header, Columns({"ecg": lead}), wanted=("ecg",))
    return summarise(*read_heartbeats(source)).pr.mean_ms or np.nan


def ludb():
    headers = sorted((DATA / "ludb").glob("*.hea"))
    for lead in ("ii", "avr"):
        truth = np.array([labelled_pr_ms(header, lead) for header in headers])
        found = np.array([measured_pr_ms(header, lead) for header in headers])
        has_p, given = np.isfinite(truth), np.isfinite(found)
        errors, scored = (found - truth)[has_p & given], truth[has_p & given]
        print(
            f"LUDB {lead}: PR on {len(errors)} of {has_p.sum()} records with P waves, "
            f"and {(given & ~has_p).sum()} of {(~has_p).sum()} without; "
            f"MAE {np.abs(errors).mean():.1f} ms, bias {errors.mean():+.1f}; "
            f"one PR for all gives {np.abs(scored - np.median(scored)).mean():.1f}"
        )


def speed():
    def source(hours):
        return SimulatedSource(Wearer(), hours * 3600, channels=("ecg",))

    def cpu_s(work):
        start = time.process_time()
        work()
        return time.process_time() - start

    simulating = cpu_s(lambda: sum(1 for _ in source(24).batches()))
    detecting = cpu_s(lambda: sum(1 for _ in scan(source(24)))) - simulating
    whole = cpu_s(lambda: summarise(*read_heartbeats(source(24)))) - simulating
    print(f"A simulated day: {whole:.1f} s of CPU, {whole / detecting:.1f} times the detector's")
    for hours in (1, 24):
        tracemalloc.start()
        summarise(*read_heartbeats(source(hours)))
        print(f"  {hours} h: {tracemalloc.get_traced_memory()[1] / 1e6:.0f} MB allocated at most")
        tracemalloc.stop()


if __name__ == "__main__":
    for part in chosen(mitdb, ludb, speed):
        part()
