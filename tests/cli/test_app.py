import io
import json
import os
import pkgutil
import re
import signal
import sys
import threading

import pytest

from cuffless.cli import commands
from cuffless.cli.app import INTERRUPTED, main
from cuffless.cli.commands import info
from cuffless.cli.output import print_json, say
from cuffless.cli.overview import COMMANDS
from cuffless.storage.outputs import whole_file
from cuffless.workflows.ending import ending_signals


def test_the_help_lists_every_command(cuffless):
    assert set(COMMANDS) == {module.name for module in pkgutil.iter_modules(commands.__path__)}
    listed = re.findall(r"^  ([a-z]+)  ", cuffless("--help").out, re.MULTILINE)
    assert sorted(listed) == sorted(COMMANDS)


@pytest.mark.parametrize("name", COMMANDS)
def test_a_wrong_flag_is_wrong_usage(cuffless, name):
    shown = cuffless(name, "-h").out
    assert "Usage" in shown
    assert "<bool>" not in shown
    outcome = cuffless(name, "--no-such-flag")
    assert (outcome.status, outcome.out) == (2, "")


def test_the_version_is_shown(cuffless):
    assert cuffless("--version").out.startswith("cuffless ")


@pytest.fixture
def as_program(monkeypatch):
    """Runs a function as the program's command, and gives the exit status."""

    def call(work):
        monkeypatch.setattr(info, "command", work)
        monkeypatch.setattr(threading, "excepthook", threading.excepthook)
        monkeypatch.setattr(sys, "argv", ["cuffless", "info"])
        with pytest.raises(SystemExit) as done:
            main()
        return done.value.code

    # A handler to fall back on, so that a fault here fails one test and does not end them all.
    before = {number: signal.signal(number, lambda *_: None) for number in ending_signals()}
    yield call
    for number, handler in before.items():
        signal.signal(number, handler)


@pytest.mark.parametrize("number", ending_signals())
def test_being_told_to_end_leaves_nothing_half_written(as_program, tmp_path, number):
    def work():
        with whole_file(tmp_path / "out.csv", force=False) as scratch:
            scratch.write_text("half")
            signal.raise_signal(number)

    assert (as_program(work), list(tmp_path.iterdir())) == (INTERRUPTED, [])


def test_an_output_that_is_not_unicode_gets_the_text_and_the_exact_json(as_program, monkeypatch):
    def work():
        say("60–90 çığ")
        print_json({"name": "çığ 🫀"})

    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "ascii"))
    assert as_program(work) == 0
    sys.stdout.seek(0)
    assert sys.stdout.readline() == "60?90 ???\n"
    assert json.load(sys.stdout) == {"name": "çığ 🫀"}


@pytest.mark.parametrize("words", [("info",), ("hrv",), ("analyze", "-o", "out.db")])
def test_an_input_that_may_not_be_read_is_not_wrong_usage(cuffless, monkeypatch, tmp_path, words):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(os, "access", lambda *_, **__: False)
    (tmp_path / "in.db").touch(0)
    assert "in.db" in cuffless(*words, "in.db").complaint


@pytest.mark.parametrize(
    "words", [("analyze", "in.csv", "-o"), ("record", "--source", "in.csv"), ("demo", "-o")]
)
def test_a_recording_is_not_written_under_another_formats_name(cuffless, tmp_path, words):
    outcome = cuffless(*words, tmp_path / "out.csv")
    assert (outcome.status, list(tmp_path.iterdir())) == (2, [])
    assert "End its name in .db" in outcome.err
