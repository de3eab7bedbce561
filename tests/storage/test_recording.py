import sqlite3
from contextlib import closing

import numpy as np
import pytest

from cuffless.messages.beats import BEAT
from cuffless.messages.errors import InputError
from cuffless.messages.journal import Entry, Header, ModelIdentity
from cuffless.messages.samples import Channel, SampleBlock
from cuffless.storage.connection import looks_like_recording
from cuffless.storage.lock import is_being_written, sole_writer
from cuffless.storage.recording import RecordingReader
from cuffless.storage.writer import RecordingWriter, create_recording

HEADER = Header("an-id", "a test", ModelIdentity("none", ""), {})


def entry(number):
    t = (number * 10 + np.arange(10)) / 100
    block = SampleBlock("x", t, np.arange(10) + number * 10)
    return Entry((block,), until_t=(number + 1) / 10, serial=number + 1, seq={"x": number})


@pytest.fixture
def path(tmp_path):
    """30 s of a channel whose values count its samples, in chunks of 1 s."""
    path = tmp_path / "a 'b' ?#%.db"
    create_recording(path, HEADER, [Channel("x", 100, "mV", 0.5, 1.0)])
    writer = RecordingWriter(path, durable=True)
    for first in range(0, 300, 10):
        writer.write([entry(number) for number in range(first, first + 10)])
    writer.close(finished=True)
    return path


def execute(path, sql):
    with closing(sqlite3.connect(path)) as db, db:
        return db.execute(sql).fetchall()


def test_the_public_views_have_their_documented_columns(path):
    views = {
        "beats": "t rr_ms ptt1_ms ptt2_ms ptt3_ms ptt4_ms rejected",
        "readings": "t_start t_end sbp dbp map hr sbp_low sbp_high dbp_low dbp_high n_beats "
        "calibrated",
        "cuff": "t sbp dbp",
        "events": "t kind detail",
    }
    for view, columns in views.items():
        assert [row[1] for row in execute(path, f"PRAGMA table_info({view})")] == columns.split()
    assert execute(path, "PRAGMA user_version") == [(2,)]
    assert [row[1] for row in execute(path, "PRAGMA table_info(beat_log)")] == ["seq", *BEAT.names]


def test_a_closed_recording_is_one_file_that_only_its_owner_reads(path):
    assert list(path.parent.iterdir()) == [path]
    assert path.stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize(("start", "end"), [(0, 30), (0.995, 1.005), (12.34, 27.0), (29.99, 99)])
def test_any_stretch_of_a_signal_can_be_read(path, start, end):
    with RecordingReader(path) as recording:
        t, values = recording.signal("x", start, end)
    counts = np.flatnonzero((np.arange(3000) / 100 >= start) & (np.arange(3000) / 100 < end))
    np.testing.assert_array_equal(t, counts / 100)
    np.testing.assert_array_equal(values, counts * 0.5 + 1)


def test_blocks_keep_their_numbers_inside_a_chunk(path):
    with RecordingReader(path) as recording:
        [(number, block), *_] = recording.numbered_blocks("x", 137)
        assert (number, block.values[0], recording.next_seq("x")) == (137, 1370, 300)
        assert not recording.numbered_blocks("x", 300)


def test_entries_given_twice_are_stored_once(tmp_path):
    path = tmp_path / "twice.db"
    create_recording(path, HEADER, [Channel("x", 100)])
    writer = RecordingWriter(path, durable=False)
    writer.write([entry(0), entry(1)])
    writer.write([entry(1), entry(2)])
    writer.close(finished=True)
    with RecordingReader(path) as recording:
        np.testing.assert_array_equal(recording.signal("x")[1], np.arange(30))


def newer(path):
    execute(path, "PRAGMA user_version = 3")


def foreign(path):
    path.unlink()
    execute(path, "CREATE TABLE beats (t)")


def truncated(path):
    path.write_bytes(path.read_bytes()[:9000])


def overwritten(path):
    whole = path.read_bytes()
    path.write_bytes(whole[:20_480] + b"\xa5" * 8192 + whole[28_672:])


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (newer, "format version 3"),
        (foreign, "not a cuffless recording"),
        (truncated, "damaged"),
        (overwritten, "damaged"),
        (lambda path: execute(path, "UPDATE header SET value = x'ff'"), "cuffless repair"),
        (lambda path: path.write_text("time,ecg\n" * 99), "not a cuffless recording"),
        (lambda path: path.write_bytes(b""), "is empty"),
    ],
)
def test_a_file_that_is_not_ours_to_read_is_refused_and_left_untouched(
    path, cuffless, spoil, cause
):
    spoil(path)
    before = path.read_bytes()
    assert cause in cuffless("info", path).complaint
    assert cause in cuffless("record", path, "--resume", "--source", "emulator").complaint
    assert path.read_bytes() == before
    assert list(path.parent.iterdir()) == [path]


def test_a_damaged_chunk_is_never_read_as_samples(path):
    execute(path, "UPDATE chunks SET data = substr(data, 1, 20) WHERE seq = 100")
    with RecordingReader(path) as recording, pytest.raises(InputError, match="damaged"):
        recording.signal("x")


def test_damage_that_is_found_while_writing_advises_repair(path):
    [(root,)] = execute(path, "SELECT rootpage FROM sqlite_master WHERE name = 'chunks_in_order'")
    with path.open("rb+") as file:
        file.seek((root - 1) * 4096)
        file.write(bytes(4096))
    writer = RecordingWriter(path, 40.0, durable=True)
    with pytest.raises(InputError, match="cuffless repair"):
        writer.write([entry(400)])
    writer.close(finished=False)


def test_a_recording_is_recognised_without_its_first_page(path):
    path.write_bytes(b"\xa5" * 4096 + path.read_bytes()[4096:])
    assert looks_like_recording(path)
    path.write_text("time,ecg\n" * 99)
    assert not looks_like_recording(path)


def test_there_is_one_writer_even_under_another_name(path):
    link = path.with_name("link.db")
    link.symlink_to(path)
    with sole_writer(path):
        assert is_being_written(path)
        with pytest.raises(InputError, match="Another recorder"), sole_writer(link):
            pass
    assert not is_being_written(path)
