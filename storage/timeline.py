"""Converts between signal time and clock time, in the runs whose clock is known."""

from bisect import bisect_right
from collections.abc import Sequence
from contextlib import suppress
from copy import copy
from datetime import UTC, datetime, timedelta, tzinfo
from math import inf
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from msgspec import Struct

from cuffless.config.durations import format_elapsed
from cuffless.messages.edits import Edit
from cuffless.messages.errors import InputError
from cuffless.messages.journal import Header, Segment
from cuffless.messages.samples import ClockAnchor
from cuffless.storage.run_clocks import ClockBasis, RunOrigin, run_origins

_EPOCH = datetime.fromtimestamp(0, UTC)


class RunClock(Struct, frozen=True):
    """One run of the recorder, and its date and time. `start` is None if its clock is unknown."""

    number: int
    t_start: float
    t_end: float
    start: datetime | None
    basis: ClockBasis


class Timeline:
    """The clock time of each moment in a recording. Each run has its own offset to the clock.

    Times are naive where the source gave a local time with no zone.
    """

    def __init__(self, start: datetime, zone: tzinfo | None = None) -> None:
        """One run, which began at `start`."""
        self.zone = zone or start.tzinfo
        self._segments = [Segment(1, 0.0, inf, finished=True)]
        self._origins: list[RunOrigin] = [(self._unix_s(start), "source")]

    @classmethod
    def of(
        cls,
        header: Header,
        segments: Sequence[Segment],
        anchors: Sequence[ClockAnchor],
        edits: Sequence[Edit] = (),
    ) -> "Timeline | None":
        """None for a recording that has no date at all, such as one made from a plain table."""
        starts = _given_starts(edits)
        start = header.start or (_EPOCH if anchors else next(iter(starts.values()), None))
        if start is None:
            return None
        timeline = cls(start, _zone(header.time_zone))
        timeline._segments = list(segments) or timeline._segments
        given = {timeline._index(t): timeline._unix_s(when) - t for t, when in starts.items()}
        start_unix_s = timeline._unix_s(start) if header.start else None
        timeline._origins = run_origins(start_unix_s, timeline._segments, anchors, given)
        return timeline

    @property
    def runs(self) -> list[RunClock]:
        return [
            RunClock(run.number, run.t_start, run.t_end, self.at(run.t_start), basis)
            for run, (_, basis) in zip(self._segments, self._origins, strict=True)
        ]

    @property
    def unknown(self) -> list[RunClock]:
        """The runs whose clock is unknown. A run that stored nothing is left out."""
        return [run for run in self.runs if run.start is None and run.t_end > run.t_start]

    def warnings(self) -> list[str]:
        """For each run whose clock is unknown, one line with the cause and the remedy."""
        return [
            f"The clock of run {run.number} ({format_elapsed(run.t_start)} to "
            f"{format_elapsed(run.t_end)} from the start) is unknown, because nothing set it after "
            "the machine was switched on. Give its true start with "
            f"`cuffless edit REC --run-start {run.number}=DATETIME`."
            for run in self.unknown
        ]

    def at(self, t: float) -> datetime | None:
        """The local clock time at `t`, with daylight saving. None if that run's is unknown."""
        origin_s, _ = self._origins[self._index(t)]
        if origin_s is None:
            return None
        moment = _EPOCH + timedelta(seconds=origin_s) + timedelta(seconds=t)
        return moment.astimezone(self.zone) if self.zone else moment.replace(tzinfo=None)

    def t_of(self, moment: datetime) -> float:
        """The signal time of a clock time. A naive one is taken as local.

        A time between two runs gives a time in the gap between them. Raises `InputError` if the
        time may be in a run whose clock is unknown.
        """
        unix_s, found, doubtful = self._unix_s(moment), None, False
        for run, (origin_s, _) in zip(self._segments, self._origins, strict=True):
            if origin_s is None:
                doubtful |= run.t_end > run.t_start
                continue
            t = round(unix_s - origin_s, 6)
            if t < run.t_start:
                found = t if found is None else min(found, run.t_start)
                break
            found, doubtful = t, False
            if t <= run.t_end:
                break
        if doubtful or found is None:
            cause = " ".join(self.warnings()[:1]) or "No run has a known clock."
            raise InputError(f"{moment:%Y-%m-%d %H:%M:%S} cannot be placed. {cause}")
        return found

    def in_zone(self, zone: tzinfo) -> "Timeline":
        """The same timeline, shown in another zone. Naive times are taken to be in that zone."""
        moved = copy(self)
        moved.zone = zone
        if self.zone is None:
            moved._origins = [
                (moved._unix_s(run.start) - run.t_start if run.start else None, run.basis)
                for run in self.runs
            ]
        return moved

    def _index(self, t: float) -> int:
        return max(bisect_right(self._segments, t, key=lambda run: run.t_start) - 1, 0)

    def _unix_s(self, moment: datetime) -> float:
        if self.zone is None:
            return moment.replace(tzinfo=UTC).timestamp()
        return (moment if moment.tzinfo else moment.replace(tzinfo=self.zone)).timestamp()


def _given_starts(edits: Sequence[Edit]) -> dict[float, datetime]:
    """The start that the user last gave for each run, by the run's first `t`."""
    starts = {}
    for edit in edits:
        if edit.action == "run_start" and edit.t is not None:
            with suppress(ValueError):
                starts[edit.t] = datetime.fromisoformat(edit.text or "")
    return starts


def _zone(name: str | None) -> tzinfo | None:
    try:
        return ZoneInfo(name) if name else None
    except (ZoneInfoNotFoundError, ValueError, OSError):
        return None
