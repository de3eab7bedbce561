import sqlite3
from contextlib import closing

import numpy as np
import pytest
import wfdb

from cuffless.actors.beat_aligner import BeatAligner
from cuffless.storage.lock import sole_writer
from cuffless.storage.recording import RecordingReader
from tests.beat_tables import taught
from tests.signals import Result, simulated, write_csv


@pytest.fixture(scope="module")
def csv(tmp_path_factory):
    return write_csv(tmp_path_factory.mktemp("in") / "wearer.csv", simulated(260))


@pytest.fixture
def cuff(tmp_path):
    path = tmp_path / "cuff.csv"
    path.write_text("time,sbp,dbp\n50,160,100\n")
    return path


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out.db"


def rows(path, sql):
    with closing(sqlite3.connect(path)) as db:
        return db.execute(sql).fetchall()


def test_a_csv_gives_beats_and_readings_and_info_says_the_same(cuffless, csv, out):
    summary = cuffless("analyze", csv, "-o", out, "--json").json
    assert summary == cuffless("info", out, "--json").json
    assert summary["duration_s"] == pytest.approx(260, abs=0.02)
    assert summary["beats"] == pytest.approx(312, abs=3)
    assert rows(out, "SELECT count(*) FROM beats WHERE rejected IS NULL") == [
        (summary["accepted"],)
    ]
    assert summary["accepted"] >= summary["beats"] - 3
    assert rows(out, "SELECT count(*), max(calibrated) FROM readings") == [(summary["readings"], 0)]
    assert summary["covered_s"] > 240
    assert "rough guesses" in cuffless("info", out).out


def test_each_channel_is_timed_by_its_own_column(cuffless, csv, out, tmp_path):
    t, ppg = simulated(260)["ppg"]
    late = write_csv(tmp_path / "late.csv", simulated(260) | {"ppg": (t + 0.02, ppg)})
    first = cuffless("analyze", csv, "-o", out, "--json").json
    second = cuffless("analyze", late, "-o", out, "--json", "--force").json
    assert second["ptt2_ms"] - first["ptt2_ms"] == pytest.approx(20, abs=0.2)


def test_a_cuff_reading_sets_the_level_of_later_readings_only(cuffless, csv, cuff, out):
    assert cuffless("analyze", csv, "-o", out, "--cuff", cuff).status == 0
    first, second, *_ = readings = Result.of(out).readings
    assert (first.t_end, first.calibrated, second.t_start) == (50, False, 50)
    assert all(reading.calibrated for reading in readings[1:])
    assert second.sbp == pytest.approx(160, abs=15)
    assert all(r.sbp_low < r.sbp < r.sbp_high and r.dbp < r.map < r.sbp for r in readings)
    assert rows(out, "SELECT * FROM cuff") == [(50, 160, 100)]


def test_a_cuff_reading_past_the_end_is_reported(cuffless, csv, cuff, out):
    cuff.write_text("time,sbp,dbp\n5000,160,100\n")
    outcome = cuffless("analyze", csv, "-o", out, "--cuff", cuff, "--json")
    assert outcome.json["cuff_readings"] == 0
    assert "is within the recording" in outcome.err


def test_it_says_when_given_cuff_readings_replace_the_stored_ones(cuffless, csv, cuff, out):
    assert "replace" not in cuffless("analyze", csv, "-o", out, "--cuff", cuff).err
    again = cuffless("analyze", out, "-o", out.with_name("again.db"), "--cuff", cuff)
    assert "replace the 1 reading stored in out.db" in again.err


def test_a_recording_is_analysed_again_as_before_unless_told_otherwise(cuffless, csv, cuff, out):
    cuffless("analyze", csv, "-o", out, "--cuff", cuff, "--window", "30s", "--ppg-delay", 40)
    again = out.with_name("again.db")
    cuffless("analyze", out, "-o", again)
    Result.of(again).assert_same(Result.of(out))
    summary = cuffless("analyze", out, "-o", again, "--force", "--every", "2m", "--json").json
    assert (summary["settings"]["ppg_delay_ms"], summary["cuff_readings"]) == (40, 1)
    assert [(r.t_start, r.t_end) for r in Result.of(again).readings] == [
        *((0, 30), (120, 150), (240, pytest.approx(260, abs=1.5)))
    ]


def test_the_arterial_channel_of_a_wfdb_record_is_stored_and_never_used(cuffless, tmp_path, cuff):
    t = np.arange(0.1, 110, 1 / 125)
    ecg, ppg = (np.interp(t, *signal) for signal in simulated().values())
    results = []
    for name, level in (("low", 60), ("high", 160)):
        signals = np.column_stack([ecg, ppg, level + 30 * ppg])
        names, units = ["II", "PLETH", "ABP"], ["mV", "NU", "mmHg"]
        wfdb.wrsamp(name, 125, units, names, signals, fmt=["16"] * 3, write_dir=str(tmp_path))
        out = tmp_path / f"{name}.db"
        cuffless("analyze", tmp_path / f"{name}.hea", "-o", out, "--cuff", cuff)
        results.append(Result.of(out))
        with RecordingReader(out) as recording:
            np.testing.assert_allclose(recording.signal("abp")[1], signals[:, 2], atol=0.01)
    assert results[0].readings
    results[0].assert_same(results[1])


@pytest.mark.parametrize("content", [None, b"", b"\x00\x01\xfe" * 999, b"ecg,ppg\n"])
def test_a_file_that_cannot_be_read_gets_one_line_and_leaves_nothing(cuffless, tmp_path, content):
    path = tmp_path / "in.csv"
    if content is not None:
        path.write_bytes(content)
    outcome = cuffless("analyze", path, "-o", tmp_path / "out.db")
    assert "in.csv" in outcome.complaint
    assert (outcome.out, outcome.err.count("\n")) == ("", 1)
    assert set(tmp_path.iterdir()) <= {path}


def test_a_failure_half_way_keeps_the_old_output(cuffless, csv, out, monkeypatch):
    out.write_text("old")
    monkeypatch.setattr(BeatAligner, "handle", lambda *_: 1 / 0)
    assert "BeatAligner failed" in cuffless("analyze", csv, "-o", out, "--force").complaint
    assert (list(out.parent.iterdir()), out.read_text()) == ([out], "old")


def test_an_output_is_not_overwritten_unasked_nor_if_in_use_nor_if_it_is_the_input(
    cuffless, csv, out
):
    cuffless("analyze", csv, "-o", out)
    before = out.read_bytes()
    assert "--force" in cuffless("analyze", csv, "-o", out).complaint
    assert "also the input" in cuffless("analyze", out, "-o", out, "--force").complaint
    with sole_writer(out):
        assert "Another recorder" in cuffless("analyze", csv, "-o", out, "--force").complaint
    assert out.read_bytes() == before


def test_signals_that_cannot_give_a_ptt_are_refused_with_the_cause(cuffless, tmp_path, out):
    alone = write_csv(tmp_path / "alone.csv", {"ppg": simulated()["ppg"]})
    slow = write_csv(tmp_path / "slow.csv", simulated(rate_hz=36.0))
    assert "no ECG" in cuffless("analyze", alone, "-o", out).complaint
    assert "too slow" in cuffless("analyze", slow, "-o", out).complaint


@pytest.mark.parametrize(
    "flags", [("--window", "9m"), ("--chain", "x"), ("--mains", 55), ("--rate", 0), ("--nope",)]
)
def test_wrong_usage_is_status_2(cuffless, csv, out, flags):
    assert cuffless("analyze", csv, "-o", out, *flags).status == 2
    assert not out.exists()


def test_a_file_name_is_shown_as_text(cuffless, csv, tmp_path):
    odd = tmp_path / "[red]\x1b[2J.csv"
    odd.write_bytes(csv.read_bytes())
    shown = cuffless("analyze", odd, "-o", tmp_path / "out.db").out
    assert "[red]" in shown
    assert "\x1b" not in shown


def test_info_lists_readings_and_events_in_time_order(cuffless, csv, cuff, out):
    cuffless("analyze", csv, "-o", out, "--cuff", cuff)
    lines = cuffless("info", out, "--readings", "--events").out.splitlines()
    assert [line[:7] for line in lines] == sorted(line[:7] for line in lines)
    assert sum("mmHg (" in line for line in lines) == len(Result.of(out).readings)
    assert any(line.startswith("0:00:50  calibrated") for line in lines)


def test_a_recording_given_to_another_patient_starts_from_their_slopes(cuffless, tmp_path):
    def slopes_after(path, *flags):
        out = path.with_name(f"{path.stem}-again.db")
        assert cuffless("analyze", path, "-o", out, *flags).status == 0
        with RecordingReader(out) as recording:
            return out, recording.header.slopes

    def teach(slope):
        """Adds a visit of Ada's, in which her pressure follows PTT with this slope."""
        beats, cuffs = taught(slope)
        table, cuff = tmp_path / f"{-slope}.csv", tmp_path / "cuff.csv"
        rows = np.column_stack([beats["t"], beats["ptt2_ms"] + slope])
        np.savetxt(table, rows, "%.3f", ",", header="t,ptt2_ms")
        cuff.write_text("time,sbp,dbp\n" + "".join(f"{c.t},{c.sbp},{c.dbp}\n" for c in cuffs))
        return slopes_after(table, "--patient", "Ada", "--cuff", cuff, "--force")[1]

    for name in ("Ada", "Ben"):
        cuffless("patient", "add", name)
    assert teach(-1.0) is None
    assert teach(-1.0) is None, "a visit must not start from its own evidence"
    nobodys, _ = slopes_after(write_csv(tmp_path / "in.csv", simulated(5)))
    adas, first = slopes_after(nobodys, "--patient", "Ada")
    assert first
    teach(-0.5)
    still_adas, slopes = slopes_after(adas, "--patient", "Ada")
    assert slopes == first
    assert slopes_after(still_adas, "--patient", "Ben")[1] is None
