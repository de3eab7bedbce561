"""A fitted estimator as a JSON file: numbers, what they were fitted on, and how they scored."""

import hashlib
from pathlib import Path

import msgspec
from msgspec import Struct

from cuffless.config.text import encodable
from cuffless.messages.journal import ModelIdentity
from cuffless.models.json_file import read_json_model
from cuffless.models.pressure.features import FEATURES
from cuffless.models.pressure.parameters import Parameters

FORMAT = 1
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


class ModelFile(Struct, frozen=True):
    """`folds` holds the same model fitted without each fold. `members` gives the fold of each
    training patient and recording, by digest, so that they are never scored by a fit that saw them.
    """

    model_format: int
    trained_on: TrainingSet
    score: list[ScoreSummary]
    features: tuple[str, ...]
    parameters: Parameters
    folds: dict[str, Parameters]
    members: dict[str, str]

    def __post_init__(self) -> None:
        if self.features != FEATURES:
            raise ValueError("It was fitted on other features")
        if not set(self.members.values()) <= set(self.folds):
            raise ValueError("A fold is missing")

    def encode(self) -> bytes:
        return msgspec.json.encode(self) + b"\n"


def read_model(path: Path) -> tuple[ModelFile, ModelIdentity]:
    model, content = read_json_model(
        path,
        ModelFile,
        newest=FORMAT,
        largest_bytes=LARGEST_FILE,
        what="pressure",
        made_by="cuffless train",
    )
    return model, ModelIdentity(encodable(path.stem), hashlib.sha256(content).hexdigest())
