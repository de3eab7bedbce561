"""What a live run tells systemd and the user, and how much it reads before it resumes."""

import math
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from cuffless.config.adc import AdcSettings
from cuffless.config.analysis import AnalysisSettings
from cuffless.config.columns import Columns
from cuffless.drivers.simulation.emulation import BusFault, Emulation
from cuffless.messages.samples import ClockAnchor
from cuffless.workflows import live
from cuffless.workflows.feedback import Feedback, reporting_to
from cuffless.workflows.sources import start_source


def emulator(duration_s, speed=math.inf, **emulation):
    played = Emulation(**emulation)
    return closing(start_source("emulator", AdcSettings(), Columns(), speed, duration_s, played))


@pytest.fixture
def told(monkeypatch):
    states = []
    monkeypatch.setattr(live.watchdog, "notify", states.append)
    return states


@pytest.mark.parametrize(("unplugged_s", "notified"), [(0.5, False), (math.inf, True)])
def test_the_watchdog_is_notified_only_while_samples_come(tmp_path, told, unplugged_s, notified):
    with emulator(10, faults=(BusFault("unplug", unplugged_s),), speed=40) as source:
        pipeline = live.begin(tmp_path / "day.db", source, AnalysisSettings())
        live.run(pipeline)
    assert pipeline.until_t == 10
    assert (told[0], "WATCHDOG=1" in told, told[-1]) == ("READY=1", notified, "STOPPING=1")


def bytes_read():
    return int(Path("/proc/self/io").read_text().split()[1])


@pytest.mark.skipif(not Path("/proc/self/io").exists(), reason="counts reads in /proc")
def test_a_long_recording_is_not_read_whole_before_it_is_resumed(tmp_path, monkeypatch):
    path, read_when = tmp_path / "day.db", {}
    with emulator(2) as source:
        live.run(live.begin(path, source, AnalysisSettings()))
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("CREATE TABLE padding AS SELECT zeroblob(20000000)")
    monkeypatch.setattr(live.watchdog, "notify", lambda it: read_when.update({it: bytes_read()}))
    with emulator(2) as source:
        before = bytes_read()
        live.run(live.resume(path, source, AnalysisSettings()))
    assert read_when["READY=1"] - before < 2_000_000


@pytest.mark.parametrize("synced", [False, None])
def test_a_clock_that_was_never_set_is_announced(tmp_path, monkeypatch, synced):
    monkeypatch.setattr(live, "read_anchor", lambda t: ClockAnchor(t, 0, synced=synced))
    notices = []
    with emulator(0.2, speed=1) as source, reporting_to(Feedback(notices.append)):
        live.run(live.begin(tmp_path / "day.db", source, AnalysisSettings()))
    assert any("no clock times" in text for text in notices) == (synced is False)
