import numpy as np
import pytest
from msgspec.structs import replace

from cuffless.drivers.network.client import copier, link
from cuffless.drivers.network.server.redactor import Redactor
from cuffless.drivers.simulation import SimulatedSource, Wearer
from cuffless.messages.errors import InputError
from cuffless.messages.revision import RevisedReadings, Revision
from cuffless.storage import paging
from cuffless.storage.recording import RecordingReader
from cuffless.storage.revisions import store_revision
from cuffless.workflows import serving
from tests.devices import Device, Logger, ask, contents, rows
from tests.proxy import Proxy

WAIT = {"linger": "60s"}


@pytest.fixture
def quick_to_notice(monkeypatch):
    for module in (link, copier):
        monkeypatch.setattr(module, "SILENT_S", 1.5)
    monkeypatch.setattr(link, "FIRST_TIMEOUT_S", 1.5)


def test_a_listener_whose_link_is_cut_for_a_minute_of_signal_ends_identical(
    tmp_path, quick_to_notice
):
    with (
        Device(tmp_path / "a.db", block_s=5, **WAIT) as device,
        Proxy(device.tap) as tap,
        Proxy(device.control) as control,
        Logger(tap.endpoint, tmp_path / "pc", control.endpoint) as logger,
    ):
        device.feed(40)
        logger.reach(40)
        tap.cut = control.cut = True
        device.pipeline.calibrate(120, 80)
        device.feed(60)
        logger.until(lambda: "after 0:00:40 is missing" in logger.told[-1])
        with device.finishing():
            tap.cut = control.cut = False
            logger.until(lambda: logger.copier.done)
    assert contents(logger.copy) == contents(device.path)
    assert not [line for line in device.told if "not copied" in line]


def test_large_blocks_of_every_channel_are_copied_whole(tmp_path):
    source = SimulatedSource(Wearer(), 900, channels=("ecg", "ppg", "abp", "lead_off", "cuff"))
    with (
        Device(tmp_path / "a.db", block_s=300, source=source, **WAIT) as device,
        Logger(device.tap, tmp_path / "pc") as logger,
    ):
        logger.until(lambda: logger.told)
        device.feed(600)
        logger.reach(300)
        logger.see_out(device)
    assert len(contents(logger.copy)["channels"]) == 5
    assert contents(logger.copy) == contents(device.path)


def test_a_listener_follows_a_resume_and_then_a_new_recording(tmp_path):
    tap = f"ipc://@{tmp_path.name}-{id(tmp_path)}"
    with Logger(tap, tmp_path / "pc") as logger:
        for name, resume in (("a.db", False), ("a.db", True), ("b.db", False)):
            with Device(tmp_path / name, tap=tap, resume=resume, **WAIT) as device:
                device.feed(3)
                logger.until(lambda: not logger.copier.done)
                logger.reach(device.pipeline.until_t)
                logger.see_out(device)
        copies = logger.copier.copies()
    assert [copy.complete for copy in copies] == [True, True]
    for copy, name in zip(copies, ("a.db", "b.db"), strict=True):
        assert contents(tmp_path / "pc" / f"{copy.recording}.db") == contents(tmp_path / name)


def test_a_control_socket_out_of_reach_is_named_with_what_is_missing(tmp_path, monkeypatch):
    with (
        Device(tmp_path / "a.db", block_s=5) as device,
        Proxy(device.control) as control,
        Logger(device.tap, tmp_path / "pc", control.endpoint) as logger,
    ):
        device.feed(40)
        logger.reach(40)
        [before] = logger.copier.copies()
        control.cut = True
        device.feed(20)
        stored = len(contents(device.path)["beat_log"])
        logger.until(lambda: logger.link.status.next_seq["beat"] == stored)
        monkeypatch.setattr(copier, "STUCK_S", 0.5)
        logger.until(lambda: "not its control socket" in logger.told[-1])
        beats = stored - before.beats
        assert f"at least 20.0 s of signal, {beats} beats" in logger.told[-1]
    assert "A listener has not copied the end" in device.told[-1]


def test_a_recorder_that_stops_on_a_fault_is_copied_to_its_end_and_then_awaited(tmp_path):
    with Device(tmp_path / "a.db", **WAIT) as device, Logger(device.tap, tmp_path / "pc") as logger:
        device.feed(2)
        logger.reach(2)
        with device.finishing(InputError("The disk is full.")) as thread:
            logger.until(lambda: not thread.is_alive())
        assert (logger.link.status.state, logger.copier.done) == ("interrupted", False)
    assert contents(logger.copy) == contents(device.path)
    assert not [line for line in device.told if "not copied" in line]


def test_a_path_in_a_header_does_not_reach_the_copy(tmp_path, monkeypatch):
    class Careless(Redactor):
        def header(self, header):
            return replace(header, source="/home/a.csv", settings={"model": "/home/m.json"})

    monkeypatch.setattr(serving, "Redactor", Careless)
    with Device(tmp_path / "a.db") as device, Logger(device.tap, tmp_path / "pc") as logger:
        logger.until(lambda: any("Logging to" in line for line in logger.told))
    with RecordingReader(logger.copy) as copy:
        assert (copy.header.source, copy.header.settings) == ("file", {"model": "m.json"})


def test_a_listener_that_takes_its_leave_is_not_waited_for(tmp_path):
    with Device(tmp_path / "a.db") as device, Logger(device.tap, tmp_path / "pc") as logger:
        device.feed(1)
        logger.reach(1)
        logger.copier.leave()
        logger.until(lambda: logger.link.can_ask and logger.copier.has_left)
    assert device.told == []


def test_revised_readings_are_copied_at_the_end_and_go_when_the_run_resumes(tmp_path, monkeypatch):
    def revise(recording):
        readings = recording.readings()
        errors = np.random.default_rng(len(readings)).normal(size=(len(readings), 2, 50))
        return RevisedReadings(readings, errors), Revision("awake", [])

    monkeypatch.setattr(paging, "PAGE_ROWS", 2)
    for resume in (False, True):
        with (
            Device(tmp_path / "a.db", block_s=50, resume=resume, **WAIT) as device,
            Logger(device.tap, tmp_path / "pc") as logger,
        ):
            device.feed(50)
            logger.reach(device.pipeline.until_t - 1)
            assert rows(logger.copy, "SELECT * FROM revised_readings") == []
            device.stop()
            store_revision(device.path, revise)
            logger.see_out(device)
        assert len(contents(logger.copy)["revised_log"]) > 2
        assert contents(logger.copy) == contents(device.path)


def test_a_listener_of_the_first_release_is_answered_in_its_own_format(tmp_path):
    tables = ["chunks", "beat_log", "reading_log", "event_log", "cuff_log", "anchors"]
    with Device(tmp_path / "a.db") as device:
        assert ask(device.control, op="head")["head"]["format_version"] == 1
        assert ask(device.control, op="head", format_version=9)["head"]["format_version"] == 2
        page = ask(device.control, op="copy", cursor=dict.fromkeys(tables, 0))["page"]
    assert (list(page["checks"]), list(page["rows"])) == (tables, tables[1:])
