import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import UTC, datetime, timedelta, timezone
from pathlib import Path

import numpy as np
import pytest
from msgspec.structs import replace

from cuffless.messages.errors import InputError
from cuffless.messages.pressure import Reading
from cuffless.storage.patients import Register
from cuffless.storage.visits import Listing

READING = Reading(0, 30, 121.5, 78, 92.5, 71, 110, 132, 70, 86, 33, calibrated=True)
NOON = datetime(2030, 5, 1, 12, tzinfo=UTC)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "new" / "patients.db"


@pytest.fixture
def register(path):
    with Register.open(path) as opened:
        yield opened


def change(path, sql):
    with closing(sqlite3.connect(path)) as db:
        db.executescript(sql)


def test_a_patient_is_there_when_the_register_is_opened_again(path, register):
    added = register.add("S01", age=54, weight_kg=70.5, illnesses=("gout",), smoker=False)
    with Register.open(path) as again:
        assert again.find("S01") == again.find(added.id) == added


@pytest.mark.parametrize("typed", ["IŞIL  İZ", " ışıl iz ", "Is\u0327ıl İz"])
def test_a_name_is_found_in_any_case_spacing_or_unicode_form(register, typed):
    assert register.add("Işıl İz") == register.find(typed)


def test_a_part_of_a_name_is_offered_and_never_taken_for_it(register):
    for name in [f"A{number}" for number in range(12)] + ["Zeta 7"]:
        register.add(name)
    with pytest.raises(InputError, match=r"no patient 'zeta'.*choose from: Zeta 7, A0, .*…"):
        register.find("zeta")


def test_no_two_patients_share_a_name_or_have_anothers_id_for_one(register):
    first, second = register.add("S01"), register.add("S02")
    for taken in ("s01", first.id):
        with pytest.raises(InputError, match="already in the register"):
            register.add(taken)
        with pytest.raises(InputError, match="already in the register"):
            register.edit(second.id, name=taken)
    assert register.patients() == [first, second]


def test_an_id_is_never_given_again(register, monkeypatch):
    tokens = iter(["aa", "aa", "bb"])
    monkeypatch.setattr("secrets.token_hex", lambda _: next(tokens))
    register.remove(register.add("S01").id)
    assert register.add("S02").id == "pbb"


def test_readings_come_back_whole_in_order_of_true_time(register):
    patient, other = register.add("S01"), register.add("S02")
    earlier = datetime(2030, 5, 1, 14, tzinfo=timezone(timedelta(hours=3)))
    register.add_reading(patient.id, NOON, READING, simulated=False)
    register.add_reading(patient.id, earlier, replace(READING, n_beats=np.int64(33)), True)
    saved = register.readings(patient.id)
    assert [(r.when, r.reading, r.simulated) for r in saved] == [
        (earlier, READING, True),
        (NOON, READING, False),
    ]
    assert register.readings(other.id) == []


def test_a_path_that_is_not_valid_text_comes_back_whole(register, tmp_path):
    patient = register.add("S01")
    register.visits.add(Listing("r1", "r1", tmp_path / "g\udcfcn.db", patient.id, NOON))
    (made,) = register.recordings(patient.id)
    assert (made.id, made.path, made.started) == ("r1", str(tmp_path / "g\udcfcn.db"), NOON)


def test_slopes_are_kept_for_each_patient_and_survive_an_edit(register):
    patient, other = register.add("S01"), register.add("S02")
    register.set_slopes(patient.id, '{"sbp": -0.7}')
    register.edit(patient.id, name="S03")
    assert [register.visits.evidence(one.id) for one in (patient, other)] == [['{"sbp": -0.7}'], []]


def test_nothing_of_a_removed_patient_is_left_in_the_folder(path, register):
    patient = register.add("Firstname", illnesses=("Rareillness",))
    register.edit(patient.id, name="Secondname")
    listing = Listing("r1", "r1", Path("Telltale.db"), patient.id, slopes="Learnt", revised=True)
    register.visits.add(listing)
    register.add_reading(patient.id, NOON, READING, False)
    register.remove(patient.id)
    left = b"".join(file.read_bytes() for file in path.parent.iterdir())
    for trace in (b"Firstname", b"Secondname", b"Rareillness", b"Telltale", b"2030-05", b"Learnt"):
        assert trace not in left
    with pytest.raises(InputError, match="no patient"):
        register.add_reading(patient.id, NOON, READING, False)


def test_only_the_owner_can_read_the_file_and_its_folder(path, register):
    path.chmod(0o644)
    with Register.open(path):
        assert (path.stat().st_mode & 0o777, path.parent.stat().st_mode & 0o777) == (0o600, 0o700)


def test_the_path_comes_from_the_environment_or_the_users_data_folder(
    path, private_home, monkeypatch
):
    monkeypatch.delenv("CUFFLESS_PATIENTS", raising=False)
    with Register.open() as register:
        assert register.path == private_home / "data" / "cuffless" / "patients.db"
    monkeypatch.setenv("CUFFLESS_PATIENTS", str(path))
    with Register.open() as register:
        assert register.path == path


def test_several_writers_can_make_and_fill_one_register_at_once(path):
    def add(number):
        with Register.open(path) as register:
            register.add(f"S{number}")

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(add, range(8)))
    with Register.open(path) as register:
        assert len(register.patients()) == 8


def foreign(path):
    path.unlink()
    change(path, "PRAGMA journal_mode = WAL; CREATE TABLE other (x)")


def scribble(path):
    data = path.read_bytes()
    path.write_bytes(data[:8192] + b"\xa5" * (len(data) - 8192))


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (foreign, "is not a patient register"),
        (lambda path: change(path, "PRAGMA user_version = 3"), "Upgrade cuffless"),
        (lambda path: path.write_text("name,age\n" * 50), "not a patient register"),
        (lambda path: path.write_bytes(path.read_bytes()[:5000]), "is damaged"),
        (scribble, "is damaged"),
        (lambda path: change(path, "UPDATE patients SET age = 'old'"), "is damaged"),
    ],
)
def test_a_foreign_newer_or_damaged_file_is_refused_untouched(path, spoil, words):
    with Register.open(path) as register:
        register.add("S01")
    spoil(path)
    before = path.read_bytes()
    with pytest.raises(InputError, match=words), Register.open(path) as register:
        register.add("S02")
    assert (path.read_bytes(), list(path.parent.iterdir())) == (before, [path])


def test_a_folder_in_place_of_the_file_is_refused(tmp_path):
    with pytest.raises(InputError, match="Cannot use"), Register.open(tmp_path):
        pass
