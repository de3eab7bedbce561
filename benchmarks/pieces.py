"""Short pieces every half hour, as a wearable saves them, and how many give a reading.

The pieces are real signal, and their joining is simulated: each gets its own PPG gain, offset,
drift and arrival time. Only pieces that are good within their whole record are used.
"""

from collections import Counter
from collections.abc import Callable, Iterator

import numpy as np
from scipy.signal import lfilter

from benchmarks import DATA
from benchmarks.beats import HOBBY
from cuffless.cli.output import print_table
from cuffless.drivers.files import open_signal
from cuffless.drivers.source import read_whole
from tests.signals import analysed

EVERY_S = 1800
PIECES_A_DAY = 8
ARRIVAL_S, ARRIVAL_SD_S = 0.27, 0.03
DRIFT_SD = 0.4
"""In pulse heights a second."""
GOOD_SHARE = 0.8

Piece = dict[str, tuple[np.ndarray, np.ndarray]]


def good_pieces(signals: Piece, end_s: float = 300) -> list[Piece]:
    """Pieces of 15 and 30 s, with the PPG upright, of height 1, and arriving at `ARRIVAL_S`."""
    signals = {name: (t[t < end_s], v[t < end_s]) for name, (t, v) in signals.items()}
    result, pieces, start_t = analysed(signals), [], 0.0
    sign = -1 if "ppg_inverted" in result.kinds else 1
    while len(pieces) < PIECES_A_DAY and start_t + 15 < signals["ecg"][0][-1]:
        length_s = 30 if len(pieces) % 3 == 2 else 15
        beats = result.beats[abs(result.beats["t"] - start_t - length_s / 2) < length_s / 2]
        good = beats[beats["rejected"] == ""]
        whole = len(beats) and np.nansum(beats["rr_ms"]) / 1000 > length_s - 2
        if whole and len(good) >= GOOD_SHARE * len(beats):
            late_s = np.median(good["ptt2_ms"] + good["delay_ms"]) / 1000 - ARRIVAL_S
            t, ppg = _part(*signals["ppg"], start_t + late_s, length_s)
            ppg = sign * (ppg - np.nanmean(ppg)) / np.median(good["amplitude"])
            pieces.append({"ecg": _part(*signals["ecg"], start_t, length_s), "ppg": (t, ppg)})
        start_t += length_s
    return pieces


def _part(t: np.ndarray, values: np.ndarray, start_t: float, length_s: float) -> tuple:
    own = (t >= start_t) & (t < start_t + length_s) & np.isfinite(values)
    return t[own] - start_t, values[own]


def slow_rise(piece: Piece) -> Piece:
    """The PPG integrated over 0.25 s, with noise. It rises slowly, from a V, as at the wrist."""
    t, ppg = piece["ppg"]
    kept = np.exp(-np.median(np.diff(t)) / 0.25)
    slow = lfilter([1 - kept], [1, -kept], np.clip(ppg, -3, 3))
    slow = slow / np.ptp(np.percentile(slow, [3, 97]))
    return piece | {"ppg": (t, slow + 0.02 * np.random.default_rng(0).standard_normal(len(t)))}


def at_55_bpm(piece: Piece) -> Piece:
    """Stretched in time to 55 bpm, or by 1.4 at most, and cut to 15 s."""
    t, ppg = piece["ppg"]
    bpm = np.arange(45, 150)
    power = np.abs(np.exp(2j * np.pi * bpm[:, None] / 60 * t[::4]) @ ppg[::4])
    by = min(bpm[power.argmax()] / 55, 1.4)
    (ecg_t, ecg), late_s = piece["ecg"], ARRIVAL_S * (by - 1)
    return {"ecg": _part(ecg_t * by, ecg, 0, 15), "ppg": _part(t * by, ppg, late_s, 15)}


CHANGES: dict[str, Callable[[Piece], Piece]] = {
    "as they are": lambda piece: piece,
    "slow rise": slow_rise,
    "slow rise, slow heart": lambda piece: slow_rise(at_55_bpm(piece)),
}


def day_of(pieces: list[Piece], seed: int) -> Piece:
    """Piece number n starts within 100 s after n half hours."""
    rng, ecg, ppg = np.random.default_rng(seed), [], []
    for number, piece in enumerate(pieces):
        start_t = number * EVERY_S + rng.uniform(1, 100)
        t, values = piece["ppg"]
        drift = DRIFT_SD * (rng.normal() * t + rng.normal() * 3 * np.exp(-t / 3))
        values = (values + drift) * rng.lognormal(0, 0.7) + rng.normal(0, 500)
        ecg.append((start_t + piece["ecg"][0], piece["ecg"][1] + rng.normal(0, 5)))
        ppg.append((start_t + t + rng.normal(0, ARRIVAL_SD_S), values))
    return {"ecg": tuple(np.hstack(ecg)), "ppg": tuple(np.hstack(ppg))}


def strangers(days: list[list[Piece]]) -> list[list[Piece]]:
    """Each day's ECG with the next day's PPG."""
    return [
        [{"ecg": one["ecg"], "ppg": other["ppg"]} for one, other in zip(*pair, strict=False)]
        for pair in zip(days, days[1:] + days[:1], strict=True)
    ]


def sets() -> Iterator[tuple[str, list[list[Piece]]]]:
    captures = [p for p in sorted((DATA / "hobby").glob("*.csv")) if "reference" not in p.name]
    for name, sources, end_s in (
        ("icu", map(open_signal, sorted((DATA / "icu").glob("*.hea"))[::10]), 300),
        ("hobby", (open_signal(path, HOBBY) for path in captures), 300),
        ("motion, at rest", map(open_signal, sorted((DATA / "motion").glob("*.hea"))), 31),
    ):
        whole = ({k: v for k, v in read_whole(s).items() if k in ("ecg", "ppg")} for s in sources)
        yield name, [pieces for signals in whole if (pieces := good_pieces(signals, end_s))]


def row(name: str, days: list[list[Piece]]) -> tuple[object, ...]:
    results = [analysed(day_of(pieces, seed), EVERY_S) for seed, pieces in enumerate(days)]
    read = sum(len({r.t_start // EVERY_S for r in result.readings}) for result in results)
    reasons = Counter(np.concatenate([result.beats["rejected"] for result in results]).tolist())
    leading = (f"{r} {n / reasons.total():.1%}" for r, n in reasons.most_common(4) if r)
    count = sum(map(len, days))
    return name, ", ".join(leading), f"{reasons[''] / reasons.total():.1%}", f"{read} of {count}"


def main() -> None:
    rows = []
    for name, days in sets():
        for words, change in CHANGES.items():
            rows.append(row(f"{name}, {words}", [list(map(change, day)) for day in days]))
        if name == "icu":
            rows.append(row("icu, another person's PPG", strangers(days)))
    print_table(("Pieces", "rejected as", "beats accepted", "with a reading"), rows, left=2)


if __name__ == "__main__":
    main()
