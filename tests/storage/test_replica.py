import shutil
from contextlib import closing

import pytest
from msgspec.structs import replace

from cuffless.messages.errors import InputError
from cuffless.messages.pages import Head
from cuffless.messages.wire import WireError
from cuffless.storage import paging
from cuffless.storage.recording import RecordingReader
from cuffless.storage.replica import Replica
from cuffless.storage.schema import FORMAT_VERSION
from cuffless.storage.summary import summarise
from tests.devices import Device, contents, rows
from tests.processes import ROOT


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        folder = tmp_path_factory.mktemp("replica")
        patch.setenv("XDG_STATE_HOME", str(folder))
        with Device(folder / "a.db", block_s=5) as device:
            device.feed(60)
            device.pipeline.calibrate(120, 80)
            device.pipeline.mark("sleep", "")
            device.pipeline.take_back()
        with Device(device.path, block_s=5, resume=True) as device:
            device.feed(40)
    with RecordingReader(device.path) as recording:
        yield recording


@pytest.fixture
def head(original):
    return Head(FORMAT_VERSION, original.header, tuple(original.channels.values()))


@pytest.fixture
def replica(tmp_path, head):
    with closing(Replica(tmp_path / "copy.db", head)) as replica:
        yield replica


def test_every_table_of_the_format_is_copied(original):
    assert set(contents(original.path)) == {
        "header",
        "channels",
        "segments",
        "revision",
        paging.REVISED,
        *paging.TABLES,
    }


@pytest.mark.parametrize(("limit", "value"), [("PAGE_BYTES", 9000), ("PAGE_ROWS", 9)])
def test_a_copy_that_is_closed_after_every_page_ends_identical(
    original, head, tmp_path, monkeypatch, limit, value
):
    monkeypatch.setattr(paging, limit, value)
    pages = []
    while not pages or pages[-1].more:
        with closing(Replica(tmp_path / "copy.db", head)) as replica:
            pages.append(paging.read_page(original, replica.cursor))
            replica.add(pages[-1])
    assert len(pages) > 5
    assert contents(replica.path) == contents(original.path)
    assert [path.name for path in tmp_path.iterdir()] == ["copy.db"]


def test_a_partial_copy_claims_only_what_it_holds(original, replica, monkeypatch):
    monkeypatch.setattr(paging, "PAGE_ROWS", 4)
    replica.add(paging.read_page(original, replica.cursor))
    summary = summarise(replica.recording)
    assert (summary.state, round(summary.duration_s), summary.readings) == ("recording", 10, 0)


def _with_chunk(page, index, value):
    last = list(page.chunks[-1])
    last[index] = value
    return replace(page, chunks=[*page.chunks[:-1], tuple(last)])


def _with_beats(page, change):
    return replace(page, rows=page.rows | {"beat_log": change(page.rows["beat_log"])})


@pytest.mark.parametrize(
    "spoil",
    [
        lambda page: _with_chunk(page, 1, "other"),
        lambda page: _with_chunk(page, 2, 999),
        lambda page: _with_chunk(page, 6, 1),
        lambda page: _with_chunk(page, 7, b"not samples"),
        lambda page: _with_beats(page, lambda rows: rows[:3] + rows[4:]),
        lambda page: _with_beats(page, lambda rows: rows[1:]),
        lambda page: _with_beats(page, lambda rows: [()]),
        lambda page: _with_beats(page, lambda rows: [rows[0][:-1]]),
        lambda page: _with_beats(page, lambda rows: [(0, 5, *rows[0][2:])]),
        lambda page: _with_beats(page, lambda rows: [(0, 0, "soon", *rows[0][3:])]),
        lambda page: _with_beats(page, lambda rows: [(0, 0, None, *rows[0][3:])]),
    ],
)
def test_a_page_that_does_not_fit_leaves_the_copy_as_it_was(original, replica, spoil):
    empty, page = contents(replica.path), paging.read_page(original, replica.cursor)
    with pytest.raises(WireError):
        replica.add(spoil(page))
    assert contents(replica.path) == empty
    replica.add(page)
    assert contents(replica.path) == contents(original.path)


def test_a_copy_that_is_ahead_of_its_device_is_left_alone(original, head, replica, tmp_path):
    replica.add(paging.read_page(original, replica.cursor))
    with closing(Replica(tmp_path / "restored.db", head)) as restored:
        page = paging.read_page(restored.recording, replica.cursor)
    with pytest.raises(InputError, match="changed or restored"):
        replica.add(page)
    assert contents(replica.path) == contents(original.path)


def test_a_copy_has_one_writer(replica, head):
    with pytest.raises(InputError, match="is writing"):
        Replica(replica.path, head)


def test_another_recording_or_format_is_never_written_into(replica, head):
    replica.close()
    with pytest.raises(InputError, match="another recording"):
        Replica(replica.path, replace(head, header=replace(head.header, id="other")))
    with pytest.raises(InputError, match="format"):
        Replica(replica.path, replace(head, format_version=FORMAT_VERSION + 1))


@pytest.mark.parametrize("continued", [False, True])
def test_the_first_releases_recording_is_copied_and_its_copy_is_continued(tmp_path, continued):
    released = shutil.copy(ROOT / "tests" / "released" / "recording.db", tmp_path / "device.db")
    if continued:
        shutil.copy(released, tmp_path / "copy.db")
    with RecordingReader(released) as device:
        head = Head(1, device.header, tuple(device.channels.values()))
        with closing(Replica(tmp_path / "copy.db", head)) as replica:
            more = True
            while more:
                # That release knows nothing of an edit log.
                cursor = {table: n for table, n in replica.cursor.items() if table != paging.EDITS}
                replica.add(page := paging.read_page(device, cursor))
                more = page.more
    copy, original = contents(replica.path), contents(released)
    assert all(copy[table] == original[table] for table in original.keys() - {"header"})
    assert rows(replica.path, "PRAGMA user_version") == [(FORMAT_VERSION,)]
