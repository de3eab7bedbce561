"""The socket that every recorder opens, and the commands that find it."""

import stat
import tempfile
from contextlib import contextmanager
from pathlib import Path

import pytest
import zmq

from cuffless.config.network import Endpoint
from cuffless.drivers.network import running as listing
from cuffless.drivers.network.client.control_client import ControlClient
from cuffless.drivers.network.client.subscriber import Subscriber
from cuffless.drivers.network.server import private_socket
from cuffless.drivers.network.server.message_builder import MessageBuilder
from cuffless.messages.errors import InputError
from cuffless.storage.patients import Register
from cuffless.workflows import recorders, serving
from tests.devices import Device, Logger, contents, line_with, plain_socket, rows
from tests.processes import running, until

LONG = "x" * 120


def local(path, **options):
    """A recorder with no network flags."""
    return Device(path, tap=None, private=True, **options)


def add_patient(name):
    with Register.open() as register:
        return register.add(name).id


@pytest.fixture
def runtime(monkeypatch):
    """Folders of this test's own, in place of the runtime and the temporary folder."""
    with tempfile.TemporaryDirectory() as folder:
        monkeypatch.setenv("XDG_RUNTIME_DIR", f"{folder}/run")
        monkeypatch.setattr(tempfile, "tempdir", folder)
        yield Path(folder)


def test_record_with_no_flags_is_found_and_a_kill_leaves_nothing_in_the_way(cuffless, tmp_path):
    add_patient("S01")
    path = tmp_path / "day.db"
    with running("record", path, "--source", "emulator", "--patient", "S01") as recorder:
        assert "for S01" in line_with(recorder.stderr, "Recording")
        line_with(recorder.stderr, "will find it")
        [found] = listing.running()
        files = [Path(endpoint.path) for endpoint in found.private]
        modes = [stat.S_IMODE(file.stat().st_mode) for file in (files[0].parent, *files)]
        assert modes == [0o700, 0o600, 0o600]
        assert cuffless("mark", "baseline").out.endswith(" for S01 (day.db).\n")
        assert not [file for file in files[0].parent.glob("*.json") if b"S01" in file.read_bytes()]
    assert all(file.is_socket() for file in files)
    assert listing.running() == []
    assert list(files[0].parent.iterdir()) == []
    with local(path.with_name("other.db")) as other, local(path.with_name("day.db")) as again:
        assert again.tap == str(found.tap) != other.tap


def test_several_recorders_are_told_apart_by_patient_or_file(cuffless, tmp_path):
    one, two, _ = (add_patient(name) for name in ("S01", "S02", "S03"))
    with local(tmp_path / "a.db", patient=one) as a, local(tmp_path / "b.db", patient=two) as b:
        refused = cuffless("mark", "sleep")
        assert refused.status == 2
        assert f"S01 in {a.path}, S02 in {b.path}" in refused.err
        assert cuffless("mark", "sleep", "--patient", "s02", "--json").json["patient"] == "S02"
        assert cuffless("mark", "wake", "--control", "a.db", "--json").json["path"] == str(a.path)
        mixed = cuffless("mark", "wake", "--control", a.path, "--patient", "S02")
        assert "S01 (a.db), which is not a recording of S02" in mixed.complaint
        assert cuffless("mark", "wake", "--patient", "S03").status == 2
        assert "is writing c.db" in cuffless("mark", "wake", "--control", "c.db").complaint
        states = cuffless("monitor", "--duration", "0.8s").out
        assert all(label in states for label in ("S01 (a.db)", "S02 (b.db)"))
    marks = "SELECT kind FROM events WHERE kind IN ('sleep', 'wake')"
    assert (rows(a.path, marks), rows(b.path, marks)) == ([("wake",)], [("sleep",)])


def test_measure_takes_control_with_no_value(cuffless, tmp_path):
    with local(tmp_path / "a.db", block_s=20, patient=add_patient("S01")) as device:
        device.feed(40)
        assert cuffless("measure", "--control", "--json").json["patient"] == "S01"
        assert "Measured for S01 (a.db)." in cuffless("measure", "--control").out
        assert cuffless("measure", f"--control={device.control}").status == 0


def test_with_no_recorder_the_remedy_needs_no_flag(cuffless, tmp_path, monkeypatch):
    absent = Endpoint(path=str(tmp_path / "none"))
    monkeypatch.setattr(recorders, "_configured_control", lambda _: absent)
    monkeypatch.setattr(recorders, "ControlClient", lambda *args: ControlClient(*args, 0.1))
    assert "Start one with `cuffless record OUT.db`" in cuffless("mark", "sleep").complaint


@pytest.mark.parametrize("missing", ["short path", "runtime folder", "writable home"])
def test_another_private_folder_stands_in(cuffless, tmp_path, runtime, monkeypatch, missing):
    (tmp_path / "file").touch()
    state = tmp_path / ("file/state" if missing == "writable home" else LONG)
    monkeypatch.setenv("XDG_STATE_HOME", str(state))
    if missing == "runtime folder":
        monkeypatch.delenv("XDG_RUNTIME_DIR")
    with local(tmp_path / "a.db") as device:
        assert device.tap.startswith(f"ipc://{runtime}")
        assert ("/run/" in device.tap) == (missing != "runtime folder")
        assert cuffless("mark", "sleep").status == 0


def test_a_folder_that_others_can_enter_is_not_used(runtime):
    (runtime / "run" / "cuffless").mkdir(parents=True)
    (runtime / "run" / "cuffless").chmod(0o777)
    assert runtime / "run" / "cuffless" not in list(listing.private_folders())


def test_without_unix_sockets_a_port_asks_for_the_runs_own_key(cuffless, tmp_path, monkeypatch):
    monkeypatch.setattr(private_socket, "has_unix_sockets", lambda: False)
    with local(tmp_path / "a.db") as device, plain_socket(zmq.SUB, device.tap, "") as keyless:
        assert device.tap.startswith("tcp://127.0.0.1:")
        assert cuffless("mark", "sleep").status == 0
        with Subscriber([device.tap]) as owner:
            until(lambda: owner.poll(0.05))
        assert not keyless.poll(0)
        [found] = listing.running()
        other_public, other_secret = zmq.curve_keypair()
        keys = {"curve_publickey": other_public, "curve_secretkey": other_secret}
        keys["curve_serverkey"] = zmq.utils.z85.encode(bytes.fromhex(found.key.public))
        with plain_socket(zmq.SUB, device.tap, "", **keys) as stranger:
            assert not stranger.poll(300)


def test_a_socket_that_cannot_be_opened_does_not_cost_the_recording(
    cuffless, tmp_path, monkeypatch
):
    @contextmanager
    def refuse(_):
        raise InputError("no sockets")
        yield

    monkeypatch.setattr(serving, "private_sockets", refuse)
    flags = "--source", "emulator", "--speed", 100, "--duration", "2s", "--json"
    outcome = cuffless("record", tmp_path / "a.db", *flags)
    assert (outcome.json["state"], outcome.json["duration_s"]) == ("finished", 2)
    assert "without its local socket (no sockets)" in outcome.err


def test_nothing_is_encoded_while_nobody_listens(tmp_path, monkeypatch):
    built, real = [], MessageBuilder.of_entry
    monkeypatch.setattr(MessageBuilder, "of_entry", lambda *a: built.append(1) or real(*a))
    with local(tmp_path / "a.db") as device:
        device.feed(2)
        assert not built
        with plain_socket(zmq.SUB, device.tap, "") as socket:
            socket.recv_multipart()
            device.feed(1)
            assert built

        def builds_no_more():
            built.clear()
            device.feed(1)
            return not built

        until(builds_no_more)


def test_a_listener_that_was_started_first_finds_the_recorder(tmp_path, private_home):
    nobody = f"ipc://{private_home}/none"
    _, find = recorders.find_taps([], serving.NetworkSettings(tap=nobody))
    with (
        Logger(nobody, tmp_path / "pc", find=find) as logger,
        local(tmp_path / "a.db", linger="60s") as device,
    ):
        device.feed(2)
        logger.reach(2)
        logger.see_out(device)
    assert contents(logger.copy) == contents(device.path)
