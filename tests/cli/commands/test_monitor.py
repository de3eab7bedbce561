import json
import os
import re
import signal
import subprocess

import pytest

from cuffless.cli.monitor.tty import ENTER_SCREEN
from tests.devices import Device, rows
from tests.processes import running, until
from tests.terminal import Terminal

COLOUR = re.compile(rb"\x1b\[(?:\d+;)*[349]\d(?:;\d+)*m")
RECORD = ("--source", "emulator", "--speed", 2, "--monitor")


@pytest.fixture
def device(tmp_path):
    with Device(tmp_path / "a.db") as device:
        yield device


@pytest.fixture
def nobody(tmp_path_factory):
    return f"ipc://{tmp_path_factory.mktemp('t')}/tap"


def monitor_pid(recorder):
    children = subprocess.check_output(["pgrep", "-P", str(recorder.pid), "-f", "monitor.child"])
    return int(children)


def test_a_late_monitor_catches_up_follows_a_resize_and_stores_what_is_typed(device):
    device.feed(50)
    with Terminal("monitor", device.tap) as terminal:
        terminal.see("UNCALIBRATED")
        terminal.see("SIMULATED")
        terminal.type("c124/79\r")
        terminal.see("Stored 124/79 mmHg at 0:00:50 in a.db")
        assert rows(device.path, "SELECT sbp, dbp FROM cuff") == [(124, 79)]
        terminal.type("m3dizzy [b]\r")
        terminal.see("Marked symptom")
        [(detail,)] = rows(device.path, "SELECT detail FROM events WHERE kind = 'symptom'")
        assert "dizzy [b]" in detail
        device.feed(20)
        terminal.see("calibrated to 124/79")
        terminal.resize(60, 20)
        terminal.until(lambda: terminal.lines[0].endswith("live ") and "quit" in terminal.lines[19])
        terminal.type("\x03")
        assert terminal.exit_status() == 0
        assert terminal.is_restored
        assert COLOUR.search(terminal.written)
        assert "The recording goes on" in terminal.afterwards


def test_it_has_no_colour_if_so_told_and_leaves_when_the_recording_ends(device):
    device.feed(5)
    with Terminal("monitor", device.tap, NO_COLOR="1") as terminal:
        terminal.see("Learning the signal")
        device.finish()
        assert terminal.exit_status() == 0
        assert terminal.is_restored
        assert not COLOUR.search(terminal.written)
        assert "The recording has finished" in terminal.afterwards


@pytest.mark.parametrize(("number", "status"), [(signal.SIGTERM, 0), (signal.SIGQUIT, 131)])
def test_a_signal_restores_the_terminal(nobody, number, status):
    with Terminal("monitor", nobody) as terminal:
        terminal.see("Waiting for a recorder")
        terminal.process.send_signal(number)
        assert terminal.exit_status() == status
        assert terminal.is_restored
        assert not terminal.afterwards


def test_in_a_pipe_it_prints_plain_lines_and_ends_quietly_with_its_reader(device):
    device.feed(50)
    with running("monitor", device.tap) as monitor:
        line = next(line for line in monitor.stdout if "mmHg" in line)
        assert re.fullmatch(r"0:00:15  \d+/\d+ mmHg .*uncalibrated \(simulated\)\n", line)
        monitor.stdout.close()
        until(lambda: monitor.poll() is not None, lambda: device.feed(1))
        assert (monitor.returncode, monitor.stderr.read()) == (0, "")


def test_as_json_it_gives_every_reading_once(device):
    device.feed(50)
    with running("monitor", device.tap, "--json") as monitor:
        heard = []
        while sum(line["topic"] == "reading" for line in heard) < 3:
            heard.append(json.loads(monitor.stdout.readline()))
        device.finish()
        heard += map(json.loads, monitor.stdout)
    readings = [(line["t_end"], line["sbp"]) for line in heard if line["topic"] == "reading"]
    assert sorted(readings) == rows(device.path, "SELECT t_end, sbp FROM readings ORDER BY 1")
    assert heard[-1]["link"] == "finished"


def test_no_recorder_and_wrong_usage_are_told_apart(cuffless, nobody):
    assert "No recorder answers" in cuffless("monitor", nobody, "--duration", "0.1s").complaint
    assert cuffless("monitor", "http://x/y").status == 2
    assert "braille, console, ascii" in cuffless("monitor", nobody, "--glyphs", "x").err


def test_quitting_a_recorders_monitor_ends_the_recording_once_confirmed(cuffless, tmp_path):
    out = tmp_path / "a.db"
    with Terminal("record", out, *RECORD) as terminal:
        terminal.see("m mark   q end recording")
        terminal.type("\x13q")
        terminal.see("End it?")
        terminal.type("nm1")
        terminal.see("Marked sleep")
        terminal.type("qy")
        assert terminal.exit_status() == 0
        assert terminal.is_restored
        assert "Length" in terminal.afterwards
    assert cuffless("info", out, "--json").json["state"] == "finished"


def test_a_recording_outlives_its_monitor_and_its_terminal(cuffless, tmp_path):
    out = tmp_path / "a.db"

    def grows():
        def length_s():
            return cuffless("info", out, "--json").json["duration_s"]

        wanted_s = length_s() + 2
        until(lambda: length_s() > wanted_s)

    with Terminal("record", out, *RECORD) as terminal:
        terminal.see("end recording")
        os.kill(monitor_pid(terminal.process), signal.SIGKILL)
        terminal.until(lambda: "The recording goes on" in terminal.afterwards)
        assert terminal.is_restored
        terminal.hang_up()
        grows()
        terminal.process.terminate()
        assert terminal.process.wait() == 0
    assert cuffless("info", out, "--json").json["state"] == "finished"


def test_the_monitor_of_a_killed_recorder_restores_the_terminal(tmp_path):
    with Terminal("record", tmp_path / "a.db", *RECORD) as terminal:
        terminal.see("end recording")
        terminal.process.kill()
        terminal.until(lambda: terminal.is_restored)


def test_the_demo_shows_the_monitor_and_then_the_truth():
    with Terminal("demo", "--duration", "1h", "--speed", 40, "--waveform") as terminal:
        terminal.see("SIMULATED")
        terminal.see("reconstructed")
        terminal.see("calibrated to")
        terminal.type("q")
        assert terminal.exit_status() == 0
        assert terminal.is_restored
        assert all(text in terminal.afterwards for text in ("simulated", "True", "SBP was off by"))


def test_a_dumb_terminal_gets_the_demo_without_a_screen():
    with Terminal("demo", "--duration", "5s", TERM="dumb") as terminal:
        assert terminal.exit_status() == 0
        assert ENTER_SCREEN.encode() not in terminal.written
        assert "There was no reading in 5 s" in terminal.afterwards
