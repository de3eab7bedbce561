import shutil
from datetime import UTC, datetime, timedelta
from itertools import permutations

import numpy as np
import pytest
from msgspec.structs import replace

from cuffless.messages.edits import Edit
from cuffless.messages.patient import Visit
from cuffless.messages.revision import RevisedReadings, Revision
from cuffless.models.pressure.slopes import combine_slopes
from cuffless.storage.patients import Register, default_path
from cuffless.storage.recording import RecordingReader
from cuffless.storage.revisions import store_revision
from cuffless.storage.writer import create_recording
from cuffless.workflows.patient_link import look_up, register_copy, register_recording, visit_of
from tests.processes import ROOT
from tests.storage.test_recording import HEADER

MONDAY = datetime(2030, 5, 6, 9, tzinfo=UTC)
CUFF = Edit("add_cuff", 1.0, sbp=120, dbp=80)
RELEASED_ID, TAUGHT, SIMULATED = (
    "pc5678af9",
    "86ac5a384cda45ff9d03908292caa523",
    "8c967dc96a84415d9afad43b3954441a",
)


def edit(path, *edits, slopes=None, register=True):
    revised = RevisedReadings([], np.empty((0, 2, 1)))
    store_revision(path, lambda _: (revised, Revision(None, [], slopes)), edits)
    if register:
        register_recording(path)
    return path


def make(path, patient, slopes=None, register=True, **fields):
    """A recording whose id is its file's stem, and whose evidence is `slopes`."""
    create_recording(path, replace(HEADER, **{"id": path.stem} | fields, patient=patient), [])
    return edit(path, *[CUFF] * bool(slopes), slopes=slopes, register=register)


def evidence(patient, excluding=None):
    with Register.open() as register:
        return register.visits.evidence(patient, excluding)


def listed(patient):
    with Register.open() as register:
        return [(one.id, one.visit) for one in register.recordings(patient)]


@pytest.fixture
def people():
    with Register.open() as register:
        return register.add("Ada").id, register.add("Ben").id


def test_slopes_and_visit_numbers_are_the_same_in_any_order(people, tmp_path):
    ada, _ = people
    tuesday = MONDAY + timedelta(days=1)
    files = [
        make(tmp_path / "one.db", ada, "first", False, start=MONDAY),
        make(tmp_path / "two.db", ada, "second", False, start=tuesday),
        make(tmp_path / "again.db", ada, "first", False, start=MONDAY, origin="one"),
    ]
    empty = default_path().read_bytes()
    for order in permutations(files):
        default_path().write_bytes(empty)
        for path in (*order, order[0]):
            register_recording(path)
        assert evidence(ada) == ["first", "second"]
        assert sorted(listed(ada)) == [("again", 1), ("one", 1), ("two", 2)]
    assert evidence(ada, excluding="one") == ["second"]
    with RecordingReader(files[1]) as recording:
        assert visit_of(recording) == Visit(ada, "Ada", 2)


def test_a_patient_starts_from_the_sum_of_their_other_visits(released, people, tmp_path):
    for name in ("one", "two"):
        make(tmp_path / f"{name}.db", people[0], released)
    once, twice = combine_slopes([released]), combine_slopes([released] * 2)
    assert len({None, once, twice}) == 3
    assert [look_up("Ada")[1], look_up("Ada", excluding="one")[1]] == [twice, once]
    assert look_up("S01") == (RELEASED_ID, once)


def test_a_correction_replaces_the_evidence_and_a_simulation_gives_none(people, tmp_path):
    ada, _ = people
    edit(make(tmp_path / "one.db", ada, "mistyped"), slopes="corrected")
    make(tmp_path / "demo.db", ada, "simulated", simulated=True)
    assert evidence(ada) == ["corrected"]


def test_a_visit_given_to_another_patient_leaves_the_first(people, tmp_path):
    ada, ben = people
    first = make(tmp_path / "one.db", ada, "slopes")
    make(tmp_path / "again.db", ben, "slopes", origin="one")
    edit(first, Edit("exclude", 0, 1), slopes="slopes")
    register_copy(first, make(tmp_path / "copy.db", ada, register=False))
    assert (listed(ada), evidence(ada), evidence(ben)) == ([], [], ["slopes"])
    edit(first, Edit("patient", text=ada), slopes="slopes")
    assert (len(listed(ada)), evidence(ada), evidence(ben)) == (3, ["slopes"], [])
    edit(first, Edit("patient"))
    assert listed(ada) + listed(ben) == []


@pytest.mark.parametrize(("overwrote", "kept"), [(True, []), (False, ["old"])])
def test_an_overwritten_file_leaves_the_list_and_a_moved_one_stays(
    people, tmp_path, overwrote, kept
):
    ada, ben = people
    make(path := tmp_path / "holter.db", ada, "old").rename(tmp_path / "moved.db")
    register_recording(make(path, ben, "new", False, id="new"), overwrote=overwrote)
    assert (evidence(ada), evidence(ben)) == (kept, ["new"])
    register_recording(tmp_path / "moved.db")
    with Register.open() as register:
        assert [one.path for one in register.recordings(ada)] == [str(tmp_path / "moved.db")]


def test_a_recording_with_no_patient_makes_no_register(tmp_path):
    with RecordingReader(make(tmp_path / "a.db", "p1")) as recording:
        assert visit_of(recording) == Visit("p1")
    assert not default_path().exists()


@pytest.fixture
def released(tmp_path, monkeypatch):
    """The slopes that the first release stored."""
    path = shutil.copy(ROOT / "tests" / "released" / "patients.db", tmp_path)
    monkeypatch.setenv("CUFFLESS_PATIENTS", path)
    [stored] = evidence(RELEASED_ID)
    assert '"slopes_format":1' in stored
    return stored


def test_released_slopes_count_once_until_their_visits_are_analysed_again(released, tmp_path):
    assert listed(RELEASED_ID) == [(TAUGHT, 1), (SIMULATED, 2)]
    make(tmp_path / "new.db", RELEASED_ID, "new")
    assert evidence(RELEASED_ID, excluding=TAUGHT) == ["new"]
    make(tmp_path / "again.db", RELEASED_ID, "again", origin=TAUGHT)
    assert evidence(RELEASED_ID) == [released, "new"]
    make(tmp_path / "demo.db", RELEASED_ID, origin=SIMULATED, simulated=True)
    assert evidence(RELEASED_ID) == ["again", "new"]


def test_released_slopes_end_if_they_were_learnt_from_someone_else(released, people, tmp_path):
    make(tmp_path / "demo.db", people[0], "none", origin=SIMULATED, simulated=True)
    assert evidence(RELEASED_ID) == [released]
    make(tmp_path / "again.db", people[0], "again", origin=TAUGHT)
    assert (evidence(RELEASED_ID), evidence(people[0])) == ([], ["again"])
