import copy

import pytest

import cuffless


@pytest.fixture(scope="session")
def wearer():
    return cuffless.simulate("3m", sbp=130, dbp=80, course="steady")


@pytest.fixture(scope="session")
def _analysed(wearer):
    return cuffless.analyze(wearer, cuff=[wearer.cuff_reading(90)])


@pytest.fixture
def recording(_analysed):
    """A recording in memory, which the test may change."""
    return copy.deepcopy(_analysed)


@pytest.fixture(scope="session")
def run_csv(wearer, tmp_path_factory):
    path = tmp_path_factory.mktemp("api") / "run.csv"
    wearer.samples.loc[:99.999].round(5).to_csv(path)
    return path


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
