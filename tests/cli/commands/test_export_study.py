"""Exports of many recordings, and anonymous ones."""

import shutil
import sqlite3
import zipfile
from contextlib import closing
from datetime import datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest

from cuffless.messages.events import Event
from cuffless.messages.samples import Channel
from cuffless.storage.export.anonymous import NameRemover
from cuffless.storage.recording import RecordingReader
from tests.beat_tables import beat_table, steps
from tests.cli.commands.test_export import T, record
from tests.saved import ecg

NAME = "Ayşe Kaya"
BERLIN = ZoneInfo("Europe/Berlin")


@pytest.fixture
def visit(cuffless, tmp_path, monkeypatch):
    """Makes a recording of 8 minutes in `study/`, from a beat table."""
    monkeypatch.chdir(tmp_path)
    Path("study").mkdir()
    Path("cuff.csv").write_text("time,sbp,dbp\n110,120,80\n350,140,88\n")

    def make(name, patient, start):
        beats = pd.DataFrame(beat_table(480, steps((0, 250), (240, 225))))[
            ["t", "rr_ms", "ptt2_ms"]
        ]
        beats["t"] += 0.02 * np.sin(beats.t)
        beats["date_time"] = pd.Timestamp(start) + pd.to_timedelta(beats.t, unit="s")
        beats.to_csv(f"{name}.csv", index=False)
        cuffless("patient", "add", patient)
        flags = "-o", f"study/{name}.db", "--cuff", "cuff.csv", "--patient", patient
        assert cuffless("analyze", f"{name}.csv", *flags).status == 0
        return f"study/{name}.db"

    return make


@pytest.fixture
def table(cuffless):
    def export(given, what, *flags):
        table.outcome = cuffless(
            "export", given, "-o", "out.csv", "--what", what, "--force", *flags
        )
        return pd.read_csv("out.csv")

    table = export
    return export


def sql(path, *statements):
    with closing(sqlite3.connect(path)) as db, db:
        db.execute("PRAGMA secure_delete = OFF")
        for statement in statements:
            db.execute(statement)


def content(*paths):
    def own(path):
        if path.suffix != ".xlsx":
            return path.read_bytes()
        with zipfile.ZipFile(path) as archive:
            return b"".join(map(archive.read, archive.namelist()))

    return b"".join(own(Path(path)) for path in paths).lower()


def test_a_folder_gives_one_table_with_visits_numbered_by_date(visit, table):
    visit("a", "S01", "2025-03-20 09:00")
    visit("b", "S01", "2025-03-06 10:00")
    visit("c", NAME, "2025-03-07 23:30")
    summary = table("study", "summary")
    assert list(summary.recording) == ["a", "b", "c"]
    assert list(summary.visit) == [2, 1, 1]
    assert [code[:3] if code[0] == "S" else code[0] for code in summary.participant] == [
        *("S01", "S01", "p")
    ]
    assert table("study", "summary", "--names").participant[2] == NAME
    assert set(table("study/a.db", "bp").VISIT) == {2}
    bp = table("study", "bp").groupby("RECORDING")[["VISIT", "WAKE"]].max()
    assert bp.to_numpy().tolist() == [[2, 1], [1, 1], [1, 0]]
    for what in ("readings", "revised", "beats", "cuff", "events"):
        alone, together = table("study/b.db", what), table("study", what)
        own = together[together.recording == "b"].reset_index(drop=True)
        pd.testing.assert_frame_equal(own[alone.columns], alone, check_dtype=False)


def test_the_figures_are_the_reports_and_follow_the_edits(cuffless, visit, table):
    path = visit("a", "S01", "2025-03-20 09:00")
    marks = "--mark", "0=baseline", "--mark", "4m=cold pressor"
    cuffs = "--drop-cuff", 350, "--add-cuff", "350=150/92", "--add-cuff", "230=121/80"
    assert cuffless("edit", path, *marks, *cuffs, "--exclude", "400..480").status == 0
    report, [row] = cuffless("report", path, "--json").json, table(path, "summary").itertuples()
    for name in ("sbp", "sbp_low", "dbp_high", "hr"):
        assert getattr(row, name) == report["overall"][name]
    assert [row.cuff_mae_sbp, row.cuff_mae_dbp] == report["revised_agreement"]["error"]
    assert row.sdnn_ms == cuffless("hrv", path, "--json").json["sdnn_ms"] > 0
    phases = table(path, "phases")
    assert list(phases.phase) == ["baseline", "cold pressor"]
    assert list(phases.sbp) == [phase["sbp"] for phase in report["phases"]]
    assert phases.change_ptt_ms[1] == pytest.approx(-25, abs=0.3)
    assert phases.change_sbp[1] == pytest.approx(phases.sbp.diff()[1], abs=0.02)
    with RecordingReader(Path(path)) as recording:
        revised = [reading.sbp for reading in recording.revised().readings]
    assert list(table(path, "revised").sbp) == pytest.approx(revised)
    assert list(table(path, "bp").SBP) == pytest.approx(revised, abs=0.051)
    assert len(table(path, "readings")) > len(revised)
    assert "live readings" in table.outcome.err
    assert set(table(path, "beats").query("t > 400").rejected) == {"excluded"}


def test_a_cuff_export_says_which_readings_were_used_and_reads_back(cuffless, visit, table):
    path = visit("a", "S01", "2025-03-20 09:00")
    cuffless("edit", path, "--add-cuff", "170=121/80", "--add-cuff", "230=212/80")
    cuff = table(path, "cuff")
    assert list(cuff.columns[:5]) == ["t", "sbp", "dbp", "date_time", "used"]
    assert (list(cuff.used), cuff.outcome[2]) == ([1, 1, 0, 1], "questioned")
    cuffless("analyze", "a.csv", "-o", "again.db", "--cuff", "out.csv")
    assert list(table("again.db", "cuff").sbp) == [120, 121, 212, 140]
    assert "has no signals" in cuffless("export", path, "-o", "a.edf").complaint


def test_an_unreadable_file_and_a_copy_are_said_and_lose_no_row(cuffless, visit, table):
    path = visit("a", "S01", "2025-03-20 09:00")
    assert cuffless("export", path, "-o", "study/z.db").status == 0
    Path("study/broken.db").write_text("not a recording")
    summary = table("study", "summary")
    assert table.outcome.status == 1
    assert "broken.db is left out" in table.outcome.err
    assert "copies of one visit" in table.outcome.err
    assert (list(summary.visit), list(summary.copy_of.fillna(""))) == ([1, 1], ["", "a"])
    assert summary.sbp[0] == summary.sbp[1]
    for name in "az":
        Path(f"study/{name}.db").unlink()
    assert "nothing was written" in cuffless("export", "study", "-o", "none.csv").complaint
    assert not Path("none.csv").exists()


def test_a_file_whose_beats_are_damaged_adds_no_rows(visit, table):
    damaged = Path(visit("a", "S01", "2025-03-20 09:00"))
    visit("b", "S01", "2025-03-21 09:00")
    with closing(sqlite3.connect(damaged)) as db:
        [(page,)] = db.execute("SELECT rootpage FROM sqlite_master WHERE name = 'beat_log'")
    with damaged.open("r+b") as file:
        file.seek((page - 1) * 4096)
        file.write(bytes(4096))
    assert set(table("study", "beats").recording) == {"b"}
    assert table.outcome.status == 1


def test_visits_that_the_register_lacks_are_numbered_by_their_start(table, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, day in (("a", 20), ("b", 6)):
        record(tmp_path / f"{name}.db", start=datetime(2025, 3, day), patient="p1", origin=name)
    assert list(table(".", "cuff").visit) == [2, 1]


@pytest.fixture
def two_runs(tmp_path, monkeypatch):
    """A minute in Berlin's summer. The clock of its second run, from 30 s on, is unknown."""
    monkeypatch.chdir(tmp_path)
    start = datetime(2025, 7, 1, 9, tzinfo=BERLIN)
    path = record(tmp_path / "a.db", start=start, time_zone=BERLIN.key)
    sql(
        path,
        "UPDATE segments SET t_end = 28",
        "INSERT INTO segments VALUES (2, 30, 60, 1)",
        f"INSERT INTO anchors VALUES (0, {start.timestamp()}, 500, 'first-boot', 1)",
        f"INSERT INTO anchors VALUES (30, {start.timestamp() + 30}, 20, 'second-boot', 0)",
    )
    return path


def test_a_time_in_a_run_with_an_unknown_clock_has_no_date(cuffless, two_runs, table):
    assert list(table(two_runs, "readings").date_time.isna()) == [False, False, True]
    assert "--run-start" in table.outcome.err
    assert list(table(two_runs, "bp").DATE_TIME.isna()) == [False, True, True]
    assert len(table(two_runs, "readings", "--end", "09:00:25")) == 1
    cuffless("export", two_runs, "-o", "all.edf")
    cuffless("export", two_runs, "-o", "first.edf", "--end", "28s")
    assert b"startdate x " in content("all.edf")
    assert b"startdate 01-jul-2025" in content("first.edf")


def test_an_anonymous_copy_keeps_each_runs_time_of_day_or_its_unknown_clock(cuffless, two_runs):
    cuffless("export", two_runs, "-o", "unknown.db", "--anonymous")
    cuffless("edit", two_runs, "--run-start", "2=2025-07-01T13:00")
    cuffless("export", two_runs, "-o", "given.db", "--anonymous")
    with RecordingReader(Path("unknown.db")) as unknown, RecordingReader(Path("given.db")) as given:
        assert [run.start and run.start.hour for run in unknown.timeline().runs] == [9, None]
        first, second = (run.start for run in given.timeline().runs)
    assert (first.hour, second - first) == (9, timedelta(hours=4))
    assert 365 < (datetime(2025, 7, 1, 9) - first).days < 3653
    for secret in (b"-boot", b"berlin", b"2025-07", f"{datetime.now():%Y-%m-%d}".encode()):
        assert secret not in content("unknown.db", "given.db")


def test_the_time_of_day_is_kept_on_a_night_when_the_clocks_change(
    cuffless, table, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    start = datetime(2025, 3, 30, 1, 59, 30, tzinfo=BERLIN)
    record(tmp_path / "a.db", start=start, time_zone=BERLIN.key)
    assert "clocks changed" in cuffless("export", "a.db", "-o", "b.db", "--anonymous").err
    for times in (table("a.db", "readings", "--anonymous"), table("b.db", "readings")):
        assert [text[11:19] for text in times.date_time] == ["01:59:30", "01:59:50", "03:00:10"]
        assert not times.date_time[0].startswith("2025")


def test_no_anonymous_file_holds_a_name_an_id_a_note_or_the_date(cuffless, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    patient = cuffless("patient", "add", NAME, "--json").json["id"]
    events = Event(1, "mark", "AYSE rests"), Event(0, "joined", "Joined /home/secret/ppg.csv.")
    signals = {Channel("ecg", 250, "Kaya", label="secret lead"): (T, ecg(T))}
    path = record(tmp_path / "kaya.db", signals, marks=events, patient=patient, origin="secret")
    for flags in (["--mark", "9=secret one"], ["--undo"], ["--mark", "12=secret two"]):
        assert cuffless("edit", path, *flags).status == 0
    flags = "--drop-mark", 12, "--mark", "30=medicine: secret pill", "--patient", NAME
    assert cuffless("edit", path, *flags, "--mark", "40=kaya2 stands").status == 0
    sql(
        path,
        """UPDATE header SET value = '{"model": "/home/secret/m.json"}' WHERE key = 'settings'""",
        "INSERT INTO event_log SELECT 99, 1, 'symptom', hex(zeroblob(9000)) || 'secret', NULL",
        "DELETE FROM event_log WHERE seq = 99",
    )
    names = {"copy.db": "recording", "s.edf": "signals", "s.hea": "signals", "s.csv": "signals"}
    names |= {"e.xlsx": "events", "b.json": "beats", "bp.json": "bp", "c.csv": "cuff"}
    names |= {"p.json": "phases", "summary.csv": "summary", "r.csv": "revised"}
    Path("out").mkdir()
    for name, what in names.items():
        outcome = cuffless("export", path, "-o", f"out/{name}", "--what", what, "--anonymous")
        assert outcome.status == 0
        assert "'[name] rests', '[name]2 stands'" in outcome.err
    secrets = ["ayşe", "kaya", "secret", "hyperlink", "2025-03", "rec-1", patient]
    assert [text for text in secrets if text.encode() not in content(path)] == []
    for file in Path("out").iterdir():
        found = [s for s in [*secrets, "ayse", "mar-2025", "/2025"] if s.encode() in content(file)]
        assert found == [], file
    with RecordingReader(path) as own, RecordingReader(Path("out/copy.db")) as copy:
        assert [(e.t, e.kind) for e in copy.events()] == [(e.t, e.kind) for e in own.events()]
        assert copy.beats().tobytes() == own.beats().tobytes()
        assert copy.signal("ecg")[1].tolist() == own.signal("ecg")[1].tolist()


def test_a_persons_visits_share_one_shift_and_their_copies_work_and_are_erased(
    cuffless, visit, table
):
    first = visit("a", "S01", "2025-03-20 09:00")
    visit("b", "S01", "2025-04-03 10:00")
    visit("c", "S02", "2025-03-21 09:00")
    summary = table("study", "summary", "--anonymous")
    assert b"s01" not in content("out.csv")
    both = summary[summary.participant.duplicated(keep=False)]
    starts = list(pd.to_datetime(both.start))
    assert (list(both.visit), starts[0].hour) == ([1, 2], 9)
    assert starts[1] - starts[0] == timedelta(days=14, hours=1)
    assert cuffless("export", "study", "-o", "shared", "--anonymous").status == 0
    [copy] = Path("shared").glob("anon-0?-visit-2.db")
    assert table(copy, "summary").sbp[0] == table("study/b.db", "summary").sbp[0]
    shutil.copy(copy, "theirs.db")
    assert cuffless("edit", "theirs.db", "--drop-cuff", 350).status == 0
    assert set(table(first, "bp").VISIT) == {1}
    cuffless("patient", "remove", "S01", "--erase-recordings", "--yes")
    assert len(list(Path("shared").iterdir())) == 1


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("AYŞE_KAYA stands", "[name] stands"),
        ("AyseKaya", "[name]"),
        ("kayak for S012", "kayak for S012"),
        ("s01: rest", "[name]: rest"),
        ("Işık'ın testi", "[name]'ın testi"),
        ("王芳休息", "[name]休息"),
    ],
)
def test_a_name_is_removed_however_it_is_typed(text, expected):
    assert NameRemover([NAME, "S01", "IŞIK", "王芳"])(text) == expected
