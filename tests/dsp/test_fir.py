import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cuffless.dsp import fir

SIGNAL = 1e6 + np.cumsum(np.random.default_rng(0).standard_normal(5000))
KERNELS = [fir.low_pass(11, 0.28, 250), np.convolve(fir.band_pass(6, 19, 0.2, 125), [1, 0, -1])]


@given(st.sampled_from(KERNELS), st.integers(0, 2400), st.integers(100, 2600))
def test_the_fast_filter_convolves_and_gives_the_same_bits_for_any_part(kernel, start, length):
    fast = fir.FastFilter(kernel)
    part, inner = slice(start, start + length), slice(fast.margin, -fast.margin)
    whole = fast(SIGNAL, 0)
    np.testing.assert_allclose(whole[inner], fir.apply(kernel, SIGNAL)[inner], rtol=0, atol=1e-5)
    np.testing.assert_array_equal(fast(SIGNAL[part], start)[inner], whole[part][inner])


@pytest.mark.parametrize("width", [3, 13, 17, 41, 63])
def test_a_moving_mean_is_a_convolution(width):
    expected = np.convolve(SIGNAL, np.ones(width) / width, "same")
    np.testing.assert_allclose(fir.moving_mean(SIGNAL, width), expected, rtol=1e-12)
