"""The paper's search for the best band: by its own protocol, and with people kept apart."""

from collections.abc import Callable, Sequence
from itertools import combinations

import numpy as np
from msgspec import Struct
from sklearn.metrics import roc_auc_score

from cuffless.messages.arrays import Floats, Indices, Mask
from cuffless.messages.errors import InputError
from cuffless.models.screening.cohort import PpgSegment, check_size, folds, person_groups, raised
from cuffless.models.screening.paper import (
    SETTINGS,
    Band,
    Classifier,
    as_segments,
    classify,
    paper_features,
)

TOP_HZ = 10.0
FOLDS = 4
SUBSAMPLINGS = 3
"""The paper tunes by random subsampling. Here a quarter is held out, this many times."""


class BandSearch(Struct, frozen=True, eq=False):
    """The result of the search.

    `as_published` and `people_apart` hold an accuracy for each of `bands`. The best of either is
    optimistic, because it was chosen by its own score. `nested_*` are not: there each fold is
    scored in the band that the other folds chose.
    """

    bands: list[Band]
    as_published: Floats
    people_apart: Floats
    nested_bands: list[Band]
    nested_accuracy: float
    nested_auc: float
    always_yes: float

    @property
    def best_band(self) -> Band:
        return self.bands[int(self.as_published.argmax())]


def all_bands(step_hz: float) -> list[Band]:
    edges = np.arange(0, TOP_HZ + 1e-9, step_hz).round(6).tolist()
    return list(combinations(edges, 2))


def search_bands(
    segments: Sequence[PpgSegment],
    classifier: Classifier,
    bands: list[Band],
    on_progress: Callable[[float], None] = lambda _done: None,
) -> BandSearch:
    check_size(segments)
    rows, labels = as_segments([segment.window for segment in segments]), raised(segments)
    tested, fold = _last_of_each(segments), folds(person_groups(segments), labels, FOLDS)
    published, inner, outer = [], [], []
    for done, band in enumerate(bands, 1):
        features = paper_features(rows, band)
        published.append(_as_published(classifier, features, labels, tested))
        accuracies, scores = _nested(classifier, features, labels, fold)
        inner.append(accuracies)
        outer.append(scores)
        on_progress(done)
    chosen = np.argmax(inner, axis=0)
    nested = np.array(outer)[chosen[fold], np.arange(len(labels))]
    return BandSearch(
        bands=bands,
        as_published=np.array(published),
        people_apart=np.mean((np.array(outer) > 0) == labels, axis=1),
        nested_bands=[bands[index] for index in chosen],
        nested_accuracy=float(np.mean((nested > 0) == labels)),
        nested_auc=float(roc_auc_score(labels, nested)),
        always_yes=float(labels.mean()),
    )


def _last_of_each(segments: Sequence[PpgSegment]) -> Mask:
    people = [segment.person for segment in segments]
    last = {person: index for index, person in enumerate(people)}
    tested = np.array([last[one] == at != people.index(one) for at, one in enumerate(people)])
    if not tested.any():
        raise InputError(
            "The paper tests on each person's last segment, and nobody has more than one. "
            "Give two or more files for each person."
        )
    return tested


def _as_published(classifier: Classifier, features: Floats, labels: Mask, tested: Mask) -> float:
    known, truth, settings = features[~tested], labels[~tested], SETTINGS[classifier]
    right = np.zeros(len(settings))
    for seed in range(SUBSAMPLINGS):
        held = folds(np.arange(len(known)), truth, 4, seed) == 0
        scores = classify(classifier, known[~held], truth[~held], known[held], settings)
        right += ((scores > 0) == truth[held]).sum(axis=1)
    scores = classify(classifier, known, truth, features[tested], settings[[right.argmax()]])
    return float(np.mean((scores[0] > 0) == labels[tested]))


def _nested(
    classifier: Classifier, features: Floats, labels: Mask, fold: Indices
) -> tuple[Floats, Floats]:
    """For each fold, the accuracy among the others; and each segment's score from the others.

    A fit without two folds serves twice: each is the other's inner test.
    """
    settings = SETTINGS[classifier]
    right = np.zeros((FOLDS, len(settings)))
    for a, b in combinations(range(FOLDS), 2):
        held = (fold == a) | (fold == b)
        guesses = classify(classifier, features[~held], labels[~held], features[held], settings)
        hits = (guesses > 0) == labels[held]
        right[a] += hits[:, fold[held] == b].sum(axis=1)
        right[b] += hits[:, fold[held] == a].sum(axis=1)
    scores = np.empty(len(labels))
    for index, best in enumerate(right.argmax(axis=1)):
        held = fold == index
        known = features[~held], labels[~held]
        scores[held] = classify(classifier, *known, features[held], settings[[best]])[0]
    return right.max(axis=1) / (len(fold) - np.bincount(fold)), scores
