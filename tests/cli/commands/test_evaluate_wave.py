"""`train` and `evaluate` for the wave, as far as they go without torch. tests/deep has the rest."""

import sys

import pytest

from tests.waves import cohort, save, with_line


@pytest.fixture(scope="module")
def people(tmp_path_factory):
    return cohort(tmp_path_factory.mktemp("wave") / "people", people=2)


def test_the_shipped_network_is_scored_beside_its_baselines(cuffless, people):
    waves = cuffless("evaluate", people, "--model", "wave", "--jobs", 1, "--json").json["waves"]
    scores = waves["scores"]
    assert list(scores) == ["wave", "shifted_ppg", "average_beat", "constant"]
    assert (waves["patients"], {score["windows"] for score in scores.values()}) == (2, {30})
    assert scores["wave"]["r"] > 0.9
    assert scores["wave"]["cuff"]["sbp_mae"] < 5
    assert scores["constant"]["r"] is None


def test_the_tables_name_the_baselines(cuffless, people):
    out = cuffless("evaluate", people / "s0.csv", "--model", "wave", "--windows", 3).out
    for words in ("3 windows", "the PPG, shifted", "an average beat", "One cuff"):
        assert words in out


def test_cuff_readings_are_no_reference_for_a_wave(cuffless, tmp_path):
    signals = with_line(20)
    save(tmp_path / "a.csv", {name: signals[name] for name in ("ecg", "ppg")})
    (tmp_path / "a.cuff.csv").write_text("time,sbp,dbp\n19,120,80\n")
    assert "no arterial line" in cuffless("evaluate", tmp_path, "--model", "wave").complaint


@pytest.mark.parametrize("command", [["train", "-o", "net.npz"], ["evaluate"]], ids=str)
def test_training_says_at_once_how_to_get_torch(cuffless, people, command, monkeypatch):
    monkeypatch.setitem(sys.modules, "torch", None)
    result = cuffless(*command, people, "--kind", "lstm")
    assert "pip install torch==2.13.0" in result.complaint
    assert len(result.err.splitlines()) == 1


@pytest.mark.parametrize(
    ("args", "cause"),
    [
        (["evaluate", "--kind", "cnn"], "Choose from: lstm"),
        (["evaluate", "--fold", "1"], "--fold is only for"),
        (["evaluate", "--model", "wave", "--epochs", "2"], "--epochs is for training"),
        (["evaluate", "--model", "wave", "-o", "page.html"], "--output is not for"),
        (["train", "-o", "model.json", "--seed", "0"], "--seed is only for"),
        (["train", "-o", "model.json", "--kind", "cnn"], "lstm-dense"),
    ],
)
def test_a_flag_that_would_do_nothing_is_wrong_usage(cuffless, people, args, cause):
    result = cuffless(*args, people)
    assert (result.status, cause in result.err) == (2, True)
