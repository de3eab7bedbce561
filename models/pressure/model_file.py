"""A fitted estimator as a JSON file: numbers, what they were fitted on, and how they scored."""

from pathlib import Path
from typing import Generic, TypeAlias, TypeVar

import msgspec
from msgspec import Struct

from cuffless.messages.errors import InputError
from cuffless.models.json_file import read_json_model
from cuffless.models.pressure.features import FEATURES
from cuffless.models.pressure.migration import from_format_1
from cuffless.models.pressure.parameters import Parameters

FORMAT = 2
LARGEST_FILE = 2_000_000


class TrainingSet(Struct, frozen=True):
    name: str
    patients: int
    recordings: int
    windows: int
    hours: float
    chain: str


class ScoreSummary(Struct, frozen=True):
    """One line of the score, with patients kept apart. Errors are in mmHg."""

    protocol: str
    pressure: str
    mae: float
    baseline_mae: float
    coverage: float | None


P = TypeVar("P")


class _File(Struct, Generic[P], frozen=True):
    """`folds` holds the same model fitted without each fold. `members` gives the fold of each
    training patient and recording, by digest, so that they are never scored by a fit that saw them.
    """

    model_format: int
    trained_on: TrainingSet
    score: list[ScoreSummary]
    features: tuple[str, ...]
    parameters: P
    folds: dict[str, P]
    members: dict[str, str]

    def __post_init__(self) -> None:
        if self.features != FEATURES:
            raise ValueError("It was fitted on other features")
        if not set(self.members.values()) <= set(self.folds):
            raise ValueError("A fold is missing")

    def encode(self) -> bytes:
        return msgspec.json.encode(self) + b"\n"


ModelFile: TypeAlias = _File[Parameters]


def read_model(path: Path) -> tuple[ModelFile, bytes]:
    """The model, in today's format, and the file's content."""
    raw, content = read_json_model(
        path,
        _File[msgspec.Raw],
        newest=FORMAT,
        largest_bytes=LARGEST_FILE,
        what="pressure",
        made_by="cuffless train",
    )

    def parameters(text: msgspec.Raw) -> Parameters:
        if raw.model_format == 1:
            return from_format_1(text)
        return msgspec.json.decode(text, type=Parameters)

    try:
        fitted, folds = parameters(raw.parameters), {k: parameters(v) for k, v in raw.folds.items()}
    except msgspec.DecodeError as error:
        raise InputError(
            f"{path.name} is not a pressure model ({error}). Make one with `cuffless train`."
        ) from error
    return ModelFile(
        FORMAT, raw.trained_on, raw.score, FEATURES, fitted, folds, raw.members
    ), content
