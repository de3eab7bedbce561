"""Vetoes, bouts and orientation from an accelerometer."""

from itertools import pairwise

import numpy as np
import pytest

from cuffless.dsp.motion import MOVEMENT_END, MOVEMENT_START, MotionWatcher
from cuffless.messages.events import ORIENTATION
from cuffless.messages.samples import ACCELERATION, Channel, SampleBlock


def wearer(rate_hz=25, moving=((20, 40),), size_g=0.5, turn_degrees=0, turn_s=(70, 72), gravity=1):
    t = np.arange(120 * rate_hz) / rate_hz
    angle = np.radians(np.interp(t, turn_s, [0, turn_degrees]))
    values = gravity * np.array([np.sin(angle), 0 * t, np.cos(angle)])
    values += np.random.default_rng(0).normal(0, 0.004, values.shape)
    for start_t, end_t in moving:
        values[:2] += size_g * np.sin(2 * np.pi * 1.7 * t) * (t >= start_t) * (t < end_t)
    return t, values


def watch(t, values, unit="g", block_s=1000.0):
    watcher = MotionWatcher([Channel(name, 1 / (t[1] - t[0]), unit) for name in ACCELERATION])
    blocks = [SampleBlock(name, t, own) for name, own in zip(ACCELERATION, values, strict=True)]
    edges = np.arange(0, t[-1] + 2 * block_s, block_s)
    fed = [watcher.feed([b.between(*span) for b in blocks], span[1]) for span in pairwise(edges)]
    return [*fed, watcher.finish()]


def vetoed(messages):
    edges = [t for message in messages for v in message.spans for t in (v.t_start, v.t_end)]
    return [t for t in edges if edges.count(t) == 1]


def events(messages, *kinds):
    return [e for message in messages for e in message.events if not kinds or e.kind in kinds]


@pytest.mark.parametrize(
    ("rate_hz", "unit", "one_g", "gravity"),
    [
        (25, "g", 1, 1),
        (5, "g", 1, 1),
        (400, "m/s²", 9.81, 1),
        (25, "mg", 1000, 0),
        (25, "", 16384, 1),
        (25, "", 64, 1),
        (25, "", 9.81, 1),
        (25, "", 1, 0),
        (25, "counts", 1024, 0),
    ],
)
def test_movement_is_vetoed_at_any_rate_and_unit(rate_hz, unit, one_g, gravity):
    t, values = wearer(rate_hz, gravity=gravity)
    messages = watch(t, one_g * values, unit)
    assert vetoed(messages) == pytest.approx([20, 41.5], abs=0.5)
    assert {veto.reason for veto in messages[0].spans} == {"movement"}
    assert [event.kind for event in events(messages)] == [MOVEMENT_START, MOVEMENT_END]


def test_an_unknown_unit_is_found_even_if_the_wearer_moves_from_the_start():
    t, values = wearer(moving=[(0, 40)])
    assert vetoed(watch(t, 256 * values, "")) == pytest.approx([0, 41.5], abs=0.5)


def test_light_movement_is_one_bout_across_pauses_and_vetoes_nothing():
    messages = watch(*wearer(moving=[(5, 12), (30, 36), (100, 102)], size_g=0.1))
    start, end = events(messages)
    assert (start.t, end.t, end.value) == pytest.approx((5, 37, 32), abs=1)
    assert vetoed(messages) == []


@pytest.mark.parametrize("turn_s", [(70, 72), (70, 80)])
def test_a_turn_is_reported_once_before_any_later_beat_is_passed(turn_s):
    messages = watch(*wearer(moving=[], turn_degrees=80, turn_s=turn_s), block_s=0.3)
    [turn] = events(messages, ORIENTATION)
    assert turn.value == pytest.approx(80, abs=1)
    assert turn_s[1] < turn.t == vetoed(messages)[-1] < turn_s[1] + 5
    assert len(vetoed(messages)) == 2
    for before, message in pairwise(messages):
        assert all(event.t >= before.until_t for event in events([message], ORIENTATION))
        assert all(veto.t_start >= before.until_t for veto in message.spans)


@pytest.mark.parametrize("how", [{"turn_degrees": 20}, {"turn_degrees": 80, "gravity": 0}])
def test_a_small_turn_or_no_gravity_gives_no_orientation(how):
    assert events(watch(*wearer(**how)), ORIENTATION) == []


@pytest.mark.parametrize("block_s", [0.13, 1.0, 17.3])
def test_the_block_size_changes_nothing(block_s):
    t, values = wearer(turn_degrees=60)
    values[1, 700:790] = np.nan
    whole, cut = watch(t, 512 * values, ""), watch(t, 512 * values, "", block_s)
    assert (vetoed(cut), events(cut)) == (vetoed(whole), events(whole))
    assert len(events(whole)) == 3


def test_a_dead_sensor_vetoes_nothing_and_holds_nothing_up():
    t, values = wearer(moving=[(20, 120)])
    values[:, t >= 30] = np.nan
    messages = watch(t, values, block_s=10.0)
    assert vetoed(messages) == pytest.approx([20, 30], abs=0.5)
    assert [message.until_t for message in messages[-3:]] == [120, 130, np.inf]
    assert events(messages, MOVEMENT_END)[0].t == 30
