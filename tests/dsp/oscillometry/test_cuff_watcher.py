import subprocess
import sys
import tracemalloc
from itertools import pairwise

import numpy as np
import pytest

from cuffless.drivers.simulation.profile import CuffInflation, Profile
from cuffless.drivers.simulation.simulated_source import SimulatedSource
from cuffless.drivers.simulation.wearer import Wearer
from cuffless.drivers.source import read_whole
from cuffless.dsp.oscillometry import CuffWatcher, Method, find_deflations, measure
from cuffless.messages.samples import CUFF, Channel, SampleBlock
from tests.deflations import deflation


@pytest.fixture(scope="module")
def worn():
    """A good measurement at 20 s and a hasty one at 100 s, on a sensor whose zero drifts."""
    cuffs = (CuffInflation(20), CuffInflation(100, deflation_mmhg_per_s=15))
    wearer = Wearer(Profile(sbp=130, dbp=85, course="steady", cuffs=cuffs))
    t, mmhg = read_whole(SimulatedSource(wearer, 140, channels=[CUFF], jitter_s=0.003))[CUFF]
    return t, mmhg + 7 + t / 50


def watch(t, mmhg, block_s, end_s=None):
    """Pairs of the time fed up to, and what came back."""
    watcher, end_s = CuffWatcher(Channel(CUFF, 50)), end_s or t[-1] + 0.01
    edges = np.append(np.arange(0, end_s, block_s), end_s)
    cuts = np.searchsorted(t, edges)
    blocks = (SampleBlock(CUFF, t[a:b], mmhg[a:b]) for a, b in pairwise(cuts))
    fed = [(to, watcher.feed(block, to)) for block, to in zip(blocks, edges[1:], strict=True)]
    return [*fed, (end_s, watcher.finish())]


def gathered(fed):
    spans = []
    for span in (span for _, result in fed for span in result.spans):
        joins = spans and span.t_start <= spans[-1][1]
        spans.append((spans.pop()[0] if joins else span.t_start, span.t_end))
    cuffs = [cuff for _, result in fed for cuff in result.cuffs]
    return spans, cuffs, [event for _, result in fed for event in result.events]


def test_a_deflation_gives_a_reading_as_it_ends_and_a_hasty_one_a_reason(worn):
    _, (cuff,), events = gathered(watch(*worn, 0.1))
    assert (cuff.sbp, cuff.dbp) == pytest.approx((130, 85), abs=5)
    assert cuff.origin == "sensor"
    assert cuff.t == pytest.approx(20 + 170 / 20 + 0.5 + 115 / 3 + 1, abs=1)
    assert [event.kind for event in events] == ["cuff_measured", "cuff_refused"]
    assert "too fast" in events[1].detail


def test_beats_are_vetoed_from_the_first_pumping_until_the_arm_recovers(worn):
    (first, second), (cuff,), _ = gathered(watch(*worn, 0.1))
    assert (first[0], second[0]) == pytest.approx((20, 100), abs=0.21)
    assert 5 < first[1] - cuff.t < 7


@pytest.mark.parametrize("block_s", [0.07, 1.3, 500])
def test_the_block_size_changes_nothing(worn, block_s):
    assert gathered(watch(*worn, block_s)) == gathered(watch(*worn, 0.1))


def test_results_lag_by_under_half_a_second_and_never_reach_back(worn):
    given_t = 0
    for fed_t, result in watch(*worn, 0.1):
        assert fed_t - result.until_t <= 0.5
        times = [one.t for one in (*result.cuffs, *result.events)]
        times += [t for span in result.spans for t in (span.t_start, span.t_end)]
        assert all(given_t - 1e-9 <= t <= result.until_t for t in times)
        given_t = result.until_t


def test_the_watcher_and_a_file_give_the_same_reading(worn):
    _, (cuff,), _ = gathered(watch(*worn, 0.1))
    found = measure(find_deflations(*worn)[0]).by(Method.FIT)
    assert (cuff.sbp, cuff.dbp) == (found.sbp, found.dbp)


def test_a_sensor_that_falls_silent_ends_the_veto(worn):
    t, mmhg = (values[worn[0] < 45] for values in worn)
    spans, cuffs, (event,) = outcome = gathered(watch(t, mmhg, 0.1, end_s=90))
    assert spans[-1][1] == pytest.approx(50)
    assert (cuffs, event.kind) == ([], "cuff_refused")
    assert gathered(watch(t, mmhg, 90, end_s=90)) == outcome


def test_a_deflation_that_the_recording_cuts_short_is_measured_if_it_went_far_enough():
    t, mmhg = deflation(rate_hz=50)
    kept = t < t[np.flatnonzero(mmhg > 55)[-1]]
    *_, (_, last) = watch(t[kept], mmhg[kept], 1)
    assert last.cuffs[0].dbp == pytest.approx(80, abs=5)


def test_an_idle_cuff_vetoes_nothing_while_its_zero_drifts():
    t = np.arange(0, 900, 0.02)
    mmhg = 10 * np.cos(t / 100) + np.random.default_rng(0).normal(0, 0.5, len(t))
    assert gathered(watch(t, mmhg, 60)) == ([], [], [])


def test_a_cuff_left_inflated_is_reported_and_not_remembered():
    watcher, minute, events = CuffWatcher(Channel(CUFF, 50)), np.arange(0, 60, 0.02), []
    tracemalloc.start()
    for start in range(0, 1200, 60):
        result = watcher.feed(SampleBlock(CUFF, start + minute, 150 + 0 * minute), start + 60)
        events += result.events
    held, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert held < 300_000
    assert result.spans[-1].t_end == result.until_t
    assert ["never deflates" in event.detail for event in events] == [True]


def test_the_live_path_loads_no_heavy_library():
    code = "import sys, dsp.oscillometry; print({'scipy', 'sklearn'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
