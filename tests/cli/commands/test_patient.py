import io
from datetime import UTC, datetime, timedelta

import pytest

from cuffless.messages.edits import Edit
from cuffless.messages.pressure import Reading
from cuffless.storage.lock import sole_writer
from cuffless.storage.patients import Register
from cuffless.workflows.patient_link import register_copy
from tests.workflows.test_patient_link import edit, make

DETAILS = ("--age", 54, "--weight", 81, "--height", 180, "--illness", "gout", "--illness", "asthma")


@pytest.fixture
def s01(cuffless):
    return cuffless("patient", "add", "S01", *DETAILS, "--smoker", "--json").json


@pytest.fixture
def history(s01, tmp_path):
    noon = datetime(2030, 5, 1, 12, tzinfo=UTC)
    make(tmp_path / "day.db", s01["id"], start=noon)
    make(tmp_path / "gone.db", s01["id"], start=noon + timedelta(days=1)).unlink()
    with Register.open() as register:
        register.set_slopes(s01["id"], "{}")
        for minute in range(22):
            reading = Reading(0, 30, 120 + minute, 78, 92, 71, 110, 152, 70, 86, 33, False)
            register.add_reading(s01["id"], noon + timedelta(minutes=minute), reading, True)


def test_add_keeps_every_detail(s01):
    assert s01 == {
        "id": s01["id"],
        "name": "S01",
        "age": 54,
        "weight_kg": 81,
        "height_cm": 180,
        "illnesses": ["gout", "asthma"],
        "smoker": True,
        "bmi": 25,
    }


def test_an_empty_register_says_how_to_add(cuffless):
    assert "patient add NAME" in cuffless("patient", "list").out
    assert cuffless("patient", "list", "--json").json == {"patients": []}
    assert "register is empty" in cuffless("patient", "show", "S01").complaint


def test_list_counts_recordings_and_readings(cuffless, s01, history):
    (listed,) = cuffless("patient", "list", "--json").json["patients"]
    assert listed == s01 | {"n_recordings": 2, "n_readings": 22}
    assert cuffless("patient", "list").out.split()[-5:] == [s01["id"], "S01", "54", "2", "22"]


def test_show_gives_the_recordings_and_the_history(cuffless, history):
    shown = cuffless("patient", "show", "s01", "--json").json
    assert [made["exists"] for made in shown["recordings"]] == [True, False]
    assert [reading["sbp"] for reading in shown["readings"]] == list(range(120, 142))
    screen = cuffless("patient", "show", "S01")
    assert "gone.db  (moved or deleted)" in screen.out
    assert "141 (110–152)" in screen.out
    assert screen.out.count("simulated, uncalibrated") == 20
    assert "last 20 of 22" in screen.err
    assert cuffless("patient", "show", "S01", "--all").out.count("simulated") == 22


def test_edit_changes_only_what_is_given(cuffless, s01):
    changes = "--name", "S09", "--no-smoker", "--illness", "none known", "--clear", "age"
    edited = cuffless("patient", "edit", s01["id"], *changes, "--json").json
    assert edited == s01 | {
        "name": "S09",
        "smoker": False,
        "illnesses": ["none known"],
        "age": None,
    }
    assert cuffless("patient", "edit", "S09").status == 2


def test_edit_can_forget_the_slopes(cuffless, history):
    assert cuffless("patient", "show", "S01", "--json").json["has_slopes"]
    cuffless("patient", "edit", "S01", "--clear", "slopes")
    assert not cuffless("patient", "show", "S01", "--json").json["has_slopes"]


def test_remove_keeps_the_recordings_and_says_where(cuffless, history, tmp_path):
    removed = cuffless("patient", "remove", "S01", "--json").json
    assert removed["recordings"] == [str(tmp_path / "day.db")]
    assert (tmp_path / "day.db").exists()
    assert cuffless("patient", "list", "--json").json == {"patients": []}


def test_remove_says_where_a_name_is_and_what_it_cannot_know(cuffless, tmp_path):
    ada = cuffless("patient", "add", "Ada Lovelace", "--json").json["id"]
    note = Edit("add_mark", 1.0, kind="symptom", text="Mrs LOVELACE is dizzy")
    edit(edit(make(tmp_path / "a.db", ada), note), Edit("undo", undoes=1))
    make(tmp_path / "b.db", ada, source="ada_2.csv")
    edit(
        make(tmp_path / "c.db", ada, source="canada.csv"),
        Edit("add_mark", 1, kind="mark", text="x"),
    )
    a, b, c, last = cuffless("patient", "remove", ada).err.splitlines()
    assert a.endswith("Their name is in a note.")
    assert b.endswith("Their name is in the name of its source.")
    assert "not found in it, but its typed notes may identify them" in c
    assert "lab PC" in last


def test_remove_erases_every_copy_and_no_other_file(cuffless, s01, tmp_path):
    day, reused = (make(tmp_path / name, s01["id"]) for name in ("day.db", "reused.db"))
    make(tmp_path / "again.db", None, origin="day")
    register_copy(day, make(tmp_path / "shared.db", None, register=False))
    day.write_bytes(day.read_bytes()[:-5000])
    make(tmp_path / "stranger.db", None).replace(reused)
    with sole_writer(tmp_path / "shared.db"):
        refusal = cuffless("patient", "remove", "S01", "--erase-recordings").complaint
    assert ("nothing was erased" in refusal, day.exists()) == (True, True)
    removed = cuffless("patient", "remove", "S01", "--erase-recordings", "--json").json
    assert (len(removed["erased"]), removed["recordings"]) == (3, [])
    assert list(tmp_path.iterdir()) == [reused]


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize(("answer", "kept"), [("y\n\n", True), ("y\ny\n", False)])
def test_on_a_terminal_remove_offers_to_erase(
    cuffless, history, tmp_path, monkeypatch, answer, kept
):
    monkeypatch.setattr("sys.stdin", Terminal(answer))
    assert "Erase these recordings" in cuffless("patient", "remove", "S01").err
    assert (tmp_path / "day.db").exists() == kept


@pytest.mark.parametrize(("answer", "left"), [("n\n", 1), ("y\n", 0)])
def test_on_a_terminal_remove_asks_first(cuffless, s01, monkeypatch, answer, left):
    monkeypatch.setattr("sys.stdin", Terminal(answer))
    assert "Erase S01" in cuffless("patient", "remove", "S01").err
    assert len(cuffless("patient", "list", "--json").json["patients"]) == left


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("S01", "--height", 1.75), "centimetres"),
        (("S01", "--weight", "nan"), "kilograms"),
        (("S01", "--age", -1), "whole years"),
        (("S01", "--age", 10**30), "whole years"),
        (("  ",), "1 to 200 characters"),
        (("g\udcfcl",), "UTF-8"),
    ],
)
def test_an_impossible_detail_is_wrong_usage_and_adds_nobody(cuffless, arguments, words):
    refused = cuffless("patient", "add", *arguments)
    assert (refused.status, words in refused.err) == (2, True)
    assert cuffless("patient", "list", "--json").json == {"patients": []}


def test_a_name_stays_text(cuffless):
    name = "[red]x'); DROP TABLE patients;--\x1b[2J"
    assert cuffless("patient", "add", name, "--json").json["name"] == name
    for screen in (cuffless("patient", "list"), cuffless("patient", "show", name)):
        assert "[red]x');" in screen.out
        assert "\x1b" not in screen.out
