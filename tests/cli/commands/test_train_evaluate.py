import re
import shutil
from functools import partial

import numpy as np
import pytest
from distributed import LocalCluster

from cuffless.drivers.simulation import Profile, Wearer
from cuffless.models.training import thesis
from cuffless.storage.recording import RecordingReader
from tests.signals import Result

SECONDS, RATE_HZ = 220, 125


def write_record(path, seed, abp=lambda mmhg: mmhg):
    level = 115 + 10 * seed
    course = ((90, level, 75), (150, level + 25, 88))
    wearer, t = Wearer(Profile(seed=seed, sbp=level, course=course)), np.arange(SECONDS * RATE_HZ)
    columns = {"time": t / RATE_HZ} | {n: wearer.volts(n, t / RATE_HZ) for n in ("ecg", "ppg")}
    if abp:
        columns["abp"] = abp(wearer.volts("abp", t / RATE_HZ))
    table = np.column_stack(list(columns.values()))
    np.savetxt(path, table, "%.4f", ",", header=",".join(columns), comments="")
    return path


@pytest.fixture(scope="module")
def records(tmp_path_factory):
    folder = tmp_path_factory.mktemp("records")
    return [write_record(folder / f"s{seed}.csv", seed) for seed in range(3)]


@pytest.fixture
def lab(records, tmp_path):
    return shutil.copytree(records[0].parent, tmp_path / "lab")


def test_evaluate_gives_each_score_beside_its_baseline_and_a_page(cuffless, lab, tmp_path):
    (lab / "s0.csv").rename(lab / "<b>$x$.csv")
    result = cuffless("evaluate", lab, "--jobs", 1, "--json", "-o", tmp_path / "page.html").json
    one = result["one_cuff"]
    assert (result["out_of_fold"], one["patients"], result["repeated_cuff"]) == (0, 3, None)
    assert one["time_share"] > 0.9
    assert one["sbp"]["baseline"]["mae"] == pytest.approx((12.5 + 25) / 2, abs=1.5)
    # The awake prior is −0.42 mmHg/ms, and these wearers have −0.7.
    assert one["sbp"]["baseline"]["ratio"] == pytest.approx(1 - 0.42 / 0.7, abs=0.1)
    assert (one["sbp"]["coverage"], one["sbp"]["tracking"]["followed"]) == (1, 1)
    page = (tmp_path / "page.html").read_text()
    assert all(text in page for text in ("Bland-Altman", "SBP over time", "&lt;b&gt;$x$"))
    assert not re.search(r"<script|<b>\$|(src|href)=\"http", page)
    assert "--force" in cuffless("evaluate", lab, "-o", tmp_path / "page.html").complaint


def test_a_trained_model_runs_in_analyze_and_is_scored_out_of_fold(cuffless, lab, tmp_path):
    (lab / "index.csv").write_text("record,patient,fold\ns0,ann,1\ns1.csv,ann,1\ns2,bo,2\n")
    model, out = tmp_path / "lab.json", tmp_path / "s0.db"
    trained = cuffless("train", lab, "-o", model, "--jobs", 1, "--json").json
    assert (trained["trained_on"]["patients"], trained["trained_on"]["recordings"]) == (2, 3)
    assert "ann" not in re.findall(r"\w+", model.read_text())
    scored = cuffless("evaluate", lab, "--model", model, "--json").json
    assert (scored["out_of_fold"], scored["one_cuff"]) == (3, trained["one_cuff"])
    assert "Ratio to it" in cuffless("evaluate", lab, "--model", model).out
    assert cuffless("analyze", lab / "s0.csv", "-o", out, "--model", model).status == 0
    with RecordingReader(out) as recording:
        assert (recording.header.model.name, len(recording.readings())) == ("lab", 4)


def test_a_bad_file_is_named_and_a_second_run_does_only_what_is_left(cuffless, lab):
    write_record(lab / "s2.csv", 2, abp=None)
    first = cuffless("evaluate", lab, "--jobs", 1, "--json")
    assert (first.json["recordings"], list(first.json["failed"])) == (2, ["s2.csv"])
    assert "s2.cuff.csv" in first.err
    (lab / "s2.cuff.csv").write_text("time,sbp,dbp\n90,135,75\n215,160,88\n")
    second = cuffless("evaluate", lab, "--jobs", 1, "--json")
    assert (second.json["one_cuff"]["patients"], "Skipped 2 " in second.err) == (3, True)
    (lab / "s2.cuff.csv").write_text("time,sbp,dbp\n90,135,75\n215,150.5,88\n")
    third = cuffless("evaluate", lab, "--jobs", 1, "--json")
    assert "Skipped 2 " in third.err
    assert third.json["one_cuff"] != second.json["one_cuff"]


def test_one_core_and_a_cluster_train_the_same_model(cuffless, lab, tmp_path, monkeypatch):
    options = {"n_workers": 1, "dashboard_address": None, "host": "127.0.0.1", "processes": False}
    with LocalCluster(**options, protocol="tcp://", silence_logs=50) as cluster:
        ways = {"one": ("--jobs", 1), "cluster": ("--scheduler", cluster.scheduler_address)}
        for name, flags in ways.items():
            monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / f"{name}-cache"))
            outcome = cuffless("train", lab, "-o", tmp_path / name, *flags)
            assert (outcome.status, "Skipped" in outcome.err) == (0, False)
    assert (tmp_path / "one").read_bytes() == (tmp_path / "cluster").read_bytes()


def test_the_thesis_experiment_has_every_cell_beside_the_published_one(cuffless, lab, monkeypatch):
    for slow in ("RandomForestRegressor", "AdaBoostRegressor"):
        monkeypatch.setattr(thesis, slow, partial(getattr(thesis, slow), n_estimators=3))
    (lab / "s2.csv").unlink()
    results = cuffless("evaluate", lab, "--thesis", "--jobs", 1, "--json").json["results"]
    published = {(r["pressure"], r["regressor"], r["ptt"]): r["published_mae"] for r in results}
    assert sum(mae is not None for mae in published.values()) == 3 * 8 * 4
    assert (published["DBP", "random forest", 3], published["SBP", "mean", 1]) == (4.97, None)


def test_no_reading_depends_on_the_arterial_channel(cuffless, records, tmp_path):
    (cuff := tmp_path / "cuff.csv").write_text("time,sbp,dbp\n90,115,75\n")
    false = write_record(tmp_path / "false.csv", 0, lambda mmhg: 1.5 * mmhg[::-1])
    results = []
    for path in (records[0], false, write_record(tmp_path / "none.csv", 0, None)):
        out = tmp_path / f"{path.stem}.db"
        assert cuffless("analyze", path, "-o", out, "--cuff", cuff).status == 0
        results.append(Result.of(out).readings)
    assert results[0][-1].calibrated
    assert results[0] == results[1] == results[2]


def test_with_one_cuff_reading_sbp_follows_real_arterial_lines_in_surgery(cuffless, data):
    result = cuffless("evaluate", data / "surgery", "--jobs", 1, "--json").json
    assert result["settings"] == {"bedside": 2}
    assert result["one_cuff"]["readings"] > 190
    assert result["one_cuff"]["sbp"]["baseline"]["ratio"] < 0.5


def test_on_real_awake_people_we_are_no_worse_than_the_cuff_readings_alone(cuffless, data):
    result = cuffless("evaluate", data / "awake", "--cuff-every", "10m", "--jobs", 1, "--json").json
    assert result["out_of_fold"] == 13
    for schedule, limit in ("one_cuff", 1.0), ("repeated_cuff", 0.95), ("revised", 0.95):
        sbp, dbp = result[schedule]["sbp"], result[schedule]["dbp"]
        assert (sbp["baseline"]["ratio"] < limit, dbp["baseline"]["ratio"] < 1.05) == (True, True)
        assert (0.83 < sbp["coverage"] < 0.97, sbp["mean_margin"] < 25) == (True, True)


def test_bad_input_gets_one_line_and_writes_nothing(cuffless, lab, tmp_path):
    (empty := tmp_path / "empty").mkdir()
    model = tmp_path / "m.json"
    assert "no signal files" in cuffless("evaluate", empty).complaint
    assert "does not exist" in cuffless("train", tmp_path / "nowhere", "-o", model).complaint
    assert "1 patient" in cuffless("train", lab / "s0.csv", "-o", model).complaint
    (lab / "index.csv").write_text("record,patient,fold\ns0,ann,1\ns1,ann,2\n")
    assert "in one fold" in cuffless("train", lab, "-o", model).complaint
    assert cuffless("evaluate", lab, "-o", tmp_path / "page.pdf").status == 2
    assert cuffless("evaluate", lab, "--cuff-every", "1m").status == 2
    assert not model.exists()
