import json
import select
from contextlib import ExitStack

import numpy as np
import pytest
import zmq

from cuffless.actors import ledger
from cuffless.drivers.network.server import publisher
from cuffless.drivers.network.server.message_builder import MessageBuilder
from cuffless.drivers.simulation import CuffInflation, Profile, SimulatedSource, Wearer
from cuffless.storage.recording import RecordingReader
from tests.devices import Device, ask, beat_lags_s, contents, heard_to_the_end, plain_socket, rows
from tests.processes import ROOT, running, until


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """A minute as a plain subscriber hears it, and as fetching gives it."""
    with pytest.MonkeyPatch.context() as patch:
        folder = tmp_path_factory.mktemp("tap")
        patch.setenv("XDG_STATE_HOME", str(folder))
        with Device(folder / "a.db") as device, plain_socket(zmq.SUB, device.tap, "") as socket:
            socket.recv_multipart()
            device.feed(60)
            fetched = {
                topic: ask(device.control, op="fetch", topic=topic, seq=2, count=3)["messages"]
                for topic in ("ecg", "beat", "reading")
            }
            with device.finishing():
                return device.path, heard_to_the_end(socket), fetched


def test_every_message_has_a_version_the_recording_and_the_next_number(run):
    path, heard, _ = run
    assert set(heard) == {"ecg", "ppg", "beat", "reading", "event", "status"}
    with RecordingReader(path) as recording:
        for topic, messages in heard.items():
            assert {(m["v"], m["recording"]) for m in messages} == {(1, recording.header.id)}
            first = messages[0]["seq"] if topic == "status" else 0
            assert [m["seq"] for m in messages] == list(range(first, first + len(messages)))


@pytest.mark.parametrize("view", ["beats", "readings", "events"])
def test_all_is_published_to_the_last_under_the_names_of_the_views(run, view):
    path, heard, _ = run
    names = [name for (name,) in rows(path, f"SELECT name FROM pragma_table_info('{view}')")]
    published = [tuple(message[name] for name in names) for message in heard[view[:-1]]]
    assert sorted(published, key=lambda row: row[0]) == rows(path, f"SELECT * FROM {view}")


def test_samples_are_published_in_their_unit_with_their_own_times(run):
    path, heard, _ = run
    with RecordingReader(path) as recording:
        t, volts = recording.signal("ecg")
    assert np.array_equal(np.concatenate([m["t"] for m in heard["ecg"]]), t)
    assert np.array_equal(np.concatenate([m["values"] for m in heard["ecg"]]), volts)


def test_fetching_gives_what_was_published(run):
    _, heard, fetched = run
    for topic, messages in fetched.items():
        assert messages
        assert messages == heard[topic][2 : 2 + len(messages)]
    assert len(fetched["beat"]) == 3


def test_the_last_status_counts_all_that_was_published(run):
    _, heard, _ = run
    last = heard["status"][-1]
    counts = {topic: len(heard[topic]) for topic in heard if topic != "status"}
    assert last["next_seq"] == counts | {"cuff": 0}
    assert (last["t"], last["simulated"], last["window_s"]) == (60, True, 15)


def test_a_served_recording_is_left_as_one_file(run):
    assert [path.name for path in run[0].parent.glob("a.db*")] == ["a.db"]


def test_numbering_goes_on_after_a_resume(tmp_path):
    with Device(tmp_path / "a.db") as device:
        device.feed(40)
        before = ask(device.control, op="status")["status"]
    stored = len(contents(device.path)["beat_log"])
    with (
        Device(device.path, resume=True) as device,
        plain_socket(zmq.SUB, device.tap, "") as socket,
    ):
        socket.recv_multipart()
        device.feed(40)
        with device.finishing():
            heard = heard_to_the_end(socket)
    assert (heard["ecg"][0]["seq"], heard["beat"][0]["seq"]) == (40, stored)
    status = heard["status"][0]
    assert (status["recording"], status["run"]) == (before["recording"], 2)
    assert status["seq"] > before["seq"]


def test_a_reading_of_the_cuff_sensor_is_published_and_fetched_like_a_typed_one(tmp_path):
    wearer = Wearer(Profile(cuffs=(CuffInflation(40),)))
    source = SimulatedSource(wearer, 1000, block_s=10, channels=("ecg", "ppg", "cuff"))
    with Device(tmp_path / "a.db", block_s=10, source=source) as device:
        device.pipeline.calibrate(120, 80)
    with (
        Device(device.path, block_s=10, source=source, resume=True) as device,
        plain_socket(zmq.SUB, device.tap, "cuff", "reading", "status") as socket,
    ):
        socket.recv_multipart()
        device.feed(130)
        fetched = ask(device.control, op="fetch", topic="cuff", seq=0)["messages"]
        with device.finishing():
            heard = heard_to_the_end(socket)
    typed, measured = fetched
    assert heard["cuff"] == [measured]
    stored = [(seq, *row) for seq, row in enumerate(rows(device.path, "SELECT * FROM cuff_log"))]
    names = ("seq", "t", "sbp", "dbp", "origin")
    assert [tuple(cuff[name] for name in names) for cuff in fetched] == stored
    assert (typed["origin"], measured["origin"]) == ("user", "sensor")
    last = heard["status"][-1]
    assert (last["first_seq"]["cuff"], last["next_seq"]["cuff"]) == (1, 2)
    assert last["cuff"]["sbp"] == measured["sbp"]
    assert heard["reading"][-1]["calibrated"]


def test_a_tap_that_fails_is_restarted_on_the_same_connection(tmp_path, monkeypatch):
    real = MessageBuilder.of_entry

    def failing_once(self, entry):
        if entry.seq.get("ecg") == 2:
            raise RuntimeError("a fault")
        return real(self, entry)

    monkeypatch.setattr(MessageBuilder, "of_entry", failing_once)
    with Device(tmp_path / "a.db") as device, plain_socket(zmq.SUB, device.tap, "") as socket:
        socket.recv_multipart()
        device.feed(6)
        missed = ask(device.control, op="fetch", topic="ecg", seq=2, count=1)["messages"]
        with device.finishing():
            heard = heard_to_the_end(socket)
    assert [message["seq"] for message in heard["ecg"] + missed] == [0, 1, 3, 4, 5, 2]
    assert "actor_restarted" in [event["kind"] for event in heard["event"]]


def test_a_stalled_subscriber_costs_no_sample_and_only_a_bounded_backlog(tmp_path, monkeypatch):
    monkeypatch.setattr(publisher, "LARGE_BACKLOG_BYTES", 1 << 20)
    tap = f"ipc://@{tmp_path.name}-{id(tmp_path)}"
    with (
        Device(tmp_path / "a.db", block_s=60, tap=tap) as device,
        plain_socket(zmq.SUB, device.tap, "ecg", "status", rcvhwm=1) as stalled,
    ):
        stalled.recv_multipart()
        device.feed(900)
        kept = []
        while (message := json.loads(stalled.recv_multipart()[1])).get("t") != 900:
            kept += [message["seq"]] if "values" in message else []
    assert 0 < len(kept) < 12
    [(samples,)] = rows(device.path, "SELECT sum(n_samples) FROM chunks WHERE channel = 'ppg'")
    assert samples == 900 * 200


def test_a_beat_waits_for_under_two_seconds_of_signal_and_for_no_commit(tmp_path, monkeypatch):
    monkeypatch.setattr(ledger, "COMMIT_S", 1000)
    lags_s = beat_lags_s(tmp_path / "a.db", 40)
    assert len(lags_s) > 8
    assert np.median(lags_s) < 1.15
    assert max(lags_s) < 2


def test_fifty_subscribers_each_get_every_message(tmp_path):
    with Device(tmp_path / "a.db", block_s=5) as device, ExitStack() as stack:
        crowd = [stack.enter_context(plain_socket(zmq.SUB, device.tap, "")) for _ in range(50)]
        for socket in crowd:
            socket.recv_multipart()
        device.feed(40)
        with device.finishing():
            hearings = [heard_to_the_end(socket) for socket in crowd]
    for heard in hearings:
        counts = heard["status"][-1]["next_seq"]
        assert counts["beat"] > 40
        for topic, count in counts.items():
            assert [message["seq"] for message in heard.get(topic, [])] == [*range(count)]


def test_the_ten_line_example_prints_the_readings(tmp_path):
    example = ROOT / "docs" / "examples" / "subscribe.py"
    assert len([line for line in example.read_text().splitlines() if line]) <= 10
    with Device(tmp_path / "a.db", block_s=5) as device, running(device.tap, script=example) as run:
        until(lambda: select.select([run.stdout], [], [], 0.2)[0], lambda: device.feed(15))
        line = run.stdout.readline()
    stored = rows(device.path, "SELECT t_end, sbp, dbp FROM readings")
    assert line in [f"{t:.0f} s: {sbp:.0f}/{dbp:.0f} mmHg\n" for t, sbp, dbp in stored]
