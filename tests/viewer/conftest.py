import shutil

import pytest

from tests.viewing import simulate


@pytest.fixture(scope="session")
def original(tmp_path_factory):
    return simulate(tmp_path_factory.mktemp("viewer") / "visit.db")


@pytest.fixture
def visit(original, tmp_path):
    """A copy that a test may edit, alone in its folder."""
    (tmp_path / "study").mkdir()
    return shutil.copy(original, tmp_path / "study" / "visit.db")
