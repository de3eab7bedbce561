import csv
import io
import re
import signal
import socket
import sqlite3
from contextlib import closing

import pytest

from cuffless.storage.lock import sole_writer
from cuffless.storage.recording import RecordingReader
from tests.processes import PATIENCE_S, running
from tests.viewing import Served, served

READS = ("/", "/static/review.js", "/static/bokeh.min.js", "/api/overview", "/download/cuff.csv")
MARK = {"marks": [[10, "baseline"]]}


def edits(path):
    with RecordingReader(path) as recording:
        return recording.edits()


def test_every_request_needs_the_token_our_host_name_and_our_origin(visit):
    with served(visit) as site:
        strangers = [
            {"token": None},
            {"token": site.token[:-1]},
            {"token": "ş" * 48},
            {"headers": {"Host": f"rebound.example:{site.port}"}},
            {"headers": {"Host": "127.0.0.1:1"}},
            {"headers": {"Origin": "http://other.example"}},
            {"headers": {"Origin": "http://127.0.0.1:1"}},
            {"headers": {"Origin": "null"}},
        ]
        requests = [*((path, None) for path in (*READS, "/nothing")), ("/api/edit", MARK)]
        assert {site.request(*one, **how).status for one in requests for how in strangers} == {403}
        assert edits(visit) == []
        own = {"Host": f"localhost:{site.port}", "Origin": f"http://localhost:{site.port}"}
        assert {site.request(path, headers=own).status for path in READS} == {200}


def test_nothing_is_served_but_its_own_files_and_the_recordings_in_the_folder(visit, original):
    (visit.parent / "outside.db").symlink_to(original)
    (visit.parent / "broken.db").write_bytes(original.read_bytes()[:9000])
    (visit.parent / "notes.txt").write_text("private")
    with served(visit.parent) as site:
        broken, whole = site.ask("recordings")["recordings"]
        assert (broken["name"], whole["name"]) == ("broken.db", "visit.db")
        assert "cuffless repair" in broken["error"]
        assert site.refusal("/api/overview", rec=broken["key"]) == broken["error"]
        assert site.ask("overview", rec=whole["key"])["summary"] == whole["summary"]
        for name in (str(original), "outside.db", "../study/visit.db", ""):
            assert "Choose one from the list" in site.refusal("/api/overview", rec=name)
        for path in ("/notes.txt", "/static/..%2Fserver.py", "/static/../server.py"):
            assert site.request(path).status == 404


def test_a_wrong_request_gets_one_line_and_changes_nothing(visit):
    with served(visit) as site:
        assert "not a possible" in site.refusal("/api/edit", {"add_cuffs": [[50, 80, 120]]})
        assert "outside the recording" in site.refusal("/api/edit", {"marks": [[9e9, "late"]]})
        assert "unknown field" in site.refusal("/api/edit", {"patient": "S01"})
        assert "no edit to undo" in site.refusal("/api/undo", {})
        assert "not a number" in site.refusal("/api/strip", start="nan", end=5, width=100)
        assert "--what cannot be" in site.refusal("/download/secrets.csv")
        assert site.ask("strip", start=-1e300, end=1e300, width=1e9)["curves"]["ecg"]["t"]
        with sole_writer(visit):
            assert "still being written" in site.refusal("/api/edit", MARK)
    assert edits(visit) == []


def test_a_damaged_stretch_is_refused_and_the_trends_still_open(visit):
    with closing(sqlite3.connect(visit)) as db, db:
        db.execute("UPDATE chunks SET data = zeroblob(50)")
    with served(visit) as site:
        assert "is damaged" in site.refusal("/api/strip", start=0, end=5, width=100)
        assert site.ask("trends", start=0, end=600, width=100)["curves"]["hr"]["t"]


def test_exports_follow_the_edits_the_stretch_and_the_wish_for_anonymity(visit):
    with served(visit) as site:
        site.ask("edit", {"marks": [[10, "symptom: Ayşe is dizzy"]]})
        beats = site.request("/download/beats.csv", start=100, end=110).content.decode("utf-8-sig")
        named, hidden = (site.request("/download/events.csv", anonymous=on) for on in (None, 1))
    times = [float(row["t"]) for row in csv.DictReader(io.StringIO(beats))]
    assert 100 <= min(times) < 101 < 109 < max(times) <= 110
    assert ["Ayşe".encode() in one.content for one in (named, hidden)] == [True, False]
    assert ["visit" in one.headers["Content-Disposition"] for one in (named, hidden)] == [
        True,
        False,
    ]
    assert [path.name for path in visit.parent.iterdir()] == ["visit.db"]


def test_the_command_prints_its_address_and_ends_cleanly_on_ctrl_c(visit):
    with running("view", visit, "--no-browser") as process:
        address = process.stdout.readline().strip()
        assert re.fullmatch(r"http://127\.0\.0\.1:\d+/\?token=\w{48}", address)
        site = Served(address)
        assert site.ask("overview")["summary"]["name"] == "visit.db"
        with socket.create_connection(("127.0.0.1", site.port)):
            process.send_signal(signal.SIGINT)
            assert process.wait(PATIENCE_S) == 0
        assert len(process.stderr.read().splitlines()) == 1


@pytest.mark.parametrize(
    ("name", "words"),
    [("missing.db", "does not exist"), ("cut.db", "is damaged"), ("empty", "holds no recordings")],
)
def test_what_cannot_be_shown_gets_one_line(cuffless, original, tmp_path, name, words):
    (tmp_path / "cut.db").write_bytes(original.read_bytes()[:9000])
    (tmp_path / "empty").mkdir()
    assert words in cuffless("view", tmp_path / name, "--no-browser").complaint


def test_a_port_that_is_taken_gets_one_line(cuffless, original):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        outcome = cuffless("view", original, "--no-browser", "--port", taken.getsockname()[1])
    assert "Choose another" in outcome.complaint
