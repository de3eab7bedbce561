import gzip
import os

import pytest
from distributed import LocalCluster

from cuffless.storage.lock import sole_writer
from cuffless.workflows.case_cache import CaseCache
from cuffless.workflows.workers import Failure, each
from tests.signals import Result, simulated, write_csv


@pytest.fixture
def folder(tmp_path):
    folder = tmp_path / "in"
    folder.mkdir()
    for seed in range(3):
        write_csv(folder / f"p{seed}.csv", simulated(70, seed=seed))
    (folder / "p1.cuff.csv").write_text("time,sbp,dbp\n30,140,90\n")
    return folder


@pytest.fixture(scope="module")
def cluster():
    options = {"threads_per_worker": 1, "dashboard_address": None, "host": "127.0.0.1"}
    options["scheduler_kwargs"] = {"allowed_failures": 0}
    with LocalCluster(n_workers=2, silence_logs=50, **options) as cluster:
        yield cluster.scheduler_address


def test_one_bad_file_does_not_stop_the_rest_and_a_second_run_does_what_is_left(
    cuffless, folder, tmp_path
):
    good = (folder / "p2.csv").read_bytes()
    (folder / "p2.csv").write_text("ecg,ppg\n1,2\n3,4\n")
    first = cuffless("analyze", folder, "-o", tmp_path / "out", "--jobs", 1)
    assert "1 of 3 files failed" in first.complaint
    assert first.err.startswith("p2.csv ")
    (folder / "p2.csv").write_bytes(good)
    second = cuffless("analyze", folder, "-o", tmp_path / "out", "--jobs", 1, "--json").json
    assert ([r["source"] for r in second["recordings"]], len(second["skipped"])) == (["p2.csv"], 2)
    assert Result.of(tmp_path / "out" / "p1.db").readings[-1].calibrated


def test_one_core_many_cores_and_a_cluster_agree(cuffless, folder, tmp_path, cluster):
    ways = {"one": ("--jobs", 1), "many": ("--jobs", 2), "cluster": ("--scheduler", cluster)}
    for name, flags in ways.items():
        assert cuffless("analyze", folder, "-o", tmp_path / name, *flags).status == 0
    for path in (tmp_path / "one").iterdir():
        assert Result.of(path).readings
        Result.of(path).assert_same(Result.of(tmp_path / "many" / path.name))
        Result.of(path).assert_same(Result.of(tmp_path / "cluster" / path.name))


@pytest.mark.parametrize("where", ["cores", "cluster"])
def test_a_lost_worker_costs_only_the_item_that_killed_it(where, request):
    def work(number):
        return os._exit(1) if number == 1 else number * 2

    scheduler = request.getfixturevalue("cluster") if where == "cluster" else None
    results = dict(each(work, range(3), 2, scheduler))
    assert isinstance(results.pop(1), Failure)
    assert results == {0: 0, 2: 4}


def test_inputs_that_would_share_an_output_are_refused(cuffless, folder, tmp_path):
    twin = tmp_path / "p0.csv"
    twin.write_text("")
    outcome = cuffless("analyze", folder, twin, "-o", tmp_path / "out")
    assert (outcome.status, "p0.db" in outcome.err) == (2, True)


def test_a_gzipped_input_keeps_its_name_and_cuff_file_and_may_share_its_outputs_folder(
    cuffless, folder
):
    (folder / "p1.csv.gz").write_bytes(gzip.compress((folder / "p1.csv").read_bytes(), 1))
    for path in folder.glob("p?.csv"):
        path.unlink()
    first = cuffless("analyze", folder, "-o", folder)
    assert "Took ECG" in first.err
    assert f"Wrote 1 recording to {folder}." in first.out
    assert Result.of(folder / "p1.db").readings[-1].calibrated
    assert len(cuffless("analyze", folder, "-o", folder, "--json").json["skipped"]) == 1
    assert "also the input" in cuffless("analyze", folder / "p1.db", "-o", folder).complaint
    assert cuffless("analyze", folder, "-o", folder, "--force").status == 2


def test_what_a_killed_worker_left_is_cleared_but_not_what_is_being_written(cuffless, tmp_path):
    out = tmp_path / "out"
    for name in ("dead", "busy"):
        (tmp_path / f"{name}.csv").touch()
        (out / f".cuffless-{name}").mkdir(parents=True)
        (out / f".cuffless-{name}" / f"{name}.db").touch()
    (out / "dead.db-lock").touch()
    with sole_writer(out / "busy.db"):
        cuffless("analyze", tmp_path, "-o", out, "--jobs", 1)
    assert [path.name for path in out.iterdir()] == [".cuffless-busy"]


def test_one_input_into_a_folder_has_a_bar_of_its_own(cuffless, folder, tmp_path, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    shown = cuffless("analyze", folder / "p0.csv", "-o", tmp_path / "out").err
    assert ("p0.csv" in shown, "1 file" in shown) == (True, False)


def test_new_cuff_readings_for_a_gzipped_input_make_its_kept_beats_stale(tmp_path):
    cache, path = CaseCache(b""), tmp_path / "p1.csv.gz"
    path.touch()
    before = cache._stamp(path)
    (tmp_path / "p1.cuff.csv").touch()
    assert cache._stamp(path) != before
