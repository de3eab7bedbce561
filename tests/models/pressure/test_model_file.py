import json
import subprocess
import sys

import pytest

from cuffless.messages.errors import InputError, UsageError
from cuffless.models.pressure.catalogue import SHIPPED, find_model, load_model
from tests.processes import ROOT


@pytest.mark.parametrize("name", SHIPPED)
def test_a_shipped_model_is_small_and_tells_its_training_set_and_score(name):
    model, identity = find_model(name)
    assert (identity.name, model.trained_on.name, len(model.folds)) == (name, "icu", 5)
    assert {merit.protocol for merit in model.score} >= {"no_cuff", "one_cuff"}
    assert SHIPPED[name].stat().st_size < 2_000_000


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
        (lambda model: model.update(model_format=2), "Upgrade cuffless"),
        (lambda model: model.clear(), "not a pressure model"),
        (lambda model: model["features"].reverse(), "other features"),
        (lambda model: model["folds"].clear(), "A fold is missing"),
        (lambda model: model["parameters"]["level"]["weights"].pop(), "do not fit"),
        (lambda model: model["parameters"]["scale"]["spread"].__setitem__(0, 0), "spread"),
    ],
)
def test_a_spoilt_file_is_refused_with_the_cause(tmp_path, spoil, cause):
    model = json.loads(SHIPPED["default"].read_bytes())
    spoil(model)
    (tmp_path / "m.json").write_text(json.dumps(model))
    with pytest.raises(InputError, match=cause):
        load_model(str(tmp_path / "m.json"))


def test_an_unknown_name_is_wrong_usage_and_a_missing_file_is_bad_input():
    with pytest.raises(UsageError, match="default, thesis"):
        load_model("best")
    with pytest.raises(InputError, match="no model file"):
        load_model("lab.json")
