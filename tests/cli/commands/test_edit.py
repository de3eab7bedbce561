import sqlite3
from contextlib import closing
from datetime import datetime, timedelta

import numpy as np
import pytest

from cuffless.storage.lock import sole_writer
from cuffless.storage.recording import RecordingReader
from cuffless.workflows import edit
from tests.processes import ROOT
from tests.storage import test_wal

START = datetime(2025, 3, 14, 23, 50)


def rows(path, sql):
    with closing(sqlite3.connect(path)) as db:
        return db.execute(sql).fetchall()


def analysed(cuffless, folder, t):
    lines = (f"{own:.3f},250,{(START + timedelta(seconds=own)).isoformat()}" for own in t)
    (folder / "beats.csv").write_text("t,ptt2_ms,date_time\n" + "\n".join(lines) + "\n")
    (folder / "cuff.csv").write_text("time,sbp,dbp\n120,130,80\n")
    flags = "-o", folder / "run.db", "--cuff", folder / "cuff.csv"
    assert cuffless("analyze", folder / "beats.csv", *flags).status == 0
    return folder / "run.db"


@pytest.fixture
def rec(cuffless, tmp_path):
    """Twenty minutes over midnight, with a cuff reading of 130/80 at 120 s."""
    return analysed(cuffless, tmp_path, np.arange(0.4, 1200, 0.8))


def test_a_corrected_cuff_reading_moves_the_revised_readings_and_nothing_that_was_recorded(
    cuffless, rec
):
    recorded = [rows(rec, f"SELECT * FROM {name}") for name in ("readings", "cuff_log", "beat_log")]
    before = rows(rec, "SELECT * FROM revised_readings")
    result = cuffless("edit", rec, "--drop-cuff", "23:52", "--add-cuff", "2m=150/90", "--json").json
    assert [one["action"] for one in result["made"]] == ["drop_cuff", "add_cuff"]
    assert rows(rec, "SELECT * FROM cuff") == [(120, 150, 90)]
    assert rows(rec, "SELECT avg(sbp) FROM revised_readings")[0][0] == pytest.approx(149, abs=3)
    assert [
        rows(rec, f"SELECT * FROM {n}") for n in ("readings", "cuff_log", "beat_log")
    ] == recorded

    assert "Undone: Added the cuff reading 150/90" in cuffless("edit", rec, "--undo").out
    assert rows(rec, "SELECT * FROM revised_readings") == before
    assert len(rows(rec, "SELECT * FROM edit_log")) == 3
    assert "no edit to undo" in cuffless("edit", rec, "--undo").complaint


def test_an_excluded_stretch_has_no_beats_or_revised_readings_and_survives_analysis(cuffless, rec):
    assert cuffless("edit", rec, "--exclude", "23:58..00:03").status == 0
    again = rec.with_name("again.db")
    assert cuffless("analyze", rec, "-o", again).status == 0
    for path in rec, again:
        assert (
            rows(path, "SELECT * FROM revised_readings WHERE t_end > 481 AND t_start < 780") == []
        )
        assert rows(path, "SELECT count(*) FROM beats WHERE rejected = 'excluded'") == [(375,)]
    cuffless("edit", again, "--undo")
    assert rows(again, "SELECT count(*) FROM beats WHERE rejected = 'excluded'") == [(0,)]


def test_marks_keep_their_meaning_and_their_text(cuffless, rec):
    marks = "60=baseline", "2025-03-15T00:01=Sleep", "700=symptom dizzy", "800=sleep onset; x='1'"
    cuffless("edit", rec, *(part for mark in marks for part in ("--mark", mark)))
    cuffless("edit", rec, "--drop-mark", "1m")
    assert rows(rec, "SELECT * FROM events WHERE kind IN ('mark', 'sleep', 'symptom')") == [
        (660, "sleep", ""),
        (700, "symptom", "dizzy"),
        (800, "mark", "sleep onset; x='1'"),
    ]
    assert len(cuffless("edit", rec).out.splitlines()) == 5


def test_the_patient_can_be_changed_and_changed_back(cuffless, rec):
    for name in "S01", "S02":
        cuffless("patient", "add", name)
        cuffless("edit", rec, "--patient", name)

    def listed():
        shown = (cuffless("patient", "show", name, "--json").json for name in ("S01", "S02"))
        return [len(one["recordings"]) for one in shown]

    assert listed() == [0, 1]
    cuffless("edit", rec, "--undo")
    assert listed() == [1, 0]


@pytest.mark.parametrize(
    ("flags", "status", "cause"),
    [
        (("--add-cuff", "300=80/120"), 1, "not a possible pressure"),
        (("--add-cuff", "300"), 2, "09:30=128/82"),
        (("--add-cuff", "120=131/81"), 1, "already a cuff reading"),
        (("--add-cuff", "2h=120/80"), 1, "outside the recording"),
        (("--add-cuff", "12:00=120/80"), 1, "outside the recording"),
        (("--drop-cuff", "600"), 1, "nearest are at 120 s"),
        (("--exclude", "5m..2m"), 2, "Give the start first"),
        (("--mark", "soon=x"), 2, "is not a time"),
        (("--run-start", "2=2025-03-14T23:00"), 1, "no run 2"),
        (("--undo",), 2, "takes no other change"),
    ],
)
def test_one_wrong_flag_changes_nothing(cuffless, rec, flags, status, cause):
    before = rec.read_bytes()
    outcome = cuffless("edit", rec, "--mark", "1=fine", *flags)
    assert (outcome.status, cause in outcome.err) == (status, True), outcome.err
    assert rec.read_bytes() == before


def test_a_clock_time_that_occurs_on_two_days_needs_its_date(cuffless, tmp_path):
    t = np.arange(0.4, 300, 0.8)
    rec = analysed(cuffless, tmp_path, [*t, *(t + 86_400)])
    assert "on 2 days" in cuffless("edit", rec, "--mark", "23:52=x").complaint
    made = cuffless("edit", rec, "--mark", "15/03/2025 23:52=x", "--json").json["made"]
    assert made[0]["t"] == 86_520


def test_an_edit_that_is_cut_off_is_absent(rec, monkeypatch):
    def cut_off(recording):
        assert len(recording.cuffs()) == 2
        raise KeyboardInterrupt

    before = rows(rec, "SELECT * FROM revised_readings")
    monkeypatch.setattr(edit, "revision_of", cut_off)
    with pytest.raises(KeyboardInterrupt):
        edit.edit_recording(rec, edit.Changes(add_cuffs=[(600, 140, 90)]))
    assert (rows(rec, "SELECT * FROM edit_log"), rows(rec, "SELECT * FROM revised_readings")) == (
        [],
        before,
    )


def test_a_recording_that_is_being_written_is_not_edited(cuffless, rec):
    with sole_writer(rec):
        assert "still being written" in cuffless("edit", rec, "--mark", "1=x").complaint


def test_a_recording_of_format_1_is_upgraded_by_its_first_edit(cuffless, tmp_path):
    released = ROOT / "tests" / "released" / "recording.db"
    (path := tmp_path / "old.db").write_bytes(released.read_bytes())
    assert cuffless("edit", path, "--mark", "10=baseline").status == 0
    with RecordingReader(path) as new, RecordingReader(released) as old:
        assert new.readings() == old.readings()
        assert [reading.calibrated for reading in new.revised().readings] == [True] * 5


def test_a_runs_start_cannot_be_before_the_last_runs_end(cuffless, rec):
    with closing(sqlite3.connect(rec)) as db, db:
        db.execute("UPDATE segments SET t_end = 600")
        db.execute("INSERT INTO segments VALUES (2, 602, 1200, 1)")
    early = "--run-start", "2=2025-03-14T23:55"
    assert "5 min before run 1 ends" in cuffless("edit", rec, *early).complaint
    assert cuffless("edit", rec, *early, "--run-start", "1=2025-03-14T23:45").status == 0
    late = cuffless("edit", rec, "--run-start", "1=2025-03-14T23:50")
    assert "5 min before run 1 ends" in late.complaint


def test_a_mark_that_was_given_no_note_shows_none(cuffless, rec, tmp_path):
    with closing(sqlite3.connect(rec)) as db, db:
        db.execute("INSERT INTO event_log VALUES (NULL, 60, 'medicine', 'Marked: medicine.', NULL)")
    cuffless("report", rec, "-o", tmp_path / "a.html")
    page = (tmp_path / "a.html").read_text()
    assert ("Medicine" in page, "Marked: medicine" in page) == (True, False)
    assert "Dropped the mark “medicine” at" in cuffless("edit", rec, "--drop-mark", "60").out


def test_readings_never_cover_more_than_the_recording(cuffless, rec):
    with closing(sqlite3.connect(rec)) as db, db:
        db.execute("UPDATE segments SET t_end = 1190")
    assert cuffless("info", rec, "--json").json["covered_s"] == 1190


def test_an_edit_warns_of_a_missing_log(cuffless, tmp_path):
    outcome = cuffless("edit", test_wal.cut_off(tmp_path, [""]), "--undo")
    assert "last minute may be missing" in outcome.err
