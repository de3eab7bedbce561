import numpy as np
import pytest
from msgspec.structs import replace

from cuffless.config.analysis import AnalysisSettings
from cuffless.messages.errors import InputError
from cuffless.messages.pressure import CuffReading
from cuffless.models.pressure.thesis import look_up
from cuffless.models.scoring.case import folds_of
from cuffless.models.scoring.evaluation import evaluate
from cuffless.models.scoring.reference import from_cuffs
from cuffless.models.training import experiment
from cuffless.models.training.build import build_model, usable_examples
from cuffless.models.training.default import fit_default
from cuffless.models.training.regression import variance_weights
from cuffless.models.training.thesis import fit_thesis, predict
from tests.beat_tables import person

SETTINGS = AnalysisSettings()
PEOPLE = [person(number) for number in range(12)]


def slope_of(parameters):
    """SBP's slope on arrival within a stretch."""
    return parameters.priors.slope_mean[0][0] + parameters.priors.slope_mean[2][0]


@pytest.fixture(scope="module")
def built():
    return build_model("lab", PEOPLE, fit_default, SETTINGS)


def test_a_model_learns_its_labs_slope_and_holds_on_new_people(built):
    model, _ = built
    assert slope_of(model.parameters) == pytest.approx(-0.9, abs=0.15)
    result = evaluate([person(number) for number in range(50, 56)], {"": model}, SETTINGS, 1800)
    sbp = result.outcomes[0].scores.sbp
    assert result.out_of_fold == 0
    assert sbp.baseline.ratio < 0.3
    assert sbp.coverage > 0.85


def test_a_patient_is_scored_by_a_fit_that_their_pressure_had_no_part_in(built):
    odd = replace(PEOPLE[0].reference, mmhg=PEOPLE[0].reference.mmhg + 60)
    _, changed = build_model(
        "lab", [replace(PEOPLE[0], reference=odd), *PEOPLE[1:]], fit_default, SETTINGS
    )
    before, after = (result.outcomes[-1].trials for result in (built[1], changed))
    np.testing.assert_array_equal(before[0].estimate, after[0].estimate)
    assert (after[-1].estimate != before[-1].estimate).any()


def test_a_training_recording_is_known_again_under_another_name(built):
    model, own = built
    renamed = evaluate([replace(PEOPLE[3], name="x", patient="y")], {"": model}, SETTINGS, 1800)
    assert renamed.out_of_fold == 1
    np.testing.assert_array_equal(
        renamed.outcomes[0].trials[0].estimate, own.outcomes[0].trials[3].estimate
    )


def test_the_setting_follows_the_ppg_delay_unless_it_is_given():
    delayed = [replace(case, beats=case.beats.copy()) for case in PEOPLE[:3]]
    for case in delayed:
        case.beats["delay_ms"] = 300
    assert usable_examples(PEOPLE[:3], SETTINGS).setting == "awake"
    assert usable_examples(delayed, SETTINGS).setting == "bedside"
    assert usable_examples(delayed, AnalysisSettings(setting="awake")).setting == "awake"


def test_folds_are_the_indexs_or_else_runs_of_patients():
    assert list(folds_of(PEOPLE[:10]).values()) == list("1122334455")
    listed = [replace(case, fold="ab"[at % 2]) for at, case in enumerate(PEOPLE[:4])]
    assert list(folds_of(listed).values()) == list("abab")


def test_one_patient_is_too_few():
    with pytest.raises(InputError, match="1 patient"):
        usable_examples([replace(case, patient="same") for case in PEOPLE[:3]], SETTINGS)


def test_cuff_readings_are_enough_to_learn_the_slope_from():
    def cuffed(case):
        truths = ((t, case.reference.mean(t - 90, t)) for t in (100, 260, 420, 580))
        return replace(case, reference=from_cuffs([CuffReading(t, *y[:2]) for t, y in truths]))

    examples = usable_examples([cuffed(case) for case in PEOPLE], SETTINGS)
    assert len(examples) == 4 * len(PEOPLE)
    assert slope_of(fit_default(examples)) == pytest.approx(-0.9, abs=0.2)


def test_the_quantile_regression_finds_a_known_variance():
    chance = np.random.default_rng(0)
    terms, known = chance.uniform(0, 2, (20_000, 2)), np.full(20_000, 16.0)
    error = chance.normal(0, np.sqrt(known + terms @ [100, 30]))
    fitted = variance_weights(error, known, terms, np.ones(len(error)), np.ones(2))
    assert fitted == pytest.approx([100, 30], rel=0.15)


def test_the_thesis_tables_say_what_scikit_learn_says():
    examples = usable_examples(PEOPLE[:2], SETTINGS)
    curves, asked = fit_thesis(examples).curves, np.array([361.0, 251, 201, 141])
    sbp = predict("k-NN", examples.ptts_ms[:, 0], examples.mmhg[:, 0], asked[:1])
    dbp = predict("random forest", examples.ptts_ms[:, 2], examples.mmhg[:, 1], asked[2:3])
    mmhg, seen = look_up(curves, asked)
    assert (mmhg[:2], seen) == (pytest.approx([*sbp, *dbp], abs=0.05), True)
    assert not look_up(curves, asked + 200)[1]


def test_a_random_split_flatters_a_regressor_that_only_recognises_patients():
    patient = np.random.default_rng(0).permutation(np.arange(400) % 20)
    mmhg = np.tile(np.random.default_rng(1).normal(130, 20, 20)[patient, None], 3)
    run = experiment.RegressorRun("k-NN", 1, 200.0 + 5 * patient, mmhg, patient, patient % 5)
    sbp = experiment.run(run)[0]
    assert (sbp.published_mae, sbp.random_split.mad) == (3.92, pytest.approx(0, abs=0.01))
    assert sbp.patients_apart.mad > 10
