"""Finds the estimator that a setting names."""

from messages.errors import UsageError
from models.estimator import PressureModel
from models.ptt import PttModel


def load_model(name: str, slopes: str | None = None) -> PressureModel:
    """A fresh estimator. `slopes` is what an earlier recording of the same person taught it."""
    if name not in ("default", "ptt"):
        raise UsageError(f"There is no model {name!r}. Choose from: default, ptt.")
    return PttModel()
