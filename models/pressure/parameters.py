"""The fitted numbers of each kind of estimator. Pairs of numbers are SBP and DBP, in mmHg."""

from typing import Annotated, TypeAlias

from msgspec import Meta, Struct

from cuffless.models.pressure.features import FEATURES

Number = Annotated[float, Meta(gt=-1e6, lt=1e6)]
Positive = Annotated[float, Meta(gt=1e-9, lt=1e6)]
Pair: TypeAlias = tuple[Number, Number]
PositivePair: TypeAlias = tuple[Positive, Positive]
Triple: TypeAlias = tuple[Number, Number, Number]
_PER_FEATURE = Meta(min_length=len(FEATURES), max_length=len(FEATURES))
PerFeature = Annotated[list[Number], _PER_FEATURE]

CHANGE_TERMS = ("arrival", *FEATURES, "settling_sbp", "settling_dbp")
DOUBT_TERMS = ("age", "arrival", "pulse", "change")


class Scale(Struct, frozen=True):
    """The middle and spread of each feature in training, and the range that was seen."""

    middle: PerFeature
    spread: Annotated[list[Positive], _PER_FEATURE]
    low: PerFeature
    high: PerFeature


class Level(Struct, frozen=True):
    """The pressure with no cuff: a constant, then a weight for each feature and each centre."""

    centres: list[PerFeature]
    weights: list[Pair]
    margins: PositivePair

    def __post_init__(self) -> None:
        if len(self.weights) != 1 + len(FEATURES) + len(self.centres):
            raise ValueError("The level's weights do not fit its centres")


class Change(Struct, frozen=True):
    """The move from a cuff reading, and its variance: weights for the terms named above."""

    weights: Annotated[list[Pair], Meta(min_length=len(CHANGE_TERMS), max_length=len(CHANGE_TERMS))]
    doubts: Annotated[
        list[PositivePair], Meta(min_length=len(DOUBT_TERMS), max_length=len(DOUBT_TERMS))
    ]


class DefaultParameters(Struct, frozen=True, tag="default", tag_field="kind"):
    """Of the training set, `population` is the mean SBP, DBP and MAP, `from_monitor` the kind of
    equipment, and `unbroken_s` the longest stretch without a break."""

    population: Triple
    from_monitor: bool
    unbroken_s: Positive
    scale: Scale
    level: Level
    change: Change


class Curve(Struct, frozen=True):
    """A regressor on one PTT, as its value at even steps over the range that it has seen."""

    ptt: Annotated[int, Meta(ge=1, le=4)]
    first_ms: Number
    step_ms: Positive
    mmhg: Annotated[list[Number], Meta(min_length=1)]


class ThesisParameters(Struct, frozen=True, tag="thesis", tag_field="kind"):
    """`curves` give SBP, DBP and MAP."""

    population: Triple
    curves: tuple[Curve, Curve, Curve]
    margins: PositivePair
    calibrated_margins: PositivePair


Parameters: TypeAlias = DefaultParameters | ThesisParameters
