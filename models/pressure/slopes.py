"""What recordings say of a person's slopes, as JSON that the register and a recording keep.

It is kept as evidence: a precision matrix and an information vector. The evidence of several
recordings adds up, in any order.
"""

from collections.abc import Iterable
from typing import Literal

import msgspec
import numpy as np
from msgspec import Struct

from cuffless.messages.arrays import Floats
from cuffless.models.pressure.parameters import SLOPES
from cuffless.models.pressure.posterior import Slopes

DAY_TO_DAY = 0.2
"""A person's slopes differ between recordings by this share of the variance between people."""

_FORMAT_1_MEAN = np.array([[-0.6, 0.0], [-0.3, 0.0]])
_FORMAT_1_SD = np.array([[0.3, 15.0], [0.15, 10.0]])
_FORMAT_1_SLOPES = np.array([[1.0, 0, 1, 0, 0], [0, -1, 0, -1, 0]])
"""Format 1 held a posterior for slopes on arrival, on a shape score and on log RR. These are its
priors for the first and the last, and what those two are in terms of `SLOPES`."""


class _Evidence(Struct):
    slopes_format: Literal[2]
    precision: list[list[list[float]]]
    information: list[list[float]]


class _Format1(Struct):
    slopes_format: Literal[1]
    mean: list[list[float]]
    covariance: list[list[list[float]]]


def encode_evidence(precision: Floats, information: Floats, prior: Slopes) -> str:
    """One recording's evidence, weakened by how much slopes differ from day to day."""
    weakening = np.linalg.inv(np.eye(len(SLOPES)) + DAY_TO_DAY * precision @ prior.covariance)
    return _encode(weakening @ precision, (weakening @ information[:, :, None])[:, :, 0])


def combine_slopes(texts: Iterable[str]) -> str | None:
    """The evidence of several recordings together. None if none can be read."""
    parts = [part for text in sorted(texts) if (part := _decode(text))]
    if not parts:
        return None
    precision, information = (np.sum(own, axis=0) for own in zip(*parts, strict=True))
    return _encode(precision, information)


def with_evidence(prior: Slopes, text: str | None) -> Slopes:
    """The prior, updated. Evidence that cannot be read is no worse than none, and is ignored."""
    if (evidence := _decode(text or "")) is None:
        return prior
    before = np.linalg.inv(prior.covariance)
    covariance = np.linalg.inv(before + evidence[0])
    mean = covariance @ (before @ prior.mean[:, :, None] + evidence[1][:, :, None])
    return Slopes(mean[:, :, 0], (1 - DAY_TO_DAY) * covariance + DAY_TO_DAY * prior.covariance)


def _encode(precision: Floats, information: Floats) -> str:
    symmetric = (precision + precision.mT) / 2
    return msgspec.json.encode(_Evidence(2, symmetric.tolist(), information.tolist())).decode()


def _decode(text: str) -> tuple[Floats, Floats] | None:
    try:
        try:
            kept = msgspec.json.decode(text, type=_Evidence)
            precision, information = np.array(kept.precision), np.array(kept.information)
        except msgspec.ValidationError:
            precision, information = _from_format_1(msgspec.json.decode(text, type=_Format1))
        whole = precision.shape == (2, *[len(SLOPES)] * 2) and information.shape == (2, len(SLOPES))
        sizes = np.linalg.eigvalsh(precision)
        return (precision, information) if whole and sizes.min() > -1e-9 else None
    except (msgspec.DecodeError, ValueError, IndexError):
        return None


def _from_format_1(kept: _Format1) -> tuple[Floats, Floats]:
    """Takes that format's prior out of its posterior."""
    posterior = np.linalg.inv(np.array(kept.covariance)[:, ::2, ::2])
    precision = posterior - np.eye(2) / _FORMAT_1_SD[:, None] ** 2
    departure = np.array(kept.mean)[:, ::2, None]
    information = posterior @ departure + precision @ _FORMAT_1_MEAN[:, :, None]
    return _FORMAT_1_SLOPES.T @ precision @ _FORMAT_1_SLOPES, information[
        :, :, 0
    ] @ _FORMAT_1_SLOPES
