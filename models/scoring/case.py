"""One recording, reduced to what fitting and scoring need."""

import hashlib
from collections.abc import Sequence

import numpy as np
from msgspec import Struct

from cuffless.messages.arrays import Table
from cuffless.models.scoring.reference import Reference

FOLDS = 5


class Case(Struct, frozen=True, eq=False):
    """`signal_s` is the time for which there are ECG samples. `fold` is the index's, if any."""

    name: str
    patient: str
    fold: str | None
    beats: Table
    reference: Reference
    signal_s: float
    simulated: bool = False


def folds_of(cases: Sequence[Case]) -> dict[str, str]:
    """Each patient's fold: the index's, or else one of five runs of neighbours."""
    given = {case.patient: case.fold for case in cases if case.fold is not None}
    patients = sorted({case.patient for case in cases})
    if len(given) == len(patients) and len(set(given.values())) > 1:
        return given
    return {patient: str(1 + at * FOLDS // len(patients)) for at, patient in enumerate(patients)}


def digests_of(case: Case) -> tuple[str, str]:
    """Digests by which a model knows its training set again: by the truth, and by the patient."""
    truth = np.rint(case.reference.mmhg[:, :2]).astype("<i2").tobytes()
    return _digest(truth), _digest(case.patient.encode(errors="replace"))


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:12]
