import io
from datetime import UTC, datetime, timedelta

import pytest

from cuffless.messages.pressure import Reading
from cuffless.storage.patients import Register

DETAILS = ("--age", 54, "--weight", 81, "--height", 180, "--illness", "gout", "--illness", "asthma")


@pytest.fixture
def s01(cuffless):
    return cuffless("patient", "add", "S01", *DETAILS, "--smoker", "--json").json


@pytest.fixture
def history(s01, tmp_path):
    noon = datetime(2030, 5, 1, 12, tzinfo=UTC)
    (tmp_path / "day.db").touch()
    with Register.open() as register:
        register.add_recording(s01["id"], "r1", tmp_path / "day.db", noon)
        register.add_recording(s01["id"], "r2", tmp_path / "gone.db", noon + timedelta(days=1))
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


@pytest.mark.parametrize(("answer", "left"), [("n\n", 1), ("y\n", 0)])
def test_on_a_terminal_remove_asks_first(cuffless, s01, monkeypatch, answer, left):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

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
