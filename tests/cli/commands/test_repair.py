import random
import shutil
import sqlite3
from contextlib import closing
from datetime import UTC, datetime

import numpy as np
import pytest
from msgspec.structs import replace

from cuffless.actors.job import Job
from cuffless.actors.pipeline import Pipeline
from cuffless.actors.pump import Feed
from cuffless.config.analysis import AnalysisSettings
from cuffless.drivers.batches import annotated
from cuffless.drivers.simulation import Profile, SimulatedSource, Wearer
from cuffless.messages.edits import Edit
from cuffless.messages.events import Event
from cuffless.messages.journal import EVENT_TOPIC, Entry
from cuffless.messages.pressure import CuffReading
from cuffless.storage.lock import clear_log
from cuffless.storage.recording import RecordingReader
from cuffless.storage.writer import RecordingWriter, create_recording
from cuffless.workflows.headers import new_header
from cuffless.workflows.revise import revise_recording
from tests.processes import ROOT
from tests.storage.test_recording import entry
from tests.storage.test_wal import cut_off, seconds, start, write

PAGE = 4096
CUFFS = [CuffReading(40.0, 121, 79), CuffReading(100.0, 124, 81)]
ROWS = ("beat_log", "reading_log", "event_log", "cuff_log", "revised_log", "segments", "channels")


def record(path, block_s):
    start = datetime(2030, 5, 6, 9, tzinfo=UTC)
    source = SimulatedSource(Wearer(Profile()), 130, block_s=block_s, start=start)
    settings = AnalysisSettings()
    create_recording(path, new_header(source.info, settings), source.info.channels)
    feed = Feed(annotated(source.batches(), CUFFS, [Event(70.0, "mark", "standing")]))
    Pipeline(Job(path, settings), feed).run()
    revise_recording(path)
    return path


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    """As `record` writes it, with several chunks in a page."""
    return record(tmp_path_factory.mktemp("repair") / "whole.db", 2.0)


def select(path, sql):
    with closing(sqlite3.connect(path)) as db:
        return db.execute(sql).fetchall()


def root(path, name):
    return select(path, f"SELECT rootpage FROM sqlite_master WHERE name = '{name}'")[0][0]


def zeroed(data, *pages):
    for page in pages:
        data = data[: (page - 1) * PAGE] + bytes(PAGE) + data[page * PAGE :]
    return data


def beat_times(path):
    return np.array([t for (t,) in select(path, "SELECT t FROM beats")])


@pytest.fixture
def repair(cuffless, tmp_path):
    def call(data):
        (damaged := tmp_path / "damaged.db").write_bytes(data)
        result = cuffless("repair", damaged, "-o", tmp_path / "out.db", "--force", "--json").json
        assert damaged.read_bytes() == data
        assert sorted(file.name for file in tmp_path.iterdir()) == ["damaged.db", "out.db"]
        assert select(tmp_path / "out.db", "PRAGMA integrity_check") == [("ok",)]
        return tmp_path / "out.db", result

    return call


def chunks(path):
    return set(select(path, "SELECT channel, t_first, t_last, n_samples, data FROM chunks"))


@pytest.mark.parametrize("lost", [None, "sqlite_master", "chunks", "chunks_in_order", "beat_log"])
def test_no_row_depends_on_the_schema_an_index_or_an_interior_page(whole, repair, lost):
    pages = [] if lost is None else [1 if lost == "sqlite_master" else root(whole, lost)]
    out, result = repair(zeroed(whole.read_bytes(), *pages))
    assert chunks(out) == chunks(whole)
    for table in ROWS:
        assert select(out, f"SELECT * FROM {table}") == select(whole, f"SELECT * FROM {table}")
    assert result["lost"] == []
    with RecordingReader(out) as new, RecordingReader(whole) as old:
        assert new.header.id != old.header.id
        assert replace(new.header, id=old.header.id, origin=None) == replace(
            old.header, origin=None
        )


def test_lost_beats_and_readings_are_worked_out_again(whole, repair):
    data = whole.read_bytes()
    at = data.index(np.array(beat_times(whole)[60], ">f8").tobytes())
    out, result = repair(zeroed(data, at // PAGE + 1, root(whole, "reading_log")))
    assert result["recomputed"]["beats"] > 10
    assert result["recomputed"]["readings"] == len(select(whole, "SELECT * FROM readings"))
    for table in ROWS:
        assert select(out, f"SELECT * FROM {table}") == select(whole, f"SELECT * FROM {table}")
    assert result["lost"] == []


def test_lost_cuff_readings_are_taken_from_the_stored_revision(whole, repair):
    out, result = repair(zeroed(whole.read_bytes(), root(whole, "cuff_log")))
    assert (select(out, "SELECT * FROM cuff"), result["lost"]) == (
        [(40, 121, 79), (100, 124, 81)],
        [],
    )


def test_the_samples_are_saved_when_all_that_describes_them_is_lost(whole, repair, cuffless):
    names = "header", "channels", "segments", "anchors", "event_log"
    out, result = repair(zeroed(whole.read_bytes(), 1, *(root(whole, name) for name in names)))
    assert chunks(out) == chunks(whole)
    assert {loss["what"] for loss in result["lost"]} == {
        *("header", "channels", "runs", "clock", "events")
    }
    summary = cuffless("info", out, "--json").json
    assert (summary["start"], round(summary["duration_s"])) == (None, 130)
    assert summary["channels"]["ecg"]["rate_hz"] == pytest.approx(200, abs=0.2)


def damage(data, chance):
    for _ in range(chance.randint(1, 3)):
        size = chance.choice([1, 512, PAGE, 2 * PAGE])
        at = chance.randrange(len(data) - size) // min(size, 512) * min(size, 512)
        filling = chance.choice([bytes(size), b"\xff" * size, chance.randbytes(size)])
        data = data[:at] + filling + data[at + size :]
    return data[: len(data) - chance.choice([0, 0, PAGE, chance.randrange(4 * PAGE)])]


@pytest.mark.parametrize("seed", range(8))
def test_after_random_damage_each_chunk_is_saved_or_listed_as_lost(whole, repair, seed):
    before = whole.read_bytes()
    data = damage(before, random.Random(seed))
    out, result = repair(data)
    saved = chunks(out)
    holes = [loss for loss in result["lost"] if loss["what"] == "samples"]
    assert saved <= chunks(whole)
    for channel, t_first, t_last, _, blob in chunks(whole) - saved:
        at = before.rindex(blob)
        row = slice(max(at - 45, at // PAGE * PAGE), at + len(blob))
        assert data[row] != before[row]
        assert any(
            hole["channel"] == channel and hole["t_start"] <= t_first and t_last <= hole["t_end"]
            for hole in holes
        )
    found = beat_times(out)
    for t in beat_times(whole):
        if not any(hole["t_start"] - 3 < t < hole["t_end"] + 3 for hole in holes):
            assert np.abs(found - t).min() < 0.005


def test_a_long_chunk_is_read_from_its_overflow_pages(tmp_path_factory, repair):
    whole = record(tmp_path_factory.mktemp("long") / "whole.db", 60.0)
    assert max(len(chunk[-1]) for chunk in chunks(whole)) > 2 * PAGE
    assert chunks(repair(zeroed(whole.read_bytes(), 1))[0]) == chunks(whole)


def test_a_released_recording_is_saved_whole(repair):
    released = ROOT / "tests" / "released" / "recording.db"
    out, result = repair(released.read_bytes())
    assert (chunks(out), result["lost"]) == (chunks(released), [])
    assert select(out, "SELECT * FROM readings") == select(released, "SELECT * FROM readings")


def test_a_refusal_advises_repair_whose_result_says_what_is_lost(whole, cuffless, tmp_path):
    data = whole.read_bytes()
    [(blob,)] = select(whole, "SELECT data FROM chunks WHERE rowid = 30")
    path, out = tmp_path / "day.db", tmp_path / "out.db"
    for damaged in (zeroed(data, 1), data[:-PAGE], zeroed(data, data.rindex(blob) // PAGE + 1)):
        path.write_bytes(damaged)
        assert f"cuffless repair {path} -o" in cuffless("info", path).complaint
    assert " of ecg is lost, from 0:00:" in cuffless("repair", path, "-o", out).out
    assert cuffless("info", out, "--json").json["events"]["samples_lost"] == 2
    assert "already exists" in cuffless("repair", path, "-o", out).complaint
    assert "also the input" in cuffless("repair", path, "-o", path, "--force").complaint


def test_a_file_that_was_never_a_recording_gives_no_output(cuffless, tmp_path):
    (path := tmp_path / "notes.db").write_bytes(random.Random(0).randbytes(5 * PAGE))
    assert "No sample or beat" in cuffless("repair", path, "-o", tmp_path / "out.db").complaint
    assert list(tmp_path.iterdir()) == [path]


def test_a_moved_recording_is_joined_to_its_log(cuffless, whole, tmp_path):
    path = cut_off(tmp_path)
    moved = path.rename(tmp_path / "monday.db")
    clear_log(path)
    assert cuffless("repair", moved, "-o", tmp_path / "a.db", "--json").json["lost"] == []
    (tmp_path / "elsewhere").mkdir()
    kept = shutil.move(next(tmp_path.glob("*-wal")), tmp_path / "elsewhere")
    cuffless("repair", moved, "--wal", kept, "-o", tmp_path / "b.db")
    assert [seconds(tmp_path / name) for name in ("monday.db", "a.db", "b.db")] == [65, 80, 80]
    wrong = cuffless("repair", whole, "--wal", kept, "-o", tmp_path / "c.db")
    assert "belongs to another recording" in wrong.complaint


def enter(writer, start_s, label, *, block, seq):
    """Store 0.1 s of signal, two events, a cuff reading, an edit, its undo and another edit."""
    events = Event(start_s, "disk_low", label), Event(start_s, "mark", label)
    first = replace(
        entry(start_s * 10),
        seq={"x": block, EVENT_TOPIC: seq},
        events=events,
        cuffs=(CuffReading(start_s, 100 + start_s, 80),),
        edits=(Edit("add_mark", start_s, kind="mark", text=f"{label} undone"),),
    )
    writer.write([first])
    [(number,)] = writer._db.execute("SELECT max(number) FROM edit_log")
    for serial, edit in enumerate([Edit("undo", undoes=number), Edit("exclude", start_s, 999)], 1):
        writer.write([replace(Entry(), serial=first.serial + serial, edits=(edit,))])


@pytest.mark.parametrize("killed_again", [False, True])
@pytest.mark.parametrize(("resumed_s", "run_s", "lost"), [(125, 80.1, []), (72, 70, ["samples"])])
def test_a_log_is_joined_to_a_recording_that_was_resumed_without_it(
    cuffless, tmp_path, resumed_s, run_s, lost, killed_again
):
    (tmp_path / "pi").mkdir()
    writer = start(tmp_path / "pi" / "holter.db")
    write(writer, 0, 80)
    enter(writer, 80, "in the log", block=800, seq=0)
    shutil.copyfile(f"{writer.path}-wal", tmp_path / "holter.db-wal")
    moved = shutil.copyfile(writer.path, tmp_path / "pi" / "monday.db")
    writer.close(finished=True)
    writer = RecordingWriter(moved, resumed_s, durable=True)
    gap = Event(65.0, "gap", "", resumed_s - 65.0)
    first = replace(entry(resumed_s * 10), seq={"x": 650, EVENT_TOPIC: 0}, events=(gap,))
    writer.write([first])
    enter(writer, resumed_s + 1, "resumed", block=651, seq=1)
    if not killed_again:
        writer.close(finished=True)
    for file in moved.parent.glob("monday.db*"):
        shutil.copyfile(file, tmp_path / file.name)
    if killed_again:
        writer.close(finished=True)

    result = cuffless("repair", tmp_path / "monday.db", "-o", out := tmp_path / "a.db", "--json")
    assert [loss["what"] for loss in result.json["lost"]] == lost
    assert seconds(out) == pytest.approx(run_s + 0.2)
    with RecordingReader(out) as recording:
        marks = {event.detail for event in recording.events() if event.kind == "mark"}
        assert marks == {"in the log", "resumed"}
        assert {cuff.t for cuff in recording.cuffs()} == {80, resumed_s + 1}
        assert [(edit.number, edit.t) for edit in recording.edits()] == [
            (3, 80),
            (6, resumed_s + 1),
        ]
        [gap] = [event for event in recording.events() if event.kind == "gap"]
        ends = recording.segments()[0].t_end, gap.t, resumed_s - gap.value
        assert ends == pytest.approx([run_s] * 3, abs=0.02)
