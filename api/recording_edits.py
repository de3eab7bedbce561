"""The part of `Recording` that edits it."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any, Self

import pandas as pd
from msgspec.structs import astuple

from cuffless.api.arguments import Time, as_count, as_number, as_rows, as_time
from cuffless.api.calls import notes, public
from cuffless.api.inputs import moment_in
from cuffless.api.recording_data import RecordingData
from cuffless.messages.errors import UsageError
from cuffless.workflows.edit import Changes, edit_recording, undo_edit


class RecordingEdits(RecordingData):
    """The edits of `cuffless edit`. Each is stored at once, and returns the recording itself."""

    @public
    def edit(
        self,
        *,
        add_cuff: Iterable[Sequence[Any]] | pd.DataFrame = (),
        drop_cuff: Iterable[Time] = (),
        exclude: Iterable[Sequence[Time]] = (),
        mark: Iterable[Sequence[Any]] = (),
        drop_mark: Iterable[Time] = (),
        patient: str | None = None,
        run_start: Mapping[int, datetime | str] | None = None,
    ) -> Self:
        """Make several changes as one edit, which one `undo` takes back. This is `cuffless edit`.

        The revised readings follow at once. The samples and the live readings never change. A
        time is seconds from the start, a duration such as `"2h"`, a clock time or a datetime.

        Parameters
        ----------
        add_cuff : rows of (time, sbp, dbp)
            Cuff readings to add, in mmHg.
        drop_cuff, drop_mark : times
            The cuff reading or mark nearest to each, within a minute, is dropped first.
        exclude : rows of (start, end)
            Stretches whose beats are not to be used.
        mark : rows of (time, label)
            Marks to add.
        patient : str, optional
            A name or id in the patient register.
        run_start : mapping, optional
            The true date and time at which a run began, by the run's number from 1.

        Returns
        -------
        Recording
            This recording.

        Raises
        ------
        InputError
            If a time is outside the recording, there is nothing to drop, or the recording is
            still being written. Nothing is changed then.

        Examples
        --------
        >>> recording.edit(drop_cuff=[90], add_cuff=[(90, 140, 85)]).cuff
              t    sbp   dbp
        0  90.0  140.0  85.0
        """
        if patient is not None and self.path is None:
            raise UsageError("The register lists recordings by their files. Call save() first.")
        changes = Changes(
            add_cuffs=[
                (as_time("time", time), as_number("sbp", sbp), as_number("dbp", dbp))
                for time, sbp, dbp in as_rows("add_cuff", add_cuff, "time", "sbp", "dbp")
            ],
            drop_cuffs=_times("drop_cuff", drop_cuff),
            exclude=[
                (as_time("start", start), as_time("end", end))
                for start, end in as_rows("exclude", exclude, "start", "end")
            ],
            marks=[
                (as_time("time", time), str(label))
                for time, label in as_rows("mark", mark, "time", "label")
            ],
            drop_marks=_times("drop_mark", drop_mark),
            patient=None if patient is None else str(patient),
            run_starts=[
                (as_count("run_start", number), moment_in(moment, None))
                for number, moment in (run_start or {}).items()
            ],
        )
        if all(change in ([], None) for change in astuple(changes)):
            return self
        return self._change(lambda path: edit_recording(path, changes, register=bool(self.path)))

    def add_cuff(self, time: Time, sbp: float, dbp: float) -> Self:
        """Add a cuff reading. See `edit`.

        Parameters
        ----------
        time : float, str or datetime
            When the measurement ended.
        sbp, dbp : float
            The pressures, in mmHg.

        Examples
        --------
        >>> list(recording.add_cuff("2m30s", 128, 82).cuff.t)
        [90.0, 150.0]
        """
        return self.edit(add_cuff=[(time, sbp, dbp)])

    def drop_cuff(self, time: Time) -> Self:
        """Drop a cuff reading. See `edit`.

        Parameters
        ----------
        time : float, str or datetime
            Its time, within a minute.

        Examples
        --------
        >>> len(recording.drop_cuff(90).cuff)
        0
        """
        return self.edit(drop_cuff=[time])

    def exclude(self, start: Time, end: Time) -> Self:
        """Leave a stretch out of the revised readings, HRV, the report and exports. See `edit`.

        Parameters
        ----------
        start, end : float, str or datetime
            From `start` up to `end`.

        Examples
        --------
        >>> set(recording.exclude(100, 120).beats.query("100 < t < 120").rejected)
        {'excluded'}
        """
        return self.edit(exclude=[(start, end)])

    def mark(self, time: Time, label: str) -> Self:
        """Add a mark. A phase runs from its mark to the next one. See `edit`.

        Parameters
        ----------
        time : float, str or datetime
            When it happened.
        label : str
            Any text. `sleep`, `wake`, `symptom` and `medicine` keep their special meaning.

        Examples
        --------
        >>> list(recording.mark(60, "cold pressor").events.query("kind == 'mark'").detail)
        ['cold pressor']
        """
        return self.edit(mark=[(time, label)])

    def drop_mark(self, time: Time) -> Self:
        """Drop a mark. See `edit`.

        Parameters
        ----------
        time : float, str or datetime
            Its time, within a minute.

        Examples
        --------
        >>> "mark" in set(recording.mark(60, "rest").drop_mark(60).events.kind)
        False
        """
        return self.edit(drop_mark=[time])

    def set_patient(self, patient: str) -> Self:
        """Say whose recording this is. It must be in a file. See `edit`.

        Parameters
        ----------
        patient : str
            A name or id in the patient register.

        Examples
        --------
        After `cuffless patient add S01`:

        >>> recording.save("visit.db").set_patient("S01").summary["patient"] is not None
        True
        """
        return self.edit(patient=patient)

    @public
    def undo(self) -> Self:
        """Take back the last edit that still holds. Raises `InputError` if there is none.

        Examples
        --------
        >>> len(recording.drop_cuff(90).undo().cuff)
        1
        """
        return self._change(lambda path: undo_edit(path, register=bool(self.path)))

    def _change(self, job: Callable[[Path], object]) -> Self:
        with self._store.file(changing=True) as path:
            job(path)
        self._tables = {}
        self.notes += notes()
        return self


def _times(name: str, given: Any) -> list[Any]:
    """One time or several."""
    several = isinstance(given, Iterable) and not isinstance(given, str)
    return [as_time(name, time) for time in (given if several else [given])]
