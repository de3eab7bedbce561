import numpy as np
import pytest
from scipy.signal import lfilter
from sklearn.metrics import roc_auc_score
from sklearn.neighbors import KNeighborsClassifier
from sklearn.svm import SVC

from cuffless.drivers.files.logs.sheet import read_sheet
from cuffless.messages.errors import InputError
from cuffless.models.screening import paper
from cuffless.models.screening.bands import all_bands, search_bands
from cuffless.models.screening.cohort import PpgSegment, folds, person_groups, raised
from cuffless.models.screening.model import load_screener
from cuffless.models.screening.training import fit_shape, make_examples, train
from cuffless.models.screening.windows import cut_windows
from tests.pulse_shapes import cohort


def test_people_who_share_a_file_share_a_fold():
    segments = [*cohort(), PpgSegment("copier", cohort()[0].window, 150)]
    fold = folds(person_groups(segments), raised(segments), 5)
    assert fold[-1] == fold[0]
    assert (np.ptp(fold[:-1].reshape(-1, 3), axis=1) == 0).all()
    assert all(0 < raised(segments)[fold == index].mean() < 1 for index in range(5))


def test_a_pulse_that_says_nothing_gives_probabilities_near_the_prevalence():
    model = fit_shape(make_examples(cohort(60, telling=False)))
    strangers = [example.pulse for example in make_examples(cohort(20, telling=False, seed=1))]
    said = [model.calibration({}).probability({"score": one}) for one in model.scores(strangers)]
    assert np.abs(np.array(said) - 0.5).mean() < 0.15


def test_too_few_people_are_refused():
    with pytest.raises(InputError, match="at least 12 of each"):
        train(cohort(10), "few")


def test_the_papers_features_of_a_sine_are_those_of_the_textbook():
    t = np.arange(20_000) / 1000
    power, *_, roughness, crossings = paper.paper_features(
        4 * np.sin(2 * np.pi * 3 * t + 0.01)[None], (1.4, 5.7)
    )[0]
    assert power == pytest.approx(4**2 / 4, rel=0.02)
    assert roughness == pytest.approx(4 * 2 * np.pi * 3 / 1000 / np.sqrt(2), rel=0.02)
    assert crossings == pytest.approx(120, abs=1)


def test_the_autoregression_recovers_a_known_process():
    known = np.poly([0.9, -0.5, 0.3, 0.6j, -0.6j])
    rows = lfilter([1], known, np.random.default_rng(0).standard_normal((1, 100_000)))
    assert paper.autoregression(rows)[0] == pytest.approx(known[1:], abs=0.02)


def test_the_classifiers_agree_with_scikit_learns():
    rng = np.random.default_rng(0)
    known, asked = rng.standard_normal((2, 80, 3))
    known = (known - known.mean(axis=0)) / known.std(axis=0)
    labels = known[:, 0] + rng.standard_normal(80) > 0
    svm = paper.classify("svm", known, labels, asked, np.array([2.0]))[0]
    knn = paper.classify("knn", known, labels, asked, np.array([7.0]))[0]
    assert svm == pytest.approx(SVC(gamma=1 / 8).fit(known, labels).decision_function(asked))
    assert ((knn > 0) == KNeighborsClassifier(7).fit(known, labels).predict(asked)).all()


def test_the_papers_step_gives_every_band_up_to_10_hz():
    assert len(all_bands(0.1)) == 5050
    assert {(0, 0.1), (1.4, 5.7), (9.9, 10)} <= set(all_bands(0.1))


def test_the_papers_protocol_rewards_knowing_people_and_ours_does_not():
    found = search_bands(cohort(48, telling=False), "knn", all_bands(5))
    assert found.as_published.max() > 0.9
    assert found.nested_accuracy < 0.7


@pytest.fixture(scope="module")
def real_examples(data):
    sheet = read_sheet(
        data / "ppg-bp" / "PPG-BP dataset.xlsx", {"id": "subject", "sbp": "systolic"}
    )
    segments = []
    for row in sheet.rows:
        for path in sorted((data / "ppg-bp" / "0_subject").glob(f"{sheet.cell(row, 'id')}_?.txt")):
            values = np.array(path.read_text().split(), dtype=float)
            (window,) = cut_windows([(np.arange(len(values)) / 1000, values)], 1000)
            segments.append(
                PpgSegment(sheet.cell(row, "id"), window, float(sheet.cell(row, "sbp")))
            )
    return make_examples(segments)


def test_real_people_held_out_are_told_apart(real_examples):
    segments = [example.segment for example in real_examples]
    fold, scores = folds(person_groups(segments), raised(segments), 5), np.empty(len(segments))
    for index in range(5):
        model = fit_shape([one for one, at in zip(real_examples, fold, strict=True) if at != index])
        held = np.flatnonzero(fold == index)
        scores[held] = model.scores([real_examples[at].pulse for at in held])
    assert len(segments) > 620
    assert roc_auc_score(raised(segments), scores) >= 0.76


def test_the_shipped_model_is_what_training_gives_today(real_examples):
    assert load_screener().shape.weights == pytest.approx(
        fit_shape(real_examples).weights, abs=1e-3
    )
