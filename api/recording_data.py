"""The part of `Recording` that reads it."""

from collections.abc import Callable, Iterable
from datetime import datetime
from math import inf
from pathlib import Path
from typing import Any

import pandas as pd
from msgspec.structs import astuple

from cuffless.api.arguments import Time, as_time
from cuffless.api.calls import public
from cuffless.api.results import as_json_values
from cuffless.api.store import FileStore, MemoryStore, Stored
from cuffless.api.tables import rows_table, signal_series, table_of
from cuffless.messages.errors import InputError, UsageError
from cuffless.storage.recording import RecordingReader
from cuffless.storage.schema import EDIT_COLUMNS, READING_COLUMNS
from cuffless.storage.summary import summarise
from cuffless.workflows.revise import current_revision
from cuffless.workflows.times import parse_time

_BEAT_VIEW = ("t", "rr_ms", "ptt1_ms", "ptt2_ms", "ptt3_ms", "ptt4_ms", "rejected")
_CUFF_CHECKS = ("t", "sbp", "dbp", "status", "predicted_sbp", "predicted_dbp")


class RecordingData(Stored):
    """The tables and signals of a recording. Each table is read once, and given as a copy."""

    def __init__(self, store: FileStore | MemoryStore, notes: Iterable[str] = ()) -> None:
        self._store = store
        self.notes = list(notes)
        self._tables: dict[str, pd.DataFrame] = {}
        self._version: object = None

    @property
    def path(self) -> Path | None:
        """The recording's file, or None if it is only in memory."""
        return self._store.path

    @property
    def summary(self) -> dict[str, Any]:
        """The keys of `info --json`."""
        with self._store.reader() as reader:
            return as_json_values(summarise(reader)) | {"path": self.path and str(self.path)}

    @property
    def duration_s(self) -> float:
        """The time of the recording's end, in seconds."""
        with self._store.reader() as reader:
            return reader.duration_s()

    @property
    def start(self) -> datetime | None:
        """The date and time at `t = 0`, if it is known."""
        with self._store.reader() as reader:
            timeline = reader.timeline()
            return timeline.at(0) if timeline else None

    @property
    def channels(self) -> list[str]:
        """The names of the stored signals."""
        with self._store.reader() as reader:
            return list(reader.channels)

    @property
    def beats(self) -> pd.DataFrame:
        """A row for each R peak: `t`, `rr_ms`, `ptt1_ms` to `ptt4_ms`, and `rejected`.

        `rejected` is missing for an accepted beat, and else gives the reason.
        """
        return self._view("beats", _BEAT_VIEW)

    @property
    def beat_features(self) -> pd.DataFrame:
        """Like `beats`, with the PPG's delay, and the amplitude and shape of each pulse."""
        return self._table("beat_features", lambda reader: table_of(reader.beats()))

    @property
    def readings(self) -> pd.DataFrame:
        """The estimates as they were made live, from the cuff readings before each one.

        `t_start` and `t_end` are in seconds, and `sbp`, `dbp` and `map` in mmHg. `sbp_low` to
        `sbp_high` is a 90% interval. Unless a reading is `calibrated`, its level is a guess.
        """
        return self._table(
            "readings", lambda reader: rows_table(map(astuple, reader.readings()), READING_COLUMNS)
        )

    @property
    def revised_readings(self) -> pd.DataFrame:
        """The best estimates: like `readings`, but from every cuff reading and every edit."""

        def read(reader: RecordingReader) -> pd.DataFrame:
            revised, _ = current_revision(reader)
            return rows_table(map(astuple, revised.readings), READING_COLUMNS)

        return self._table("revised_readings", read)

    @property
    def cuff(self) -> pd.DataFrame:
        """The cuff readings, as the edits have left them: `t`, `sbp` and `dbp`."""
        return self._view("cuff", ("t", "sbp", "dbp"))

    @property
    def cuff_checks(self) -> pd.DataFrame:
        """Like `cuff`, with each reading's `status` and our prediction of it from the others.

        The status is `used`, `set_aside` (too far from the others) or `unused` (no good beats).
        """

        def read(reader: RecordingReader) -> pd.DataFrame:
            rows = (
                (one.t, one.sbp, one.dbp, one.status, *(one.predicted or (None, None)))
                for one in current_revision(reader)[1].cuffs
            )
            return rows_table(rows, _CUFF_CHECKS)

        return self._table("cuff_checks", read)

    @property
    def events(self) -> pd.DataFrame:
        """What happened, and the marks: `t`, `kind` and `detail`."""
        return self._view("events", ("t", "kind", "detail"))

    @property
    def edits(self) -> pd.DataFrame:
        """The edits that have not been undone, in the order in which they were made."""
        return self._table(
            "edits", lambda reader: rows_table(map(astuple, reader.edits()), EDIT_COLUMNS)
        )

    @public
    def signal(self, name: str, start: Time | None = None, end: Time | None = None) -> pd.Series:
        """Read the stored samples of one signal.

        Parameters
        ----------
        name : str
            One of `channels`, such as `"ecg"` or `"ppg"`.
        start, end : float, str or datetime, optional
            From `start` up to `end`: seconds, a duration such as `"2h"`, a clock time or a date
            and time. Without them, the whole signal is loaded.

        Returns
        -------
        pandas.Series
            The values in their physical unit, indexed by `t` in seconds. Its `attrs` has
            `rate_hz` and `unit`.

        Raises
        ------
        InputError
            If the recording has no such signal.

        Examples
        --------
        >>> len(recording.signal("ecg", 10, 20))
        2000
        """
        with self._store.reader() as reader:
            channel = reader.channels.get(str(name).lower())
            if channel is None:
                raise InputError(
                    f"The recording has no signal {name!r}. It has: "
                    f"{', '.join(reader.channels) or 'only beats'}."
                )
            t, values = reader.signal(channel.name, *span_of(reader, start, end))
            return signal_series(channel, t, values, simulated=reader.header.simulated)

    def _view(self, name: str, columns: tuple[str, ...]) -> pd.DataFrame:
        query = f"SELECT {', '.join(columns)} FROM {name}"
        return self._table(name, lambda reader: rows_table(reader.query(query), columns))

    def _table(self, name: str, read: Callable[[RecordingReader], pd.DataFrame]) -> pd.DataFrame:
        if (version := self._store.version()) != self._version:
            self._tables, self._version = {}, version
        if (table := self._tables.get(name)) is None:
            with self._store.reader() as reader:
                table = self._tables[name] = read(reader)
        return table.copy()


def span_of(reader: RecordingReader, start: Time | None, end: Time | None) -> tuple[float, float]:
    """The arguments `start` and `end`, in seconds. A number may lie outside the recording."""

    def seconds(name: str, given: Time, after: float | None = None) -> float:
        time = as_time(name, given)
        return time if isinstance(time, float) else parse_time(time, reader, after=after)

    start_t = 0.0 if start is None else seconds("start", start)
    end_t = inf if end is None else seconds("end", end, start_t)
    if start_t >= end_t:
        raise UsageError(f"start is at {start_t:g} s and end at {end_t:g} s. Give a later end.")
    return start_t, end_t
