import os
import shutil
import sqlite3
import tempfile
import threading
from contextlib import closing, contextmanager, nullcontext
from pathlib import Path, PurePosixPath, PureWindowsPath

import pytest
from msgspec.structs import replace

from cuffless.messages.errors import InputError
from cuffless.messages.samples import Channel
from cuffless.storage.connection import sqlite_uri
from cuffless.storage.lock import clear_log
from cuffless.storage.recording import RecordingReader
from cuffless.storage.writer import RecordingWriter, create_recording
from tests.storage.test_recording import HEADER, entry

NOBODY = 65534


def start(path, header=HEADER):
    create_recording(path, header, [Channel("x", 100)])
    return RecordingWriter(path, durable=True)


def write(writer, start_s, end_s):
    for first in range(start_s * 10, end_s * 10, 50):
        writer.write([entry(number) for number in range(first, first + 50)])


def seconds(path):
    with RecordingReader(path) as recording:
        recording.verify()
        return len(recording.signal("x")[0]) / 100


def warning(path):
    with RecordingReader(path) as recording:
        return recording.missing_log_warning()


def cut_off(folder, endings=("", "-wal")):
    """What a recorder leaves when it is killed after 80 s. The main file holds the first 65."""
    with tempfile.TemporaryDirectory() as scratch:
        writer = start(Path(scratch, "holter.db"))
        write(writer, 0, 80)
        for ending in endings:
            shutil.copyfile(f"{writer.path}{ending}", folder / f"holter.db{ending}")
        writer.close(finished=True)
    return folder / "holter.db"


@contextmanager
def not_root():
    root = os.geteuid() == 0
    if root:
        os.seteuid(NOBODY)
    try:
        yield
    finally:
        if root:
            os.seteuid(0)


def test_the_main_file_alone_is_never_a_minute_behind_while_others_read(tmp_path):
    writer, done = start(tmp_path / "live.db"), threading.Event()

    def read():
        with RecordingReader(writer.path) as recording:
            while not done.wait(0.001):
                recording.signal("x", recording.duration_s() - 1)

    reader = threading.Thread(target=read)
    reader.start()
    for end_s in range(25, 200, 25):
        write(writer, end_s - 25, end_s)
        with closing(sqlite3.connect(sqlite_uri(writer.path, "immutable=1"), uri=True)) as db:
            assert db.execute("SELECT sum(n_samples) / 100 FROM chunks").fetchone()[0] > end_s - 60
    done.set()
    reader.join()
    writer.close(finished=True)


def test_the_main_file_catches_up_as_soon_as_a_long_query_ends(tmp_path):
    writer = start(tmp_path / "live.db")
    with closing(sqlite3.connect(writer.path)) as db:
        db.executescript("BEGIN; SELECT * FROM chunks")
        write(writer, 0, 100)
    write(writer, 100, 105)
    assert seconds(shutil.copyfile(writer.path, tmp_path / "alone.db")) == 105
    writer.close(finished=True)


def test_the_log_of_a_moved_recording_is_kept_and_found_again(tmp_path):
    path = cut_off(tmp_path)
    assert warning(path) is None
    moved, notices = path.rename(tmp_path / "monday.db"), []
    clear_log(path, notices.append)
    [kept] = tmp_path.glob("*-wal")
    assert str(kept) in notices[0]
    assert (seconds(moved), str(kept) in warning(moved)) == (65, True)
    kept.rename(tmp_path / "monday.db-wal")
    assert (seconds(moved), warning(moved)) == (80, None)


def test_a_copy_without_its_log_says_so_each_time_and_gains_no_file(tmp_path):
    path = cut_off(tmp_path, [""])
    before = path.read_bytes()
    assert ["last minute may be missing" in warning(path) for _ in range(2)] == [True, True]
    assert (list(tmp_path.iterdir()), path.read_bytes()) == ([path], before)


def test_a_log_is_deleted_only_with_the_recording_that_it_belongs_to(tmp_path):
    clear_log(path := cut_off(tmp_path))
    assert list(tmp_path.iterdir()) == [path]
    cut_off(tmp_path)
    create_recording(tmp_path / "other.db", replace(HEADER, id="other"), [])
    (tmp_path / "other.db").replace(path)
    with pytest.raises(InputError, match="belongs to another recording"):
        RecordingReader(path)
    clear_log(path)
    assert len(list(tmp_path.glob("holter.kept-*-wal"))) == 1


@pytest.mark.parametrize("as_user", [not_root, nullcontext], ids=["user", "self"])
@pytest.mark.parametrize(
    ("endings", "held_s"), [(("", "-wal", "-shm"), 80), (("", "-wal"), 80), (("",), 65)]
)
def test_a_cut_off_recording_opens_from_a_read_only_folder(endings, held_s, as_user):
    # pytest's own folders cannot be entered by another user.
    with tempfile.TemporaryDirectory() as name:
        path = cut_off(folder := Path(name), endings)
        before = {file: file.read_bytes() for file in folder.iterdir()}
        for file in before:
            file.chmod(0o444)
        folder.chmod(0o555)
        with as_user():
            assert seconds(path) == held_s
        assert {file: file.read_bytes() for file in folder.iterdir()} == before


@pytest.mark.parametrize(
    ("path", "uri"),
    [
        (PureWindowsPath(r"\\lab\study\S 1#.db"), "file:////lab/study/S%201%23.db"),
        (PureWindowsPath(r"C:\study\a.db"), "file:///C:/study/a.db"),
        (PurePosixPath("/study/a?.db"), "file:///study/a%3F.db"),
    ],
)
def test_a_share_is_named_with_no_host(path, uri):
    assert sqlite_uri(path, "mode=ro") == f"{uri}?mode=ro"


def test_sqlite_opens_the_name_that_a_share_gets(tmp_path):
    """On POSIX, the share //tmp/x is the folder /tmp/x."""
    create_recording(path := tmp_path / "a.db", HEADER, [])
    with closing(
        sqlite3.connect(sqlite_uri(PureWindowsPath(f"/{path}"), "mode=ro"), uri=True)
    ) as db:
        assert db.execute("PRAGMA user_version").fetchone() == (2,)
