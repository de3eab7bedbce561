"""These tests need torch, so only `make test-deep` runs them."""

import pytest

from cuffless.analysis.waveform.stored import read_examples
from cuffless.config.analysis import AnalysisSettings
from cuffless.models.waveform.examples import WaveExamples
from cuffless.storage.recording import RecordingReader
from tests.waves import record, with_line


@pytest.fixture(scope="session")
def wearers(tmp_path_factory):
    """The recordings of four simulated wearers to learn from, and of a fifth."""
    folder = tmp_path_factory.mktemp("wearers")
    return [
        record(folder / f"{seed}.db", with_line(150, seed=seed, hr_bpm=hr_bpm))
        for seed, hr_bpm in enumerate((62, 70, 82, 90, 76))
    ]


def examples_of(path):
    with RecordingReader(path) as recording:
        return WaveExamples.joined(read_examples(recording, AnalysisSettings(), 16))


@pytest.fixture(scope="session")
def seen(wearers):
    return {path.stem: examples_of(path) for path in wearers[:-1]}


@pytest.fixture(scope="session")
def unseen(wearers):
    return examples_of(wearers[-1])
