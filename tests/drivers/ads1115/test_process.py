"""The polling process: how it starts, ends, and is replaced."""

import math
import os
import select
import signal
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from cuffless.config.adc import TICKS_PER_S, AdcSettings
from cuffless.drivers.ads1115 import AdcSource
from cuffless.drivers.ads1115.board import lock_address
from cuffless.drivers.ads1115.frames import SampleFrame, decode_frame, take
from cuffless.drivers.ads1115.outbox import Outbox
from cuffless.drivers.simulation.emulation import BusFault, Emulation
from tests.emulated import TOLERANCE_V, Run
from tests.processes import ROOT

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="looks into /proc")

PARENT = """
import sys
from cuffless.config.adc import AdcSettings
from cuffless.drivers.ads1115 import AdcSource, BusFault, Emulation
source = AdcSource(AdcSettings(), emulation=Emulation(faults=(BusFault("wedge", 0.15, 600),)))
batches = source.batches()
next(batches), next(batches)
print(source.pid, flush=True)
sys.stdin.read()
"""


class Reader:
    def __init__(self, speed=1.0, **emulation):
        self.run = Run([], Emulation(**emulation))
        self.source = AdcSource(AdcSettings(), emulation=self.run.emulation, speed=speed)
        self.batches = self.source.batches()

    def until(self, wanted):
        for batch in self.batches:
            self.run.batches.append(batch)
            if wanted(batch):
                return
        raise AssertionError("the source ended")

    def samples(self):
        self.until(lambda batch: batch.blocks)

    def event(self, words):
        self.until(lambda batch: any(words in event.detail for event in batch.events))

    def finish(self):
        self.source.stop()
        self.run.batches.extend(self.batches)
        self.run.check_order()
        # A busy machine may hold up the odd real-time stamp.
        assert np.quantile(self.run.error_v("ppg"), 0.98) < TOLERANCE_V
        assert np.quantile(self.run.error_v("ecg"), 0.98) < TOLERANCE_V
        return self.run


@pytest.mark.parametrize("speed", [1.0, 20.0])
def test_a_process_that_dies_is_replaced_on_the_same_time_base(speed):
    reader = Reader(speed)
    reader.samples()
    killed = reader.source.pid
    os.kill(killed, signal.SIGKILL)
    reader.event("died")
    reader.event("steady again")
    reader.samples()
    assert reader.source.pid != killed
    run = reader.finish()
    assert np.diff(run.t()).max() > 0.05


def test_a_process_that_hangs_on_the_bus_is_replaced_and_batches_keep_coming(monkeypatch):
    monkeypatch.setattr("cuffless.drivers.ads1115.source.HUNG_S", 0.7)
    reader = Reader(faults=(BusFault("wedge", 0.3, 1.8),))
    reader.samples()
    stuck = reader.source.pid
    os.kill(stuck, signal.SIGSTOP)
    reader.event("hung")
    assert not Path(f"/proc/{stuck}").exists()
    assert sum(not batch.blocks for batch in reader.run.batches) >= 4
    reader.event("steady again")
    reader.samples()
    assert reader.finish().t()[-1] > 1.8


def test_ctrl_c_and_sigterm_are_left_to_the_parent_and_nothing_heavy_is_loaded():
    reader = Reader()
    reader.samples()
    pid = reader.source.pid
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        os.kill(pid, number)
    sent_t = reader.source.now_t()
    reader.until(lambda batch: batch.until_t > sent_t + 0.2)
    assert reader.source.pid == pid
    assert "/site-packages/scipy/" not in Path(f"/proc/{pid}/maps").read_text()
    reader.finish()


def test_a_live_source_samples_on_while_nobody_reads_and_stop_hands_it_all_over():
    reader = Reader()
    reader.samples()
    select.select([], [], [], 1.0)
    stopped_t = reader.source.now_t()
    run = reader.finish()
    assert run.batches[-1].until_t >= stopped_t > 1
    assert all(batch.blocks for batch in run.batches[:-1] if batch.until_t < stopped_t)
    assert len(run.t()) > 50


def test_closing_the_batches_ends_the_process():
    reader = Reader(math.inf)
    with closing(reader.batches):
        reader.samples()
        pid = reader.source.pid
    assert not Path(f"/proc/{pid}").exists()


def test_it_ends_when_its_parent_is_killed_even_while_stuck_on_the_bus():
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", PARENT], cwd=ROOT, **pipes) as parent:
        child = os.pidfd_open(int(parent.stdout.readline()))
        parent.kill()
    assert select.select([child], [], [], 60)[0]
    os.close(child)


def test_it_starts_whatever_the_current_folder_holds(tmp_path, monkeypatch):
    for name in ("drivers", "config", "random", "numpy", "signal"):
        (tmp_path / f"{name}.py").write_text("raise SystemExit(3)")
    monkeypatch.chdir(tmp_path)
    reader = Reader(10.0)
    reader.samples()
    assert len(reader.finish().t()) >= 200


def test_the_real_driver_loads_nothing_of_the_simulation():
    program = "import sys, cuffless.drivers.ads1115.child; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", program], cwd=ROOT, text=True)
    assert "adafruit_ads1x15" in loaded
    assert "simulation" not in loaded


def test_two_processes_cannot_lock_one_chip_but_can_share_a_bus(tmp_path):
    device = tmp_path / "i2c"
    device.touch()
    held = lock_address(str(device), 0x48)
    program = (
        "import sys; from cuffless.drivers.ads1115.board import lock_address; "
        "lock_address(sys.argv[1], 0x49); print('0x49 is free'); lock_address(sys.argv[1], 0x48)"
    )
    other = subprocess.run(
        [sys.executable, "-c", program, device], cwd=ROOT, capture_output=True, text=True
    )
    os.close(held)
    assert other.stdout == "0x49 is free\n"
    assert "Another cuffless is reading the ADS1115 at 0x48" in other.stderr


def unread_for(seconds, then_s):
    """The frames that come out of an outbox whose reader is away for `seconds`."""
    reading, writing = os.pipe()
    os.set_blocking(reading, False)
    outbox, received, frames = Outbox(writing, waits=False), bytearray(), []
    for tenth in range(1, 10 * (seconds + then_s) + 1):
        outbox.send(SampleFrame(tenth * TICKS_PER_S // 10, {"ecg": (bytes(160), bytes(80))}, []))
        if tenth > 10 * seconds:
            received += os.read(reading, 1 << 20)
    while (body := take(received)) is not None:
        frames.append(decode_frame(body))
    os.close(reading)
    os.close(writing)
    return frames


def test_five_unread_minutes_lose_nothing():
    frames = unread_for(300, 10)
    assert [frame.until for frame in frames] == list(range(2000, 310 * TICKS_PER_S + 1, 2000))
    assert all(frame.channels and not frame.breaks for frame in frames)


def test_beyond_that_the_newest_samples_go_and_one_gap_is_marked():
    frames = unread_for(1000, 10)
    (broke_t, reason), (resumed_t, nothing) = (mark for frame in frames for mark in frame.breaks)
    assert ("dropped" in reason, nothing) == (True, "")
    assert 300 < broke_t < 1000 < resumed_t < 1005
    kept = sum(bool(frame.channels) for frame in frames)
    assert kept == round(10 * (1010 - (resumed_t - broke_t)))
