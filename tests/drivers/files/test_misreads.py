"""Files in which one piece of evidence speaks against another."""

from datetime import datetime

import edfio
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cuffless.config.columns import Columns
from cuffless.drivers.files import limits, open_signal
from cuffless.drivers.files.tables.plain_numbers import parse_plain
from cuffless.messages.errors import InputError
from cuffless.messages.samples import ACCELERATION
from tests.layouts import ECG, PPG, T, assert_is_wearer
from tests.saved import events, read, save, table

ROWS = np.arange(len(T))
MS = 812 + 8 * ROWS
NOISE = np.random.default_rng(0).integers(0, 500, len(T))


def notes(path, **flags):
    return " ".join(open_signal(path, Columns(**flags)).info.notes)


@pytest.mark.parametrize("step", [1, 64])
@pytest.mark.parametrize("title", ["timestamp", "time", "t"])
def test_a_stated_rate_overrules_a_guessed_unit_and_keeps_the_gaps(tmp_path, title, step):
    kept = np.delete(ROWS, range(700, 750))
    text = table(kept * step, ECG[kept], PPG[kept], header=f"samplingrate,125\n{title},ecg,ppg")
    path = save(tmp_path, text)
    assert_is_wearer(read(path), T[kept], kept)
    assert "The header gives 125 Hz, in place of" in notes(path)


@pytest.mark.parametrize(
    "above",
    [
        "# Fréquence d'échantillonnage : 125 Hz",
        "Frecuencia de muestreo;125",
        "Частота дискретизации: 125 Гц",
        "# sps=125",
        "Sampling period (ms),8",
        "dt = 0.008 s",
        "dt = 0.008",
    ],
)
def test_a_rate_may_be_stated_in_other_words(tmp_path, above):
    assert_is_wearer(read(save(tmp_path, table(ROWS, ECG, PPG, header=f"{above}\ntime,ecg,ppg"))))


@pytest.mark.parametrize("form", ["14.03.2025 09:30:{};{};{}", '"2025-03-14 09:30:{}",{},{}'])
def test_stamps_with_a_decimal_comma_are_read_beside_whole_numbers(tmp_path, form):
    seconds = (f"{t:06.3f}".replace(".", ",") for t in T)
    path = save(tmp_path, table(map(form.format, seconds, ECG, PPG)))
    assert_is_wearer(read(path))
    assert open_signal(path).info.start == datetime(2025, 3, 14, 9, 30)


def test_only_columns_that_rise_are_offered_as_times(tmp_path):
    with pytest.raises(InputError, match=r"no rate\. Pass --rate HZ\.$"):
        read(save(tmp_path, table(ROWS, ECG, PPG, header="sample,ecg,ppg")))
    with pytest.raises(InputError, match=r"--time with one of: ms\.$"):
        read(save(tmp_path, table(MS, ECG, PPG, header="ms,ecg,ppg")), time="ecg")


@pytest.mark.parametrize(
    ("title", "values"),
    [
        ("ECG trigger", 5 * (ROWS % 100 == 0)),
        ("ecg_gain", ROWS * 0 + 6),
        ("ppg_ambient", NOISE),
        ("PPG amplitude", (1 + np.sin(T) / 9).round(3)),
    ],
)
def test_among_equally_good_names_the_shape_decides(tmp_path, title, values):
    assert_is_wearer(read(save(tmp_path, table(T, values, ECG, PPG, header=f"t,{title},ECG,PPG"))))


def test_rows_whose_labels_take_turns_are_two_signals(tmp_path):
    rows = table(np.repeat(T, 2), "EP" * len(T), np.c_[ECG, PPG].ravel())
    assert_is_wearer(read(save(tmp_path, rows)))


def test_a_column_may_state_the_rate(tmp_path):
    text = table(ROWS, ECG, PPG, ROWS * 0 + 125, header="timestamp,ecg,ppg,sampling_rate")
    assert_is_wearer(read(save(tmp_path, text)))


def test_stamps_with_a_stated_unit_are_kept_and_the_disagreement_is_told(tmp_path):
    path = save(tmp_path, table(MS, ECG, PPG, header="# fs=500\ntime_ms,ecg,ppg"))
    assert_is_wearer(read(path))
    assert "The header gives 500 Hz, but the times in time_ms were used" in notes(path)


def test_the_stamps_of_a_loop_that_runs_a_little_slow_are_kept(tmp_path):
    stamps = MS + NOISE % 3 * (ROWS > 0)
    path = save(tmp_path, table(stamps, ECG, PPG, header="Sample rate: 140\ntime,ecg,ppg"))
    assert_is_wearer(read(path), atol_s=0.0021)


def test_a_counter_that_may_be_milliseconds_is_pointed_out(tmp_path):
    path = save(tmp_path, table(ROWS, ECG, header="timestamp,ecg"))
    assert "If it only counts samples, pass --rate" in notes(path)


def test_a_letter_in_a_device_name_is_no_unit(tmp_path):
    assert_is_wearer(read(save(tmp_path, table(MS, ECG, PPG, header="S_01_Timestamp,ecg,ppg"))))


@pytest.mark.parametrize("delimiter", ", ")
@pytest.mark.parametrize(
    "above",
    [
        "mode:DIO, clock div:1\nload:0x3fff0030,len:1000\nentry 0x40080000",
        "ets Jun  8 2016 00:22:57\nrst:0x1 (POWERON_RESET),boot:0x13 (SPI_FAST_FLASH_BOOT)",
        "ECG monitor v2",
        "MAX30102 found, PPG ready",
        "CPU frequency: 240 MHz\nFrequency: 80 MHz",
        "Format: time,ecg,ppg",
        "ecg,ppg",
    ],
)
def test_a_message_above_the_rows_does_not_name_the_wrong_columns(tmp_path, above, delimiter):
    path = save(tmp_path, table(MS, ECG, PPG, header=above, delimiter=delimiter))
    assert_is_wearer(read(path))
    assert {c.label for c in open_signal(path).info.channels} <= {
        "ecg",
        "ppg",
        "column 2",
        "column 3",
    }


@pytest.mark.parametrize("above", ["entry 0x40080000", "Ready", "fs=125", "AD8232", "ECG PPG"])
def test_a_word_above_two_columns_does_not_make_their_comma_a_decimal_one(tmp_path, above):
    assert_is_wearer(read(save(tmp_path, table(ECG, PPG, header=above)), rate=125))


def test_row_numbers_without_a_name_do_not_shift_the_names(tmp_path):
    text = table((f'"{row + 1}"' for row in ROWS), T, ECG, PPG, header='"time","ecg","ppg"')
    path = save(tmp_path, text)
    assert_is_wearer(read(path))
    assert "by its shape" not in notes(path)


HEART_RATE = 70 + (T // 1) % 3
RATES = {
    "with empty cells": np.where(ROWS % 125, "", HEART_RATE.astype(str)),
    "held": HEART_RATE,
    "constant": ROWS * 0 + 72,
    "interpolated": (70 + 3 * np.sin(T)).round(3),
}


@pytest.mark.parametrize("form", RATES)
@pytest.mark.parametrize("title", ["Pulse", "Solar8000/PLETH_HR"])
def test_a_pulse_rate_is_not_taken_for_the_pulse_wave(tmp_path, title, form):
    path = save(tmp_path, table(T, RATES[form], ECG, PPG, header=f"t,{title},ECG,A1"))
    assert_is_wearer(read(path))
    assert list(read(save(tmp_path, table(T, RATES[form], ECG, header=f"t,{title},ECG")))) == [
        "ecg"
    ]


def test_a_wave_that_is_flat_at_first_is_still_taken_by_its_name(tmp_path):
    assert list(read(save(tmp_path, table(T, ECG, ROWS * 0 + 128, header="t,ecg,ppg")))) == [
        "ecg",
        "ppg",
    ]


def test_a_scalp_electrode_is_not_an_ecg_lead(tmp_path):
    def write(**waves):
        signals = [edfio.EdfSignal(1.0 * wave, 125, label=name) for name, wave in waves.items()]
        edfio.Edf(signals).write(tmp_path / "a.edf")
        return [c.label for c in open_signal(tmp_path / "a.edf").info.channels]

    assert write(A1=NOISE, B1=NOISE, C1=NOISE, D1=ECG + NOISE, EXG1=ECG, Plet=PPG) == [
        "EXG1",
        "Plet",
    ]
    assert write(D1=ECG, D3=ECG // 2, Pleth=PPG) == ["D1", "Pleth"]
    assert write(V=NOISE, ch2=ECG) == ["ch2"]


def test_names_that_the_shapes_contradict_are_exchanged_unless_flags_insist(tmp_path):
    path = save(tmp_path, table(T, PPG, ECG, header="t,ecg,ppg"))
    assert_is_wearer(read(path))
    assert "ecg does not have the shape of the ECG, and ppg does" in notes(path)
    np.testing.assert_array_equal(read(path, ecg="ecg", ppg="ppg")["ecg"][1], PPG)


def test_a_trigger_is_not_an_ecg(tmp_path):
    with pytest.raises(InputError, match="Found no ECG"):
        read(save(tmp_path, table(T, 5000 * (ROWS % 100 < 3) + NOISE % 2, header="t,ch1")))


def test_two_signals_end_to_end_in_one_column_are_refused(tmp_path):
    with pytest.raises(InputError, match="one after the other"):
        read(save(tmp_path, table(np.r_[ECG, PPG])), rate=125)


@pytest.mark.parametrize("with_times", [True, False])
@pytest.mark.parametrize(
    "form",
    [
        "Start: 2025-03-14 {}:00",
        "Date: 2025-03-14\nTime: {}:00",
        "Datum;14.03.2025\nUhrzeit;{}",
        "Date exported: 2025-04-01 12:00\n# Recorded 2025-03-14 {}:00",
        "Début : 14/03/2025 {}:00",
    ],
)
def test_a_preamble_that_comes_again_puts_its_block_at_its_start(tmp_path, with_times, form):
    text = ""
    for start, rows in (("09:30", slice(750)), ("10:30", slice(750, None))):
        header = f"{form.format(start)}\nfs=125\n{'time,' * with_times}ecg,ppg"
        text += table(*[T[:750]] * with_times, ECG[rows], PPG[rows], header=header)
    path = save(tmp_path, text)
    assert_is_wearer(read(path), np.where(T < 6, T, T - 6 + 3600))
    assert "clock_restart" not in [event.kind for event in events(path)]


@pytest.mark.parametrize(
    ("titles", "per_g", "unit"),
    [
        ("ACC_X (g),ACC_Y (g),ACC_Z (g)", 1, "g"),
        ("accX [mg],accY [mg],accZ [mg]", 1000, "g"),
        ("ax (m/s^2),ay (m/s^2),az (m/s^2)", 9.80665, "g"),
        ("X [m/s²],Y [m/s²],Z [m/s²]", 9.80665, "g"),
        ("accel_x,accel_y,accel_z", 1, ""),
        ("A1 (ACC),A2 (ACC),A3 (ACC)", 1, ""),
    ],
)
def test_acceleration_is_read_in_g_where_its_unit_is_stated(tmp_path, titles, per_g, unit):
    axes = (ROWS * 0 + g * per_g for g in (0, 0.5, -1))
    path = save(tmp_path, table(T, ECG, NOISE, *axes, header=f"t,ecg,gyro_x,{titles}"))
    found = read(path, wanted=("ecg", *ACCELERATION))
    np.testing.assert_allclose([found[axis][1][0] for axis in ACCELERATION], [0, 0.5, -1])
    assert open_signal(path).info.channel("accel_z").unit == unit


def test_acceleration_survives_analysing_a_recording_again(tmp_path, cuffless):
    header = "t,ecg,ppg,ax (mg),ay (mg),az (mg),simulated"
    path = save(tmp_path, table(T, ECG, PPG, NOISE, NOISE, NOISE + 9, ROWS * 0 + 1, header=header))
    assert cuffless("analyze", path, "-o", tmp_path / "a.db").status == 0
    assert cuffless("analyze", tmp_path / "a.db", "-o", tmp_path / "b.db").status == 0
    found = read(tmp_path / "b.db", wanted=("ecg", *ACCELERATION))
    np.testing.assert_allclose(found["accel_z"], [T, (NOISE + 9) / 1000], atol=1e-6)
    assert open_signal(tmp_path / "b.db").info.simulated


@pytest.mark.parametrize(("value", "simulated"), [(1, True), (0, False)])
def test_a_last_column_says_whether_the_signals_are_simulated(tmp_path, value, simulated):
    path = save(tmp_path, table(T, ECG, ROWS * 0 + value, header="t,ecg,simulated"))
    assert open_signal(path).info.simulated == simulated


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (
            "ch," * 99_999 + "ch\n" + "1," * 99_999 + "1\n",
            "100,000 columns",
        ),
        (("1," * 4999 + "1\n") * 100, "5,000 columns"),
        ("1," * 2_000_000, "line of more than 2,000,000"),
        ("a" * 3_000_000, "line of more than 1,000,000"),
        ("t,ecg\n" + "7" * 3_000_000, "line of more than 1,000,000"),
    ],
    ids=lambda value: value if len(value) < 50 else "",
)
def test_a_huge_line_is_refused_for_its_true_cause(tmp_path, monkeypatch, content, cause):
    monkeypatch.setattr(limits, "MAX_ROW_BYTES", 2_000_000)
    with pytest.raises(InputError, match=cause):
        open_signal(save(tmp_path, content))


@given(
    st.lists(st.integers(0, 9), min_size=1, max_size=4),
    st.lists(st.integers(-(10**15) + 1, 10**15 - 1), min_size=12, max_size=12),
    st.integers(0, 14),
)
def test_the_fast_parser_gives_exactly_what_float_does(decimals, digits, fewer):
    numbers = np.reshape(digits, (-1, len(decimals))) // 10**fewer
    rows = [[f"{n / 10**d:.{d}f}" for n, d in zip(row, decimals, strict=True)] for row in numbers]
    raw = "".join(",".join(row) + "\n" for row in rows).encode()
    found = parse_plain(raw, len(decimals), range(len(decimals)))
    np.testing.assert_array_equal(found.T, [[float(cell) for cell in row] for row in rows])


@pytest.mark.parametrize(
    "line",
    ["3,", "3", "3,4.5,6", "3,45", "3,4.55", "3-1,4.5", "-,4.5", "3,.5", "3,4/5", "3 4.5",
     "3e1,4.5", "--3,4.5", "3.,4.5", "3,4..5", "1234567890123456,4.5", "", "3,-.5"],
)  # fmt: skip
def test_the_fast_parser_leaves_any_other_line_alone(line):
    assert parse_plain(f"1,2.5\n{line}\n".encode(), 2, [0, 1]) is None
