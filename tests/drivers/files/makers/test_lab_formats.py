import gzip
import json
import re
import sys
from datetime import datetime

import h5py
import numpy as np
import pytest
from scipy.io import savemat

from cuffless.drivers.files import list_signal_files, open_signal
from cuffless.drivers.files.tables import lines
from cuffless.messages.errors import InputError
from cuffless.messages.samples import ACCELERATION
from tests import layouts
from tests.layouts import ECG, PPG, UNIX_S, T, assert_is_wearer, labchart_block, xdf, xdf_stream
from tests.saved import events, read, save, table

START = datetime(2025, 3, 14, 9, 30)
FIRST, SECOND = slice(750), slice(750, None)
AN_HOUR_APART = np.where(T < 6, T, T - 6 + 3600)


def marks(path):
    return [(event.t, event.kind, event.detail) for event in events(path)]


@pytest.mark.parametrize("piece_chars", [lines.PIECE_CHARS, 9973])
@pytest.mark.parametrize("times", [True, False])
def test_labchart_blocks_and_comments_keep_their_times(tmp_path, monkeypatch, times, piece_chars):
    monkeypatch.setattr(lines.pieces, "__defaults__", (piece_chars,))
    text = labchart_block(FIRST, comments={125: "#* rest #2 sleep"}, times=times)
    text += labchart_block(SECOND, 3600, comments={250: "#1 cold, water"}, times=times)
    path = save(tmp_path, text)
    assert_is_wearer(read(path), AN_HOUR_APART)
    info = open_signal(path).info
    assert (info.start, [channel.unit for channel in info.channels]) == (START, ["mV", "V"])
    assert marks(path) == [(1, "mark", "rest"), (1, "sleep", ""), (3602, "mark", "cold, water")]


def test_labchart_channels_with_default_titles_are_found_by_shape_or_by_flag(tmp_path):
    titles = "Channel 1\tChannel 2"
    text = labchart_block(FIRST, titles=titles) + labchart_block(SECOND, 3600, titles)
    path = save(tmp_path, text.replace(".", ","))
    assert_is_wearer(read(path), AN_HOUR_APART)
    np.testing.assert_array_equal(read(path, ecg="Channel 2")["ecg"][1], PPG)
    assert_is_wearer(read(path, time="1", ecg="2", ppg="3"), AN_HOUR_APART)


def test_labchart_blocks_without_a_start_get_a_break_and_say_so(tmp_path):
    text = re.sub("ExcelDateTime.*\n", "", labchart_block(FIRST) + labchart_block(SECOND))
    path = save(tmp_path, text)
    assert_is_wearer(read(path), T + 2 * (T >= 6))
    assert [(event.t, event.kind) for event in events(path)] == [(8, "clock_restart")]


def test_rows_that_were_deleted_from_a_labchart_export_are_a_gap(tmp_path):
    text = re.sub(r"(?m)^[45]\.\d+\t.*\n", "", labchart_block())
    kept = (T < 4) | (T >= 6)
    assert_is_wearer(read(save(tmp_path, text)), T[kept], kept)


@pytest.mark.parametrize("lead", ["{}\t14.03.2025", "{}\t3/14/2025", "09:30:{:0>6}", "{}\t7"])
def test_labchart_rows_may_have_more_columns_before_the_channels(tmp_path, lead):
    text = re.sub(r"(?m)^\d+\.\d+", lambda time: lead.format(time[0]), labchart_block())
    path = save(tmp_path, text)
    assert_is_wearer(read(path))
    assert not events(path)


def test_labchart_mat_channels_are_cut_apart(tmp_path):
    path = save(tmp_path, layouts.labchart_mat(scaleunits=np.full((2, 2), 0.5)), "a.mat")
    assert_is_wearer(read(path), AN_HOUR_APART, gain=0.5)
    assert open_signal(path).info.start == START
    assert marks(path) == [(3601.5, "mark", "cold water")]


def test_a_labchart_channel_may_be_off_in_a_block(tmp_path):
    path = save(tmp_path, layouts.labchart_mat(datastart=[[1, 1501], [-1, 2251]]), "a.mat")
    np.testing.assert_allclose(read(path)["ppg"], [AN_HOUR_APART[SECOND], PPG[SECOND]])


def test_the_older_labchart_mat_has_a_matrix_for_each_block(tmp_path):
    block = {"data": [PPG, ECG], "ticktimes": T, "titles": ["Pulse", "ECG"]}
    block |= {"comtick": [250], "comtext": ["stand"]}
    savemat(tmp_path / "a.mat", {f"{name}_block1": value for name, value in block.items()})
    assert_is_wearer(read(tmp_path / "a.mat"))
    assert marks(tmp_path / "a.mat") == [(2, "mark", "stand")]


@pytest.mark.parametrize("counts", ["1500\t1500", "1500 samples\t1500 samples"])
@pytest.mark.parametrize("times", [True, False])
def test_biopac_text_is_named_and_timed_by_its_preamble(tmp_path, times, counts):
    path = save(tmp_path, layouts.biopac_text(times=times, counts=counts))
    assert_is_wearer(read(path))
    assert_is_wearer(read(path, ecg="CH1", ppg="PPG - PPG100C"))
    assert open_signal(path).info.start == START.replace(microsecond=250_000)


def test_a_slower_biopac_channel_that_fills_only_the_first_rows_keeps_its_rate(tmp_path):
    text = layouts.biopac_text(counts="1500\t750", ppg=[*PPG[::2], *[""] * 750])
    np.testing.assert_allclose(read(save(tmp_path, text))["ppg"], [T[::2], PPG[::2]])


@pytest.mark.parametrize("compressed", [False, True])
def test_acq_gives_each_channel_its_rate_and_each_segment_its_time(tmp_path, compressed):
    markers = [(0, "apnd", "lying", 0), (750, "apnd", "sitting", 3600), (875, "flag", "cough", 9)]
    path = save(tmp_path, layouts.acq(markers, compressed=compressed), "any.name")
    found = read(path)
    np.testing.assert_allclose(found["ecg"], [AN_HOUR_APART, ECG / 2])
    np.testing.assert_allclose(found["ppg"], [AN_HOUR_APART[::2], PPG[::2] / 2])
    assert open_signal(path).info.start.timestamp() == UNIX_S
    assert marks(path) == [(0, "mark", "lying"), (3600, "mark", "sitting"), (3601, "mark", "cough")]


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_xdf_streams_are_put_on_one_clock_with_their_markers(tmp_path, pack):
    content = xdf(
        xdf_stream(1, "Chest", "ECG", 5000 + T, ECG[:, None], offset_s=77.0),
        xdf_stream(2, "Finger", "PPG", 5000 + T, PPG[:, None], offset_s=-3.0),
        xdf_stream(3, "Wrist", "Accelerometer", 5000 + T[::5], [[0, 1, 2]] * 300, rate=25),
        xdf_stream(4, "Task", "Markers", [5003.5], [["arithmetic"]], rate=0, offset_s=9.0),
    )
    path = save(tmp_path, pack(content), "a.xdf")
    assert_is_wearer(read(path))
    assert_is_wearer(read(path, ecg="Chest", ppg="Finger/channel 1"))
    info = open_signal(path).info
    assert [channel.rate_hz for channel in info.channels] == [125, 125, 25, 25, 25]
    assert info.start.timestamp() == UNIX_S
    assert marks(path) == [(3.5, "mark", "arithmetic")]


def test_xdf_jitter_is_removed_and_a_short_loss_stays_a_gap(tmp_path):
    kept = (T < 6) | (T >= 6.2)
    late = np.repeat(np.random.default_rng(0).uniform(0, 0.012, 300), 5)
    samples = np.c_[ECG, PPG][kept]
    stream = xdf_stream(1, "Body", "", (5000 + T + late)[kept], samples, labels=("ECG", "PPG"))
    assert_is_wearer(read(save(tmp_path, xdf(stream))), T[kept], kept, atol_s=0.003)


def test_an_xdf_that_was_cut_off_gives_its_whole_chunks_and_says_so(tmp_path):
    path = save(tmp_path, xdf()[:-100])
    assert_is_wearer(read(path), T[:1250], slice(1250))
    assert "cut short" in open_signal(path).info.notes[-1]


def test_deeply_nested_xml_is_refused(tmp_path):
    stream = xdf_stream(1, "Body", "ECG", T, ECG[:, None], labels=["<a>" * 40 + "</a>" * 40])
    with pytest.raises(InputError, match="nested more than 32 deep"):
        open_signal(save(tmp_path, xdf(stream)))


def save_bids(root, **facts):
    folder = root / "sub-01" / "func"
    folder.mkdir(parents=True)
    general = {"SamplingFrequency": 50, "StartTime": -2, "Columns": ["trigger", "cardiac", "ecg"]}
    save(root, json.dumps(general), "task-rest_physio.json")
    save(root, json.dumps({"SamplingFrequency": 999}), "task-other_physio.json")
    save(folder, json.dumps({"SamplingFrequency": 125} | facts), "sub-01_task-rest_physio.json")
    save(folder, "onset\tduration\ttrial_type\n1.5\t2\tstroop\n", "sub-01_task-rest_events.tsv")
    content = gzip.compress(table(ECG * 0, PPG, ECG, delimiter="\t").encode())
    return save(folder, content, "sub-01_task-rest_run-2_physio.tsv.gz")


def test_bids_side_cars_are_inherited_and_events_become_marks(tmp_path):
    path = save_bids(tmp_path)
    assert_is_wearer(read(path))
    assert marks(path) == [(3.5, "mark", "stroop")]
    assert list_signal_files(path.parent) == [path]


@pytest.mark.parametrize(
    ("facts", "cause"),
    [({"Columns": ["ecg"]}, "names 1 columns"), ({"SamplingFrequency": "fast"}, "as numbers")],
)
def test_a_wrong_side_car_is_named(tmp_path, facts, cause):
    with pytest.raises(InputError, match=rf"sub-01_task-rest_physio.json .*{cause}"):
        open_signal(save_bids(tmp_path, **facts))


def test_opensignals_h5_gives_its_sensors_start_lost_samples_and_button(tmp_path):
    rows = np.delete(np.arange(len(T)), [900, 901, 902])
    path = save(tmp_path, layouts.opensignals_h5(rows))
    assert_is_wearer(read(path), T[rows], rows)
    assert open_signal(path).info.start == START.replace(microsecond=500_000)
    assert marks(path) == [(4, "mark", "I1 1")]


def test_another_hdf5_file_is_refused_for_what_it_is(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["ecg"] = ECG
    with pytest.raises(InputError, match="not one from OpenSignals"):
        open_signal(tmp_path / "a.h5")


@pytest.mark.parametrize("device", ["S_01", "RESP", "ECG_H", "Shimmer_min"])
def test_the_name_of_a_shimmer_device_changes_nothing(tmp_path, device):
    path = save(tmp_path, layouts.shimmer(device))
    found = read(path, wanted=("ecg", "ppg", *ACCELERATION))
    assert_is_wearer(found)
    np.testing.assert_allclose([found[axis][1][0] for axis in ACCELERATION], [0, 0, 1])
    assert open_signal(path).info.start.timestamp() == UNIX_S
    assert [event.t for event in events(path)] == [4]


def test_the_older_shimmer_export_counts_ticks(tmp_path):
    header = "S1,S1,S1\nTimestamp,ECG LL-RA,Internal ADC A13\nRAW,RAW,RAW\nno unit,no unit,no unit"
    text = table(np.rint(T * 32768).astype(int), ECG, PPG, header=header)
    assert_is_wearer(read(save(tmp_path, text)), atol_s=1e-4)


@pytest.mark.parametrize(
    ("module", "extra", "content"),
    [
        ("bioread.reader", "biopac", layouts.acq),
        ("h5py", "hdf5", layouts.opensignals_h5),
        ("pyarrow.parquet", "parquet", lambda: layouts.parquet_file(t=T)),
    ],
)
def test_a_missing_library_gives_the_line_that_installs_it(
    tmp_path, monkeypatch, module, extra, content
):
    path = save(tmp_path, content())
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(InputError, match=re.escape(f'pip install ".[{extra}]"')):
        open_signal(path)
