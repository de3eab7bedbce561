import numpy as np
import pytest

from tests.pulse_shapes import cohort, ppg


def saved(path, values):
    np.savetxt(path, values, "%.5f", header="ppg", comments="")
    return path


@pytest.fixture
def pulse(tmp_path):
    return saved(tmp_path / "pulse.csv", ppg(0.9, 10, 100, noise=0.01))


@pytest.fixture(scope="module")
def people(tmp_path_factory):
    folder, lines = tmp_path_factory.mktemp("people"), ["file,person,sbp,age"]
    for number, one in enumerate(cohort(26)):
        if number % 3:
            saved(folder / f"{number}.csv", one.window)
            lines.append(f"{number}.csv,{one.person},{one.sbp:.1f},{one.age:.0f}")
    (folder / "index.csv").write_text("\n".join(lines) + "\n")
    return folder


def test_it_gives_a_probability_and_says_that_it_is_no_diagnosis(cuffless, pulse):
    found = cuffless("screen", pulse, "--rate", 100, "--age", 60, "--json").json
    assert 0 < found["probability"] < 1
    assert found["inputs"] == ["ppg", "age"]
    assert found["hr"] == pytest.approx(75, abs=1)
    text = cuffless("screen", pulse, "--rate", 100, "--age", 60).out
    assert f"{found['probability']:.0%}" in text
    assert "no diagnosis" in text
    assert "no diagnosis" in found["note"]


@pytest.mark.parametrize("method", ["svm", "knn"])
def test_the_papers_classifiers_come_with_a_caution(cuffless, pulse, method):
    outcome = cuffless("screen", pulse, "--rate", 100, "--method", method, "--json")
    assert outcome.json["method"] == method
    assert "depend on the gain" in outcome.err


def test_noise_gives_a_reason_and_no_number(cuffless, tmp_path):
    path = saved(tmp_path / "noise.csv", np.random.default_rng(0).standard_normal(1000))
    outcome = cuffless("screen", path, "--rate", 100, "--json")
    assert "no steady pulse" in outcome.complaint
    assert outcome.out == ""


def test_it_draws_the_pulse(cuffless, pulse, tmp_path):
    assert cuffless("screen", pulse, "--rate", 100, "--plot", tmp_path / "a.svg").status == 0
    assert "no diagnosis" in (tmp_path / "a.svg").read_text(encoding="utf-8")


def test_a_model_trained_on_a_folder_tells_its_kinds_apart(cuffless, people, tmp_path):
    model = tmp_path / "own.json"
    assert (
        cuffless("screen", people, "--rate", 250, "--train", model, "--json").json["people"] == 26
    )
    flags = "--rate", 250, "--model", model, "--bmi", 25, "--json"
    soft, stiff = (
        cuffless("screen", saved(tmp_path / "a.csv", ppg(stiffness)), *flags).json
        for stiffness in (0.1, 0.9)
    )
    assert soft["probability"] < 0.2 < 0.8 < stiff["probability"]
    assert "This model does not use --bmi." in stiff["cautions"]


def test_the_band_search_scores_every_band_and_draws_the_heat_map(cuffless, people, tmp_path):
    flags = "--search-bands", "--step", 5, "--plot", tmp_path / "map.svg", "--json"
    found = cuffless("screen", people, "--rate", 250, *flags).json
    assert found["bands"] == [[0, 5], [0, 10], [5, 10]]
    assert found["best_band_hz"] == found["bands"][np.argmax(found["as_published"])]
    assert "People kept apart" in (tmp_path / "map.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("a,b\n1,2\n", "no table of people"),
        ("person,sbp\nann,high\n", "line 2: sbp is 'high'"),
        ("person,sbp\nann,120\n", "ann_1.csv"),
    ],
)
def test_a_faulty_table_of_people_is_explained(cuffless, tmp_path, table, words):
    (tmp_path / "index.csv").write_text(table)
    assert words in cuffless("screen", tmp_path, "--search-bands").complaint


@pytest.mark.parametrize(
    "flags",
    [("--age", 300), ("--bmi", "nan"), ("--method", "x"), ("--train", "m.json", "--age", 40)],
)
def test_a_wrong_flag_is_wrong_usage(cuffless, pulse, flags):
    assert cuffless("screen", pulse, "--rate", 100, *flags).status == 2
