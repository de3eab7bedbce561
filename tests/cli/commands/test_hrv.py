import csv

import numpy as np
import pytest

from tests.heartbeats import PR_MS, draw, save, swaying
from tests.signals import simulated

RR_MS = swaying(150)
RATE_HZ = 200


@pytest.fixture(scope="module")
def ecg(tmp_path_factory):
    lead = draw(RR_MS, RATE_HZ, wide={70})[:1]
    return save(tmp_path_factory.mktemp("hrv") / "rest.csv", "ecg", lead, RATE_HZ)


def test_the_json_the_series_and_the_plot_tell_the_same(cuffless, ecg, tmp_path):
    series, plot = tmp_path / "beats.csv", tmp_path / "hrv.svg"
    found = cuffless("hrv", ecg, "--json", "--series", series, "--plot", plot).json
    true = RR_MS.mean(), RR_MS.std(), np.diff(RR_MS).std(), 25**2 / 2, PR_MS
    keys = "mean_rr_ms", "sdnn_ms", "rmssd_ms", "hf_ms2", "mean_pr_ms"
    assert [found[key] for key in keys] == pytest.approx(true, rel=0.05)
    assert found["lf_ms2"] < 10
    kinds = [row["kind"] for row in csv.DictReader(series.read_text().splitlines())]
    assert (kinds.count("normal"), kinds.count("ectopic")) == (found["nn_intervals"], 2)
    assert f"SD {found['sdnn_ms']:.1f}" in plot.read_text()
    assert "--force" in cuffless("hrv", ecg, "--series", series).complaint


def test_what_is_missing_is_explained(cuffless, tmp_path):
    lead = draw(RR_MS[:20], RATE_HZ, pr_ms=np.nan)[:1]
    out = cuffless("hrv", save(tmp_path / "a.csv", "ecg", lead, RATE_HZ)).out
    assert "RMSSD" in out
    assert "PR needs a clear P wave" in out
    assert "HF needs a minute" in out


@pytest.mark.parametrize(
    ("name", "values", "reason"),
    [
        ("ecg", np.random.default_rng(0).normal(size=4000), "--ecg"),
        ("ecg", np.zeros(4000), "too few clear heartbeats"),
        ("ecg", draw(RR_MS[:1], RATE_HZ)[0], "too few clear heartbeats"),
        ("ppg", None, "no ECG"),
        ("a0", None, "holds a pulse wave"),
    ],
)
def test_unusable_input_gets_the_reason_and_no_number(cuffless, tmp_path, name, values, reason):
    values = simulated(20)["ppg"][1] if values is None else values
    out = cuffless("hrv", save(tmp_path / "a.csv", name, [values], RATE_HZ), "--json")
    assert reason in out.complaint
    assert out.out == ""


@pytest.mark.parametrize("flags", [("--order", 1), ("--series", "a.txt"), ("--plot", "a.doc")])
def test_a_wrong_flag_gets_one_line(cuffless, ecg, flags):
    out = cuffless("hrv", ecg, *flags)
    assert (out.status, len(out.err.splitlines())) == (2, 1)
