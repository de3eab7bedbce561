import json
import subprocess
import sys

import pytest

from cuffless.messages.errors import InputError, UsageError
from cuffless.messages.pressure import CuffReading
from cuffless.models.pressure.catalogue import SHIPPED_FOLDER, find_model
from tests.beat_tables import beat_table, estimates, steps
from tests.processes import ROOT


@pytest.mark.parametrize(
    ("name", "setting", "data"),
    [("default", "awake", "awake"), ("default", "bedside", "icu"), ("thesis", "auto", "icu")],
)
def test_a_shipped_model_tells_its_training_set_and_score(name, setting, data):
    model = find_model(name, setting)
    [file] = model.files.values()
    assert (model.identity.name, file.trained_on.name, len(file.folds)) == (name, data, 5)
    assert {line.protocol for line in file.score} >= {"no_cuff", "one_cuff"}


def test_a_model_of_format_1_keeps_its_level_its_slope_and_its_folds():
    path = ROOT / "tests" / "released" / "model.json"
    old = json.loads(path.read_bytes())
    file = find_model(str(path)).file_for(None)
    assert file.folds.keys() == old["folds"].keys()
    assert list(file.parameters.priors.level) == old["parameters"]["level"]["weights"][0]
    slope = old["parameters"]["change"]["weights"][0][0]
    beats, cuff = beat_table(300, steps((0, 250), (180, 270))), CuffReading(120, 124, 78)
    before, *_, after = estimates(beats, [cuff], model=str(path)).readings[2:]
    assert after.sbp - before.sbp == pytest.approx(20 * slope, abs=1.5)


def test_the_shipped_models_give_readings_without_scikit_learn_or_scipy():
    script = (
        "import sys; from tests.beat_tables import beat_table, estimates\n"
        "assert all(estimates(beat_table(70), model=m).readings for m in ('default', 'thesis'))\n"
        "assert not {'sklearn', 'scipy'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], cwd=ROOT, check=True)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda model: model.update(model_format=3), "Upgrade cuffless"),
        (lambda model: model.clear(), "not a pressure model"),
        (lambda model: model["features"].reverse(), "other features"),
        (lambda model: model["folds"].clear(), "A fold is missing"),
        (lambda model: model["parameters"]["shape"]["level"].pop(), "do not fit"),
        (lambda model: model["parameters"]["shape"]["scale"]["spread"].__setitem__(0, 0), "spread"),
    ],
)
def test_a_spoilt_file_is_refused_with_the_cause(tmp_path, spoil, cause):
    model = json.loads((SHIPPED_FOLDER / "bedside.json").read_bytes())
    spoil(model)
    (tmp_path / "m.json").write_text(json.dumps(model))
    with pytest.raises(InputError, match=cause):
        find_model(str(tmp_path / "m.json"))


def test_an_unknown_name_is_wrong_usage_and_a_missing_file_is_bad_input():
    with pytest.raises(UsageError, match="default, thesis"):
        find_model("best")
    with pytest.raises(InputError, match="no model file"):
        find_model("lab.json")
