"""Things that the simulated wearer does, or that happen to them, at given times.

Each `ptt_ms` is a change in PTT in addition to the one that the wearer's slope gives for the
change in SBP. The default sizes are near those measured in volunteers (see docs/simulation.md).
"""

from typing import Literal, NamedTuple

from msgspec import Struct

PostureName = Literal["lying", "sitting", "standing"]


class Posture(NamedTuple):
    """PTT and heart rate compared with sitting, and the direction of gravity at the sensor."""

    ptt_ms: float
    hr_bpm: float
    gravity: tuple[float, float, float]


POSTURES: dict[PostureName, Posture] = {
    "lying": Posture(-16.0, -6.0, (0.0, 0.0, 1.0)),
    "sitting": Posture(0.0, 0.0, (0.64, 0.768, 0.0)),
    "standing": Posture(12.0, 10.0, (-0.28, 0.96, 0.0)),
}


class PostureChange(Struct, frozen=True):
    """The wearer moves for `moving_s`, and then stays in `posture`. They begin sitting.

    Pressure does not change. `ptt_ms` and `hr_bpm` are compared with sitting; unset, they are
    those in `POSTURES`.
    """

    start_s: float
    posture: PostureName
    ptt_ms: float | None = None
    hr_bpm: float | None = None
    moving_s: float = 4.0

    def __post_init__(self) -> None:
        if self.posture not in POSTURES:
            raise ValueError(f"{self.posture!r} is not one of: {', '.join(POSTURES)}")
        _require_positive(moving_s=self.moving_s)


class Vasoconstriction(Struct, frozen=True):
    """The finger's vessels narrow, so the pulse falls to `height` times its usual height.

    By default pressure does not change. A hand in cold water is `sbp=16, dbp=10, ptt_ms=15`.
    `onset_s` and `recovery_s` are time constants.
    """

    start_s: float
    end_s: float
    height: float = 0.5
    ptt_ms: float = 10.0
    sbp: float = 0.0
    dbp: float = 0.0
    hr_bpm: float = 0.0
    onset_s: float = 10.0
    recovery_s: float = 30.0

    def __post_init__(self) -> None:
        _require_positive(height=self.height)
        _check_times(self)


class Exercise(Struct, frozen=True):
    """A bout of exercise, then recovery. `movement_v` is the RMS of the artefact during it.

    `onset_s` and `recovery_s` are time constants.
    """

    start_s: float
    end_s: float
    sbp: float = 23.0
    dbp: float = -3.0
    hr_bpm: float = 40.0
    ptt_ms: float = -17.0
    movement_v: float = 0.5
    onset_s: float = 20.0
    recovery_s: float = 120.0

    def __post_init__(self) -> None:
        _check_times(self)


class Refit(Struct, frozen=True):
    """The pulse sensor is off for `gap_s`, and is then put on in a slightly different place.

    `ptt_ms`, `gain` and `offset_v` are compared with the first fitting, not with the one before.
    """

    start_s: float
    gap_s: float = 20.0
    ptt_ms: float = 30.0
    gain: float = 0.7
    offset_v: float = 0.2

    def __post_init__(self) -> None:
        _require_positive(gap_s=self.gap_s, gain=self.gain)


def _check_times(bout: Exercise | Vasoconstriction) -> None:
    if not bout.end_s > bout.start_s:
        raise ValueError(f"end_s is {bout.end_s:g}; it must be after start_s, {bout.start_s:g}")
    _require_positive(onset_s=bout.onset_s, recovery_s=bout.recovery_s)


def _require_positive(**values: float) -> None:
    for name, value in values.items():
        if not value > 0:
            raise ValueError(f"{name} is {value:g}; it must be above 0")
