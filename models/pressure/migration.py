"""Reads the parameters of a model file of format 1."""

from typing import Annotated

import msgspec
from msgspec import Meta, Struct
from msgspec.structs import replace

from cuffless.models.pressure.features import FEATURES
from cuffless.models.pressure.parameters import (
    DefaultParameters,
    Pair,
    Parameters,
    PerFeature,
    PositivePair,
    Scale,
    Setting,
    Shape,
    ThesisParameters,
    Triple,
)
from cuffless.models.pressure.sources import STARTING_PRIORS


class _Level(Struct):
    """`weights` are a constant, then one for each feature and each centre."""

    centres: list[PerFeature]
    weights: list[Pair]
    margins: PositivePair

    def __post_init__(self) -> None:
        if len(self.weights) != 1 + len(FEATURES) + len(self.centres):
            raise ValueError("The level's weights do not fit its centres")


class _Change(Struct):
    """`weights` are for arrival, for each feature, and for two terms that are no longer used."""

    weights: Annotated[list[Pair], Meta(min_length=len(FEATURES) + 3, max_length=len(FEATURES) + 3)]


class _Default(Struct, tag="default", tag_field="kind"):
    population: Triple
    from_monitor: bool
    scale: Scale
    level: _Level
    change: _Change


def from_format_1(text: msgspec.Raw) -> Parameters:
    """The fitted level, slope on arrival and shape weights are kept. What format 1 did not hold,
    such as the drifts, comes from the starting priors of its setting."""
    old = msgspec.json.decode(text, type=_Default | ThesisParameters)
    if isinstance(old, ThesisParameters):
        return old
    setting: Setting = "bedside" if old.from_monitor else "awake"
    start = STARTING_PRIORS[setting]
    arrival, *change = old.change.weights[:-2]
    slopes = [(0.0, 0.0)] * len(start.slope_mean)
    slopes[0 if old.from_monitor else 2] = arrival
    constant, *level = old.level.weights
    priors = replace(start, level=constant, margins=old.level.margins, slope_mean=slopes)
    shape = Shape(old.scale, change, old.level.centres, level)
    return DefaultParameters(old.population, setting, priors, shape)
