import threading

import pytest
import zmq

from cuffless.drivers.network.client.control_client import ControlClient
from cuffless.drivers.network.server import request_handler
from cuffless.messages.errors import InputError
from tests.devices import Device, ask, plain_socket, rows
from tests.processes import PATIENCE_S, until


@pytest.fixture
def device(tmp_path):
    with Device(tmp_path / "a.db") as device:
        yield device


def test_a_cuff_reading_is_acknowledged_only_once_it_is_stored(device, monkeypatch):
    writer, disk, answers = device.pipeline._writer, threading.Event(), []
    write = writer.write
    monkeypatch.setattr(writer, "write", lambda entries: disk.wait() and write(entries))
    with ControlClient(device.control) as client:
        asking = threading.Thread(target=lambda: answers.append(client.calibrate(120, 80)))
        asking.start()
        until(lambda: ask(device.control, op="status")["status"]["cuff"])
        waiting = list(answers)
        disk.set()
        asking.join()
    assert (waiting, len(answers)) == ([], 1)
    assert rows(device.path, "SELECT sbp, dbp FROM cuff") == [(120, 80)]


@pytest.mark.parametrize(
    ("request_", "why"),
    [
        ({"op": "calibrate", "sbp": 80, "dbp": 120}, "not a possible pressure"),
        ({"op": "calibrate", "sbp": 120, "dbp": 80, "recording": "old"}, "another recording"),
        ({"op": "mark", "kind": "ecg_inverted"}, "no such mark"),
        ({"op": "fetch", "topic": "header", "seq": 0}, "No such topic"),
    ],
)
def test_the_recorder_itself_refuses_what_cannot_be(device, request_, why):
    assert why in ask(device.control, **request_)["error"]
    assert rows(device.path, "SELECT * FROM cuff UNION SELECT * FROM events") == []


def test_unreadable_requests_are_dropped_and_counted(device):
    unreadable = [
        b"",
        b"\x80\x04 not JSON",
        b'{"op": "status"}',
        b'{"v": 2, "op": "calibrate", "sbp": 120, "dbp": 80}',
        b'{"v": 1, "op": "calibrate", "sbp": NaN, "dbp": 80}',
        b'{"v": 1, "op": "erase"}',
        b'{"v": 1, "op": "fetch", "topic": "beat", "seq": -1}',
        b'{"v": 1, "op": "status"}' + b" " * 60_000,
    ]
    with plain_socket(zmq.REQ, device.control) as socket:
        for frame in unreadable:
            socket.send(frame)
            assert socket.recv_json()["error"]
    assert ask(device.control, op="status")["status"]["dropped"] == len(unreadable)
    device.finish()
    assert device.told == [f"Requests that could not be read, and were dropped: {len(unreadable)}."]


def test_a_note_is_stored_as_one_line_that_no_terminal_obeys(device):
    with ControlClient(device.tap) as client:
        client.mark("symptom", "dizzy\x1b[2J\n[red]now")
    assert rows(device.path, "SELECT detail FROM events") == [("dizzy [2J [red]now",)]


def test_a_client_that_asks_without_end_and_never_reads_holds_up_nobody(device):
    device.feed(2)
    with plain_socket(zmq.DEALER, device.control) as greedy:
        for _ in range(900):
            greedy.send_json({"v": 1, "op": "fetch", "topic": "ecg", "seq": 0})
        device.feed(10)
        with ControlClient(device.control, find_s=60) as client:
            assert client.calibrate(120, 80).t == 12
        fetched = ask(device.control, op="fetch", topic="ppg", seq=10)["messages"]
    assert [message["seq"] for message in fetched] == [10, 11]


def test_endless_marks_do_not_fill_the_recording_or_keep_out_a_cuff_reading(device, monkeypatch):
    monkeypatch.setattr(request_handler, "COMMANDS_A_MINUTE", 3)
    errors = [ask(device.control, op="mark", kind="wake")["error"] for _ in range(5)]
    assert [error is None for error in errors] == [True, True, True, False, False]
    assert rows(device.path, "SELECT count(*) FROM events") == [(3,)]
    assert ask(device.control, op="calibrate", sbp=120, dbp=80)["error"] is None


def test_a_spot_reading_is_never_one_from_before_a_resume(tmp_path):
    with Device(tmp_path / "a.db", block_s=5) as device:
        assert "only just begun" in ask(device.control, op="spot")["no_reading"]
        device.feed(40)
        assert ask(device.control, op="spot")["reading"]["t_end"] > 35
    with Device(device.path, block_s=20, resume=True) as device:
        device.feed(20)
        assert "only just begun" in ask(device.control, op="spot")["no_reading"]


def test_a_recorder_that_is_not_there_is_said_to_be_so(tmp_path):
    with (
        ControlClient(f"ipc://@{tmp_path.name}-{id(tmp_path)}", find_s=0.2) as client,
        pytest.raises(InputError, match="No recorder answers"),
    ):
        client.calibrate(120, 80)


def test_a_huge_frame_is_not_read_and_a_message_of_many_frames_is_dropped(device):
    with (
        plain_socket(zmq.DEALER, device.control) as socket,
        socket.get_monitor_socket(zmq.EVENT_DISCONNECTED) as events,
    ):
        socket.send_multipart([bytes(1 << 17)] * 3)
        assert events.poll(PATIENCE_S * 1000)
        socket.disable_monitor()
    with plain_socket(zmq.DEALER, device.control) as socket:
        socket.send_multipart([b""] * 500 + [b'{"v": 1, "op": "mark", "kind": "sleep"}'])
        socket.send_json({"v": 1, "op": "status"})
        assert socket.recv_json()["status"]["dropped"] == 1
    assert rows(device.path, "SELECT * FROM events") == []
