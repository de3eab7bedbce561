"""Works out the true date and time of each run of the recorder, where that is possible."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from math import inf
from typing import Literal, TypeAlias

from cuffless.messages.journal import Segment
from cuffless.messages.samples import ClockAnchor

ClockBasis: TypeAlias = Literal["given", "time_server", "set_later", "machine", "source", "unknown"]
"""How a run's clock time is known. docs/recording.md describes each."""
RunOrigin: TypeAlias = tuple[float | None, ClockBasis]
"""The Unix time that `t = 0` has by one run's clock, and how that is known."""

SMALLEST_SETTING_S = 2.0
"""A wall clock that moves this far against the monotonic clock has been set."""
JUST_BOOTED_S = 3600.0


def run_origins(
    start_unix_s: float | None,
    segments: Sequence[Segment],
    anchors: Sequence[ClockAnchor],
    given: Mapping[int, float],
) -> list[RunOrigin]:
    """One origin for each segment. `given` has those that the user gave, by segment index.

    A run with no anchors, such as a file, continues the clock of the run before it.
    """
    by_run = list(_anchors_by_run(segments, anchors))
    origins: list[RunOrigin] = []
    origin: RunOrigin = (start_unix_s, "unknown" if start_unix_s is None else "source")
    last_known_s, wrong_boots = -inf, set()
    for index, own in enumerate(by_run):
        if index in given:
            origin = given[index], "given"
        elif own:
            origin = _from_anchors(index, by_run, given)
            if _booted_too_early(own[0], by_run[:index], last_known_s):
                wrong_boots.add(own[0].boot_id)
            if origin[1] == "machine" and own[0].boot_id in wrong_boots:
                origin = _from_setting(index, by_run)
        if origin[0] is not None and own:
            last_known_s = origin[0] + own[-1].t
        origins.append(origin)
    return origins


def _anchors_by_run(
    segments: Sequence[Segment], anchors: Sequence[ClockAnchor]
) -> Iterator[list[ClockAnchor]]:
    """An anchor may be a little later than the last stored sample of its run."""
    for start_t, end_t in pairwise([*(segment.t_start for segment in segments), inf]):
        own = [anchor for anchor in anchors if start_t <= anchor.t < end_t]
        yield [anchor for anchor in own if anchor.boot_id == own[-1].boot_id]


def _from_anchors(
    index: int, by_run: Sequence[list[ClockAnchor]], given: Mapping[int, float]
) -> RunOrigin:
    """The best evidence in this run, or in any other of the same boot."""
    own = by_run[index]
    first = own[0]
    if synced := [anchor for anchor in own if anchor.synced]:
        return synced[0].unix_s - synced[0].t, "time_server"
    same_boot = _runs_of_boot(index, by_run)
    if synced := [anchor for n in same_boot for anchor in by_run[n] if anchor.synced]:
        return synced[0].unix_s - _seconds_between(first, synced[0]) - first.t, "time_server"
    for n in same_boot:
        if n in given:
            other = by_run[n][0]
            return given[n] + other.t - _seconds_between(first, other) - first.t, "given"
    if first.synced is None:
        return first.unix_s - first.t, "machine"
    return _from_setting(index, by_run)


def _from_setting(index: int, by_run: Sequence[list[ClockAnchor]]) -> RunOrigin:
    """A wrong clock becomes known if someone sets it by hand later in the boot."""
    first = by_run[index][0]
    boot = [anchor for n in _runs_of_boot(index, by_run) for anchor in by_run[n]]
    if any(_was_set(before, after) for before, after in pairwise(boot)):
        return boot[-1].unix_s - _seconds_between(first, boot[-1]) - first.t, "set_later"
    return None, "unknown"


def _runs_of_boot(index: int, by_run: Sequence[list[ClockAnchor]]) -> list[int]:
    """The runs that share a monotonic clock with this one, which is among them."""
    return [n for n, run in enumerate(by_run) if n == index or _same_boot(by_run[index][0], run)]


def _same_boot(anchor: ClockAnchor, run: Sequence[ClockAnchor]) -> bool:
    if not (run and anchor.boot_id and anchor.boot_id == run[0].boot_id):
        return False
    return None not in (anchor.monotonic_s, run[0].monotonic_s)


def _seconds_between(before: ClockAnchor, after: ClockAnchor) -> float:
    """The true time between two anchors of one boot."""
    if before.monotonic_s is None or after.monotonic_s is None:
        return after.t - before.t
    return after.monotonic_s - before.monotonic_s


def _was_set(before: ClockAnchor, after: ClockAnchor) -> bool:
    return abs(after.unix_s - before.unix_s - _seconds_between(before, after)) > SMALLEST_SETTING_S


def _booted_too_early(
    first: ClockAnchor, earlier: Sequence[Sequence[ClockAnchor]], last_known_s: float
) -> bool:
    """Whether the clock says that the machine booted while the run before was still recording.

    That is what a clock does that was restored from the disk, as when its battery is empty.
    """
    before = [run[-1] for run in earlier if run]
    if not before or not first.boot_id or before[-1].boot_id in ("", first.boot_id):
        return False
    uptime_s = first.monotonic_s or 0.0
    return uptime_s < JUST_BOOTED_S and first.unix_s - uptime_s < last_known_s
