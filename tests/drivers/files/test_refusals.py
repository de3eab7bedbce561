import os
import random
from contextlib import suppress
from datetime import datetime

import edfio
import numpy as np
import pytest

from cuffless.config.columns import Columns
from cuffless.drivers.files import open_signal
from cuffless.drivers.files.logs.cuff_file import read_cuff_file
from cuffless.drivers.files.logs.diary import read_diary
from cuffless.messages.errors import InputError
from tests import layouts
from tests.saved import ecg, ppg, read, save, table

T = np.arange(300) / 100
ROUNDS = int(os.environ.get("CUFFLESS_FUZZ_ROUNDS", "40"))
JUNK = random.Random(0).randbytes(5000)


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.csv", b"", "is empty"),
        ("a.csv", b"time,ecg\n", "no rows of numbers"),
        ("a.csv", b"time,ecg\n0,1\n", "too few rows"),
        ("a.csv", JUNK, "neither text nor a format"),
        ("a.csv", bytes(5000), "neither text nor a format"),
        ("a.csv", b"%PDF-1.7", "is a PDF"),
        ("a.csv", b"1,2\n" * 99 + b"7" * 1_100_000, "line of more than"),
        ("a.csv", (b"1," * 600 + b"\n") * 700, "limit is 512"),
        ("a.csv.gz", b"\x1f\x8b" + JUNK, "cut short or damaged"),
        ("a.hea", JUNK, "not a WFDB header"),
        ("a.hea", b"a 1 900000 10\na.dat 16\n", "limits are 1 to 50,000"),
        ("a.hea", b"a/1 1 100 5\n~ " + b"9" * 400, "numbers cannot be right"),
        ("a.edf", b"0       " + JUNK[:100], "EDF header that is cut short"),
        ("a.mat", b"MATLAB 5.0 " + JUNK, "not a MAT file"),
        ("a.xlsx", b"PK\3\4" + JUNK, "not a whole xlsx workbook"),
        ("a.db", b"SQLite format 3\0" + JUNK, "not a cuffless recording"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_file_gets_one_line_with_the_cause(tmp_path, name, content, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        read(save(tmp_path, content, name))
    assert "\n" not in str(refusal.value)


@pytest.mark.parametrize(
    ("name", "cause"), [("", "is a folder"), ("none.csv", "no file"), ("x" * 300, "too long")]
)
def test_a_bad_path_gets_its_cause(tmp_path, name, cause):
    with pytest.raises(InputError, match=cause):
        open_signal(tmp_path / name)


def mutations(original, count):
    """Seeded damage: spans cut out, repeated, or replaced by what troubles parsers."""
    chance = random.Random(len(original))
    words = [
        *b'\n , ; " : - . e999 nan \0 \xff \xc2\xb2 0 99999999999999999999 # >'.split(b" "),
        b" ",
    ]
    for _ in range(count):
        damaged = bytearray(original)
        for _ in range(chance.choice([1, 2, 5, 40])):
            at = chance.randrange(1 + min(len(damaged), chance.choice([60, 800, 10**6])))
            span = slice(at, at + chance.choice([0, 1, 1, 3, 30, 3000]))
            word = chance.choice(words)
            damaged[span] = chance.choice([b"", word, word * 50, damaged[span] * 2])
        yield bytes(damaged)


SIGNALS = {
    "table": table(T, ecg(T), ppg(T), header="# fs=100\ntime,ecg,ppg").encode(),
    "dated": table((f"2025-03-04 10:00:{t:04.1f}" for t in T), ecg(T), delimiter=";").encode(),
    "sideways": table(*zip(T, ecg(T), ppg(T), strict=True)).encode(),
    "log": "".join(f">ecg:{t * 1e3:.0f}:{ecg(t)}\n>ppg:{ppg(t)}\n" for t in T).encode(),
    "edf": edfio.Edf(
        [edfio.EdfSignal(1.0 * ecg(T), 100, label="ECG")],
        annotations=[edfio.EdfAnnotation(1, 2, "stand")],
    )
    .to_bytes()
    .replace(b"EDF+C", b"EDF+D"),
}
SHORT = slice(200)
LAB_FILES = {
    "labchart": (
        layouts.labchart_block(SHORT, comments={9: "#* a"}) + layouts.labchart_block(SHORT, 60)
    ).encode(),
    "labchart mat": layouts.labchart_mat(),
    "biopac": layouts.biopac_text(counts="1500\t750")[:4000].encode(),
    "acq": layouts.acq(),
    "compressed acq": layouts.acq(compressed=True),
    "xdf": layouts.xdf()[:9000],
    "h5": layouts.opensignals_h5(SHORT),
    "shimmer": layouts.shimmer()[:9000].encode(),
    "long form": layouts.long_form()[:5000].encode(),
    "blocks": table(T, ecg(T), header="Start: 2025-03-04 10:00\ntime,ecg").encode() * 2,
    "wristband": table(ppg(T), header="1700000000\n64").encode(),
    "parquet": layouts.parquet_file(t=T, ecg=ecg(T), who=["a"] * len(T)),
    "zip": layouts.zipped({"a.csv": SIGNALS["table"]}),
}
LISTS = {
    read_cuff_file: b"date,time,sbp,dbp\n2025-03-04,23:10,120,80\n,00:20,131,85\n,900,125,82\n",
    read_diary: b'time;event;note\n23:00;sleep;"a;b"\n5/13/2025 7:00 am;wake;\n1h;medicine;x\n',
}


def assert_in_order_or_refused(path, flags):
    with suppress(InputError):
        source = open_signal(path, flags)
        batches = list(source.batches())
        for channel in source.info.channels:
            t = np.concatenate([batch.block(channel.name).t for batch in batches])
            assert np.all(np.diff(t) > 0)
            assert np.all((t >= 0) & (t < batches[-1].until_t))


@pytest.mark.parametrize("kind", SIGNALS)
def test_a_damaged_signal_file_is_read_in_order_or_refused(tmp_path, kind):
    for number, content in enumerate(mutations(SIGNALS[kind], ROUNDS)):
        flags = Columns(rate_hz=number % 2 * 100 or None)
        assert_in_order_or_refused(save(tmp_path, content), flags)


@pytest.mark.parametrize("kind", LAB_FILES)
def test_a_damaged_lab_file_is_read_in_order_or_refused(tmp_path, kind):
    assert read(save(tmp_path, LAB_FILES[kind]))
    for content in mutations(LAB_FILES[kind], ROUNDS // 4):
        assert_in_order_or_refused(save(tmp_path, content), Columns())


@pytest.mark.parametrize("damaged", ["a_physio.json", "a_events.tsv"])
def test_a_damaged_side_car_is_read_or_refused(tmp_path, damaged):
    side_cars = {
        "a_physio.json": b'{"SamplingFrequency": 100, "StartTime": -1, "Columns": ["ecg"]}',
        "a_events.tsv": b"onset\tduration\ttrial_type\n0.5\t1\tgo\n1\tn/a\tstop\n",
    }
    path = save(tmp_path, table(ecg(T)), "a_physio.tsv")
    for content in mutations(side_cars[damaged], ROUNDS // 4):
        for name, own in (side_cars | {damaged: content}).items():
            save(tmp_path, own, name)
        assert_in_order_or_refused(path, Columns())


@pytest.mark.parametrize("reader", LISTS)
def test_a_damaged_list_is_read_in_order_or_refused(tmp_path, reader):
    for content in mutations(LISTS[reader], 8 * ROUNDS):
        with suppress(InputError):
            times = [item.t for item in reader(save(tmp_path, content), datetime(2025, 3, 4, 22))]
            assert times == sorted(times)
            assert np.isfinite(times).all()
