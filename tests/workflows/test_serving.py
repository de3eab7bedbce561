"""`record` on the network, and the commands that talk to it."""

import socket
import sys
import types
from contextlib import contextmanager

import pytest

from cuffless.drivers.network.client.control_client import ControlClient
from cuffless.messages.errors import InputError
from cuffless.storage.patients import Register
from tests.devices import Device, ask, rows


@pytest.fixture
def device(tmp_path):
    with Device(tmp_path / "a.db", block_s=5) as device:
        yield device


def record(cuffless, path, *flags):
    return cuffless("record", path, "--source", "emulator", "--duration", "1s", *flags)


def test_a_port_in_use_is_refused_before_anything_is_recorded(cuffless, tmp_path):
    path = tmp_path / "old.db"
    path.write_text("an earlier recording")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        outcome = record(cuffless, path, "--force", "--tap", taken.getsockname()[1])
    assert "it is in use" in outcome.complaint
    assert [(file, file.read_text()) for file in tmp_path.iterdir()] == [
        (path, "an earlier recording")
    ]


def test_an_ipc_tap_takes_the_place_of_no_file_and_no_other_recorder(cuffless, tmp_path_factory):
    folder = tmp_path_factory.mktemp("i")
    (folder / "notes").write_text("mine")
    outcome = record(cuffless, folder / "b.db", "--tap", f"ipc://{folder}/notes")
    assert "a file has that name" in outcome.complaint
    with Device(folder / "a.db", tap=f"ipc://{folder}/t") as device:
        assert "in use" in record(cuffless, folder / "b.db", "--tap", device.tap).complaint
        assert cuffless("mark", "wake", "--control", device.tap).status == 0
    assert sorted(file.name for file in folder.iterdir()) == ["a.db", "notes"]


def test_a_tap_that_needs_keys_and_has_none_is_wrong_usage(cuffless, tmp_path):
    config = tmp_path / "lab.toml"
    config.write_text('[network]\ntap = "127.0.0.1:*"\nsecure = true')
    assert record(cuffless, tmp_path / "a.db", "--config", config).status == 2
    assert list(tmp_path.iterdir()) == [config]


def test_a_recording_is_finished_even_if_it_cannot_be_revised(cuffless, tmp_path, monkeypatch):
    monkeypatch.setattr("cuffless.workflows.record.revise_recording", lambda _: 1 / 0)
    outcome = record(cuffless, tmp_path / "a.db", "--speed", 100, "--json")
    assert outcome.json["state"] == "finished"
    assert "revised readings were not stored" in outcome.err


def test_the_monitor_gets_a_tap_of_its_own_and_the_terminal_to_itself(
    cuffless, tmp_path, monkeypatch
):
    @contextmanager
    def monitor_process(endpoint, on_quit):
        with ControlClient(endpoint) as client:
            assert client.status().commands
        on_quit()
        yield

    launch = types.SimpleNamespace(monitor_process=monitor_process)
    monkeypatch.setitem(sys.modules, "cuffless.cli.monitor.launch", launch)
    outcome = cuffless("record", tmp_path / "a.db", "--source", "emulator", "--monitor", "--json")
    assert outcome.json["state"] == "finished"
    assert "this machine only" in outcome.err.splitlines()[-1]


@pytest.mark.parametrize("written", [["120/80"], ["120", "80"], ["120,0 / 80 mmHg"]])
def test_calibrate_finds_the_recorder_that_runs_here(cuffless, device, written):
    device.feed(5)
    assert (
        cuffless("calibrate", *written, "--no-wait").out
        == "Stored 120/80 mmHg at 0:00:05 in a.db.\n"
    )
    assert rows(device.path, "SELECT * FROM cuff") == [(5, 120, 80)]


def test_calibrate_takes_the_control_socket_or_the_tap(cuffless, device):
    for endpoint in (device.control, device.tap, device.tap.removeprefix("tcp://")):
        assert cuffless("calibrate", "120/80", "--control", endpoint, "--no-wait", "--json").json[
            "stored"
        ]
    assert ask(device.control, op="status")["status"]["cuff"]["sbp"] == 120


@pytest.mark.parametrize(("written", "status"), [("80/120", 1), ("400/80", 1), ("120", 2)])
def test_an_impossible_reading_is_refused(cuffless, device, written, status):
    assert cuffless("calibrate", written, "--control", device.control).status == status
    assert rows(device.path, "SELECT * FROM cuff") == []


def test_what_a_recorder_says_is_shown_as_plain_text(cuffless, device, monkeypatch):
    def refuse(*_):
        raise InputError("\x1b[2J[red]no[/]")

    monkeypatch.setattr(device.pipeline, "calibrate", refuse)
    said = cuffless("calibrate", "120/80", "--control", device.control).complaint
    assert said == "\ufffd[2J[red]no[/]"


def test_between_two_recorders_nothing_is_guessed(cuffless, device, tmp_path):
    with Device(tmp_path / "b.db") as other:
        outcome = cuffless("calibrate", "120/80")
    assert outcome.status == 2
    assert device.control in outcome.err
    assert other.control in outcome.err


def test_a_mark_goes_into_the_events(cuffless, device):
    assert cuffless("mark", "Medicine", "ramipril", "5 mg", "--json").json["stored"]
    assert rows(device.path, "SELECT * FROM events") == [(0, "medicine", "ramipril 5 mg")]


def test_measure_asks_the_recorder_and_files_the_reading_under_its_patient(cuffless, tmp_path):
    with Register.open() as register:
        ada, _ = register.add("Ada"), register.add("Bo")
    with Device(tmp_path / "a.db", block_s=5, patient=ada.id) as device:
        measure = ("measure", "--control", device.control, "--json")
        assert "No reading" in cuffless(*measure, "--timeout", "0.01s").complaint
        device.feed(60)
        device.pipeline.calibrate(150, 95)
        device.feed(35)
        reading = cuffless(*measure, "--patient", "Ada").json
        assert "another patient" in cuffless(*measure, "--patient", "Bo").complaint
        assert cuffless(*measure, "--source", "emulator").status == 2
    assert (reading["calibrated"], reading["simulated"]) == (True, True)
    assert reading["sbp"] == pytest.approx(150, abs=12)
    with Register.open() as register:
        assert [kept.reading.sbp for kept in register.readings(ada.id)] == [reading["sbp"]]
