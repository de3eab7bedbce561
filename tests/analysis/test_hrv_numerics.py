import numpy as np
import pytest
from scipy import ndimage
from scipy.interpolate import CubicSpline

from cuffless.analysis.hrv.numerics import natural_spline, sliding_medians


@pytest.mark.parametrize("count", [2, 3, 400])
def test_the_spline_is_scipys(count):
    rng = np.random.default_rng(count)
    t, values = rng.uniform(0.3, 3, count).cumsum(), rng.normal(800, 60, count)
    at = np.linspace(t[0], t[-1], 999)
    assert natural_spline(t, values, at) == pytest.approx(
        CubicSpline(t, values, bc_type="natural")(at), abs=1e-8
    )


@pytest.mark.parametrize("width", [11, 401])
def test_the_running_median_is_scipys(width):
    values, half = np.random.default_rng(width).normal(800, 9, 1000).round(), width // 2
    assert (
        sliding_medians(values, width) == ndimage.median_filter(values, width)[half:-half]
    ).all()
