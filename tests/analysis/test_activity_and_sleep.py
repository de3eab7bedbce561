"""Activity for each epoch, and sleep estimated from it. All of the data are simulated."""

import numpy as np
import pytest

from benchmarks.movement import simulated_day, stored
from cuffless.analysis.activity import Activity, activity_of
from cuffless.analysis.sleep_estimate import estimate_sleep, sleep_periods
from cuffless.drivers.simulation import Profile
from cuffless.storage.recording import RecordingReader
from tests.ambulatory import write

HOUR = 3600


def test_each_epoch_has_its_level_and_a_gap_has_none(tmp_path):
    t = np.arange(0, 240, 0.04)
    t = t[(t < 120) | (t >= 180)]
    shaking = 0.4 * np.sin(2 * np.pi * 2 * t) * (t >= 70) * (t < 100)
    path = stored(tmp_path / "a.db", t, [shaking, 0 * t, 1 + 0 * t])
    with RecordingReader(path) as recording:
        whole, part = activity_of(recording), activity_of(recording, 10, 80, 100)
    assert whole.t.tolist() == [0, 60, 120, 180]
    assert whole.active_share == pytest.approx([0, 0.52, np.nan, 0], abs=0.02, nan_ok=True)
    assert part.level_g == pytest.approx([0.4 / np.sqrt(2)] * 2, rel=0.02)


def test_without_an_accelerometer_there_is_no_activity_and_no_estimate(tmp_path):
    with RecordingReader(write(tmp_path / "a.db", [])) as recording:
        assert (activity_of(recording), estimate_sleep(recording)) == (None, [])


def periods_h(hours, asleep=(), still=(), sleeping_bpm=58):
    """Awake, the wearer sits at 70 bpm and moves in most minutes, except when `still`."""
    hour, random = np.arange(hours * 60) / 60, np.random.default_rng(0)
    sleeping, resting = (
        np.searchsorted(np.ravel(spans), hour, "right") % 2 == 1 for spans in (asleep, still)
    )
    active = 0.3 * (random.random(len(hour)) < np.where(sleeping | resting, 0.03, 0.7))
    hr_bpm = np.where(sleeping, sleeping_bpm, 70) + 20 * active + random.normal(0, 2, len(hour))
    hr_bpm[::50] = np.nan
    return np.divide(sleep_periods(Activity(60, hour * HOUR, active, active), hr_bpm), HOUR)


@pytest.mark.parametrize(
    ("hours", "how", "expected"),
    [
        (24, {"asleep": [(14, 22)]}, [(14, 22)]),
        (24, {"asleep": [(2, 7)]}, [(2, 7)]),
        (12, {"asleep": [(2, 11)]}, [(2, 11)]),
        (48, {"asleep": [(14, 22), (39, 45)]}, [(14, 22), (39, 45)]),
        (24, {"asleep": [(14, 17), (17.5, 22)]}, [(14, 22)]),
        (24, {"asleep": [(4, 5), (14, 22)]}, [(14, 22)]),
        (24, {"asleep": [(14, 22)], "still": [(10, 14)]}, [(14, 22)]),
        (14, {}, []),
        (14, {"still": [(0, 14)]}, []),
        (6, {"asleep": [(1, 5)]}, []),
    ],
    ids=["night", "short", "overnight", "two", "waking", "nap", "reading", "day", "bed", "brief"],
)
def test_sleep_is_where_the_wearer_is_still_and_the_heart_is_slow(hours, how, expected):
    assert periods_h(hours, **how) == pytest.approx(np.array(expected), abs=0.15)


def test_a_simulated_wearers_sleep_is_found_from_the_recording(tmp_path):
    profile = Profile(start_hour=19, sleep_hours=(23, 5))
    with RecordingReader(
        simulated_day(tmp_path / "a.db", profile, hours=12, rate_hz=2)
    ) as recording:
        [period] = estimate_sleep(recording)
    assert period == pytest.approx((4 * HOUR, 10 * HOUR), abs=0.5 * HOUR)
