import os
import time
from contextlib import closing

import numpy as np
import pytest

from cuffless.config.columns import Columns
from cuffless.drivers.files.choice import Column
from cuffless.drivers.files.tables.table_pass import TimedColumn
from cuffless.drivers.files.tables.timing import Timing
from cuffless.drivers.instrument import InstrumentSource
from cuffless.drivers.serial import instrument, port
from cuffless.drivers.serial.board_clock import BoardClock
from cuffless.drivers.serial.row_timer import RowTimer, SerialRows
from cuffless.messages.errors import InputError
from cuffless.messages.samples import SampleBlock
from cuffless.storage.recording import RecordingReader
from cuffless.workflows.instrument_check import check_instrument
from cuffless.workflows.sources import start_instrument
from tests.drivers.files.test_refusals import ROUNDS, mutations
from tests.instruments import ESP32_BOOT, Board, counts, in_background
from tests.saved import save

pytestmark = pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs a pseudo-terminal")
T, ECG = counts("ecg", 250, 24)
_, PPG = counts("ppg", 250, 24)
FORMS = {
    "stamps": "{ms},{ecg},{ppg}\n",
    "no stamps": "{ecg},{ppg}\n",
    "named": "ECG:{ecg},PPG:{ppg}\n",
    "teleplot": ">ecg:{ms}:{ecg}\n>ppg:{ms}:{ppg}\n",
}


def printed(form, first=0, end=None, first_ms=800):
    rows = zip(ECG[first:end].astype(int), PPG[first:end].astype(int), strict=True)
    return "".join(
        FORMS[form].format(ms=first_ms + 4 * n, ecg=ecg, ppg=ppg)
        for n, (ecg, ppg) in enumerate(rows)
    )


def flags(form):
    return Columns(rate_hz=None if "{ms}" in FORMS[form] else 250)


@pytest.fixture
def board(tmp_path, monkeypatch):
    monkeypatch.setattr(instrument, "OPENING_S", (0.15,))
    return Board(tmp_path)


def booting(board, text):
    def boot():
        board.await_reader()
        board.print(text)

    return in_background(boot)


def test_ptt_through_a_serial_port_is_that_of_the_same_lines_in_a_file(board, tmp_path, cuffless):
    text = ESP32_BOOT + printed("stamps")
    with booting(board, text):
        source = f"serial:{board.path}:57600"
        live = cuffless("record", tmp_path / "live.db", "--source", source, "--duration", "23s")
    assert live.status == 0, live.err
    cuffless("analyze", save(tmp_path, text), "-o", tmp_path / "file.db")
    with (
        RecordingReader(tmp_path / "live.db") as live,
        RecordingReader(tmp_path / "file.db") as file,
    ):
        assert live.anchors()
        beats, expected = live.beats()[:24], file.beats()[:24]
    assert np.count_nonzero(expected["rejected"] == "") > 15
    np.testing.assert_allclose(beats["ptt2_ms"], expected["ptt2_ms"], atol=0.5)


@pytest.mark.parametrize("form", ["no stamps", "teleplot"])
def test_a_reset_and_a_pulled_cable_are_gaps_and_no_sample_is_lost(board, form):
    with booting(board, ESP32_BOOT + printed(form, 0, 2000)):
        source = start_instrument(f"serial:{board.path}", flags(form), None)
    board.print(
        "\xff\xfe\n" + ESP32_BOOT + printed(form, 2000, 3000) + printed(form, 0, 1)[:-3][:6]
    )
    board.await_read()
    board.unplug()
    board.plug_in()
    board.await_reader()
    board.print(printed(form, 3000, 4000))
    board.await_read()
    source.stop()
    batches = list(source.batches)
    for name, values in (("ecg", ECG), ("ppg", PPG)):
        block = SampleBlock.joined([batch.block(name) for batch in batches])
        np.testing.assert_array_equal(block.values, values[:4000])
        steps = np.diff(block.t)
        assert np.flatnonzero(np.abs(steps - 0.004) > 1e-6).tolist() == [1999, 2999]
        assert steps[[1999, 2999]].min() > 0.25
    kinds = [event.kind for batch in batches for event in batch.events]
    assert kinds.count("source_lost") == kinds.count("source_recovered") == 2


def test_doctor_finds_the_heart_rate_and_a_flat_sensor(board):
    with booting(board, "".join(f"ECG:{ecg:.0f},IR:0\n" for ecg in ECG)):
        columns = Columns({"ppg": "IR"}, rate_hz=250)
        checkup = check_instrument(f"serial:{board.path}", columns, 10, lambda _: None)
    found = {finding.check: finding for finding in checkup.findings}
    assert (found["ecg"].status, found["ppg"].kind, checkup.rate_hz) == ("ok", "ppg_flat", 250)


@pytest.mark.parametrize(("text", "cause"), [("", "sent nothing"), ("\xf8\x80\n" * 99, "baud")])
def test_a_board_that_sends_no_numbers_gets_the_cause(board, monkeypatch, text, cause):
    monkeypatch.setattr(instrument, "FIRST_LINES_S", 0.3 if text else 0.0)
    with booting(board, text), pytest.raises(InputError, match=cause):
        start_instrument(f"serial:{board.path}", Columns(), None)


def test_a_port_that_cannot_be_used_gets_the_cause(board, tmp_path):
    with closing(port.Port(str(board.path), 9600)), pytest.raises(InputError, match="Another"):
        port.Port(str(board.path), 9600)
    with pytest.raises(InputError, match="not a serial port"):
        port.Port(str(save(tmp_path, "1,2\n")), 9600)
    with pytest.raises(InputError, match="no serial port"):
        port.Port(str(tmp_path / "none"), 9600)


def timed(pieces, timing):
    """The times of rows of (stamp, value) that come as (rows, arrival, after a pause)."""
    timer = RowTimer([TimedColumn("ecg", Column(1), timing)])
    for rows, arrived, after_pause in pieces:
        values = np.array([rows, rows] if timing.column else [rows], dtype=float)
        timer.add(SerialRows(values, arrived, after_pause))
    return np.concatenate([block.t for block in timer.blocks(np.inf)])


def test_rows_without_stamps_have_a_gap_only_if_a_pause_is_not_made_up_for():
    steady = [(range(25), n / 10, False) for n in range(1, 11)]
    held_up = timed(
        [*steady, (range(25), 3.0, True), (range(500), 3.1, False)], Timing(None, 0.004)
    )
    np.testing.assert_allclose(np.diff(held_up), 0.004)
    lost = timed([*steady, (range(25), 3.0, True), (range(25), 3.1, False)], Timing(None, 0.004))
    assert np.diff(lost).max() == pytest.approx(1.904)


def test_stamps_that_wrap_go_on_and_stamps_that_restart_are_placed_by_their_arrival():
    micros = (2**32 - 200_000 + 4000 * np.arange(100)) % 2**32
    restarted = 4000 * np.arange(50)
    t = timed([(micros, 1.0, False), (restarted, 9.0, True)], Timing(Column(0), 1e-6, 4000))
    np.testing.assert_allclose(np.diff(t[:100]), 0.004, atol=1e-6)
    assert t[[99, 149]] == pytest.approx([1.0, 9.0])


@pytest.mark.parametrize(("speed", "hour_s"), [(1.004, 3600), (0.996, 3600), (1.1, 3960)])
def test_a_clock_that_is_a_little_off_follows_the_machine_and_a_wrong_one_does_not(speed, hour_s):
    clock = BoardClock()
    for now in range(1, 3601):
        clock.observe(now * speed, now)
    assert clock.time(3600 * speed) == pytest.approx(hour_s, abs=0.7)


@pytest.mark.parametrize("form", FORMS)
def test_damaged_lines_give_samples_in_order(form, monkeypatch):
    class Replayed:
        def __init__(self, *_):
            self.waiting = [port.Lines(printed(form, 0, 1500), time.monotonic() - 1)]

        def lines(self):
            waiting, self.waiting = self.waiting, []
            return waiting

        def close(self):
            pass

    monkeypatch.setattr(instrument, "Port", Replayed)
    monkeypatch.setattr(instrument, "OPENING_S", (0.0,))
    board = instrument.SerialInstrument("port", 9600, flags(form))
    source = InstrumentSource(board, None)
    board._port.waiting = [
        port.Lines(damaged.decode(errors="replace") + "\n", time.monotonic(), after_pause=True)
        for damaged in mutations(printed(form, 0, 100).encode(), ROUNDS)
    ]
    source.stop()
    [batch] = source.batches()
    assert len(batch.blocks) == 2
    for block in batch.blocks:
        assert len(block.t) > 1500 + 20 * ROUNDS
        assert np.diff(block.t).min() > 1e-6
        assert 0 <= block.t[0] < block.t[-1] < batch.until_t < 3600
