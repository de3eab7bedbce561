import gc
import tempfile
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow
import pytest

from cuffless.drivers.files import limits, list_signal_files, open_signal
from cuffless.messages.errors import InputError
from tests.layouts import ECG, PPG, UNIX_S, T, assert_is_wearer, long_form, parquet_file, zipped
from tests.saved import read, save, table

CLEAN = table(T.round(3), ECG, PPG, header="time,ecg,ppg")
NS = UNIX_S * 10**9 + 8 * 10**6 * np.arange(len(T))
START = datetime.fromtimestamp(UNIX_S, UTC)
BERLIN = ZoneInfo("Europe/Berlin")


@pytest.mark.parametrize(
    ("time", "start"),
    [
        (T, None),
        (NS, START),
        (NS.astype("datetime64[ns]"), START.replace(tzinfo=None)),
        (pyarrow.array(NS, pyarrow.timestamp("ns", "Europe/Berlin")), START.astimezone(BERLIN)),
        ((NS - NS[0]).astype("timedelta64[ns]"), None),
        (np.datetime_as_string(NS.astype("datetime64[ns]"), "ms"), START.replace(tzinfo=None)),
    ],
    ids=["seconds", "unix", "naive", "zoned", "duration", "text"],
)
def test_parquet_times_may_be_of_any_type(tmp_path, time, start):
    path = save(tmp_path, parquet_file(who=["p1"] * len(T), time=time, ecg=ECG, ppg=PPG * 1.0))
    assert_is_wearer(read(path))
    assert open_signal(path).info.start == start


def test_parquet_metadata_may_state_the_rate(tmp_path):
    assert_is_wearer(read(save(tmp_path, parquet_file({"sampling_rate": "125"}, ecg=ECG, ppg=PPG))))


def by_sensor(text):
    header, *rows = text.splitlines()
    return "\n".join([header, *rows[::2], *rows[1::2], ""])


LONG_FORMS = {
    "in turns": long_form(),
    "one after the other": by_sensor(long_form("t,variable,value")),
    "no header": long_form(""),
    "unix ms": long_form("timestamp,type,reading", ("ECG_II", "PLETH"), NS // 10**6),
    "numbered": long_form("time,channel,value", (0, 1)),
    "other names": long_form("time,sensor,value", ("chest", "finger")).replace(",", ";"),
    "with a subject": long_form("time,signal,y").replace("\n", ",7\n").replace("y,7", "y,person"),
    "with a slow number": long_form() + "".join(f"{s},pulse,7{s % 3}\n" for s in range(12)),
    "parquet": parquet_file(
        t=np.r_[T, T], sensor=["ecg"] * len(T) + ["ppg"] * len(T), value=np.r_[ECG, PPG]
    ),
}


@pytest.mark.parametrize("form", LONG_FORMS)
def test_a_long_form_table_gives_a_signal_for_each_sensor(tmp_path, form):
    assert_is_wearer(read(save(tmp_path, LONG_FORMS[form])))


def test_each_sensor_of_a_long_form_table_has_its_own_rate_and_unit(tmp_path):
    rows = [f"{t:.3f},ecg,{value},uV" for t, value in zip(T, ECG, strict=True)]
    rows += [
        f"{t + 0.001 * n:.3f},acc_{a},{500 * n},mg" for t in T[::5] for n, a in enumerate("xyz")
    ]
    path = save(tmp_path, "\n".join(["time,sensor,value,unit", *rows, ""]))
    found = read(path, wanted=("ecg", "accel_x", "accel_y", "accel_z"))
    np.testing.assert_allclose(found["accel_z"], [T[::5], np.ones(300)], atol=1e-9)
    np.testing.assert_allclose(found["ecg"], [T, ECG], atol=1e-9)


def test_a_column_of_phases_does_not_make_a_table_long(tmp_path):
    text = table(T, np.where(T < 6, "rest", "task"), ECG, PPG, header="time,type,ch1,ch2")
    assert_is_wearer(read(save(tmp_path, text)))


ARCHIVES = {
    "one table": {"a.csv": CLEAN},
    "no extension": {"capture": CLEAN},
    "with other files": {"x/a.csv": CLEAN, "x/README.txt": "1", "__MACOSX/x/._a.csv": "\0"},
    "with another table": {"a.csv": CLEAN, "temp.csv": table(T, T * 0, header="time,temp")},
    "signals apart": {
        "ecg.csv": table(NS, ECG, header="time,ecg"),
        "ppg.csv": table(NS, PPG, header="time,ppg"),
    },
    "wfdb": {
        "a.hea": "a 2 125 1500\na.dat 16 1 16 0 0 0 0 II\na.dat 16 1 16 0 0 0 0 PLETH\n",
        "a.dat": np.c_[ECG, PPG].astype("<i2").tobytes(),
    },
    "a path that leads out": {"../a.csv": CLEAN},
}


@pytest.mark.parametrize("kind", ARCHIVES)
def test_an_archive_is_read_and_leaves_no_file_behind(tmp_path, monkeypatch, kind):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    path = save(tmp_path, zipped(ARCHIVES[kind]), "run.zip")
    assert_is_wearer(read(path))
    gc.collect(1)
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(
    ("members", "cause"),
    [
        ({"a.csv": CLEAN, "b.csv": CLEAN}, "several records, such as a.csv and b.csv"),
        ({"inner.zip": zipped({"a.csv": CLEAN})}, "not read from inside an archive"),
        ({"a.png": "1", "b.png": "2"}, "holds no signal file"),
        ({"a.csv": CLEAN * 9}, "unpacks to more than the limit"),
        ({"x/" * 20 + "a.csv": CLEAN}, "more than 16 deep"),
        ({str(number): "" for number in range(1001)}, "limit is 1,000"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_archive_beyond_the_limits_is_refused(tmp_path, monkeypatch, members, cause):
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 5 * len(CLEAN))
    with pytest.raises(InputError, match=cause):
        open_signal(save(tmp_path, zipped(members), "run.zip"))


def test_a_folder_of_lab_files_lists_records_and_no_side_cars(tmp_path):
    records = [
        "a.acq",
        "b.xdf",
        "c.parquet",
        "d.csv.zip",
        "opensignals_1.h5",
        "sub-1_physio.tsv.gz",
    ]
    others = "opensignals_1.txt opensignals_1_EventsAnnotation.txt sub-1_physio.json a.rhythm.csv"
    for name in [*records, *others.split(), "sub-1_events.tsv", "participants.tsv"]:
        save(tmp_path, "1", name)
    assert [path.name for path in list_signal_files(tmp_path)] == records
