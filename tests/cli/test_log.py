"""The log keeps tracebacks and restarts, is bounded, and holds nothing that a user wrote."""

import logging
import signal
import sqlite3
import stat
import sys
import threading

import pytest

from cuffless.actors.address import Address
from cuffless.actors.listener import Listener
from cuffless.actors.processors import PPGProcessor
from cuffless.actors.supervisor import Policy, Supervisor
from cuffless.cli.app import main
from cuffless.cli.commands import info
from cuffless.config import log
from cuffless.config.log import LogFile, log_path, logging_to, read_log
from tests.processes import ROOT
from tests.signals import simulated, write_csv

NAME = "Ayşe Yılmaz"
logger = logging.getLogger("cuffless.test")


def fail(*_):
    try:
        int(NAME)
    except ValueError as error:
        raise RuntimeError(f"no slope for {NAME} in this run") from error


def supervise(callback, stuck_s):
    """Gives one message to a stage, and returns when the supervisor has replaced the stage."""
    address = Address("Alarm", lambda: Listener.start(callback), threading.Condition(), 3)
    reports = []
    supervisor = Supervisor([address], Policy(stuck_s, 3), lambda *event: reports.append(event))
    with logging_to(LogFile()):
        address.start()
        address.send("entry")
        while not reports:
            address.wait_until_idle(0.01)
            supervisor.check()


def test_a_failed_actor_leaves_its_traceback_and_its_restart_but_no_name_or_path():
    supervise(fail, 60)
    text = read_log()
    assert "Alarm failed.\nTraceback" in text
    assert "cuffless.actors.listener, line" in text
    assert "ValueError: …\nThat error led to this one:" in text
    assert "RuntimeError: no slope for … in this run" in text
    assert "Alarm will be restarted in 0.1 s" in text
    assert [part for part in (*NAME.split(), str(ROOT)) if part in text] == []
    assert stat.S_IMODE(log_path().stat().st_mode) == 0o600


def test_a_stuck_actor_leaves_the_place_where_it_is_stuck():
    release = threading.Event()
    supervise(lambda _: release.wait(), 0.1)
    release.set()
    assert "Alarm is stuck here:" in read_log()
    assert "release.wait()" in read_log()


@pytest.mark.parametrize(
    ("work", "last_line"),
    [
        (lambda: (ROOT / NAME).read_text(), "FileNotFoundError: ENOENT"),
        (lambda: sqlite3.connect(ROOT / NAME / "x"), "OperationalError: SQLITE_CANTOPEN"),
        (lambda: {}[NAME], "KeyError: …"),
    ],
)
def test_an_error_that_quotes_a_name_is_logged_by_its_code(work, last_line):
    with logging_to(LogFile()):
        with pytest.raises((OSError, sqlite3.Error, KeyError)) as caught:
            work()
        logger.error("Failed.", exc_info=caught.value)
    assert read_log().splitlines()[-1] == last_line


def test_the_log_is_bounded_and_keeps_the_newest(monkeypatch):
    monkeypatch.setattr(log, "MAX_FILE_BYTES", 1000)
    with logging_to(LogFile()):
        for number in range(200):
            logger.warning("Entry %d.", number)
    assert 1000 < sum(file.stat().st_size for file in log_path().parent.iterdir()) <= 2000
    assert read_log().endswith("Entry 199.\n")


def test_a_log_that_cannot_be_written_is_silent(private_home, capsys):
    (private_home / "state").touch()
    with logging_to(LogFile()):
        logger.error("Failed.")
    assert capsys.readouterr() == ("", "")


def test_verbose_shows_a_failure_as_it_happens_and_again_later(cuffless, tmp_path, monkeypatch):
    write_csv(path := tmp_path / f"{NAME}.csv", simulated(40))
    monkeypatch.setattr(PPGProcessor, "handle", fail)
    assert "in fail" not in cuffless("analyze", path, "-o", tmp_path / "out.db").err
    assert "in fail" in cuffless("analyze", path, "--verbose", "-o", tmp_path / "out.db").err
    assert cuffless("--verbose").err.count("PPGProcessor failed.") == 2
    assert "Yılmaz" not in read_log()


@pytest.mark.parametrize("words", [("--verbose", "info", "x.db"), ("info", "x.db", "--verbose")])
def test_verbose_may_stand_anywhere_and_a_refusal_is_not_stored(cuffless, words):
    outcome = cuffless(*words)
    assert outcome.status == 1
    assert "cuffless info ended with status 1" in outcome.err
    assert not log_path().exists()


def test_after_two_dashes_verbose_is_an_ordinary_argument(cuffless):
    assert cuffless("info", "--", "--verbose").complaint.startswith("--verbose does not exist")


def test_a_command_that_crashes_prints_one_line_and_logs_the_traceback(monkeypatch, capsys):
    monkeypatch.setattr(info, "command", lambda: fail())
    monkeypatch.setattr(sys, "argv", ["cuffless", "info"])
    monkeypatch.setattr(signal, "signal", lambda *_: None)
    monkeypatch.setattr(threading, "excepthook", None)
    with pytest.raises(SystemExit, match="1"):
        main()
    [line] = capsys.readouterr().err.splitlines()
    assert line.startswith("Unexpected RuntimeError")
    assert str(log_path()) in line
    assert "cuffless info failed" in read_log()
    assert "in fail" in read_log()

    with logging_to(LogFile()):
        thread = threading.Thread(target=fail)
        thread.start()
        thread.join()
    assert "A thread failed.\nTraceback" in read_log()
