"""Reads the cuff readings that belong to a recording from a cuff log."""

from collections.abc import Sequence
from datetime import datetime
from pathlib import Path

from cuffless.config.durations import format_duration, format_elapsed
from cuffless.config.plurals import counted
from cuffless.drivers.files import limits
from cuffless.drivers.files.logs.cuff_formats import read_cuff_log
from cuffless.drivers.files.logs.cuff_log import CuffRow
from cuffless.drivers.files.logs.placement import EARLIEST_S, Placement
from cuffless.drivers.files.logs.sheet import Notice, describe_skipped, line_error
from cuffless.drivers.files.tables.dates import DAY_S
from cuffless.messages.errors import InputError
from cuffless.messages.pressure import CuffReading, check_possible
from cuffless.storage.timeline import Timeline

_MAX_LISTED = 4


def read_cuff_file(
    path: Path,
    start: datetime | None,
    notice: Notice | None = None,
    *,
    duration_s: float | None = None,
    timeline: Timeline | None = None,
) -> list[CuffReading]:
    """The readings within a recording, in time order.

    `start` and `duration_s` are the recording's. Without a duration, later readings are kept.
    For one of our own recordings, give its `timeline` too.
    `notice` is told which columns were taken, where the readings fell, and what was left out.
    """
    tell = notice or (lambda _text: None)
    log = read_cuff_log(path)
    if not log.rows:
        why = "Every measurement in it failed." if log.failed else "Give rows of time, sbp, dbp."
        raise InputError(f"{path.name} holds no cuff readings. {why}")
    placement = Placement(path, start, duration_s, timeline)
    times = placement.seconds([row.time for row in log.rows], may_begin_earlier=True)
    end_s = limits.MAX_DURATION_S if duration_s is None else duration_s
    placed = list(zip(times, log.rows, strict=True))
    inside = {_checked(path, t, row) for t, row in placed if EARLIEST_S <= t <= end_s}
    readings = sorted(inside, key=lambda reading: (reading.t, reading.sbp, reading.dbp))
    where = _describe_readings(readings) if readings else _describe_nearest(path, placed, end_s)
    tell(f"In {path.name}, took {log.taken}.")
    for note in placement.notes:
        tell(note)
    if log.failed:
        tell(describe_skipped(path, log.failed, "held a failed measurement"))
    if log.unreadable:
        tell(describe_skipped(path, log.unreadable))
    early, late = sum(t < EARLIEST_S for t in times), sum(t > end_s for t in times)
    if early or late:
        tell(
            f"Left out {counted(early + late, 'cuff reading')} from outside the recording: "
            f"{early:,} before its start, and {late:,} after its end."
        )
    tell(where)
    return readings


def _checked(path: Path, t: float, row: CuffRow) -> CuffReading:
    try:
        check_possible(row.sbp, row.dbp)
    except InputError as error:
        raise line_error(path, row.time.line, str(error)) from error
    return CuffReading(float(t), float(row.sbp), float(row.dbp))


def _describe_readings(readings: Sequence[CuffReading]) -> str:
    shown = [
        f"{cuff.sbp:g}/{cuff.dbp:g} at {'-' * (cuff.t < 0)}{format_elapsed(abs(cuff.t))}"
        for cuff in readings
    ]
    if len(shown) > _MAX_LISTED:
        shown[_MAX_LISTED - 1 : -1] = ["…"]
    return f"{counted(len(readings), 'cuff reading')}, timed from the start: {', '.join(shown)}."


def _describe_nearest(path: Path, placed: Sequence[tuple[float, CuffRow]], end_s: float) -> str:
    """Raises `InputError` if the log is from another time altogether."""
    t, row = min(placed, key=lambda pair: max(-pair[0], pair[0] - end_s))
    if abs(t) > limits.MAX_DURATION_S:
        raise line_error(
            path,
            row.time.line,
            f"this is the nearest reading, and it is {abs(t) / DAY_S:,.0f} days from the start. "
            "Check the time and date.",
        )
    side = "before its start" if t < 0 else "after its end"
    return (
        f"No cuff reading is within the recording. The nearest, on line {row.time.line}, is "
        f"{format_duration(max(-t, t - end_s))} {side}. Check the cuff's clock, and --zone."
    )
