"""What the first release wrote still opens, and what it offered is still there."""

import csv
import json
import shutil
import sqlite3
from contextlib import closing

import pytest
import typer.main

from cuffless.cli.app import build
from cuffless.cli.overview import COMMANDS
from tests.processes import ROOT

RELEASED = ROOT / "tests" / "released"
INTERFACE = json.loads((RELEASED / "interface.json").read_text())
COUNTS = ("rejected", "events", "failed")
"""Their keys depend on the data."""


@pytest.fixture(autouse=True)
def study(tmp_path, monkeypatch):
    shutil.copytree(RELEASED, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("CUFFLESS_PATIENTS", str(tmp_path / "patients.db"))


def rows(path, view):
    with closing(sqlite3.connect(f"file:{path}?mode=ro", uri=True)) as db:
        found = db.execute(f"SELECT * FROM {view}")
        return [column[0] for column in found.description], found.fetchall()


def keys(value, prefix=""):
    if isinstance(value, list):
        return {key for item in value for key in keys(item, prefix)}
    found = set()
    for name, item in value.items() if isinstance(value, dict) else ():
        found.add(prefix + name)
        if not (name in COUNTS and isinstance(item, dict)):
            found |= keys(item, f"{prefix}{name}.")
    return found


def test_every_released_command_keeps_its_flags():
    root = typer.main.get_command(build(COMMANDS))
    for line, released in INTERFACE["flags"].items():
        command = root
        for name in line.split():
            command = command.commands[name]
        flags = {flag for one in command.params for flag in (*one.opts, *one.secondary_opts)}
        assert set(released) - flags == set(), line


@pytest.mark.parametrize("line", INTERFACE["json_keys"])
def test_json_keeps_its_keys(cuffless, line):
    printed = cuffless(*line.split(), "--json").json
    assert set(INTERFACE["json_keys"][line]) - keys(printed) == set()


@pytest.mark.parametrize("what", INTERFACE["export_columns"])
def test_exports_keep_their_columns_in_order(cuffless, tmp_path, what):
    assert cuffless("export", "recording.db", "-o", "out.csv", "--what", what).status == 0
    with (tmp_path / "out.csv").open(encoding="utf-8-sig") as file:
        released = INTERFACE["export_columns"][what]
        assert next(csv.reader(file))[: len(released)] == released


def test_reading_a_released_recording_leaves_it_unchanged(cuffless, tmp_path):
    summary = cuffless("info", "recording.db", "--json").json
    assert (summary["format_version"], summary["readings"], summary["cuff_readings"]) == (1, 5, 2)
    assert cuffless("report", "recording.db", "-o", "report.html").status == 0
    assert (tmp_path / "recording.db").read_bytes() == (RELEASED / "recording.db").read_bytes()


def test_a_released_recording_resumes_with_its_rows_and_its_calibration(cuffless):
    flags = "--source", "emulator", "--speed", 1000, "--duration", "50s", "--resume", "--json"
    assert len(cuffless("record", "recording.db", *flags).json["segments"]) == 2
    for view, columns in INTERFACE["views"].items():
        _, before = rows(RELEASED / "recording.db", view)
        names, after = rows("recording.db", view)
        assert names == columns
        assert after[: len(before)] == before
    _, readings = rows("recording.db", "readings")
    assert len(readings) > 5
    assert readings[-1][-1] == 1


def test_a_released_register_opens_whole(cuffless):
    shown = cuffless("patient", "show", "S01", "--json").json
    assert (shown["age"], shown["illnesses"], shown["has_slopes"]) == (54, ["asthma"], True)
    assert (len(shown["recordings"]), len(shown["readings"])) == (2, 1)


def test_a_released_model_and_settings_file_are_used(cuffless):
    flags = "--model", "model.json", "--config", "settings.toml", "--json"
    summary = cuffless("analyze", "recording.db", "-o", "again.db", *flags).json
    assert (summary["model"]["name"], summary["settings"]["window"]) == ("model", "30s")
    assert summary["calibrated_readings"] == 3
    assert summary["sbp"]["mean"] == pytest.approx(120, abs=10)
