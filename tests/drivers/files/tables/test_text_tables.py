import gzip
import re

import numpy as np
import pytest

from cuffless.config.columns import Columns
from cuffless.drivers.files import open_signal
from cuffless.drivers.files.tables import lines
from cuffless.messages.errors import InputError, UsageError
from tests.saved import assert_reads_as, ecg, events, ppg, read, save, table

T = np.arange(1500) / 125
COLUMNS = (T.round(3), ecg(T), ppg(T))
CLEAN = table(*COLUMNS, header="time,ecg,ppg")
BODY = CLEAN.partition("\n")[2]
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
SIDEWAYS = "\n".join(map(",".join, zip(*(row.split(",") for row in CLEAN.split()), strict=True)))

FORMS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-le"),
    "turkish": ("Ölçüm: Ayşe\nSÜRE (sn),EKG,Nabız\n" + BODY).encode("cp1254"),
    "gzip": gzip.compress(CLEAN.encode()),
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "aligned with spaces": "  " + CLEAN.replace(",", "    ").replace("\n", " \n  "),
    "space after comma": CLEAN.replace(",", ", "),
    "tab after comma": CLEAN.replace(",", ",\t"),
    "decimal commas": EUROPEAN,
    "decimal commas and tabs": EUROPEAN.replace(";", "\t"),
    "decimal commas and spaces": EUROPEAN.replace(";", " "),
    "quoted decimal commas": re.sub(r"[^;\n]+", r'"\g<0>"', EUROPEAN).replace(";", ","),
    "thousands with points": re.sub(r";(\d+)(\d{3})", r";\1.\2", EUROPEAN),
    "thousands with spaces": re.sub(r";(\d+)(\d{3})", r";\1 \2", EUROPEAN),
    "quoted thousands": re.sub(r",(\d+)(\d{3})", r',"\1,\2"', CLEAN),
    "units in the cells": re.sub(r"(\d),(\d+),", r"\1 s,\2mV,", CLEAN),
    "upper case": CLEAN.upper(),
    "title": "ECG and PPG of subject 7\n\nRecorded with,an Arduino\n" + CLEAN,
    "padded title": "Experiment 3,,\n,,\n" + CLEAN,
    "separator hint": "sep=;\n" + EUROPEAN,
    "units row": "time,ecg,ppg\ns,counts,a.u.\n" + BODY,
    "header in a comment": "# " + CLEAN,
    "no header": BODY,
    "blank lines": CLEAN.replace("\n", "\n\n"),
    "empty rows": CLEAN.replace("\n1.0,", "\n,,\n1.0,") + ",,\n" * 30,
    "empty columns": "," + CLEAN.replace("\n", ",,\n,"),
    "a text column": CLEAN.replace("\n", ',"Doe, J"\n'),
    "row numbers": table(range(len(T)), *COLUMNS, header=",time,ecg,ppg"),
    "no last line end": CLEAN.rstrip(),
    "cut between cells": CLEAN + "12.0,19",
    "cut within a number": CLEAN + "12.0,1900,21",
    "a footer": CLEAN + "End of recording\n",
    "on its side": SIDEWAYS,
    "on its side with decimal commas": SIDEWAYS.replace(",", ";").replace(".", ","),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_a_table_reads_like_the_clean_one(tmp_path, form):
    assert_reads_as(read(save(tmp_path, FORMS[form])), T)


@pytest.mark.parametrize("form", ["decimal commas", "utf-16", "title", "on its side"])
def test_the_result_is_the_same_wherever_the_text_is_cut_into_pieces(tmp_path, monkeypatch, form):
    monkeypatch.setattr(lines.pieces, "__defaults__", (2111,))
    assert_reads_as(read(save(tmp_path, FORMS[form])), T)


def test_unreadable_lines_are_skipped_and_counted(tmp_path):
    rows = CLEAN.splitlines()
    rows[100] = "0.7\ufffd92,19"
    rows[200] += rows[201]
    rows.insert(300, "Leads off!")
    rows.insert(400, "# a comment is no fault")
    path = save(tmp_path, "\n".join(rows) + "\n")
    assert_reads_as(read(path), np.delete(T, [99, 199]))
    assert [(event.kind, event.value) for event in events(path)] == [("skipped_lines", 3)]


def test_a_rare_word_in_a_column_of_remarks_is_no_fault(tmp_path):
    rows = ["time,ecg,ppg,remark", *(f"{row}," for row in BODY.splitlines())]
    rows[702] += '"baseline"'
    path = save(tmp_path, "\n".join(rows) + "\n")
    assert_reads_as(read(path), T)
    assert not events(path)


def test_without_times_a_lost_sample_keeps_its_place_and_a_remark_takes_none(tmp_path):
    rows = [str(count) for count in ecg(T)]
    rows[10], rows[20], rows[30] = "!", "NaN", "19\ufffd0"
    rows.insert(40, "Sensor 2 ready")
    t, values = read(save(tmp_path, "\n".join(rows) + "\n"), rate=125)["ecg"]
    np.testing.assert_allclose(t, np.delete(T, [10, 20, 30]))
    np.testing.assert_array_equal(values, ecg(t))


def test_a_long_run_of_empty_rows_is_a_gap(tmp_path):
    rows = table(ecg(T), ppg(T), header="ecg,ppg").splitlines()
    rows[501:701] = [","] * 200
    found = read(save(tmp_path, "\n".join(rows) + "\n"), rate=125)
    assert_reads_as(found, np.delete(T, range(500, 700)))


@pytest.mark.parametrize("empty_end", [",", ""])
def test_a_slow_channel_with_empty_cells_keeps_its_own_rate(tmp_path, empty_end):
    slow = [f",{count}" if row % 5 == 0 else empty_end for row, count in enumerate(ppg(T))]
    text = table(COLUMNS[0], map("{}{}".format, ecg(T), slow), header="t,ecg,ppg")
    source = open_signal(save(tmp_path, text))
    assert [channel.rate_hz for channel in source.info.channels] == [125, 25]
    np.testing.assert_array_equal(read(save(tmp_path, text))["ppg"][1], ppg(T[::5]))


def test_one_column_with_decimal_commas_is_not_taken_for_two(tmp_path):
    text = table(f"{count / 1000:.3f}".replace(".", ",") for count in ecg(T))
    np.testing.assert_allclose(read(save(tmp_path, text), rate=125)["ecg"][1], ecg(T) / 1000)


def test_whole_numbers_stay_counts_and_units_come_from_the_header(tmp_path):
    text = table(COLUMNS[0], ecg(T) / 1000, ppg(T), header="Time,ECG,PPG\n[s],[mV],")
    source = open_signal(save(tmp_path, text))
    [batch] = source.batches()
    assert [block.values.dtype.kind for block in batch.blocks] == ["f", "i"]
    assert [channel.unit for channel in source.info.channels] == ["mV", ""]
    assert source.info.duration_s == batch.until_t == 12


@pytest.mark.parametrize(
    ("header", "labels"),
    [
        ("t, RESP, III, II, PLETH, ABP", ["II", "PLETH", "ABP"]),
        ("t,Filtered ECG,Raw ECG,Red Count,IR Count,x", ["Raw ECG", "IR Count"]),
        ("t,ART (Sys),ART,ecg_peaks,ecgValue,ppgValue", ["ecgValue", "ppgValue", "ART"]),
        ("t,Pulse rate,Heart Rate,V5,MLII,BVP", ["MLII", "BVP"]),
        ("t,a (V),b (mV),ECG (V),PPG (V),temp", ["ECG (V)", "PPG (V)"]),
    ],
)
def test_columns_are_chosen_by_name(tmp_path, header, labels):
    noise = np.random.default_rng(0).integers(0, 99, (5, len(T)))
    source = open_signal(save(tmp_path, table(COLUMNS[0], *noise, header=header)))
    assert [channel.label for channel in source.info.channels] == labels


def test_columns_without_useful_names_are_chosen_by_shape(tmp_path):
    breathing = np.round(500 * np.sin(2 * np.pi * T / 4))
    noise = np.random.default_rng(0).normal(size=len(T))
    pressure = (ppg(T) - 21000) / 45 + 95
    text = table(breathing, pressure, -ppg(T), noise, -ecg(T), header="A0,A1,A2,A3,A4")
    info = open_signal(save(tmp_path, text), Columns(rate_hz=125)).info
    assert [channel.label for channel in info.channels] == ["A4", "A2", "A1"]
    assert "ECG from A4 (by its shape)" in info.notes[0]


def test_flags_name_a_column_by_number_or_in_any_case(tmp_path):
    text = table(ppg(T), COLUMNS[0], ecg(T), header="ECG (mV),Kanal,PPG")
    assert_reads_as(read(save(tmp_path, text), time="KANAL", ecg="3", ppg="ecg"), T)


def test_a_lone_column_serves_when_only_one_channel_is_wanted(tmp_path):
    path = save(tmp_path, table(COLUMNS[0], 180 - 3 * T))
    assert read(path, wanted=("cuff",))["cuff"][1][0] == 180


def test_a_lone_column_does_not_serve_as_what_its_name_says_it_is_not(tmp_path):
    path = save(tmp_path, table(COLUMNS[0], ppg(T), header="t,ppg"))
    with pytest.raises(InputError, match=r"Found no ECG .* --ecg with one of: ppg"):
        read(path, wanted=("ecg",))


def test_a_signal_whose_numbers_cannot_be_read_is_not_passed_over(tmp_path):
    with pytest.raises(InputError, match=r"ecg of signal.csv holds '\(1900\)', which is not"):
        read(save(tmp_path, re.sub(r",(\d+),", r",(\1),", CLEAN)))


MS = np.round(T * 1000).astype(int)
CLOCK = [f"0:{t:06.3f}" for t in T]
SPACED = {"delimiter": "\t"}
MAKERS = {
    "rdsamp": table(
        map("'{}'".format, CLOCK), ecg(T), ppg(T),
        header="'Elapsed time','II','PLETH'\n'hh:mm:ss.mmm','mV','NU'",
    ),
    "rdsamp, aligned": table(
        map("{:>12}".format, CLOCK), ecg(T), ppg(T),
        header="   Elapsed time\t     II\t  PLETH\n   hh:mm:ss.mmm\t   (mV)\t   (NU)", **SPACED,
    ),
    "labchart": table(
        *COLUMNS, header="Interval=\t0.008 s\nTimeFormat=\tStartOfBlock\n"
        "ChannelTitle=\tECG\tPulse\nRange=\t2.000 mV\t10.000 V", **SPACED,
    ),
    "biopac": table(
        T / 60, ecg(T), ppg(T), [""] * len(T),
        header="run.acq\n8 msec/sample\n2 channels\nECG100C\n"
        "mV\nPPG100C\nVolts\nmin\tCH1\tCH2\t\n\t1500\t1500\t", **SPACED,
    ),
    "polar": table(
        (f"2025-03-14T10:00:{t // 0.5 / 2:06.3f}" for t in T), 599616 * 10**12 + MS * 10**6, MS,
        ecg(T), ppg(T), delimiter=";",
        header="Phone timestamp;sensor timestamp [ns];timestamp [ms];ecg [uV];channel 0",
    ),
    "shimmer": table(
        1.7e12 + MS, MS * 0, ecg(T), ppg(T), [""] * len(T), header='"sep=\t"\n'
        "S1_Timestamp_Unix_CAL\tS1_ECG_EMG_Status1_CAL\tS1_ECG_LL-RA_24BIT_CAL\tS1_PPG_A13_CAL\t\n"
        "ms\tno_units\tmV\tmV\t", **SPACED,
    ),
    "monitor with alarms": table(
        (f"00:00:{t:06.3f}".replace(".", "_") for t in T), MS, ["10:41"] * len(T), MS * 0 + 72,
        ecg(T), ppg(T), ("0,0" + ',"HR HIGH"' * (row % 300 < 40) for row in range(len(T))),
        header="Time,RelativeTimeMilliseconds,Clock,Pulse,ECG,Pleth,Num Alarms,Num Inops,Alarms...",
    ),
    "vitaldb": table(*COLUMNS, header="Time,SNUADC/ECG_II,SNUADC/PLETH"),
    "labview": table(
        *COLUMNS, header="LabVIEW Measurement\t\nDate\t2025/03/14\n***End_of_Header***\t\n"
        "Samples\t1500\t1500\t\nX0\t0.0E+0\t0.0E+0\t\nDelta_X\t0.008\t0.008\t\n"
        "***End_of_Header***\t\t\t\nX_Value\tECG\tPPG\tComment", **SPACED,
    ),
    "tagged lines": table(["DATA"] * len(T), MS, ecg(T), ppg(T), header="Starting MAX30102..."),
    "python bytes": "".join(f"{row.encode()}\n" for row in BODY.splitlines(keepends=True)),
    "python tuples": "".join(f"({row})\n" for row in BODY.split()),
}  # fmt: skip


@pytest.mark.parametrize("maker", MAKERS)
def test_tables_in_the_manner_of_other_programs_need_no_flags(tmp_path, maker):
    assert_reads_as(read(save(tmp_path, MAKERS[maker])), T)


@pytest.mark.parametrize("decimal", ".,")
def test_a_watch_export_is_one_column_below_a_list_of_facts(tmp_path, decimal):
    facts = "Name,A B\nDate of Birth,1 May 1980\nSample Rate,125 hertz\n\nLead,Lead I\nUnit,µV\n"
    values = (ecg(T) - 1900) / 8
    text = table((f"{value:g}".replace(".", decimal) for value in values), header=facts)
    np.testing.assert_allclose(read(save(tmp_path, text))["ecg"], [T, values], atol=1e-9)


def test_a_wristband_export_begins_with_its_start_and_its_rate(tmp_path):
    path = save(tmp_path, table(ppg(T), header="1700000000.000000\n125.000000"))
    np.testing.assert_allclose(read(path)["ppg"], [T, ppg(T)])
    assert open_signal(path).info.start.timestamp() == 1.7e9


def test_a_wrong_flag_lists_the_columns(tmp_path):
    with pytest.raises(InputError, match=r"no column 'V7'. Pass --ecg with one of: time, ecg, ppg"):
        read(save(tmp_path, CLEAN), ecg="V7")


def test_one_column_cannot_be_two_channels(tmp_path):
    with pytest.raises(UsageError, match="--ecg and --ppg both name ecg"):
        read(save(tmp_path, CLEAN), ecg="2", ppg="ecg")


def test_noise_is_not_taken_for_a_signal(tmp_path):
    noise = np.random.default_rng(0).integers(0, 1024, (2, len(T)))
    with pytest.raises(InputError, match=r"heartbeat. Pass --ecg or --ppg with one of: 1, 2\."):
        read(save(tmp_path, table(*noise)), rate=125)


@pytest.mark.parametrize(
    "remark",
    ["# Sampling Rate (Hz):= 125.00", "Sample Rate,125 hertz", "fs=125", "Interval=\t8 ms"],
)
def test_a_rate_above_the_table_is_used(tmp_path, remark):
    assert_reads_as(read(save(tmp_path, table(ecg(T), ppg(T), header=f"{remark}\necg,ppg"))), T)


def test_opensignals_gives_its_rate_sensors_start_and_lost_samples(tmp_path):
    header = (
        '# OpenSignals Text File Format\n# {"00:07": {"sensor": ["BVP", "ECG"], "label": ["A1", '
        '"A2"], "column": ["nSeq", "I1", "A1", "A2"], "sampling rate": 125, "date": "2024-3-9", '
        '"time": "7:3:4.5"}}\n# EndOfHeader'
    )
    rows = np.delete(np.arange(len(T)), [500, 501, 502])
    t = T[rows]
    text = table(rows % 16, rows * 0, ppg(t), ecg(t), [""] * len(t), header=header, delimiter="\t")
    path = save(tmp_path, text)
    assert_reads_as(read(path), t)
    assert str(open_signal(path).info.start) == "2024-03-09 07:03:04.500000"


@pytest.mark.parametrize(
    "line",
    [
        "ECG:{ecg},PPG:{ppg},ms:{ms}",
        "t={ms} ecg={ecg} ir={ppg}",
        ">ecg:{ms}:{ecg}\n>ppg:{ms}:{ppg}|g",
        '{{"millis": {ms}, "ecg": {ecg}, "ppg": {ppg}}}',
        "10:00:{s:06.3f} -> ecg:{ecg}\tppg:{ppg}",
        "10:00:{s:06.3f} -> {ecg},{ppg}",
        "10:00:{s:06.3f} -> {ecg} {ppg}",
    ],
)
def test_serial_plotter_logs_are_read(tmp_path, line):
    rows = (line.format(s=t, ms=round(t * 1000), ecg=ecg(t), ppg=ppg(t)) for t in T)
    assert_reads_as(read(save(tmp_path, "rst:0x1 (POWERON)\n" + "\n".join(rows) + "\n")), T)


@pytest.mark.parametrize("tick", ["# Rates: ECG=125Hz, PPG=25Hz", ">runtime_sec:{:.0f}"])
def test_a_log_without_times_is_timed_by_what_it_says_of_itself(tmp_path, tick):
    rows = []
    for row, t in enumerate(T):
        rows += [tick.format(t)] * (row % 125 == 0) + [f">ecg_raw:{ecg(t)}"]
        rows += [f">ppg_raw:{ppg(t)}"] * (row % 5 == 0) + [">pp>e_r:"] * (row == 700)
    path = save(tmp_path, "\n".join(rows) + "\n")
    found = read(path)
    np.testing.assert_allclose(found["ecg"][0], T, atol=1e-6)
    np.testing.assert_allclose(found["ppg"][0], T[::5], atol=1e-6)
    assert [event.value for event in events(path)] == [1]


@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_signals_stored_one_after_the_other_are_not_read_as_one(tmp_path, line_end):
    first, second = table(T, ecg(T), header="time,ecg"), table(T, ppg(T), header="time,ppg")
    with pytest.raises(InputError, match="the column ecg goes on as ppg"):
        read(save(tmp_path, (first + second).replace("\n", line_end)))
    assert len(read(save(tmp_path, first + first))["ecg"][0]) == 2 * len(T)
