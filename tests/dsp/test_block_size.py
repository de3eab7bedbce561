from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cuffless.config.analysis import AnalysisSettings
from cuffless.drivers.simulation import Trouble
from cuffless.dsp.grid import Resampler
from cuffless.dsp.streaming import StreamingDetector
from cuffless.messages.pressure import CuffReading
from cuffless.messages.samples import Channel, SampleBlock
from tests.signals import analysed, changed, simulated

CUFFS = (CuffReading(50.0, 125, 80), CuffReading(170.0, 131, 84))


def eventful(seed):
    """Hum, a delay, ectopic beats, movement, a hole, a gap, and a PPG that turns over."""
    troubles = (Trouble("hum"), Trouble("ectopic"), Trouble("movement", 55, 63))
    signals = simulated(200, seed=seed, ppg_delay_ms=300, troubles=troubles)
    signals = changed(signals, "ecg", lambda t, v: np.nan, 75, 79.3)
    signals = changed(signals, "ppg", lambda t, v: np.nan, 40, 40.2)
    return changed(signals, "ppg", lambda t, v: 3 - v, start=118)


@cache
def whole(seed, chain="default"):
    return analysed(eventful(seed), cuffs=CUFFS, chain=chain)


def assert_agrees(result, expected):
    result.assert_same(expected)
    assert result.events == expected.events
    assert any(reading.calibrated for reading in result.readings)


@settings(max_examples=5)
@given(seed=st.integers(0, 2), block_s=st.floats(1.3, 90))
def test_beats_readings_and_events_are_the_same_at_any_block_size(seed, block_s):
    assert_agrees(analysed(eventful(seed), block_s, CUFFS), whole(seed))


def test_they_are_the_same_in_live_blocks():
    assert_agrees(analysed(eventful(0), 0.1, CUFFS), whole(0))


@pytest.mark.parametrize("chain", ["thesis-clean", "thesis-sensor"])
def test_they_are_the_same_on_the_thesis_chains(chain):
    assert_agrees(analysed(eventful(0), 17.3, CUFFS, chain=chain), whole(0, chain))


@given(
    rate_hz=st.sampled_from([53.0, 125.0, 250.0, 360.0, 1000.0]),
    cuts=st.lists(st.floats(0, 4), max_size=12),
)
def test_the_grid_is_the_same_however_samples_are_cut(rate_hz, cuts):
    t = np.arange(int(4 * rate_hz)) / rate_hz
    t = t[(t < 1.0) | (t > 2.2)]
    values = np.sin(2 * np.pi * 3 * t)

    def resample(edges):
        resampler, pieces = Resampler(rate_hz), []
        for start, end in zip([0, *edges], [*edges, np.inf], strict=True):
            own = (t >= start) & (t < end)
            pieces += resampler.feed(t[own], values[own], end)
        numbers = [piece.start + np.arange(len(piece.values)) for piece in pieces]
        return np.concatenate(numbers), np.concatenate([piece.values for piece in pieces])

    numbers, resampled = resample(sorted(cuts))
    np.testing.assert_array_equal(np.stack([numbers, resampled]), np.stack(resample([])))
    np.testing.assert_allclose(resampled, np.sin(2 * np.pi * 3 * numbers / 250), atol=0.02)


def test_a_gap_of_years_takes_no_time_or_memory():
    t, ecg = simulated(40)["ecg"]
    scanner = StreamingDetector(Channel("ecg", 200), AnalysisSettings())
    found = scanner.feed(SampleBlock("ecg", np.r_[t, t + 1e8], np.r_[ecg, ecg]), 1e8 + 40)
    r_t = np.r_[found.rows["t"], scanner.finish().rows["t"]]
    np.testing.assert_allclose(r_t[r_t > 1e8] - 1e8, r_t[r_t < 1e8], atol=1e-4)
    assert len(r_t) > 90


def test_a_late_peak_waits_for_the_next_r_peak_in_live_blocks_too():
    signals = simulated(50, hr_bpm=94, ppg_delay_ms=300, course="steady")
    expected = analysed(signals, ppg_delay_ms=0.0)
    assert {"S2", ""} <= set(expected.beats["rejected"][expected.beats["t"] > 32])
    analysed(signals, 0.1, ppg_delay_ms=0.0).assert_same(expected)
