import shutil
import signal

import numpy as np
import pytest

from cuffless.messages.errors import InputError
from cuffless.models.waveform.deep.training import Training
from cuffless.workflows.feedback import Feedback, reporting_to
from cuffless.workflows.waveform.training import fit_network
from tests.waves import cohort


@pytest.fixture(scope="module")
def people(tmp_path_factory):
    return cohort(tmp_path_factory.mktemp("deep") / "people", people=2)


@pytest.fixture
def train(cuffless, people, tmp_path):
    def call(kind, folder=people):
        out = tmp_path / f"{kind}.npz"
        result = cuffless("train", folder, "-o", out, "--kind", kind, "--epochs", 2, "--jobs", 1)
        assert result.status == 0, result.err
        return out

    return call


def interrupt(monkeypatch, *args, **how):
    """Trains until a Ctrl-C in the third step."""
    step = Training.step

    def interrupted(training):
        step(training)
        if training.about.steps == 3:
            signal.raise_signal(signal.SIGINT)

    with monkeypatch.context() as patch:
        patch.setattr(Training, "step", interrupted)
        with pytest.raises(InputError, match="stopped at step 3"):
            fit_network(*args, **how)


@pytest.mark.parametrize(("kind", "epochs"), [("wave", 2), ("dense2", 5), ("gan", 2)])
def test_a_resumed_training_ends_as_an_unbroken_one(seen, tmp_path, monkeypatch, kind, epochs):
    args, checkpoint = (kind, seen, "simulated", 7, epochs), tmp_path / "checkpoint"
    interrupt(monkeypatch, *args, checkpoint)
    notices = []
    with reporting_to(Feedback(notices.append)):
        assert fit_network(*args, checkpoint).encode() == fit_network(*args).encode()
    assert "at step 3" in notices[0]


def test_the_checkpoint_of_another_training_is_refused(seen, tmp_path, monkeypatch):
    interrupt(monkeypatch, "wave", seen, "simulated", checkpoint=(checkpoint := tmp_path / "c"))
    with pytest.raises(InputError, match="another seed"):
        fit_network("wave", seen, "simulated", seed=1, checkpoint=checkpoint)
    with pytest.raises(InputError, match="other recordings"):
        fit_network("wave", {"0": seen["0"]}, "simulated", checkpoint=checkpoint)


def test_another_seed_gives_another_network(seen):
    one, other = (fit_network("wave", seen, "simulated", seed, 1).arrays for seed in (0, 1))
    assert not np.allclose(one["stem.weight"], other["stem.weight"], atol=0.01)


def test_a_network_of_the_paper_draws_a_wave(cuffless, train, people, tmp_path):
    network, out = train("dense2"), tmp_path / "wave.csv"
    result = cuffless("waveform", people / "s0.csv", "-o", out, "--model", network, "--json")
    assert result.json["covered_s"] > 120
    assert sorted(tmp_path.iterdir()) == [network, out]


def test_a_network_is_never_scored_on_its_own_patients(cuffless, train, people, tmp_path):
    network = train("wave", shutil.copy(people / "s0.csv", tmp_path / "renamed.csv"))
    result = cuffless("evaluate", people, "--model", network, "--jobs", 1, "--json")
    assert result.json["waves"]["patients"] == 1
    assert "--kind wave" in cuffless("evaluate", people / "s0.csv", "--model", network).complaint


def test_each_fold_is_scored_by_networks_trained_without_it(cuffless, people, monkeypatch):
    learnt = []

    def noting(kind, records, *rest):
        learnt.append(set(records))
        return fit_network(kind, records, *rest)

    monkeypatch.setattr("cuffless.workflows.waveform.evaluation.fit_network", noting)
    how = ("--epochs", 1, "--windows", 2, "--jobs", 1)
    out = cuffless("evaluate", people, "--kind", "dense2", *how).out
    assert [len(records) for records in learnt] == [1, 1]
    assert learnt[0] != learnt[1]
    for words in ("4 windows", "2 unseen patients", "In the paper", "0.281", "an average beat"):
        assert words in out


def test_the_gan_is_scored_beside_real_windows(cuffless, people):
    how = ("--fold", 1, "--epochs", 1, "--jobs", 1, "--json")
    gan = cuffless("evaluate", people, "--kind", "gan", *how).json["gan"]
    assert gan["synthetic"]["windows"] == gan["real"]["windows"] > 10
    assert min(gan["real"]["accepted"], gan["synthetic"]["accepted"]) > 0.6


def test_synthetic_windows_are_marked_and_follow_their_seed(cuffless, train, tmp_path):
    gan = train("gan")

    def written(name, seed):
        result = cuffless("synthesize", gan, "-o", tmp_path / name, "--windows", 2, "--seed", seed)
        assert result.status == 0, result.err
        return (tmp_path / name).read_text()

    text = written("a.csv", 1)
    header, *rows = text.splitlines()
    assert header == "t,synthetic_ecg,synthetic_ppg,simulated"
    assert sum(all(row.split(",")) for row in rows) == 2000
    assert text == written("b.csv", 1) != written("c.csv", 2)
