from datetime import datetime

import edfio
import numpy as np
import openpyxl
import pytest
import wfdb
from scipy.io import savemat

from cuffless.drivers.files import list_signal_files, open_signal
from cuffless.drivers.source import BATCH_S
from cuffless.messages.errors import InputError
from tests.saved import assert_reads_as, ecg, ppg, read, save

T = np.arange(1500) / 125


def write_wfdb(folder, name, t, fmt="16", gain=1, **more):
    counts = np.column_stack([ecg(t), ppg(t)]) * gain
    wfdb.wrsamp(
        name, 125, ["mV", "NU"], ["II", "PLETH"], d_signal=counts, fmt=[fmt] * 2,
        adc_gain=[gain] * 2, baseline=[0, 0], write_dir=str(folder), **more,
    )  # fmt: skip
    return folder / f"{name}.hea"


def write_edf(folder, kind=edfio.Edf, signal=edfio.EdfSignal):
    scale = {"physical_range": (-32768, 32767), "digital_range": (-32768, 32767)}
    signals = [
        signal(ecg(T).astype(float), 125, label="ECG II", physical_dimension="uV", **scale),
        signal(ppg(T[::5]).astype(float), 25, label="Pleth", **scale),
    ]
    recording = edfio.Recording(startdate=datetime(2025, 3, 4).date())
    kind(signals, recording=recording, annotations=[]).write(folder / "night.edf")
    return folder / "night.edf"


@pytest.mark.parametrize("name", ["a.hea", "a.dat", "a"])
@pytest.mark.parametrize("fmt", ["16", "516"])
def test_a_wfdb_record_may_be_named_in_three_ways(tmp_path, name, fmt):
    write_wfdb(tmp_path, "a", T, fmt, base_datetime=datetime(2025, 3, 4, 8))
    assert_reads_as(read(tmp_path / name), T)
    assert open_signal(tmp_path / name).info.start == datetime(2025, 3, 4, 8)


@pytest.mark.parametrize("folder", ["run [1] *", "Ölçüm ş", "a::b", "s3:", "v1.2"])
def test_a_wfdb_record_is_read_from_a_folder_with_any_name(tmp_path, folder):
    (tmp_path / "new").mkdir()
    name = "a (copy).HEA" if folder == "v1.2" else "a (copy).hea"
    write_wfdb(tmp_path / "new", "a", T).rename(tmp_path / "new" / name)
    assert_reads_as(read((tmp_path / "new").rename(tmp_path / folder) / name), T)


def test_a_long_wfdb_record_comes_in_batches_of_counts_without_its_missing_samples(tmp_path):
    t = np.arange(480_000) / 125
    path = write_wfdb(tmp_path, "a", t)
    frames = np.memmap(tmp_path / "a.dat", "<i2", "r+").reshape(-1, 2)
    frames[37_000:38_000] = -32768
    frames.flush()
    batches = list(open_signal(path).batches())
    assert [batch.until_t for batch in batches] == [*np.arange(BATCH_S, 3840, BATCH_S), 3840]
    assert batches[0].block("ecg").values.dtype.kind == "i"
    assert_reads_as(read(path), np.delete(t, range(37_000, 38_000)))


def test_segments_keep_their_gaps_and_their_own_gains(tmp_path):
    write_wfdb(tmp_path, "a_1", T[:500])
    write_wfdb(tmp_path, "a_2", T[1000:], "32", gain=10)
    path = save(tmp_path, "a/3 2 125 1500\na_1 500\n~ 500\na_2 500\n", "a.hea")
    assert_reads_as(read(path), np.delete(T, range(500, 1000)))


def test_a_wfdb_header_may_leave_out_the_length(tmp_path):
    path = write_wfdb(tmp_path, "a", T)
    path.write_text(path.read_text().replace("125 1500", "125"))
    assert_reads_as(read(path), T)


@pytest.mark.parametrize("fmt", ["16", "516"])
def test_a_truncated_wfdb_record_is_refused_before_any_work(tmp_path, fmt):
    path = write_wfdb(tmp_path, "a", np.arange(80_000) / 125, fmt)
    signal = tmp_path / "a.dat"
    signal.write_bytes(signal.read_bytes()[: signal.stat().st_size * 3 // 4])
    with pytest.raises(InputError, match="cut short"):
        open_signal(path)


@pytest.mark.parametrize("fmt", ["8", "61"])
def test_differences_and_big_endian_counts_are_right_throughout_a_record(
    tmp_path, monkeypatch, fmt
):
    monkeypatch.setattr("cuffless.drivers.files.even_source.MAX_BATCH_SAMPLES", 100)
    counts = ppg(T)
    stored = np.diff(counts, prepend=counts[0]).astype("i1") if fmt == "8" else counts.astype(">i2")
    save(tmp_path, stored.tobytes(), "a.dat")
    path = save(tmp_path, f"a 1 125 1500\na.dat {fmt} 10(7) 16 0 {counts[0]} 0 0 PLETH\n", "a.hea")
    np.testing.assert_allclose(read(path)["ppg"], [T, (counts - 7) / 10])


def test_a_missing_signal_file_is_named(tmp_path):
    path = write_wfdb(tmp_path, "a", T)
    (tmp_path / "a.dat").unlink()
    with pytest.raises(InputError, match=r"no file .*a\.dat"):
        open_signal(path)


@pytest.mark.parametrize("kinds", [(edfio.Edf, edfio.EdfSignal), (edfio.Bdf, edfio.BdfSignal)])
def test_edf_and_bdf_give_each_channel_its_rate_and_unit(tmp_path, kinds):
    path = write_edf(tmp_path, *kinds)
    info, found = open_signal(path).info, read(path)
    assert [(channel.rate_hz, channel.unit) for channel in info.channels] == [(125, "uV"), (25, "")]
    assert (info.start, info.duration_s) == (datetime(2025, 3, 4), 12)
    np.testing.assert_array_equal(found["ecg"], [T, ecg(T)])
    np.testing.assert_allclose(found["ppg"], [T[::5], ppg(T[::5])])


def test_a_discontinuous_edf_keeps_its_gap(tmp_path):
    raw = write_edf(tmp_path).read_bytes().replace(b"EDF+C", b"EDF+D")
    for onset in (10, 11):
        raw = raw.replace(b"+%d\x14\x14" % onset, b"+%d\x14\x14" % (onset + 50))
    t, _ = read(save(tmp_path, raw, "gap.edf"))["ecg"]
    np.testing.assert_allclose(t, T + 50 * (T >= 10))


def test_an_edf_that_was_cut_off_gives_what_it_has_and_says_so(tmp_path):
    path = save(tmp_path, write_edf(tmp_path).read_bytes()[:-100], "cut.edf")
    assert "11 of 12 data records" in open_signal(path).info.notes[-1]
    assert len(read(path)["ecg"][0]) == 11 * 125


@pytest.mark.parametrize(
    "variables",
    [
        {"ecg": ecg(T), "ppg": ppg(T)[:, None], "Fs": 125},
        {"t": T, "ECG": ecg(T), "PPG": ppg(T)},
        {"rec": {"signals": {"ekg": ecg(T), "pleth": ppg(T)}, "samplingRate": 125.0}},
        {"val": np.array([ppg(T), ecg(T)]), "fs": 125},
        {"data": np.c_[ppg(T), ecg(T)], "labels": ["PPG", "ECG"], "isi": 8, "isi_units": "ms"},
    ],
)
def test_mat_files_hold_vectors_matrices_or_structs(tmp_path, variables):
    savemat(tmp_path / "a.mat", variables)
    assert_reads_as(read(tmp_path / "a.mat"), T)


def test_each_signal_of_a_mat_file_may_have_its_own_rate(tmp_path):
    variables = {"ecg": {"v": ecg(T), "fs": 125}, "ppg": {"v": ppg(T[::5]), "fs": 25}}
    savemat(tmp_path / "a.mat", variables)
    np.testing.assert_allclose(read(tmp_path / "a.mat")["ppg"], [T[::5], ppg(T[::5])])


def test_a_workbook_is_read_from_the_sheet_that_has_the_numbers(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes on subject", 7])
    sheet = book.create_sheet("Veri")
    for row in (["Run 2"], [], ["Time", "ECG", "PPG"], *np.c_[T, ecg(T), ppg(T)].tolist()):
        sheet.append(row)
    book.save(tmp_path / "a.xlsx")
    assert_reads_as(read(tmp_path / "a.xlsx"), T)


def test_a_folder_lists_each_record_once_and_nothing_else(tmp_path):
    write_wfdb(tmp_path, "a", T[:50])
    write_wfdb(tmp_path, "m_1", T[:50])
    save(tmp_path, "m/1 2 125 50\nm_1 50\n", "m.hea")
    others = "index.csv b.reference.csv b.cuff.csv a.atr README.txt .hidden.csv ~$c.xlsx plot.png"
    for name in ["b.csv", "C.EDF", "log.dat", *others.split()]:
        save(tmp_path, "1", name)
    names = [path.name for path in list_signal_files(tmp_path)]
    assert names == ["C.EDF", "a.hea", "b.csv", "log.dat", "m.hea"]
