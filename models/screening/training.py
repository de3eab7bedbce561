"""Fits a screening model. Every choice is made on people who are held out of that fit."""

from collections.abc import Sequence
from itertools import combinations
from typing import Literal

import numpy as np
from msgspec import Struct
from sklearn.linear_model import LogisticRegression

from cuffless.messages.arrays import Floats, Mask
from cuffless.models.screening import paper
from cuffless.models.screening.cohort import (
    RAISED_SBP,
    PpgSegment,
    check_size,
    distinct,
    folds,
    person_groups,
    raised,
)
from cuffless.models.screening.model import (
    FORMAT,
    Logistic,
    PaperModel,
    Screener,
    ShapeClassifier,
    Term,
    standardise,
)
from cuffless.models.screening.pulse import Pulse, average_pulse, features
from cuffless.models.screening.sensors import TRAINING_SENSORS
from cuffless.models.training.regression import rounded

INNER_FOLDS = 8
PENALTIES = (10.0, 30.0, 100.0, 300.0, 1000.0)
SENSOR_WEIGHT = 0.1
"""The weight of a score's change between sensors, relative to an error of the same size."""
SBP_LIMITS = (100.0, 150.0)
"""SBP is clipped to these limits. The score is fitted to SBP, which says more than a class."""
DIGITS = 7

Name = Literal["score", "age", "bmi"]


class Example(Struct, frozen=True, eq=False):
    """A usable segment. `other_sensors` has its features through each simulated sensor."""

    segment: PpgSegment
    pulse: Pulse
    features: Floats
    other_sensors: Floats


def make_examples(segments: Sequence[PpgSegment]) -> list[Example]:
    """The segments that screening would accept, each once."""
    examples = []
    for segment in distinct(segments):
        if isinstance(pulse := average_pulse(segment.window), Pulse):
            others = (average_pulse(sensor.record(pulse)) for sensor in TRAINING_SENSORS)
            same = [one if isinstance(one, Pulse) and not one.inverted else pulse for one in others]
            other_sensors = np.array([features(one) for one in same])
            examples.append(Example(segment, pulse, features(pulse), other_sensors))
    return examples


def train(segments: Sequence[PpgSegment], trained_on: str) -> Screener:
    examples = make_examples(segments)
    usable = [example.segment for example in examples]
    check_size(usable)
    people = raised(list({segment.person: segment for segment in usable}.values()))
    return Screener(
        screening_format=FORMAT,
        trained_on=trained_on,
        people=len(people),
        prevalence=round(float(people.mean()), 3),
        shape=fit_shape(examples),
        svm=fit_paper(usable, "svm"),
        knn=fit_paper(usable, "knn"),
    )


def fit_shape(examples: Sequence[Example]) -> ShapeClassifier:
    segments = [example.segment for example in examples]
    labels = raised(segments)
    rows = np.array([example.features for example in examples])
    other_sensors = np.array([example.other_sensors for example in examples])
    target = np.clip([segment.sbp for segment in segments], *SBP_LIMITS) - RAISED_SBP
    fold = folds(person_groups(segments), labels, INNER_FOLDS)
    unseen, errors = np.empty((len(rows), len(PENALTIES))), np.zeros(len(PENALTIES))
    for held in (fold == index for index in range(INNER_FOLDS)):
        mean, sd, weights = _ridges(rows[~held], other_sensors[~held], target[~held])
        unseen[held] = standardise(rows[held], mean, sd) @ weights
        errors += ((unseen[held].T + target[~held].mean() - target[held]) ** 2).sum(axis=1)
    best = int(errors.argmin())
    mean, sd, weights = _ridges(rows, other_sensors, target)
    shapes = np.array([example.pulse.shape for example in examples])
    return ShapeClassifier(
        mean=_short(mean),
        sd=_short(sd),
        weights=_short(weights[:, best]),
        calibrations=_calibrations(unseen[:, best], segments),
        typical_normal=shapes[~labels].mean(axis=0).round(3).tolist(),
        typical_raised=shapes[labels].mean(axis=0).round(3).tolist(),
    )


def _ridges(rows: Floats, other_sensors: Floats, target: Floats) -> tuple[Floats, Floats, Floats]:
    """The scaling, and a column of weights for each penalty."""
    mean, sd = paper.scaling(rows)
    scaled = standardise(rows, mean, sd)
    changes = (standardise(other_sensors, mean, sd) - scaled[:, None]).reshape(-1, len(mean))
    scaled -= scaled.mean(axis=0)
    gram = scaled.T @ scaled + SENSOR_WEIGHT * changes.T @ changes
    weights = [
        np.linalg.solve(gram + one * np.eye(len(mean)), target @ scaled) for one in PENALTIES
    ]
    return mean, sd, np.column_stack(weights)


def _calibrations(scores: Floats, segments: Sequence[PpgSegment]) -> tuple[Logistic, ...]:
    """A calibration for each subset of the facts that are known for everybody."""
    facts: dict[Name, Floats] = {
        "age": np.array([segment.age for segment in segments]),
        "bmi": np.array([segment.bmi for segment in segments]),
    }
    known = [item for item in facts.items() if np.isfinite(item[1]).all()]
    choices = (dict(some) for count in range(3) for some in combinations(known, count))
    return tuple(fit_logistic({"score": scores, **some}, raised(segments)) for some in choices)


def fit_logistic(inputs: dict[Name, Floats], labels: Mask) -> Logistic:
    columns = np.column_stack(list(inputs.values()))
    mean, sd = paper.scaling(columns)
    fitted = LogisticRegression(tol=1e-8).fit((columns - mean) / sd, labels)
    weights = fitted.coef_[0] / sd
    limits = _short(columns.min(axis=0)), _short(columns.max(axis=0))
    terms = tuple(map(Term, inputs, _short(weights), *limits))
    return Logistic(_short(fitted.intercept_ - weights @ mean)[0], terms)


def fit_paper(segments: Sequence[PpgSegment], classifier: paper.Classifier) -> PaperModel:
    """Fit the paper's classifier in its best band. Sigma or k is chosen on held-out people."""
    band, settings, labels = (
        paper.BEST_BANDS[classifier],
        paper.SETTINGS[classifier],
        raised(segments),
    )
    rows = paper.paper_features(paper.as_segments([one.window for one in segments]), band)
    fold = folds(person_groups(segments), labels, INNER_FOLDS)
    unseen = np.empty((len(settings), len(rows)))
    for held in (fold == index for index in range(INNER_FOLDS)):
        unseen[:, held] = paper.classify(
            classifier, rows[~held], labels[~held], rows[held], settings
        )
    best = int(((unseen > 0) == labels).sum(axis=1).argmax())
    mean, sd = paper.scaling(rows)
    known, weights, bias = (rows - mean) / sd, np.where(labels, 1.0, -1.0), 0.0
    if classifier == "svm":
        weights, bias = paper.fit_svm(known, labels, settings[best])
    return PaperModel(
        classifier=classifier,
        band_hz=band,
        setting=float(settings[best]),
        mean=mean.tolist(),
        sd=sd.tolist(),
        exemplars=known[weights != 0].round(3).tolist(),
        weights=weights[weights != 0].round(4).tolist(),
        bias=round(bias, 4),
        calibration=fit_logistic({"score": unseen[best]}, labels),
    )


def _short(values: Floats) -> list[float]:
    return [float(value) for value in rounded(values, DIGITS)]
