import os
import resource
import signal
import socket
import tempfile
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

from cuffless.storage.recording import RecordingReader
from tests.processes import ROOT, running, until
from tests.signals import Result, simulated, write_csv

FAST = "--source", "emulator", "--speed", 1000


@pytest.fixture
def out(tmp_path):
    return tmp_path / "day.db"


def stored_s(path):
    if not path.exists():
        return 0
    with RecordingReader(path) as recording:
        return recording.duration_s()


def test_the_emulator_is_recorded_and_analysing_it_again_agrees(cuffless, out):
    summary = cuffless("record", out, *FAST, "--duration", "100s", "--json").json
    assert (summary["simulated"], summary["state"], summary["duration_s"]) == (
        True,
        "finished",
        100,
    )
    assert summary["channels"]["ecg"]["samples"] == pytest.approx(20_000, abs=20)
    assert summary["readings"] >= 1
    cuffless("analyze", out, "-o", out.with_name("again.db"))
    Result.of(out).assert_same(Result.of(out.with_name("again.db")))


def test_a_replayed_file_keeps_its_raw_signal_between_readings(cuffless, out, tmp_path):
    csv = write_csv(tmp_path / "in.csv", simulated(260))
    outcome = cuffless("record", out, "--source", csv, "--speed", 2000, "--every", "2m")
    assert [reading.t_start for reading in Result.of(out).readings] == [0, 120, 240]
    assert outcome.out.count("mmHg (") == 3
    with RecordingReader(out) as recording:
        t, ecg = recording.signal("ecg")
    np.testing.assert_allclose(
        [t, ecg], [own[: len(t)] for own in simulated(260)["ecg"]], atol=1e-6
    )
    assert t[-1] > 259.9


def test_resuming_marks_the_gap_and_keeps_the_calibration(cuffless, out, tmp_path):
    (tmp_path / "cuff.csv").write_text("time,sbp,dbp\n35,165,105\n")
    cuffless("record", out, *FAST, "--duration", "55s", "--cuff", tmp_path / "cuff.csv")
    summary = cuffless("record", out, *FAST, "--duration", "45s", "--resume", "--json").json
    first, second = summary["segments"]
    assert second["t_start"] >= first["t_end"] + 2
    assert second["t_end"] - second["t_start"] == pytest.approx(45)
    result = Result.of(out)
    assert [(e.kind, e.t) for e in result.events if e.kind in ("gap", "resumed")] == [
        *(("gap", 55), ("resumed", second["t_start"]))
    ]
    assert all(one.t_end <= other.t_start for one, other in pairwise(result.readings))
    assert result.readings[-1].t_start >= second["t_start"]
    assert result.readings[-1].calibrated
    assert result.readings[-1].sbp == pytest.approx(165, abs=20)
    again = cuffless("analyze", out, "-o", tmp_path / "again.db", "--json").json
    assert (again["segments"], again["beats"]) == (summary["segments"], summary["beats"])


def test_a_recording_is_resumed_only_with_the_gain_that_it_began_with(cuffless, out, tmp_path):
    cuffless("record", out, *FAST, "--duration", "2s")
    before = out.read_bytes()
    (tmp_path / "other.toml").write_text("[adc]\ngain = 2\n")
    outcome = cuffless("record", out, *FAST, "--resume", "--config", tmp_path / "other.toml")
    assert "other channels, rates or gains" in outcome.complaint
    assert "--resume" in cuffless("record", out, *FAST).complaint
    assert out.read_bytes() == before


def test_without_the_chip_nothing_is_written(cuffless, out, tmp_path):
    (tmp_path / "none.toml").write_text("[adc]\nbus = 251\n")
    assert "i2c-251" in cuffless("record", out, "--config", tmp_path / "none.toml").complaint
    assert cuffless("record", out, "--speed", 2).status == 2
    assert list(tmp_path.glob("day*")) == []


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_while_it_records_others_may_read_but_not_write_and_a_signal_ends_it_cleanly(
    cuffless, out, number
):
    with running("record", out, "--source", "emulator", start_new_session=True) as recorder:
        until(lambda: stored_s(out) > 0.5)
        assert cuffless("info", out, "--json").json["state"] == "recording"
        assert cuffless("analyze", out, "-o", out.with_name("copy.db")).status == 0
        for flag in ("--resume", "--force"):
            assert "Another recorder" in cuffless("record", out, *FAST, flag).complaint
        os.killpg(recorder.pid, number)
        _, errors = recorder.communicate(timeout=60)
    assert (recorder.returncode, "Traceback" in errors) == (0, False)
    assert cuffless("info", out, "--json").json["state"] == "finished"
    assert sorted(path.name for path in out.parent.iterdir()) == ["copy.db", "day.db"]


def test_after_kill_9_the_file_opens_holds_what_was_committed_and_resumes(cuffless, out):
    with running("record", out, "--source", "emulator") as recorder:
        seen_s = until(lambda: (s := stored_s(out)) > 1.5 and s)
        recorder.kill()
    summary = cuffless("info", out, "--json").json
    assert summary["state"] == "interrupted"
    assert summary["duration_s"] >= seen_s
    with RecordingReader(out) as recording:
        assert recording.query("SELECT max(t_last - t_first) FROM chunks")[0][0] < 1.6
    after = cuffless("record", out, *FAST, "--resume", "--duration", "3s", "--json").json
    assert [segment["finished"] for segment in after["segments"]] == [False, True]
    assert after["id"] == summary["id"]


def test_a_file_that_cannot_grow_stops_the_recorder_clearly_and_opens(cuffless, out):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, 200_000))

    impatient = "import main, cuffless.workflows.live as live\n"
    impatient += "live.LIVE = type(live.LIVE)(10, 2); main.main()"
    with running(
        impatient, "record", out, *FAST, script="-c", cwd=ROOT, preexec_fn=limit
    ) as recorder:
        _, errors = recorder.communicate(timeout=120)
    assert recorder.returncode == 1
    assert errors.splitlines()[-1].startswith("Cannot write day.db")
    assert cuffless("info", out, "--json").json["duration_s"] > 0


def test_systemd_hears_that_it_is_ready_and_alive(cuffless, out, monkeypatch):
    with (
        tempfile.TemporaryDirectory() as folder,
        socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd,
    ):
        systemd.bind(str(Path(folder) / "notify"))
        systemd.settimeout(10)
        monkeypatch.setenv("NOTIFY_SOCKET", systemd.getsockname())
        cuffless("record", out, *FAST, "--duration", "5s")
        assert [systemd.recv(99), systemd.recv(99)] == [b"READY=1", b"WATCHDOG=1"]


def test_a_patients_recording_is_listed_and_holds_no_name(cuffless, out):
    cuffless("patient", "add", "Subject Seven")
    assert cuffless("record", out, *FAST, "--duration", "2s", "--patient", "nobody").status == 1
    cuffless("record", out, *FAST, "--duration", "2s", "--patient", "subject seven")
    assert out.name in cuffless("patient", "show", "Subject Seven", "--json").out
    assert b"Seven" not in out.read_bytes()


def test_a_cuff_on_a_third_channel_calibrates_the_estimate_by_itself(cuffless, out, tmp_path):
    (tmp_path / "cuff.toml").write_text("[adc]\ncuff_pin = 2\n")
    cuffless("record", out, *FAST, "--duration", "200s", "--config", tmp_path / "cuff.toml")
    result = Result.of(out)
    with RecordingReader(out) as recording:
        [cuff] = recording.cuffs()
    assert (cuff.origin, 95 < cuff.sbp < 140, 55 < cuff.dbp < 90) == ("sensor", True, True)
    under = result.beats[(result.beats["t"] > 73) & (result.beats["t"] < cuff.t)]
    assert set(under["rejected"]) == {"cuff"}
    assert "mismatch" not in result.kinds
    assert [r.calibrated for r in result.readings] == [r.t_start > cuff.t for r in result.readings]
    assert result.readings[-1].calibrated
    cuffless("analyze", out, "-o", tmp_path / "again.db")
    result.assert_same(Result.of(tmp_path / "again.db"))
