"""People with a known pressure, and folds that never split a person."""

from collections.abc import Sequence

import numpy as np
from msgspec import Struct

from cuffless.messages.arrays import Floats, Indices, Mask
from cuffless.messages.errors import InputError

RAISED_SBP = 120.0
"""The threshold of raised SBP. PPG-BP labels people under it Normal; the paper, the rest raised."""
MIN_PEOPLE_OF_A_KIND = 12


class PpgSegment(Struct, frozen=True, eq=False):
    """One window of PPG on the analysis grid. An unknown `age` or `bmi` is NaN."""

    person: str
    window: Floats
    sbp: float
    age: float = np.nan
    bmi: float = np.nan


def raised(segments: Sequence[PpgSegment]) -> Mask:
    return np.array([segment.sbp >= RAISED_SBP for segment in segments], dtype=bool)


def person_groups(segments: Sequence[PpgSegment]) -> Indices:
    """A group number for each person. People who share an identical window are in one group."""
    group = np.unique([segment.person for segment in segments], return_inverse=True)[1]
    first_with: dict[bytes, int] = {}
    for index, segment in enumerate(segments):
        first = first_with.setdefault(segment.window.tobytes(), index)
        group[group == group[index]] = group[first]
    return group


def distinct(segments: Sequence[PpgSegment]) -> list[PpgSegment]:
    """The segments, without a person's second copy of a window."""
    return list({(one.person, one.window.tobytes()): one for one in segments}.values())


def folds(group: Indices, is_raised: Mask, count: int, seed: int = 0) -> Indices:
    """A fold for each segment. Groups are assigned in turn, so each fold has both classes."""
    _, first, member_of = np.unique(group, return_index=True, return_inverse=True)
    order = np.lexsort((np.random.default_rng(seed).random(len(first)), is_raised[first]))
    return np.asarray(np.argsort(order)[member_of] % count)


def check_size(segments: Sequence[PpgSegment]) -> None:
    kinds = raised(segments)[np.unique(person_groups(segments), return_index=True)[1]]
    if min(kinds.sum(), (~kinds).sum()) < MIN_PEOPLE_OF_A_KIND:
        raise InputError(
            f"{kinds.sum()} people have a usable PPG and an SBP of {RAISED_SBP:g} or more, and "
            f"{(~kinds).sum()} a lower one. Give at least {MIN_PEOPLE_OF_A_KIND} of each."
        )
