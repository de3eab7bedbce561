import numpy as np
import pytest

from cuffless.config.columns import Columns
from cuffless.drivers.files import list_signal_files, open_signal
from cuffless.messages.errors import InputError
from tests.saved import read


@pytest.mark.parametrize(
    ("pattern", "rate_hz", "expected"),
    [
        ("041s.hea", None, {"III": 500, "PLETH": 125, "ABP": 125}),
        ("mixedsignals.hea", None, {"II": 249.9, "Pleth": 124.9, "ABP": 124.9}),
        ("bidmc*", None, {"II": 125, "PLETH": 125, "ABP": 125}),
        ("monitor*", None, {"ECG": 100, "PPG": 100, "ART": 100}),
        ("uci*", 125, {"row 3": 125, "row 1": 125, "row 2": 125}),
        ("*.edf", None, {"ECG Channel 1": 256}),
        ("SampleECG.txt", None, {"A2 (ECG)": 1000}),
        ("max86150*", None, {"Raw ECG (mV)": 200, "IR Count": 200}),
        ("esp32-ad8232*", None, {"ecg_raw": 1000, "ppg_ir_raw": 25}),
        ("esp32-teleplot*", None, {"ecg_raw": 1000, "ppg_ir_raw": 160}),
        ("arduino*", None, {"ecg_measurement": 256}),
        ("heartpy-ppg_data.csv", 100, {"column 1": 100}),
        ("heartpy-ppg_data2.csv", None, {"hr": 117}),
    ],
)
def test_files_as_people_saved_them_give_their_channels(data, pattern, rate_hz, expected):
    [path] = (data / "as-saved").glob(pattern)
    info = open_signal(path, Columns(rate_hz=rate_hz)).info
    assert {c.label: c.rate_hz for c in info.channels} == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize("pattern", ["attiny85*", "max30102_pulse*"])
def test_files_with_no_heartbeat_say_so(data, pattern):
    [path] = (data / "as-saved").glob(pattern)
    with pytest.raises(InputError, match="heartbeat"):
        open_signal(path, Columns(rate_hz=250))


def test_hobby_captures_need_no_flags(data):
    paths = list_signal_files(data / "hobby")
    assert len(paths) == 22
    for path in paths[::4]:
        found, told = read(path), read(path, time="1", ecg="2", ppg="4")
        np.testing.assert_array_equal(found["ecg"], told["ecg"])
        np.testing.assert_array_equal(found["ppg"], told["ppg"])


@pytest.mark.parametrize(
    "name",
    [
        "labchart.mat", "labchart_default_titles.txt", "biopac_two_channels.txt", "format61.hea",
        "esp32_boot_lines.txt", "biosemi_d1.bdf", "vitaldb_export.csv", "shimmer_device_s.csv",
        "long_form.csv", "sub-01_task-rest_physio.tsv.gz", "labrecorder.xdf", "opensignals.h5",
        "one_table.parquet", "one_table.csv.zip",
    ],
)  # fmt: skip
def test_each_layout_of_one_signal_gives_that_signal(data, name):
    found, expected = read(data / "misread" / name), read(data / "misread" / "reference.csv")
    for channel in ("ecg", "ppg"):
        np.testing.assert_allclose(found[channel][0], expected[channel][0], atol=1e-6)
        assert np.corrcoef(found[channel][1], expected[channel][1])[0, 1] > 0.999


@pytest.mark.parametrize(
    ("pattern", "expected"),
    [
        ("*.acq", {"ecg": 1000}),
        ("*.h5", {"ecg": 1000}),
        ("sub-01*.gz", {"ppg": 50}),
        ("nilspod.csv", dict.fromkeys(["ecg", "accel_x", "accel_y", "accel_z"], 256)),
        ("shimmer*", {"ppg": 512}),
    ],
)
def test_files_from_lab_software_give_their_channels(data, pattern, expected):
    [path] = (data / "lab-files").glob(pattern)
    rates_hz = {channel.name: channel.rate_hz for channel in open_signal(path).info.channels}
    assert rates_hz == pytest.approx(expected, rel=0.001)
