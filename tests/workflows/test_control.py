"""Cuff readings and marks for a running recorder: their outcomes, their times, and undoing them."""

import threading
from datetime import datetime

import pytest
import zmq
from msgspec.structs import replace

from cuffless.drivers.network.client.control_client import ControlClient
from cuffless.drivers.network.server import request_handler
from cuffless.drivers.simulation import SimulatedSource, Wearer
from cuffless.messages.events import IRREGULAR_RHYTHM, REGULAR_RHYTHM, SLOPES_LEARNT, Event
from cuffless.messages.journal import Entry
from cuffless.storage.patients import Register
from cuffless.storage.recording import RecordingReader
from cuffless.workflows import control
from tests.devices import Device, Logger, ask, heard_to_the_end, plain_socket, rows
from tests.processes import until

MARKS = "SELECT t, kind, detail FROM events WHERE kind IN ('mark', 'sleep', 'symptom')"


@pytest.fixture
def device(tmp_path):
    with Device(tmp_path / "a.db", block_s=5) as device:
        yield device


def status(device):
    return ask(device.control, op="status")["status"]


def calibrate(cuffless, device, *args):
    """Runs the command, and gives the signal that its outcome needs once the reading is stored."""
    count = status(device)["next_seq"]["cuff"]

    def go_on():
        until(lambda: status(device)["next_seq"]["cuff"] > count)
        device.feed(5 if device.pipeline.until_t else 40)

    thread = threading.Thread(target=go_on)
    thread.start()
    outcome = cuffless("calibrate", *args)
    thread.join()
    return outcome


def test_calibrate_says_what_became_of_the_reading_and_why(cuffless, device):
    unused = calibrate(cuffless, device, "120/80").out.splitlines()
    assert unused[0] == "Stored 120/80 mmHg at 0:00:00 in a.db."
    assert unused[1].startswith("Too few good beats. ")
    device.feed(20)
    used = calibrate(cuffless, device, "120/80", "--json").json
    released = {"t": 60, "sbp": 120, "dbp": 80, "origin": "user", "stored": True}
    assert used.items() >= (released | {"outcome": "used"}).items()
    aside = calibrate(cuffless, device, "220/140", "--json").json
    assert aside["outcome"] == "set_aside"
    assert [(aside["reason"],)] == rows(
        device.path, "SELECT detail FROM events WHERE kind = 'cuff_questioned'"
    )
    with RecordingReader(device.path) as recording:
        ptts_ms = sorted(b["ptt2_ms"] for b in recording.beats(0, 60) if not b["rejected"])
    calibration = status(device)["calibration"]
    assert calibration["cuff"]["t"] == 60
    assert calibration["ptt_ms"] == pytest.approx(ptts_ms[len(ptts_ms) // 2], abs=0.5)


def test_waiting_for_an_outcome_blocks_nothing_and_ends(cuffless, device, monkeypatch):
    monkeypatch.setattr(control, "STALLED_S", 0.2)
    assert cuffless("calibrate", "120/80", "--json").json["outcome"] == "unknown"
    cuff = status(device)["cuff"]
    assert ask(device.control, op="outcome", cuff=cuff)["event"] is None
    assert ask(device.control, op="mark", kind="sleep")["error"] is None


@pytest.mark.parametrize(
    ("at", "t"), [("7", 7), ("12s", 12), ("0:00:09", 9), ("5s ago", 15), ("-5s", 15)]
)
def test_an_earlier_reading_is_stored_at_its_time(cuffless, device, at, t):
    device.feed(20)
    assert cuffless("calibrate", "120/80", f"--at={at}", "--no-wait", "--json").json["t"] == t
    assert rows(device.path, "SELECT * FROM cuff") == [(t, 120, 80)]


def test_a_clock_time_is_read_on_the_recorders_clock_and_has_its_outcome(cuffless, tmp_path):
    source = SimulatedSource(Wearer(), 100, block_s=35)
    source.info = replace(source.info, start=datetime(2026, 3, 1, 23, 59, 30))
    with Device(tmp_path / "a.db", block_s=35, source=source) as device:
        device.feed(70)
        told = cuffless("calibrate", "120/80", "--at", "00:00:25", "--json").json
        assert (told["t"], told["outcome"]) == (55, "used")
        assert "outside the recording" in cuffless("calibrate", "120/80", "--at", "14:05").complaint


def test_a_time_that_is_not_in_the_recording_stores_nothing(cuffless, device):
    device.feed(10)
    for at in ("30", "5m", "1h ago", "soon", "", "x" * 300):
        assert cuffless("calibrate", "120/80", "--at", at).status in (1, 2), at
    assert cuffless("calibrate", "120/80", "--at", "soon").status == 2
    assert rows(device.path, "SELECT * FROM cuff") == []


def test_the_first_release_is_not_sent_what_it_would_misread(cuffless, device, monkeypatch):
    monkeypatch.setattr(request_handler.control, "OPS", ())
    for command in (["calibrate", "120/80", "--at", "0"], ["mark", "--undo"], ["mark", "rest"]):
        assert "too old" in cuffless(*command).complaint
    assert cuffless("calibrate", "120/80", "--json").json["outcome"] == "unknown"
    assert len(rows(device.path, "SELECT * FROM cuff_log")) == 1


def test_any_mark_begins_a_phase_and_the_diary_keeps_its_kinds(cuffless, device):
    assert cuffless("mark", "baseline").out == "Marked baseline at 0:00:00 in a.db.\n"
    device.feed(5)
    for words in (["cold pressor"], ["Sleep"]):
        assert cuffless("mark", *words).status == 0
    assert status(device)["phase"]["detail"] == "cold pressor"
    for words in ([], [" "], ["x" * 201], ["--undo", "baseline"]):
        assert cuffless("mark", *words).status == 2
    assert "no label" in ask(device.control, op="mark", kind="mark", note="\x1b")["error"]
    assert rows(device.path, MARKS) == [
        (0, "mark", "baseline"),
        (5, "mark", "cold pressor"),
        (5, "sleep", "Marked: sleep."),
    ]


def test_entries_are_taken_back_and_cuff_readings_keep_their_numbers(cuffless, device):
    with plain_socket(zmq.SUB, device.tap, "cuff", "status") as socket:
        socket.recv_multipart()
        for command in (["mark", "rest"], ["calibrate", "210/80", "--no-wait"], ["mark", "stand"]):
            device.feed(5)
            cuffless(*command)
        said = cuffless("calibrate", "--undo").out
        assert said == "Took back the cuff reading 210/80 at 0:00:10 in a.db.\n"
        assert cuffless("mark", "--undo", "--json").json["detail"] == "stand"
        assert cuffless("calibrate", "--undo").status == 1
        assert cuffless("calibrate", "120/80", "--undo").status == 2
        cuffless("calibrate", "120/80", "--no-wait")
        with device.finishing():
            heard = heard_to_the_end(socket)
    assert [(cuff["seq"], cuff["sbp"]) for cuff in heard["cuff"]] == [(0, 210), (1, 120)]
    last = heard["status"][-1]
    assert (last["phase"]["detail"], last["next_seq"]["cuff"]) == ("rest", 2)
    assert last["taken_back"] == [{"kind": "cuff", "t": 10}, {"kind": "mark", "t": 15}]
    assert rows(device.path, "SELECT sbp FROM cuff") == [(120,)]
    assert rows(device.path, MARKS) == [(5, "mark", "rest")]


def test_undo_takes_back_only_the_entry_that_was_confirmed(device):
    ask(device.control, op="mark", kind="sleep")
    seen = status(device)["last_entry"]
    ask(device.control, op="mark", kind="mark", note="rest")
    assert "has changed" in ask(device.control, op="undo", entry=seen)["error"]
    assert (seen, len(rows(device.path, MARKS))) == ("the mark sleep at 0:00:00", 2)


def test_a_mark_with_a_name_is_taken_back_in_the_copy_and_the_name_stays_here(tmp_path):
    with Register.open() as register:
        patient = register.add("Ada Quillfeather").id
    with (
        Device(tmp_path / "a.db", patient=patient, linger="60s") as device,
        Logger(device.tap, tmp_path / "pc") as logger,
        ControlClient(device.control) as client,
    ):
        client.mark("mark", "Quillfeather stands")
        assert "uillfeather" not in str(status(device))
        assert client.undo().detail == "… stands"
        device.feed(1)
        logger.reach(1)
        logger.see_out(device)
    assert rows(logger.copy, MARKS) == []
    assert b"uillfeather" not in logger.copy.read_bytes()


def test_the_status_tells_a_late_client_of_slopes_and_rhythm(device):
    def after(kind, t):
        ledger = device.pipeline.wiring.ledger
        ledger.send(Entry(events=(Event(t, kind, ""),)))
        ledger.await_stored()
        return status(device)

    device.feed(5)
    assert (status(device)["slopes_learnt"], status(device)["moving"]) == (False, None)
    assert after(IRREGULAR_RHYTHM, 1)["irregular_rhythm"]
    assert not after(REGULAR_RHYTHM, 2)["irregular_rhythm"]
    cuff = device.pipeline.calibrate(120, 80)
    assert after(SLOPES_LEARNT, cuff.t)["slopes_learnt"]
    device.pipeline.take_back()
    assert not status(device)["slopes_learnt"]
