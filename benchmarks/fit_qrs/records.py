"""Real ECGs, their labels and recorded noise, for learning from and for scoring."""

import csv
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np
import wfdb
from scipy.signal import resample_poly

from benchmarks import DATA
from benchmarks.matching import BEAT_SYMBOLS
from cuffless.dsp.grid import RATE_HZ

ODD_SYMBOLS = list("VFaE")
FOLDS = 3
UNSEEN_ICU_FOLD = "0"
ICU_EXCERPT_S = 180
AGREE_S = 0.1
EM_UNUSED_MINUTES = [*range(5), *(m for m in range(5, 30) if (m - 5) % 4 >= 2)]
"""The stress-test records hold `em` in the other minutes, so those are never learned from."""


@dataclass(frozen=True)
class Strip:
    """An ECG at `RATE_HZ` and the times of its beats. Nothing is learned where it is `unsure`."""

    values: np.ndarray
    beats_s: np.ndarray
    unsure: np.ndarray

    @property
    def t(self):
        return np.arange(len(self.values)) / RATE_HZ

    def with_values(self, values):
        return replace(self, values=values)


def mitdb_headers(fold: int | None = None) -> list[Path]:
    headers = sorted((DATA / "mitdb").glob("*.hea"))
    return headers if fold is None else headers[fold::FOLDS]


def icu_headers(*, seen: bool) -> list[Path]:
    with (DATA / "icu" / "index.csv").open() as index:
        rows = [row for row in csv.DictReader(index) if (row["fold"] != UNSEEN_ICU_FOLD) == seen]
    return [DATA / "icu" / f"{row['record']}.hea" for row in rows]


def first_lead(header: Path):
    record = wfdb.rdrecord(str(header.with_suffix("")), channels=[0])
    return record.p_signal[:, 0], round(record.fs)


def labels(header: Path, kinds=BEAT_SYMBOLS):
    """The times of the cardiologists' beats, and a row for each span of ventricular flutter."""
    marks = wfdb.rdann(str(header.with_suffix("")), "atr")
    t, symbols = marks.sample / marks.fs, np.array(marks.symbol)
    return t[np.isin(symbols, kinds)], t[np.isin(symbols, ["[", "]"])].reshape(-1, 2)


def ludb_lead(header: Path, lead: str):
    """A lead, its rate, and lead II's labelled peaks: those of aVR mark no main peak."""
    name = str(header.with_suffix(""))
    record, marks = wfdb.rdrecord(name, channel_names=[lead]), wfdb.rdann(name, "ii")
    return record.p_signal[:, 0], record.fs, marks.sample[np.array(marks.symbol) == "N"] / record.fs


def within(t, spans):
    """Whether each time lies in one of the ordered, separate `spans`."""
    return np.searchsorted(np.ravel(spans), t) % 2 == 1


def _on_grid(values, rate_hz):
    return resample_poly(values, RATE_HZ, rate_hz, padtype="line")


def mitdb_strip(header: Path) -> Strip:
    values = _on_grid(*first_lead(header))
    beats_s, flutter = labels(header)
    return Strip(values, beats_s, within(np.arange(len(values)) / RATE_HZ, flutter))


def icu_strip(header: Path) -> Strip:
    """Model-labelled: sure only between beats on which two other detectors agree."""
    import neurokit2
    import sleepecg

    values, rate_hz = first_lead(header)
    values = values[: np.isnan(np.append(values, np.nan)).argmax()][: ICU_EXCERPT_S * rate_hz]
    values = _on_grid(values, rate_hz)
    one = sleepecg.detect_heartbeats(values, RATE_HZ) / RATE_HZ
    cleaned = neurokit2.ecg_clean(values, RATE_HZ)
    other = neurokit2.ecg_findpeaks(cleaned, RATE_HZ)["ECG_R_Peaks"] / RATE_HZ
    close = np.abs(one[:, None] - other) < AGREE_S
    beats_s = one[close.any(axis=1)]
    disputed = np.sort(np.append(one[~close.any(axis=1)], other[~close.any(axis=0)]))
    rr_s = np.diff(beats_s)
    usual_s = np.median(rr_s) if len(rr_s) else 0.0
    sure = (np.diff(np.searchsorted(disputed, beats_s)) == 0) & (rr_s < min(1.5 * usual_s, 1.6))
    # Where the two often differ, they may also agree on noise.
    sure &= np.convolve(~sure, np.ones(7))[3:-3] <= 2 if len(sure) else False
    interval = np.searchsorted(beats_s, np.arange(len(values)) / RATE_HZ)
    return Strip(values, beats_s, ~np.concatenate([[False], sure, [False]])[interval])


@cache
def recorded_noise(name: str):
    """`bw`, `em` or `ma`, with an SD of 1."""
    values = _on_grid(*first_lead(DATA / "noise" / f"{name}.hea"))
    if name == "em":
        minutes = values[: 30 * 60 * RATE_HZ].reshape(30, -1)[EM_UNUSED_MINUTES]
        values = (minutes - np.linspace(minutes[:, 0], minutes[:, -1], minutes.shape[1]).T).ravel()
    return (values - values.mean()) / values.std()
