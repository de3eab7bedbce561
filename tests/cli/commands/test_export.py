import csv
import gc
import json
import tempfile
from datetime import datetime

import edfio
import numpy as np
import openpyxl
import pandas as pd
import pyedflib
import pytest
import wfdb

from cuffless.drivers.files import open_signal
from cuffless.drivers.source import read_whole
from cuffless.messages.beats import BEAT
from cuffless.messages.events import Event
from cuffless.messages.journal import Entry, Header, ModelIdentity
from cuffless.messages.pressure import CuffReading, Reading
from cuffless.messages.revision import RevisedReadings, Revision
from cuffless.messages.samples import ACCELERATION, Channel, SampleBlock
from cuffless.storage.export import survey, table_files
from cuffless.storage.patients import Register
from cuffless.storage.revisions import store_revision
from cuffless.storage.writer import RecordingWriter, create_recording
from tests.saved import ecg, ppg, read, save

START = datetime(2025, 3, 13, 23, 59, 30)
EVERY_T = np.arange(15_000) / 250
PRESENT = (EVERY_T < 20) | (EVERY_T >= 23)
T = EVERY_T[PRESENT]
ECG = Channel("ecg", 250, "mV", 0.005, -10.24)
PPG = Channel("ppg", 250)
FORMULA = '=HYPERLINK("x")'
BEATS_T = np.arange(0.2, 60, 0.83)


def record(path, signals=None, *, start=START, beats_t=BEATS_T, marks=(), **facts):
    signals = signals or {ECG: (T, ecg(T)), PPG: (T, ppg(T))}
    beats = np.zeros(len(beats_t), BEAT)
    beats["t"], beats["ptt2_ms"] = beats_t, 251.25
    beats["rr_ms"][:1], beats["rejected"][1:2] = np.nan, "S3"
    readings = tuple(
        Reading(t, t + 20, 120.04 + t, 80, 93.3, 72, 110, 130, 72, 88, 24, True)
        for t in (0.0, 20.0, 40.0)
    )
    events = (Event(25, "sleep", ""), Event(26, "symptom", FORMULA), *marks)
    blocks = tuple(SampleBlock(channel.name, *signal) for channel, signal in signals.items())
    header = Header("rec-1", "Ayşe.csv", ModelIdentity("m", "0"), {}, start=start, **facts)
    create_recording(path, header, signals)
    writer = RecordingWriter(path, durable=False)
    seq = dict.fromkeys([*(channel.name for channel in signals), "beat", "reading", "event"], 0)
    writer.write(
        [Entry(blocks, beats, readings, events, (CuffReading(5, 121, 79),), (), (), 60, 1, seq)]
    )
    writer.close(finished=True)
    revised = RevisedReadings(list(readings), np.ones((3, 2, 4)))
    store_revision(path, lambda _: (revised, Revision(None, [])))
    return path


@pytest.fixture
def export(cuffless, tmp_path, monkeypatch):
    """Exports a minute's recording, made as `record` is told, in several portions."""
    monkeypatch.setattr(survey, "_SAMPLES_AT_ONCE", 4000)

    def run(name, *flags, **recording):
        rec = tmp_path / "a.db"
        outcome = cuffless(
            "export",
            rec if rec.exists() else record(rec, **recording),
            "-o",
            tmp_path / name,
            *flags,
        )
        run.outcome = outcome
        return tmp_path / name

    return run


def rows_of(path):
    if path.suffix == ".json":
        return pd.DataFrame(list(json.loads(path.read_text()).values())[-1])
    return pd.read_csv(path) if path.suffix == ".csv" else pd.read_excel(path)


@pytest.mark.parametrize("suffix", [".csv", ".xlsx", ".json"])
def test_readings_and_beats_come_back_as_they_are_stored(export, suffix):
    readings = rows_of(export(f"r{suffix}"))
    assert list(readings.sbp) == pytest.approx([120.04, 140.04, 160.04], abs=1e-12)
    assert list(readings.calibrated) == [1, 1, 1]
    assert pd.Timestamp(readings.date_time[2]) == datetime(2025, 3, 14, 0, 0, 10)
    beats = rows_of(export(f"b{suffix}", "--what", "beats"))
    np.testing.assert_allclose(beats.t, BEATS_T, rtol=1e-14)
    assert list(beats.rejected.dropna()) == ["S3"]
    assert list(beats.rr_ms.isna()[:2]) == [True, False]


def test_rows_beyond_a_sheet_go_on_to_the_next(export, monkeypatch):
    monkeypatch.setattr(table_files, "SHEET_ROWS", 50)
    sheets = pd.read_excel(export("b.xlsx", "--what", "beats"), sheet_name=["beats", "beats 2"])
    np.testing.assert_allclose(pd.concat(sheets.values()).t, BEATS_T)


def test_text_that_looks_like_a_formula_stays_text(export):
    cell = openpyxl.load_workbook(export("e.xlsx", "--what", "events"))["events"]["C3"]
    assert (cell.value, cell.data_type) == (FORMULA, "s")
    assert rows_of(export("e.csv", "--what", "events")).detail[1] == f"'{FORMULA}"


def test_readings_go_out_in_the_columns_of_the_bp_package(export):
    with export("bp.csv", "--what", "bp").open() as file:
        first, second, _ = csv.DictReader(file)
    assert first == {
        "ID": "rec-1", "VISIT": "1", "DATE_TIME": "2025-03-13 23:59:40", "SBP": "120.0",
        "DBP": "80.0", "MAP": "93.3", "PP": "40.0", "HR": "72.0", "RPP": "8643", "WAKE": "1",
        "CALIBRATED": "1",
    }  # fmt: skip
    assert second["WAKE"] == "0"


def test_a_diary_takes_the_place_of_the_marks_for_bp(export, tmp_path):
    diary = save(tmp_path, "time,event\n1,sleep\n35,wake\n", "diary.csv")
    assert list(rows_of(export("bp.csv", "--what", "bp", "--diary", diary)).WAKE) == [0, 0, 1]


@pytest.mark.parametrize(
    ("suffix", "name"),
    [(".csv", "Ayşe Kaya"), (".json", "Ayşe Kaya"), (".edf", "Ayse_Kaya"), (".hea", "Ayse Kaya")],
)
def test_a_name_is_left_out_unless_asked_for(export, suffix, name):
    with Register.open() as register:
        patient = register.add("Ayşe Kaya")
    assert b"Ay" not in export(f"plain{suffix}", patient=patient.id).read_bytes()[:1500]
    assert name.encode() in export(f"named{suffix}", "--names").read_bytes()


def test_signals_as_csv_keep_every_sample_and_mark_a_gap_with_an_empty_row(export):
    frame = pd.read_csv(export("s.csv", "--what", "signals"))
    assert list(frame.columns) == ["t", "ecg", "ppg"]
    assert list(frame.t[frame.ecg.isna()]) == [20]
    np.testing.assert_allclose(frame.dropna().T, [T, ECG.physical(ecg(T)), ppg(T)], atol=1e-9)


def test_wfdb_reads_back_the_same_counts_gap_and_beats(export):
    name = str(export("s.hea").with_suffix(""))
    back = wfdb.rdrecord(name)
    assert (back.fs, back.sig_name, back.units) == (250, ["ECG", "PPG"], ["mV", "NU"])
    assert back.base_datetime == START
    assert np.isnan(back.p_signal[~PRESENT]).all()
    np.testing.assert_allclose(back.p_signal[PRESENT].T, [ECG.physical(ecg(T)), ppg(T)], atol=1e-9)
    counts = wfdb.rdrecord(name, physical=False)
    assert [total % 2**16 for total in counts.checksum] == counts.calc_checksum()
    notes = wfdb.rdann(name, "atr")
    is_beat = np.array(notes.symbol) == "N"
    np.testing.assert_allclose(notes.sample[is_beat], BEATS_T * 250, atol=0.501)
    assert list(filter(None, notes.aux_note)) == ["S3", "Sleep", f"Symptom {FORMULA}"]


def test_two_edf_libraries_read_back_the_same_values_gap_and_beats(export):
    path = export("s.edf")
    with pyedflib.EdfReader(str(path)) as reader:
        signals = [reader.readSignal(index) for index in range(2)]
        onsets, durations, texts = reader.readAnnotations()
        assert reader.getStartdatetime() == START
    for one, other in zip(signals, edfio.read_edf(path).signals, strict=True):
        np.testing.assert_allclose(one, other.data, atol=1e-9)
    expected = [ECG.physical(ecg(T)), ppg(T)]
    np.testing.assert_allclose(np.array(signals)[:, PRESENT], expected, atol=1e-9)
    np.testing.assert_allclose(onsets[texts == "R"], BEATS_T, atol=1e-6)
    assert [*onsets[texts == "Gap ECG"], *durations[texts == "Gap ECG"]] == [20, 3]
    assert {"Cuff 121/79 mmHg", "Sleep"} <= set(texts)


@pytest.mark.parametrize("suffix", [".csv", ".edf", ".hea"])
class TestSignals:
    def test_a_cut_stretch_reads_back_as_input_with_its_gap(self, export, suffix):
        path = export(f"s{suffix}", "--what", "signals", "--start", "10.5s", "--end", "00:00:10")
        kept = T[(T >= 10.5) & (T < 40)]
        np.testing.assert_allclose(read(path)["ppg"], [kept - 10.5, ppg(kept)], atol=1e-6)

    @pytest.mark.parametrize("scale", [1e-6, 1, 1e7])
    def test_floats_of_any_size_keep_their_values(self, export, suffix, scale):
        values = np.sin(EVERY_T) * scale
        signals = {Channel("ecg", 250, "V"): (EVERY_T, values)}
        path = export(f"s{suffix}", "--what", "signals", signals=signals)
        tolerance = 2e-5 if suffix == ".edf" else 1e-8
        np.testing.assert_allclose(read(path)["ecg"][1], values, atol=tolerance * scale)

    def test_a_rate_that_is_no_whole_number_is_kept(self, export, suffix):
        t = np.arange(14_993) / 249.89
        signals = {Channel("ppg", 249.89): (t, ppg(t) * 10)}
        path = export(f"s{suffix}", "--what", "signals", signals=signals)
        np.testing.assert_allclose(read(path)["ppg"], [t, ppg(t) * 10], atol=1e-6)

    def test_skew_and_jitter_do_not_shift_one_channel_against_the_other(self, export, suffix):
        t = EVERY_T[:-1] + np.random.default_rng(0).uniform(0, 0.001, len(EVERY_T) - 1)
        signals = {Channel("ecg", 250.2): (t, t), Channel("ppg", 125.1): (t[::2] + 0.002,) * 2}
        path = export(f"s{suffix}", "--what", "signals", signals=signals)
        for back_t, clock in read(path, ecg="ecg", ppg="ppg").values():
            assert len(clock) > 7400
            np.testing.assert_allclose((clock - back_t)[2:-5], t[0] * (suffix == ".csv"), atol=5e-4)

    def test_signals_may_be_resampled(self, export, suffix):
        t, values = read(export(f"s{suffix}", "--what", "signals", "--rate", "50"))["ppg"]
        np.testing.assert_allclose([t, values], [T[::5], ppg(T[::5])], atol=1e-6)


def test_a_simulated_recording_stays_labelled(export):
    assert list(rows_of(export("r.csv", simulated=True)).simulated) == [1, 1, 1]
    for name in ("s.edf", "s.hea", "s.csv"):
        assert open_signal(export(name, "--what", "signals")).info.simulated


def test_a_recording_with_no_date_or_beats_still_makes_valid_files(export):
    name = str(export("s.hea", start=None, beats_t=[]).with_suffix(""))
    assert wfdb.rdrecord(name).base_datetime is None
    assert list(wfdb.rdann(name, "atr").sample) == [25 * 250, 26 * 250]
    with pyedflib.EdfReader(str(export("s.edf"))) as reader:
        assert reader.getFileDuration() == 60


def test_a_stretch_takes_only_whole_readings(export):
    assert list(rows_of(export("r.csv", "--start", "10s", "--end", "45s", "--json")).t_start) == [
        20
    ]
    assert export.outcome.json["rows"] == 1


@pytest.mark.parametrize(
    ("name", "flags", "status", "cause"),
    [
        ("a.txt", [], 2, "Cannot write"),
        ("a.edf", ["--what", "beats"], 2, "Cannot write beats as .edf"),
        ("day.1.hea", [], 2, "cannot name a WFDB record"),
        ("a.csv", ["--start", "30s", "--end", "10s"], 2, "not after the start"),
        ("a.csv", ["--start", "soon"], 2, "not a duration"),
        ("a.csv", ["--start", "03/04/2025 10:00"], 2, "ambiguous"),
        ("a.csv", ["--rate", "100"], 2, "only to signals"),
        ("a.csv", ["--what", "all"], 2, "Choose from readings"),
        ("b.db", ["--what", "beats"], 2, "Cannot write beats as .db"),
        ("b.db", ["--end", "10s"], 2, "covers the whole recording"),
        ("a.csv", ["--names", "--anonymous"], 2, "contradict"),
        ("a.db", ["--force"], 1, "also the input"),
        ("a.csv", ["--start", "2h"], 1, "ends at 0:01:00"),
        ("a.edf", ["--start", "21s", "--end", "22s"], 1, "no samples in that stretch"),
    ],
)
def test_a_wrong_request_is_refused_and_writes_nothing(export, name, flags, status, cause):
    path = export(name, *flags)
    assert export.outcome.status == status
    assert cause in export.outcome.err
    assert [file.name for file in path.parent.iterdir()] == ["a.db"]


def test_no_part_of_a_record_is_overwritten_without_force(export, tmp_path):
    (tmp_path / "s.atr").write_text("mine")
    export("s.hea")
    assert "s.atr already exists" in export.outcome.complaint
    assert export("s.hea", "--force").exists()


def test_marks_are_in_every_export_that_can_hold_them(export):
    cold = 'cold, "4 C"'
    marks = Event(0, "mark", "baseline"), Event(28, "mark", cold)
    assert list(rows_of(export("r.csv", marks=marks)).phase) == ["baseline", cold, cold]
    assert list(rows_of(export("bp.csv", "--what", "bp")).PHASE) == ["baseline", cold, cold]
    beats = rows_of(export("b.csv", "--what", "beats"))
    assert list(beats.phase == cold) == list(BEATS_T >= 28)
    expected = [(0, "baseline"), (25, "Sleep"), (26, f"Symptom {FORMULA}"), (28, cold)]
    signals = export("s.csv", "--what", "signals")
    assert list(pd.read_csv(signals, index_col="t").mark.dropna().items()) == expected
    np.testing.assert_allclose(read(signals)["ppg"], [T, ppg(T)], atol=1e-6)
    assert {(a.onset, a.text) for a in edfio.read_edf(export("s.edf")).annotations} > {*expected}
    notes = wfdb.rdann(str(export("s.hea").with_suffix("")), "atr")
    found = zip(notes.sample // 250, notes.aux_note, notes.symbol, strict=True)
    assert [(t, text) for t, text, symbol in found if symbol == '"'] == expected
    late = edfio.read_edf(export("late.edf", "--start", "30s")).annotations
    assert [(a.onset, a.text) for a in late if a.text != "R"] == [(0, cold)]


@pytest.mark.parametrize("suffix", [".csv", ".edf", ".hea"])
def test_acceleration_reads_back_in_g(export, suffix):
    t = np.arange(1500) / 25
    axes = {Channel(f"accel_{a}", 25, "g", 0.001): (t, np.round(900 * np.sin(t))) for a in "xyz"}
    path = export(f"s{suffix}", "--what", "signals", signals={ECG: (T, ecg(T)), **axes})
    source = open_signal(path, wanted=("ecg", *ACCELERATION))
    assert source.info.channel("accel_z").unit == "g"
    back_t, values = read_whole(source)["accel_z"]
    np.testing.assert_allclose(values[:-10], 0.9 * np.sin(back_t[:-10]), atol=2e-3)


@pytest.mark.parametrize(
    ("name", "what", "limit"),
    [
        *((f"s{suffix}", "signals", 20_000) for suffix in (".csv", ".edf", ".hea")),
        *((f"b{suffix}", "beats", 4000) for suffix in (".csv", ".json", ".xlsx")),
        ("e.xlsx", "events", 4000),
        ("copy.db", "recording", 20_000),
    ],
)
def test_a_write_that_finds_no_room_gives_its_cause_and_leaves_nothing(
    export, tmp_path, monkeypatch, name, what, limit
):
    resource = pytest.importorskip("resource")
    record(tmp_path / "a.db")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (limit, before[1]))
    try:
        export(name, "--what", what)
        gc.collect(1)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
    assert ("disk" if what == "recording" else "File too large") in export.outcome.complaint
    assert export.outcome.err.count("\n") == 1
    assert [file.name for file in tmp_path.iterdir()] == ["a.db"]
