import pytest

from cuffless.messages.category import category


@pytest.mark.parametrize(
    ("sbp", "dbp", "name"),
    [
        (119, 79, "optimal"),
        (119.6, 70, "normal"),
        (110, 80, "normal"),
        (129, 84, "normal"),
        (130, 70, "high-normal"),
        (110, 85, "high-normal"),
        (139, 89, "high-normal"),
        (140, 70, "grade 1 hypertension"),
        (120, 90, "grade 1 hypertension"),
        (159, 99, "grade 1 hypertension"),
        (160, 70, "grade 2 hypertension"),
        (130, 100, "grade 2 hypertension"),
        (179, 109, "grade 2 hypertension"),
        (180, 70, "grade 3 hypertension"),
        (130, 110, "grade 3 hypertension"),
    ],
)
def test_the_higher_of_the_two_pressures_decides_the_category(sbp, dbp, name):
    assert category(sbp, dbp) == name
