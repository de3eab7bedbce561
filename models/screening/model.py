"""A fitted screening model: its numbers in a JSON file, and how they give a probability."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Literal

import msgspec
import numpy as np
from msgspec import Meta, Struct

from cuffless.messages.arrays import Floats
from cuffless.models.json_file import read_json_model
from cuffless.models.screening.pulse import FEATURE_COUNT, Pulse, features

FORMAT = 1
SHIPPED = Path(__file__).with_name("ppg-bp.json")
LIMIT_SD = 3.0
"""Features are clipped at this many SDs, so that an unusual sensor cannot give a sure result."""
LARGEST_FILE = 50_000_000

Number = Annotated[float, Meta(gt=-1e30, lt=1e30)]
Positive = Annotated[float, Meta(gt=1e-30, lt=1e30)]
PerFeature = Meta(min_length=FEATURE_COUNT, max_length=FEATURE_COUNT)
PerPaperFeature = Meta(min_length=8, max_length=8)
Edge = Annotated[float, Meta(ge=0, le=100)]


class Term(Struct, frozen=True):
    """One input's term in the log odds. The input is clipped to the range seen in training."""

    name: Literal["score", "age", "bmi"]
    weight: Number
    low: Number
    high: Number


class Logistic(Struct, frozen=True):
    intercept: Number
    terms: tuple[Term, ...]

    def probability(self, known: dict[str, float]) -> float:
        parts = (one.weight * min(max(known[one.name], one.low), one.high) for one in self.terms)
        return float(0.5 + 0.5 * np.tanh((self.intercept + sum(parts)) / 2))


class ShapeClassifier(Struct, frozen=True):
    """A linear score of the pulse, and a calibration for each set of facts that may be given."""

    mean: Annotated[list[Number], PerFeature]
    sd: Annotated[list[Positive], PerFeature]
    weights: Annotated[list[Number], PerFeature]
    calibrations: tuple[Logistic, ...]
    typical_normal: list[Number] = []
    """The mean pulse of each kind of person, for the plot."""
    typical_raised: list[Number] = []

    def __post_init__(self) -> None:
        if not any({term.name for term in one.terms} == {"score"} for one in self.calibrations):
            raise ValueError("There is no calibration for the PPG alone")

    def scores(self, pulses: Sequence[Pulse]) -> Floats:
        return np.asarray(self._standardised(pulses) @ self.weights)

    def clipped_share(self, pulses: Sequence[Pulse]) -> float:
        """The share of features that are at their limit."""
        return float(np.mean(np.abs(self._standardised(pulses)) == LIMIT_SD))

    def _standardised(self, pulses: Sequence[Pulse]) -> Floats:
        rows = np.array([features(pulse) for pulse in pulses])
        return standardise(rows, np.array(self.mean), np.array(self.sd))

    def calibration(self, facts: dict[str, float]) -> Logistic:
        """The calibration that uses most of `facts`, whose keys may be `age` and `bmi`."""
        known = {"score", *facts}
        usable = (one for one in self.calibrations if {term.name for term in one.terms} <= known)
        return max(usable, key=lambda one: len(one.terms))


class PaperModel(Struct, frozen=True):
    """The paper's classifier.

    `exemplars` are support vectors with their `weights`, or neighbours with votes of ±1.
    """

    classifier: Literal["svm", "knn"]
    band_hz: tuple[Edge, Edge]
    setting: Annotated[float, Meta(ge=0.01, le=1000)]
    mean: Annotated[list[Number], PerPaperFeature]
    sd: Annotated[list[Positive], PerPaperFeature]
    exemplars: Annotated[list[Annotated[list[Number], PerPaperFeature]], Meta(min_length=1)]
    weights: list[Number]
    bias: Number
    calibration: Logistic

    def __post_init__(self) -> None:
        if len(self.weights) != len(self.exemplars) or self.band_hz[0] >= self.band_hz[1]:
            raise ValueError("The weights or the band do not fit")
        if [term.name for term in self.calibration.terms] != ["score"]:
            raise ValueError("The calibration must use the score alone")

    def scores(self, pulses: Sequence[Pulse]) -> Floats:
        from cuffless.models.screening import paper

        segments = paper.as_segments([pulse.window for pulse in pulses])
        asked = (paper.paper_features(segments, self.band_hz) - self.mean) / self.sd
        known, weights = np.array(self.exemplars), np.array(self.weights)
        if self.classifier == "svm":
            return np.asarray(paper.rbf(asked, known, self.setting) @ weights + self.bias)
        return np.asarray(paper.neighbour_votes(known, weights, asked, np.array([self.setting]))[0])


class Screener(Struct, frozen=True):
    """A screening model. `prevalence` is the share of its `people` whose pressure was raised."""

    screening_format: int
    trained_on: str
    people: int
    prevalence: Annotated[float, Meta(ge=0, le=1)]
    shape: ShapeClassifier
    svm: PaperModel
    knn: PaperModel

    def encode(self) -> bytes:
        return msgspec.json.encode(self) + b"\n"


def standardise(rows: Floats, mean: Floats, sd: Floats) -> Floats:
    return np.clip((rows - mean) / sd, -LIMIT_SD, LIMIT_SD)


def load_screener(path: Path = SHIPPED) -> Screener:
    screener, _ = read_json_model(
        path,
        Screener,
        newest=FORMAT,
        largest_bytes=LARGEST_FILE,
        what="screening",
        made_by="cuffless screen DIR --train FILE",
    )
    return screener
