import csv

import numpy as np
import pytest

from cuffless.dsp.oscillometry import Method, RefusalError, find_deflations, measure
from cuffless.dsp.oscillometry.ratios import as_published, ratios_by_map
from cuffless.messages.pressure import mean_pressure
from tests.deflations import ENVELOPES, VALVES, deflation, shaken


def measured(t, mmhg):
    (only,) = find_deflations(t, mmhg)
    return measure(only)


def fitted(t, mmhg):
    return measured(t, mmhg).by(Method.FIT)


def refusal(t, mmhg):
    with pytest.raises(RefusalError) as refused:
        measured(t, mmhg)
    return refused.value.reason


@pytest.mark.parametrize("valve", VALVES)
@pytest.mark.parametrize("envelope", ENVELOPES)
@pytest.mark.parametrize(("sbp", "dbp"), [(80, 50), (130, 85), (200, 120)])
def test_map_is_found_whatever_the_envelope_and_the_valve(sbp, dbp, envelope, valve):
    found = fitted(*deflation(sbp, dbp, envelope=envelope, valve=valve))
    assert found.map == pytest.approx(mean_pressure(sbp, dbp), abs=8 if valve == "stepwise" else 5)
    assert (found.sbp, found.dbp) == pytest.approx((sbp, dbp), rel=0.1)


@pytest.mark.parametrize("hr", [40, 75, 160])
def test_the_pulse_rate_comes_from_the_oscillations(hr):
    assert measured(*deflation(hr=hr)).hr == pytest.approx(hr, rel=0.03)


def test_tall_pulses_are_not_taken_for_the_steps_of_a_valve():
    found = measured(*deflation(200, 120, sine=True, height=3, fall_mmhg_s=4.2, hr=80, noise=0.02))
    assert not found.trace.unseen.any()


def test_the_result_does_not_depend_on_the_rate_or_on_hum():
    t, mmhg = deflation(rate_hz=1000, noise=0)
    clean = fitted(t, mmhg)
    for other in (fitted(t[::40], mmhg[::40]), fitted(t, mmhg + 2 * np.sin(2 * np.pi * 50 * t))):
        assert (other.sbp, other.dbp) == pytest.approx((clean.sbp, clean.dbp), abs=1.5)


def test_the_sensors_zero_is_taken_off():
    t, mmhg = deflation()
    assert fitted(t, mmhg + 9).map == pytest.approx(fitted(t, mmhg).map, abs=0.2)


def test_a_pause_after_the_first_squeeze_is_not_taken_for_the_zero():
    t, mmhg = deflation()
    paused = np.insert(mmhg, np.argmax(mmhg > 12), np.full(400, 12))
    assert fitted(np.arange(len(paused)) / 100, paused) == fitted(t, mmhg)


def test_one_knock_is_left_out():
    t, mmhg = deflation()
    knock = 4 * np.exp(-(((t - 32) / 0.1) ** 2))
    found = measured(t, mmhg + knock)
    assert not found.fit.used[np.abs(found.fit.beats.t - 32).argmin()]
    assert found.by(Method.FIT).map == pytest.approx(fitted(t, mmhg).map, abs=2)


@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        ({"fall_mmhg_s": 10}, "too_fast"),
        ({"fall_mmhg_s": 50}, "too_fast"),
        ({"top": 118}, "low_start"),
        ({"top": 90}, "low_start"),
        ({"end": 85}, "early_end"),
        ({"height": 0}, "no_pulse"),
        ({"height": 0, "noise": 0}, "no_pulse"),
        ({"rate_hz": 10}, "slow_sampling"),
    ],
)
def test_a_faulty_deflation_is_refused_for_its_fault(fault, reason):
    assert refusal(*deflation(**fault)) == reason


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("size_mmhg", [3, 10])
def test_movement_is_refused(size_mmhg, seed):
    t, mmhg = deflation(seed=seed)
    assert refusal(t, shaken(t, mmhg, 100, size_mmhg, seed=seed)) == "movement"


def test_a_cuff_that_is_held_is_refused():
    t, mmhg = deflation()
    assert refusal(t, np.maximum.accumulate(mmhg)) == "no_deflation"


def test_a_gap_in_the_deflation_is_refused():
    t, mmhg = deflation()
    assert refusal(t, np.where(np.abs(t - 30) < 1, np.nan, mmhg)) == "gap"


def test_pumping_again_starts_a_new_deflation():
    _, low = deflation(160, 95, top=140, end=60)
    _, good = deflation(160, 95)
    mmhg = np.concatenate([low[: np.flatnonzero(low > 100)[-1]], good[np.argmax(good > 100) :]])
    first, second = find_deflations(np.arange(len(mmhg)) / 100, mmhg)
    with pytest.raises(RefusalError, match="starts too low"):
        measure(first)
    assert measure(second).by(Method.FIT).sbp == pytest.approx(160, abs=8)


def test_the_papers_rules_read_the_first_beat_past_each_ratio():
    cuff = np.array([180.0, 170, 160, 150, 145, 140, 130, 120, 110])
    heights = np.array([0.2, 0.5, 0.6, 0.9, 0.1, 1.0, 0.8, 0.7, 0.5])
    fixed, by_map = (as_published(cuff, heights, one) for one in (Method.FIXED, Method.BY_MAP))
    assert (fixed.sbp, fixed.map, fixed.dbp) == (160, 140, 120)
    assert (by_map.sbp, by_map.map, by_map.dbp) == (170, 140, 130)


@pytest.mark.parametrize(
    ("mean", "ratios"),
    [
        (50, (0.64, 0.50)),
        (60, (0.64, 0.60)),
        (70, (0.64, 0.78)),
        (110, (0.58, 0.78)),
        (120, (0.57, 0.78)),
        (135, (0.52, 0.85)),
        (150, (0.45, 0.82)),
        (200, (0.29, 0.75)),
        (201, (0.50, 0.75)),
    ],
)
def test_each_row_of_the_papers_table_includes_its_upper_edge(mean, ratios):
    assert ratios_by_map(mean) == ratios


def test_real_deflations_are_near_their_stated_pressures(data):
    errors = []
    for row in csv.DictReader((data / "cuff" / "index.csv").read_text().splitlines()):
        found = fitted(*np.loadtxt(data / "cuff" / row["file"], delimiter=",", skiprows=1).T)
        errors.append((found.sbp - float(row["sbp"]), found.dbp - float(row["dbp"])))
    assert (np.abs(errors).mean(axis=0) <= (6, 4)).all()
