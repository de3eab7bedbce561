from math import inf

import numpy as np
import pytest

from cuffless.messages.beats import Beats
from cuffless.messages.pressure import CuffReading
from tests.beat_tables import beat_table, estimates, margin, new_maker, sawtooth, steps

CUFFS = [CuffReading(100, 130, 80), CuffReading(500, 112, 70), CuffReading(700, 250, 150)]


def edges(out):
    return [(round(r.t_start), round(r.t_end)) for r in out.readings]


def spoilt(beats, start_t, end_t, reason="noise"):
    beats["rejected"][(beats["t"] >= start_t) & (beats["t"] < end_t)] = reason
    return beats


def from_a_monitor():
    beats = beat_table(1000, lambda t: 250 + 20 * np.sin(t / 150) + sawtooth(t), delay_ms=300)
    return spoilt(beats, 200, 230)


def test_windows_follow_one_another_and_the_last_part_counts():
    out = estimates(beat_table(150))
    assert edges(out) == [(0, 60), (60, 120), (120, 149)]
    assert [r.n_beats for r in out.readings[:2]] == [75, 75]
    assert out.readings[0].hr == pytest.approx(75, abs=0.3)


def test_a_cuff_reading_starts_a_window_and_acts_on_later_readings_only():
    beats = beat_table(220)
    out = estimates(beats, [CuffReading(100, 150, 95)])
    assert edges(out) == [(0, 60), (60, 100), (100, 160), (160, 220)]
    assert [r.calibrated for r in out.readings] == [False, False, True, True]
    assert out.readings[0] == estimates(beats).readings[0]


def test_no_reading_spans_bad_signal():
    out = estimates(spoilt(beat_table(200), 40, 100))
    assert edges(out)[:2] == [(0, 40), (100, 160)]


def test_a_window_of_mostly_rejected_beats_gives_its_cause_and_no_reading():
    beats = beat_table(61)
    beats["rejected"][np.arange(len(beats)) % 4 > 0] = "clipped"
    out = estimates(beats)
    assert not out.readings
    assert "cut off flat" in out.events[0].detail


def test_a_cuff_reading_with_no_good_beats_before_it_is_not_used():
    out = estimates(spoilt(beat_table(300), 0, 150), [CuffReading(140, 150, 95)])
    assert [event.kind for event in out.events] == ["cuff_unused", "setting_awake"]
    assert out.readings
    assert not any(reading.calibrated for reading in out.readings)


def test_an_interval_gives_one_reading_in_each_period():
    assert edges(estimates(beat_table(700), every_s=300)) == [(0, 60), (300, 360), (600, 660)]


def test_an_impossible_estimate_is_not_shown():
    out = estimates(beat_table(300, steps((0, 250), (100, 350))), [CuffReading(90, 62, 40)])
    assert edges(out)[-1][1] <= 90
    assert "not a possible pressure" in out.events[-1].detail


@pytest.mark.parametrize("cuffs", [(), CUFFS], ids=["no cuff", "cuffs"])
@pytest.mark.parametrize("model", ["default", "thesis"])
def test_neither_the_cut_of_the_beats_nor_a_spot_reading_changes_anything(model, cuffs):
    beats = from_a_monitor()
    whole, maker = estimates(beats, cuffs, model=model), new_maker(cuffs, model)
    readings, events = [], []
    cuts = np.sort(np.random.default_rng(0).choice(np.arange(1, len(beats)), 120, replace=False))
    for part, until_t in zip(np.split(beats, cuts), [*beats["t"][cuts], inf], strict=True):
        out = maker.feed(Beats(part, until_t))
        maker.spot()
        readings, events = readings + out.readings, events + out.events
    assert len(readings) > 12
    assert (readings, events) == (whole.readings, whole.events)


@pytest.mark.parametrize("cuffs", [(), CUFFS], ids=["no cuff", "cuffs"])
def test_a_maker_that_replays_the_stored_beats_goes_on_as_if_never_stopped(cuffs):
    beats = from_a_monitor()
    stored, rest = beats[beats["t"] < 615], beats[beats["t"] >= 615]
    maker = new_maker(cuffs)
    before = maker.feed(Beats(stored, float(np.nextafter(stored["t"][-1], inf)))).readings
    maker.windows.go_on_after(before[-1].t_start, before[-1].t_end)
    assert before + maker.feed(Beats(rest, inf)).readings == estimates(beats, cuffs).readings


def test_no_reading_depends_on_later_beats_or_a_later_cuff_reading():
    beats, other = from_a_monitor(), from_a_monitor()
    other["ptt2_ms"][other["t"] >= 500] += 40
    first = estimates(beats, CUFFS).readings
    second = estimates(other, [CUFFS[0], CuffReading(500, 150, 90)]).readings
    count = sum(reading.t_end <= 500 for reading in first)
    assert first[:count] == second[:count]
    assert first[count] != second[count]


def test_a_spot_reading_covers_the_last_half_minute_or_says_why_not():
    maker = new_maker()
    assert "no heartbeat" in maker.spot()
    maker.feed(Beats(beat_table(50), 50))
    assert (maker.spot().t_start, maker.spot().t_end) == (20, 50)
    maker.feed(Beats(spoilt(beat_table(70), 50, 70, "no_pulse"), 70))
    assert "no pulse" in maker.spot()


@pytest.mark.parametrize(("spread_ms", "readings"), [(3, 1), (40, 0)])
def test_a_short_piece_gives_a_reading_if_its_few_beats_agree(spread_ms, readings):
    beats = beat_table(9, lambda t: 250 + spread_ms * np.sin(5 * t), rr_s=60 / 55)
    beats["t"] += 1800
    assert len(estimates(beats).readings) == readings


def test_fewer_beats_give_a_wider_interval():
    def after_a_pause(seconds):
        beats = beat_table(300 + seconds)
        return estimates(beats[(beats["t"] < 100) | (beats["t"] > 300)], CUFFS[:1]).readings[-1]

    assert margin(after_a_pause(6)) > margin(after_a_pause(14))


def test_a_few_good_beats_among_bad_ones_give_no_reading():
    assert not estimates(spoilt(spoilt(beat_table(60), 0, 27), 32.5, 60)).readings
