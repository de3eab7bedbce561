"""The kinds of network, how long each is trained, and what the paper found."""

from importlib import import_module

from msgspec import Struct

from cuffless.messages.errors import InputError

WAVE, GAN = "wave", "gan"
PAPER_MAE_MMHG = (2.19, 0.94)
"""The SBP and DBP errors of the paper's best model. It does not say that patients were apart."""
FULL_SCALE_MMHG = 200.0
"""The pressure that is scaled to 1. The paper scales to 0–1 without saying how."""


class NetworkKind(Struct, frozen=True):
    """The training plan of a network: `windows` from each record, and `points` of each a step."""

    windows: int
    epochs: int
    batch: int
    points: int
    learning_rate: float
    paper_loss: float | None = None


KINDS = {
    "lstm": NetworkKind(16, 4, 32, 250, 1e-2, 0.0165),
    "lstm-dense": NetworkKind(16, 1, 32, 1000, 2e-3, 0.0258),
    "dense1": NetworkKind(16, 8, 128, 8, 3e-3, 0.0141),
    "dense2": NetworkKind(16, 8, 128, 8, 3e-3, 0.281),
    GAN: NetworkKind(48, 3, 32, 1000, 2e-4),
    WAVE: NetworkKind(48, 3, 16, 800, 4e-3),
}
MOST_WINDOWS = max(kind.windows for kind in KINDS.values())


def require_torch(kind: str) -> None:
    """Raise `InputError` unless torch is installed. Call it before importing from `deep`."""
    try:
        import_module("torch")
    except ImportError as error:
        raise InputError(
            f"This needs PyTorch for its {kind} network. Install cuffless with its `deep` extra, "
            "or run `pip install torch==2.13.0`."
        ) from error
