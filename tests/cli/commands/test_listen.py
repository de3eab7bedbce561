"""A recorder and a listener as processes of their own, killed as a lab kills them."""

import json
import signal

import pytest

from cuffless.drivers.simulation import SimulatedSource, Wearer
from cuffless.storage.recording import RecordingReader
from tests.devices import Device, Logger, contents, line_with
from tests.processes import running, until


@pytest.fixture
def tap(tmp_path):
    return f"ipc://@{tmp_path.name}-{id(tmp_path)}"


def duration_s(path):
    with RecordingReader(path) as recording:
        return recording.duration_s()


def copy_reaching(folder, t):
    return until(lambda: [path for path in folder.glob("*.db") if duration_s(path) >= t])[0]


def test_a_listener_that_joins_late_is_killed_and_is_started_again_ends_identical(
    tmp_path, cuffless
):
    pc = tmp_path / "pc"
    with Device(tmp_path / "a.db", block_s=5, linger="60s") as device:
        device.feed(60)
        with running("listen", device.tap, "-o", pc):
            copy = copy_reaching(pc, 60)
            assert cuffless("info", copy, "--json").json["state"] == "recording"
            device.feed(30)
        assert cuffless("info", copy, "--json").json["state"] == "interrupted"
        device.pipeline.calibrate(120, 80)
        device.feed(30)
        with device.finishing(), running("listen", device.tap, "-o", pc, "--json") as listener:
            assert json.loads(listener.communicate()[0])["complete"]
    assert listener.returncode == 0
    assert list(pc.iterdir()) == [copy]
    assert contents(copy) == contents(device.path)
    assert cuffless("export", copy, "-o", tmp_path / "readings.csv").status == 0


def test_a_listener_outlives_a_recorder_that_is_killed_and_resumed(tmp_path, tap, cuffless):
    path, pc = tmp_path / "a.db", tmp_path / "pc"
    record = ("record", path, "--source", "emulator", "--speed", 10, "--tap", tap, "--resume")
    with running("listen", tap, "-o", pc) as listener:
        with running(*record):
            copy = copy_reaching(pc, 5)
        killed_t = duration_s(path)
        with running(*record) as recorder:
            line_with(listener.stderr, "was resumed")
            assert cuffless("calibrate", "120/80", "--no-wait").status == 0
            copy_reaching(pc, killed_t + 5)
            recorder.terminate()
            assert recorder.wait() == listener.wait() == 0
    assert [segment[-1] for segment in contents(copy)["segments"]] == [0, 1]
    assert len(contents(copy)["anchors"] + contents(copy)["cuff_log"]) >= 1
    assert len(contents(copy)["revision"]) == 1
    assert contents(copy) == contents(path)


def test_sigterm_ends_a_listener_cleanly_and_it_says_what_is_missing(tmp_path, tap):
    pc = tmp_path / "pc"
    with (
        Device(tmp_path / "a.db") as one,
        Device(tmp_path / "b.db", source=SimulatedSource(Wearer(), 9, block_s=1)) as other,
        running("listen", one.tap, other.tap, one.tap, tap, "-o", pc) as listener,
    ):
        one.feed(2)
        other.feed(3)
        until(lambda: sorted(map(duration_s, pc.glob("*.db"))) == [2, 3])
        listener.send_signal(signal.SIGTERM)
        said, _ = listener.communicate()
    assert listener.returncode == 0
    assert "after 0:00:02 is missing" in said
    assert f"{tap} was never heard" in said
    assert [path.suffix for path in pc.iterdir()] == [".db", ".db"]


def test_a_device_that_is_gone_for_good_is_given_up_with_what_is_missing(tmp_path, tap, cuffless):
    pc = tmp_path / "pc"
    with Device(tmp_path / "a.db", tap=tap) as device, Logger(tap, pc) as logger:
        device.feed(4)
        logger.reach(4)
    outcome = cuffless("listen", tap, "-o", pc, "--timeout", "0.3s")
    assert f"{logger.copy} is unfinished: whatever was recorded after 0:00:04" in outcome.out
    assert "Listen again when it is back" in outcome.complaint


def test_a_file_is_no_folder_to_log_into(tmp_path, tap, cuffless):
    (tmp_path / "file").touch()
    assert "Name a folder" in cuffless("listen", tap, "-o", tmp_path / "file").complaint
