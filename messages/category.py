"""The JNC VI categories of blood pressure."""

CATEGORIES = (
    ("optimal", 120, 80),
    ("normal", 130, 85),
    ("high-normal", 140, 90),
    ("grade 1 hypertension", 160, 100),
    ("grade 2 hypertension", 180, 110),
)
"""Each name, with the SBP and DBP that a pressure must stay under to earn it."""
HIGHEST = "grade 3 hypertension"


def category(sbp: float, dbp: float) -> str:
    """The higher of the two decides. Pressures count in whole mmHg, as they are shown."""
    fitting = (name for name, high, low in CATEGORIES if round(sbp) < high and round(dbp) < low)
    return next(fitting, HIGHEST)
