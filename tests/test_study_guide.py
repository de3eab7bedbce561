"""Runs the commands of docs/study.md in order, with the emulator as the device."""

import re
import shlex
import signal
from contextlib import ExitStack
from pathlib import Path

import pandas as pd

from cuffless.storage.recording import RecordingReader
from tests.devices import line_with
from tests.processes import PATIENCE_S, ROOT, running, until

GUIDE = (ROOT / "docs" / "study.md").read_text(encoding="utf-8")
VISIT = Path("study/S01-1.db")


def blocks(language):
    return re.findall(rf"(?ms)^```{language}\n(.*?)^```", GUIDE)


def wait_for_minute(minute):
    with RecordingReader(VISIT) as recording:
        until(lambda: recording.duration_s() >= 60 * minute)


def test_the_guide_leads_from_registering_to_a_table_and_to_withdrawal(
    cuffless, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    with ExitStack() as processes:
        for line in "".join(blocks("sh")).splitlines():
            program, *args = shlex.split(line, comments=True)
            if minute := re.search(r"at minute (\d+)", line):
                wait_for_minute(int(minute[1]))
            if program == "mkdir":
                Path(*args).mkdir()
            elif args[0] == "record":
                emulated = running(*args, "--source", "emulator", "--speed", 300)
                recorder = processes.enter_context(emulated)
                line_with(recorder.stderr, "will find it")
            elif args[0] == "view":
                wait_for_minute(8)
                recorder.send_signal(signal.SIGINT)
                recorder.communicate(timeout=PATIENCE_S)
                with running(*args, "--no-browser") as viewer:
                    assert viewer.stdout.readline().startswith("http://127.0.0.1:")
            else:
                outcome = cuffless(*args)
                assert outcome.status == 0, outcome.err
    exec(*blocks("python"), names := {})
    assert list(names["phases"].phase) == ["baseline", "cold pressor", "recovery"]
    assert list(names["changes"].index) == [("S01", 1)]
    assert pd.read_csv("summary.csv").cuff_readings[0] == 4
    in_r = re.findall(r"\b[A-Z][A-Z_]+\b", *blocks("r"))
    assert set(in_r) <= set(pd.read_csv("bp.csv"))
    assert [*Path("study").iterdir(), *Path("shared").iterdir()] == []
