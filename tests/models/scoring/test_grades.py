import numpy as np
import pytest

from cuffless.models.scoring.grades import aami, bhs, errors_of, ieee


@pytest.mark.parametrize(
    ("mean", "sd", "subjects", "verdict"),
    [
        (5, 8, 85, "met"),
        (-5, 8, 85, "met"),
        (5.01, 8, 85, "not met"),
        (-5.01, 8, 85, "not met"),
        (0, 8.01, 85, "not met"),
        (0, 1, 84, "too few subjects"),
    ],
)
def test_each_boundary_of_aami(mean, sd, subjects, verdict):
    assert aami(mean, sd, subjects) == verdict


@pytest.mark.parametrize("short", range(3))
@pytest.mark.parametrize(
    ("least", "grade", "below"),
    [((60, 85, 95), "A", "B"), ((50, 75, 90), "B", "C"), ((40, 65, 85), "C", "D")],
)
def test_each_boundary_of_bhs(least, grade, below, short):
    assert bhs(least) == grade
    assert bhs(tuple(least - 0.1 * np.eye(3)[short])) == below


@pytest.mark.parametrize(("most", "grade", "below"), [(5, "A", "B"), (6, "B", "C"), (7, "C", "D")])
def test_each_boundary_of_ieee_1708(most, grade, below):
    assert (ieee(most), ieee(most + 0.01)) == (grade, below)


def test_the_statistics_of_four_known_errors():
    errors = errors_of(np.array([105.0, 90, 115, 122]), np.full(4, 100.0), subjects=1)
    assert (errors.mean_error, errors.mad, errors.mapd) == pytest.approx((8, 13, 13))
    assert errors.sd == pytest.approx((578 / 3) ** 0.5)
    assert errors.within == (25, 50, 75)
