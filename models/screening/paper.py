"""The features and classifiers of Aydemir, Şahin and Aydemir.

They leave the filter open: ours is a third-order Butterworth, run both ways. The autoregressive
coefficients are Burg's, which stay stable on so smooth a signal.
"""

from collections.abc import Sequence
from typing import Literal, TypeAlias

import numpy as np
from scipy.signal import butter, resample_poly, sosfiltfilt
from scipy.spatial.distance import cdist

from cuffless.dsp.grid import RATE_HZ, points
from cuffless.messages.arrays import Floats, Mask

Classifier: TypeAlias = Literal["svm", "knn"]
Band: TypeAlias = tuple[float, float]

PAPER_RATE_HZ = 1000
SEGMENT = points(2.1)
AR_ORDER = 5
BEST_BANDS: dict[Classifier, Band] = {"svm": (1.4, 5.7), "knn": (3.2, 5.7)}
SETTINGS: dict[Classifier, Floats] = {"svm": np.arange(1, 13) / 5, "knn": np.arange(1.0, 26.0)}
"""The values of sigma and k that the paper tries."""


def as_segments(windows: Sequence[Floats]) -> Floats:
    """A row for each window: its first 2.1 s at 1 kHz. A slightly short one is mirrored to fit."""
    rows = [np.pad(one[:SEGMENT], (0, max(0, SEGMENT - len(one))), "reflect") for one in windows]
    centred = np.array(rows) - np.mean(rows, axis=1, keepdims=True)
    return np.asarray(resample_poly(centred, PAPER_RATE_HZ // RATE_HZ, 1, axis=1, padtype="line"))


def paper_features(segments: Floats, band: Band) -> Floats:
    """Band power, five AR coefficients, the SD of the first difference, and zero crossings."""
    edges, kind = (band, "bandpass") if band[0] else (band[1], "lowpass")
    passed = sosfiltfilt(butter(3, edges, kind, fs=PAPER_RATE_HZ, output="sos"), segments)
    passed -= passed.mean(axis=1, keepdims=True)
    hz = np.fft.rfftfreq(passed.shape[1], 1 / PAPER_RATE_HZ)
    spectrum = np.fft.rfft(passed, norm="forward")[:, (hz >= band[0]) & (hz <= band[1])]
    power = np.sum(np.abs(spectrum) ** 2, axis=1)
    crossings = np.diff(passed > 0).sum(axis=1)
    return np.column_stack(
        [power, autoregression(passed), np.diff(passed).std(axis=1, ddof=1), crossings]
    )


def autoregression(rows: Floats) -> Floats:
    """The a(k) of each row in x(n) = −Σ a(k) x(n − k) + e(n), by Burg's method."""
    forward, backward = rows[:, 1:], rows[:, :-1]
    coefficients = np.empty((len(rows), 0))
    for _ in range(AR_ORDER):
        energy = np.vecdot(forward, forward) + np.vecdot(backward, backward)
        reflection = (-2 * np.vecdot(forward, backward) / np.maximum(energy, 1e-300))[:, None]
        coefficients = np.hstack([coefficients + reflection * coefficients[:, ::-1], reflection])
        forward, backward = (
            (forward + reflection * backward)[:, 1:],
            (backward + reflection * forward)[:, :-1],
        )
    return coefficients


def scaling(features: Floats) -> tuple[Floats, Floats]:
    """The mean and SD of each column; a constant one gets an SD of 1."""
    sd = features.std(axis=0)
    return features.mean(axis=0), np.where(sd > 0, sd, 1.0)


def rbf(a: Floats, b: Floats, sigma: float) -> Floats:
    return np.asarray(np.exp(cdist(a, b, "sqeuclidean") / (-2 * sigma**2)))


def fit_svm(known: Floats, labels: Mask, sigma: float) -> tuple[Floats, float]:
    """The weight of each known row, and the bias, at C = 1."""
    from sklearn.svm import SVC

    svm = SVC(kernel="precomputed").fit(rbf(known, known, sigma), labels)
    weights = np.zeros(len(known))
    weights[svm.support_] = svm.dual_coef_[0]
    return weights, float(svm.intercept_[0])


def neighbour_votes(known: Floats, votes: Floats, asked: Floats, ks: Floats) -> Floats:
    """For each k, the mean vote of the k nearest. A tie goes to the nearest."""
    nearest = votes[np.argsort(cdist(asked, known), axis=1, kind="stable")]
    counts = np.minimum(ks.astype(int), len(known))
    return np.asarray((nearest.cumsum(axis=1)[:, counts - 1] / counts).T + 1e-6 * nearest[:, 0])


def classify(
    classifier: Classifier, known: Floats, labels: Mask, asked: Floats, settings: Floats
) -> Floats:
    """A row of scores for each setting; above 0 is hypertensive."""
    mean, sd = scaling(known)
    known, asked = (known - mean) / sd, (asked - mean) / sd
    if classifier == "knn":
        return neighbour_votes(known, np.where(labels, 1.0, -1.0), asked, settings)
    fits = ((sigma, *fit_svm(known, labels, sigma)) for sigma in settings)
    return np.array([rbf(asked, known, sigma) @ weights + bias for sigma, weights, bias in fits])
