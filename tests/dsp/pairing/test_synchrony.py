import numpy as np

from cuffless.dsp.pairing.synchrony import BeatSynchrony


def test_a_jump_in_a_short_piece_does_not_pair_pulses_with_the_beat_before():
    found_s = []
    for seed in range(60):
        rng = np.random.default_rng(seed)
        r_t = np.cumsum(rng.normal(0.8, 0.012, 18))
        pulse_t = r_t + rng.normal(0.3, 0.002, 18) - 0.03 * (np.arange(18) > 8)
        found_s.append(BeatSynchrony(r_t, pulse_t, 0.25).search(-0.15, 1.45, 0.0))
    found_s = [arrival_s for arrival_s in found_s if arrival_s]
    assert len(found_s) > 20
    assert max(found_s) < 0.31
