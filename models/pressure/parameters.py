"""The fitted numbers of each kind of estimator. Pairs of numbers are SBP and DBP, in mmHg."""

from typing import Annotated, Literal, TypeAlias

from msgspec import Meta, Struct

from cuffless.models.pressure.features import FEATURES

Number = Annotated[float, Meta(gt=-1e6, lt=1e6)]
Positive = Annotated[float, Meta(gt=1e-9, lt=1e6)]
Pair: TypeAlias = tuple[Number, Number]
PositivePair: TypeAlias = tuple[Positive, Positive]
Triple: TypeAlias = tuple[Number, Number, Number]
_PER_FEATURE = Meta(min_length=len(FEATURES), max_length=len(FEATURES))
PerFeature = Annotated[list[Number], _PER_FEATURE]

SLOPES = ("arrival_ms", "log_hr", "recent_arrival_ms", "recent_log_hr", "recent_log_height")
"""The inputs on which a person has slopes. A `recent` one is the change within the present
stretch of good signal, so there the two slopes of arrival, or of heart rate, add up."""
_PER_SLOPE = Meta(min_length=len(SLOPES), max_length=len(SLOPES))
Setting = Literal["awake", "bedside"]


class Scale(Struct, frozen=True):
    """The middle and spread of each shape feature in training."""

    middle: PerFeature
    spread: Annotated[list[Positive], _PER_FEATURE]


class Shape(Struct, frozen=True):
    """What the pulse's shape says of the pressure.

    `change` has a weight for each feature, for changes within one person. `level` has one for each
    feature and then for each kernel centre, for differences between people.
    """

    scale: Scale
    change: Annotated[list[Pair], _PER_FEATURE]
    centres: list[PerFeature]
    level: list[Pair]

    def __post_init__(self) -> None:
        if len(self.level) != len(FEATURES) + len(self.centres):
            raise ValueError("The level's weights do not fit its centres")


class Drift(Struct, frozen=True):
    """Change in pressure that the pulse does not show: an Ornstein-Uhlenbeck process."""

    sd: PositivePair
    time_s: Positive


class Priors(Struct, frozen=True):
    """What is expected of a person before any cuff reading.

    `level_sd` is how far their level may be from the population's. `margins` are those of an
    estimate with no cuff reading.

    Across a brief break, a step in arrival counts for at most `largest_step_ms`. Arrival is
    smoothed with the time constant `smoothing_s`. The recent change of heart rate, and in a beat
    table every recent change, fades with the time constant `recent_s`.
    """

    level: Pair
    level_sd: PositivePair
    margins: PositivePair
    slope_mean: Annotated[list[Pair], _PER_SLOPE]
    slope_sd: Annotated[list[PositivePair], _PER_SLOPE]
    drifts: Annotated[list[Drift], Meta(min_length=1, max_length=8)]
    largest_step_ms: Positive | None
    smoothing_s: Positive | None
    recent_s: Positive


class DefaultParameters(Struct, frozen=True, tag="default", tag_field="kind"):
    """`population` is the mean SBP, DBP and MAP of the people that it is meant for."""

    population: Triple
    setting: Setting
    priors: Priors
    shape: Shape | None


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
