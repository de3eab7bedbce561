import gzip
from datetime import datetime

import numpy as np
import pytest

from cuffless.drivers.files.beat_table import read_beat_table
from cuffless.messages.errors import InputError
from cuffless.storage.recording import RecordingReader
from tests.beat_tables import person
from tests.signals import simulated, write_csv

TABLE = "t,ptt3_ms,amplitude,rejected,phase\n" + "".join(
    f"{0.8 * n + 0.4:.1f},{'' if n == 3 else 210.5},1.25,{'yes' * (n == 5)},rest\n"
    for n in range(40)
)


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text.encode(),
        lambda text: gzip.compress(text.encode()),
        lambda text: text.replace("ptt3_ms", "PTT3 (ms)").replace("210.5", "210.5 ms").encode(),
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: text.replace(",", ";").replace(".", ",").encode("utf-8-sig"),
        lambda text: ("Study 7\n\n" + text.replace(",", "\t").replace("ptt3", "PTT3")).encode(),
        lambda text: "\n".join([text.split()[0], *text.split()[:0:-1], ""]).encode(),
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(tmp_path, saved):
    (path := tmp_path / "beats.csv").write_bytes(saved(TABLE))
    beats = read_beat_table(path).beats
    np.testing.assert_allclose(beats["t"], 0.8 * np.arange(40) + 0.4)
    np.testing.assert_allclose(beats["rr_ms"][1:], 800)
    assert beats["rejected"][2:7].tolist() == ["", "no_pulse", "", "flagged", ""]
    assert (beats["ptt3_ms"][0], beats["amplitude"][0]) == (210.5, 1.25)
    assert np.isnan(beats["ptt2_ms"]).all()


@pytest.mark.parametrize(
    "text",
    [
        "t,ecg\n" + "".join(f"{n},1\n" for n in range(50)),
        "t,amplitude\n" + "".join(f"{n / 250},1\n" for n in range(50)),
        "t,sbp,dbp\n60,120,80\n600,125,82\n1200,118,79\n",
        "t\nstarting\n" + "512,600\n" * 50,
        "\1\2\3\4" * 50 + "\nt\n1\n2\n3\n4\n",
    ],
)
def test_signals_and_cuff_readings_are_not_beat_tables(tmp_path, text):
    (path := tmp_path / "other.csv").write_text(text)
    assert read_beat_table(path) is None


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("t,ptt2_ms\n" + "".join(f"{800 * n},250\n" for n in range(9)), "in seconds"),
        ("t,ptt2_ms\n" + "".join(f"{0.8 * n},0.25\n" for n in range(9)), "in milliseconds"),
        ("t,ptt2_ms\n", "fewer than two beats"),
    ],
)
def test_a_wrong_unit_is_refused_with_the_right_one(tmp_path, text, cause):
    (path := tmp_path / "beats.csv").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_beat_table(path)


def test_random_damage_gives_beats_or_one_clear_line(tmp_path):
    random, path = np.random.default_rng(0), tmp_path / "beats.csv"
    for _ in range(60):
        content = np.frombuffer(TABLE.encode(), np.uint8).copy()
        content[random.integers(len(content), size=6)] = random.integers(256, size=6)
        path.write_bytes(content[: random.integers(20, 2 * len(content))].tobytes())
        try:
            table = read_beat_table(path)
        except InputError as error:
            assert "\n" not in str(error)  # noqa: PT017
        else:
            assert table is None or (np.diff(table.beats["t"]) > 0).all()


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_exported_beats_read_back_to_the_same_readings(cuffless, tmp_path, monkeypatch, suffix):
    monkeypatch.chdir(tmp_path)
    write_csv(tmp_path / "in.csv", simulated(130))
    (tmp_path / "cuff.csv").write_text("time,sbp,dbp\n50,131,84\n")
    cuffless("analyze", "in.csv", "-o", "a.db", "--cuff", "cuff.csv")
    cuffless("export", "a.db", "-o", f"beats.{suffix}", "--what", "beats")
    assert cuffless("analyze", f"beats.{suffix}", "-o", "b.db", "--cuff", "cuff.csv").status == 0
    with RecordingReader(tmp_path / "a.db") as first, RecordingReader(tmp_path / "b.db") as second:
        assert first.beats()["rejected"].tolist() == second.beats()["rejected"].tolist()
        one, other = ([(r.sbp, r.dbp) for r in own.readings()] for own in (first, second))
    assert len(one) == 3
    np.testing.assert_allclose(one, other, atol=0.11)


def test_a_model_is_trained_and_scored_on_tables_with_a_true_pressure(cuffless, tmp_path):
    for number in range(3):
        case = person(number)
        rows = np.column_stack([case.beats["t"], case.beats["ptt4_ms"], case.reference.mmhg[:, :2]])
        np.savetxt(tmp_path / f"p{number}.csv", rows, "%.3f", ",", header="t,ptt4_ms,sbp,dbp")
    model = tmp_path / "m.json"
    assert cuffless("train", tmp_path, "-o", model, "--jobs", 1).status == 0
    flags = "--model", model, "--cuff-every", "4m", "--jobs", 1, "--json"
    result = cuffless("evaluate", tmp_path, *flags).json
    assert (result["out_of_fold"], result["settings"]) == (3, {"awake": 3})
    assert result["one_cuff"]["sbp"]["baseline"]["ratio"] < 0.6
    assert result["revised"]["sbp"]["baseline"]["name"] == "a straight line between them"


@pytest.mark.parametrize("marks", [",.", ".,", " ,", "\xa0,"])
def test_thousands_may_begin_far_down_the_table(tmp_path, marks):
    t = 0.8 * np.arange(2000) + 0.4
    rows = "".join(f"{one:,.2f};{-one:.1f};210\n" for one in t).replace("-", "\u2212")
    text = "t;b_over_a;ptt3_ms\n" + rows.translate(str.maketrans(",.", marks))
    (path := tmp_path / "beats.csv").write_bytes(text.encode())
    beats = read_beat_table(path).beats
    np.testing.assert_allclose([beats["t"], beats["b_over_a"]], [t, -t], rtol=1e-6)


def test_a_cell_with_no_number_is_counted(tmp_path):
    (path := tmp_path / "beats.csv").write_text(TABLE.replace("210.5", "about 210", 2))
    assert "Left out 2 cells with no plain number." in read_beat_table(path).info.notes


def test_the_start_survives_a_spreadsheet_s_form_of_date(tmp_path):
    rows = "".join(f"{n},210,14.03.2025 09:30:{n:02}\n" for n in range(1, 40))
    (path := tmp_path / "beats.csv").write_text("t,ptt3_ms,Date Time\n" + rows)
    assert read_beat_table(path).info.start == datetime(2025, 3, 14, 9, 30)
