"""Finds the estimator that a setting names."""

from pathlib import Path

from cuffless.messages.errors import InputError, UsageError
from cuffless.messages.journal import ModelIdentity
from cuffless.models.pressure.default import DefaultModel
from cuffless.models.pressure.estimator import PressureModel
from cuffless.models.pressure.model_file import ModelFile, read_model
from cuffless.models.pressure.parameters import Parameters, ThesisParameters
from cuffless.models.pressure.thesis import ThesisModel

SHIPPED = {
    name: Path(__file__).with_name("shipped") / f"{name}.json" for name in ("default", "thesis")
}


def load_model(name: str, slopes: str | None = None) -> PressureModel:
    """A fresh estimator. `slopes` is what an earlier recording of the same person taught it."""
    model, identity = find_model(name)
    return estimator_for(identity, model.parameters, slopes)


def find_model(name: str) -> tuple[ModelFile, ModelIdentity]:
    """`name` is that of a shipped model, or the path of a file from `train`."""
    path = SHIPPED.get(name, Path(name))
    if path.is_file():
        return read_model(path)
    choices = f"Choose from {', '.join(SHIPPED)}, or name a file made by `cuffless train`."
    if path.suffix or len(path.parts) > 1:
        raise InputError(f"There is no model file {name}. {choices}")
    raise UsageError(f"There is no model {name!r}. {choices}")


def estimator_for(
    identity: ModelIdentity, parameters: Parameters, slopes: str | None = None
) -> PressureModel:
    if isinstance(parameters, ThesisParameters):
        return ThesisModel(identity, parameters)
    return DefaultModel(identity, parameters, slopes)
