"""Finds the estimator that the settings name."""

import hashlib
from collections.abc import Mapping
from pathlib import Path

from msgspec import Struct

from cuffless.config.text import encodable
from cuffless.messages.errors import InputError, UsageError
from cuffless.messages.journal import ModelIdentity
from cuffless.models.pressure.default import DefaultModel
from cuffless.models.pressure.estimator import PressureModel
from cuffless.models.pressure.model_file import ModelFile, read_model
from cuffless.models.pressure.parameters import DefaultParameters, Parameters, ThesisParameters
from cuffless.models.pressure.thesis import ThesisModel

SHIPPED_FOLDER = Path(__file__).with_name("shipped")
SHIPPED = {"default": ("awake", "bedside"), "thesis": ("thesis",)}
"""The files of each shipped model."""


class Model(Struct, frozen=True):
    """A model as the settings name it: one file, or one for each setting."""

    identity: ModelIdentity
    files: Mapping[str, ModelFile]

    def estimator(self, slopes: str | None = None) -> PressureModel:
        """A new estimator. `slopes` is the evidence from the same person's other recordings."""
        return estimator_for({key: file.parameters for key, file in self.files.items()}, slopes)

    def file_for(self, setting: str | None) -> ModelFile:
        """The file of that setting, or else the first."""
        return self.files.get(setting or "") or next(iter(self.files.values()))


def find_model(name: str, setting: str = "auto") -> Model:
    """`name` is that of a shipped model, or the path of a file from `train`.

    A file from `train` has the priors of one setting, so `setting` does not matter to it.
    """
    paths = [SHIPPED_FOLDER / f"{own}.json" for own in SHIPPED.get(name, ())] or [Path(name)]
    if not paths[0].is_file():
        choices = f"Choose from {', '.join(SHIPPED)}, or name a file made by `cuffless train`."
        if paths[0].suffix or len(paths[0].parts) > 1:
            raise InputError(f"There is no model file {name}. {choices}")
        raise UsageError(f"There is no model {name!r}. {choices}")
    read = {path.stem: read_model(path) for path in paths}
    digest = hashlib.sha256(b"".join(content for _, content in read.values())).hexdigest()
    files = {key: file for key, (file, _) in read.items()}
    chosen = {setting: files[setting]} if setting in files else files
    return Model(ModelIdentity(encodable(Path(name).stem), digest), chosen)


def estimator_for(choices: Mapping[str, Parameters], slopes: str | None = None) -> PressureModel:
    """A new estimator, which will choose among the parameters of each setting."""
    if isinstance(first := next(iter(choices.values())), ThesisParameters):
        return ThesisModel(first)
    defaults = {key: own for key, own in choices.items() if isinstance(own, DefaultParameters)}
    return DefaultModel(defaults, slopes)
