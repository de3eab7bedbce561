import numpy as np

from cuffless.dsp.thesis import denoise, hampel

T = np.arange(4000) / 1000
WAVE = np.sin(2 * np.pi * 2 * T)[None, :]


def test_the_wavelet_denoiser_takes_out_most_white_noise():
    noisy = WAVE + 0.1 * np.random.default_rng(0).standard_normal(WAVE.shape)
    assert (denoise(noisy) - WAVE).std() < 0.035


def test_the_hampel_filter_replaces_a_spike_and_leaves_the_wave():
    spiked = WAVE.copy()
    spiked[0, 1000] = 50
    np.testing.assert_allclose(hampel(spiked)[:, 10:-10], WAVE[:, 10:-10], atol=0.02)
