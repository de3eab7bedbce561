"""Real records, spoiled in the ways that users report, and how many of them come through."""

import numpy as np
from scipy.interpolate import CubicSpline

from benchmarks import DATA
from cuffless.cli.output import print_table
from cuffless.drivers.files import open_signal
from cuffless.drivers.source import read_whole
from cuffless.workflows.workers import each
from tests.signals import analysed, changed
from tests.spoiling import RUINS, fade, full_scale, hum, one_sample

LENGTH_S = 240
RUINED_S = (70, 130)
EVERY = 5


def at_rate(signals: dict, rate_hz: float) -> dict:
    grid = np.arange(0, LENGTH_S - 0.01, 1 / rate_hz)
    return {name: (grid, CubicSpline(*signal)(grid)) for name, signal in signals.items()}


def with_waves(signals: dict, channel: str, at_t: np.ndarray, height: float, sd_s: float) -> dict:
    def add(t, values):
        return values + height * sum(np.exp(-0.5 * ((t - own) / sd_s) ** 2) for own in at_t)

    return changed(signals, channel, add)


def harmless(signals: dict, beats: np.ndarray, good: np.ndarray) -> dict[str, dict]:
    (t, ecg), (_, ppg) = signals["ecg"], signals["ppg"]
    r_height = np.median(np.interp(beats["t"], t, ecg)) - np.median(ecg)
    root_rr = np.sqrt(np.nanmedian(beats["rr_ms"]) / 1000)
    peak_t = beats["t"] + np.median(good["ptt1_ms"] + good["delay_ms"]) / 1000
    return {
        "ECG inverted": changed(signals, "ecg", lambda _, v: -v),
        "PPG inverted": changed(signals, "ppg", lambda _, v: -v),
        "one NaN": changed(signals, "ecg", one_sample(np.nan)),
        "spike in the ECG": changed(signals, "ecg", one_sample(100 * np.ptp(ecg))),
        "spike in the PPG": changed(signals, "ppg", one_sample(100 * np.ptp(ppg))),
        "PPG fading": changed(signals, "ppg", fade),
        "hum at 49.7 Hz": changed(signals, "ecg", hum(49.7)),
        "hum at 60.3 Hz": changed(signals, "ecg", hum(60.3)),
        "100 Hz": at_rate(signals, 100),
        "1 kHz": at_rate(signals, 1000),
        "247.3 Hz": at_rate(signals, 247.3),
        "counts": changed(changed(signals, "ecg", full_scale), "ppg", full_scale),
        "T waves 1.3 times R": with_waves(
            signals, "ecg", beats["t"] + 0.28 * root_rr, 1.3 * r_height, 0.04
        ),
        "second wave 0.6 times the pulse": with_waves(
            signals, "ppg", peak_t + 0.28 * root_rr, 0.6 * np.median(good["amplitude"]), 0.06
        ),
    }


def arrival_ms(accepted: np.ndarray) -> float:
    return float(np.mean(accepted["ptt2_ms"] + accepted["delay_ms"]))


def opening(path) -> dict:
    whole = read_whole(open_signal(path, wanted=("ecg", "ppg")))
    return {name: (t[t < LENGTH_S], values[t < LENGTH_S]) for name, (t, values) in whole.items()}


def trial(paths: tuple) -> dict[str, bool]:
    """Nothing, unless the record is long enough and clean to begin with."""
    signals, other = map(opening, paths)
    clean = analysed(signals)
    if len(signals["ecg"][0]) < 124 * LENGTH_S or len(clean.accepted) < 0.85 * len(clean.beats):
        return {}
    passed = {}
    for name, spoiled in harmless(signals, clean.beats, clean.accepted).items():
        kept = analysed(spoiled).accepted
        enough = len(kept) >= 0.93 * len(clean.accepted)
        passed[name] = enough and abs(arrival_ms(kept) - arrival_ms(clean.accepted)) <= 2
    stranger = ("ppg", lambda t, _: np.interp(t, *other["ppg"], period=other["ppg"][0][-1]), "")
    start, end = RUINED_S
    for number, (channel, change, kind) in enumerate([*RUINS, stranger], 1):
        result = analysed(changed(signals, channel, change, start, end))
        told = [e.kind for e in result.events if start - 5 <= e.t <= end + 30]
        silent = all(r.t_end < start + 5 or r.t_start > end - 5 for r in result.readings)
        recovered = any(r.t_start > end - 5 for r in result.readings)
        named = kind in told if kind else bool(told)
        passed[f"ruin {number}: {kind or 'another PPG'}"] = named and silent and recovered
    return passed


def main() -> None:
    paths = sorted((DATA / "icu").glob("*.hea"))[::EVERY]
    pairs = list(zip(paths, paths[3:] + paths[:3], strict=True))
    trials = {pair[0].stem: result for pair, result in each(trial, pairs, None) if result}
    rows = []
    for name in next(iter(trials.values())):
        failed = sorted(stem for stem, result in trials.items() if not result[name])
        rows.append((name, " ".join(failed[:8]), f"{len(trials) - len(failed)} of {len(trials)}"))
    print_table(("", "failed", "passed"), rows, left=2)


if __name__ == "__main__":
    main()
