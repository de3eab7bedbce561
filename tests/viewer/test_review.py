import shutil
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from cuffless.messages.events import Event
from cuffless.messages.samples import ACCELERATION, ClockAnchor
from cuffless.storage.recording import RecordingReader
from cuffless.viewer.bins import Span
from cuffless.viewer.review import Review
from cuffless.workflows.edit import Changes, edit_recording, undo_edit
from tests.ambulatory import write
from tests.devices import Device
from tests.processes import ROOT
from tests.viewing import FINGER_OFF, LENGTH_S, by_hand, steady_beats

HOUR = 3600


def review(path):
    return Review(path, path.name)


def complete_strip(one, span, width=500):
    while not (strip := one.strip(span, width)).complete:
        pass
    return strip


def test_a_peak_of_one_sample_is_kept_at_every_scale(tmp_path):
    t = np.arange(2 * HOUR * 100) / 100
    y = np.zeros(len(t), int)
    y[400_037], y[400_039] = 900, -700
    run = 0, 2 * HOUR, {"samples": {"ecg": (t, y)}}
    one = review(by_hand(tmp_path / "spike.db", run, channels=["ecg"]))
    for half_s in (0.2, 5, 20, 300, 1200, 1300, 3000):
        curve = complete_strip(one, Span(4000.38 - half_s, 4000.38 + half_s)).curves["ecg"]
        low, high = (curve.y, curve.y) if curve.low is None else (curve.low, curve.high)
        assert (np.nanmin(low), np.nanmax(high)) == (-700, 900)
        assert abs(curve.t[np.nanargmax(high)] - 4000.37) <= curve.step_s / 2 + 1e-6
        assert len(curve.t) <= 2000


def test_one_odd_beat_is_kept_in_the_trend_of_hours(tmp_path):
    beats = steady_beats(0.5, 5 * HOUR, ptt2_ms=250)
    beats["rr_ms"][9000], beats["ptt2_ms"][9000] = 400, 310
    one = review(by_hand(tmp_path / "beats.db", (0, 5 * HOUR, {"beats": beats})))
    curves = one.trends(Span(0, 5 * HOUR), 100).curves
    assert (curves["hr"].high.max(), curves["ptt"].high.max()) == (150, 310)
    assert np.median(curves["hr"].y) == 60
    assert curves["accepted"].y[:-1] == pytest.approx(100, abs=0.5)


def test_false_beats_in_noise_give_no_heart_rate_but_those_without_a_pulse_do(tmp_path):
    beats = steady_beats(0.5, 100, ptt2_ms=250)
    beats["rejected"][20:30], beats["rejected"][60:70] = "noise", "no_pulse"
    beats["rejected"][24:27], beats["rr_ms"][20:31] = "S5", 300
    one = review(by_hand(tmp_path / "noise.db", (0, 100, {"beats": beats})))
    hr = one.trends(Span(0, 100), 500).curves["hr"]
    assert np.nanmax(hr.y) == 60
    assert np.count_nonzero((hr.t > 60) & (hr.t < 70)) == 10


def test_the_signals_are_the_right_way_up_and_the_landmarks_lie_on_them(original):
    strip = review(original).strip(Span(100, 105), 1000)
    ecg, ppg = strip.curves["ecg"], strip.curves["ppg"]
    beats = [beat for beat in strip.beats if 100 < beat.t < 104]
    assert (strip.inverted, len(beats) > 3) == (["ecg"], True)
    for beat in beats:
        assert np.interp(beat.t, ecg.t, ecg.y) > np.quantile(ecg.y, 0.95)
        peak, rise, foot, minimum = np.interp(beat.landmarks, ppg.t, ppg.y)
        assert peak > np.quantile(ppg.y, 0.9) > rise > foot > minimum


def test_a_doubtful_stretch_says_why_and_is_settled_by_excluding_it(visit):
    one = review(visit)
    [doubt] = [doubt for doubt in one.overview().doubts if doubt.start > 60]
    assert (doubt.start, doubt.end) == pytest.approx(FINGER_OFF, abs=10)
    assert "" not in {beat.rejected for beat in one.strip(Span(315, 325), 500).beats}

    def accepted():
        curve = one.trends(Span(0, LENGTH_S), 500).curves["accepted"]
        return curve.y[(curve.t > 420) & (curve.t < 440)].mean()

    assert accepted() > 90
    edit_recording(visit, Changes(exclude=[(290, 450)]))
    assert [doubt for doubt in one.overview().doubts if doubt.start > 60] == []
    assert accepted() == 0
    assert {beat.rejected for beat in one.strip(Span(420, 430), 500).beats} == {"excluded"}
    undo_edit(visit)
    assert accepted() > 90


def test_the_readings_are_the_revised_ones(original):
    overview = review(original).overview()
    with RecordingReader(original) as recording:
        revised, live = recording.revised().readings, recording.readings()
    assert (
        [row[2] for row in overview.readings] == [r.sbp for r in revised] != [r.sbp for r in live]
    )
    assert [(cuff.sbp, cuff.status) for cuff in overview.cuffs] == [(122, "used")]


def test_a_recording_of_format_1_opens_and_is_not_changed(tmp_path):
    path = shutil.copy(ROOT / "tests/released/recording.db", tmp_path / "old.db")
    before, one = path.read_bytes(), review(path)
    assert one.overview().readings
    assert len(one.strip(Span(10, 15), 500).curves["ecg"].t) > 400
    assert path.read_bytes() == before


def test_without_a_ppg_a_beat_is_not_rejected_for_having_no_pulse(tmp_path):
    run = 0, 100, {"beats": steady_beats(0.5, 100, rejected="no_pulse")}
    one = review(by_hand(tmp_path / "ecg.db", run, channels=["ecg"]))
    assert (one.overview().ptt_field, one.overview().doubts) == (None, [])
    assert {beat.rejected for beat in one.strip(Span(10, 20), 500).beats} == {""}


def test_a_beat_table_shows_the_ptt_that_it_has_in_place_of_signals(tmp_path):
    run = 0, 100, {"beats": steady_beats(0.5, 100, ptt3_ms=210)}
    one = review(by_hand(tmp_path / "table.db", run))
    assert (one.overview().ptt_field, one.overview().channels) == ("ptt3_ms", {})
    assert set(one.strip(Span(10, 20), 500).curves["ptt"].y) == {210}


def test_a_recording_with_nothing_in_it_opens(tmp_path):
    one = review(by_hand(tmp_path / "empty.db", channels=["ecg", "ppg", *ACCELERATION]))
    assert one.prepare() is None
    assert one.overview().readings == one.strip(Span(0, 10), 500).beats == []
    assert not np.isfinite(one.trends(Span(0, 10), 500).curves["hr"].y).any()


def test_a_gap_of_hours_stays_empty_and_an_unknown_clock_is_not_guessed(tmp_path):
    start = datetime(2025, 3, 4, 9, tzinfo=UTC)
    known = ClockAnchor(0, start.timestamp(), 9, "a", synced=True)
    unset = ClockAnchor(5 * HOUR, 9, 9, "b", synced=False)
    runs = [
        (t, t + 100, {"beats": steady_beats(t + 0.5, t + 100, ptt2_ms=250), "anchors": (anchor,)})
        for t, anchor in ((0, known), (5 * HOUR, unset))
    ]
    one = review(by_hand(tmp_path / "cut.db", *runs, start=start))
    overview = one.overview()
    assert overview.clock == [(0, pytest.approx(start.timestamp(), abs=0.01)), (5 * HOUR, None)]
    assert "clock of run 2" in overview.notes[0]
    assert [(doubt.start, doubt.end) for doubt in overview.doubts] == [(100, 5 * HOUR)]
    hr = one.trends(Span(0, 6 * HOUR), 500).curves["hr"]
    assert np.isnan(hr.y[(hr.t > 200) & (hr.t < 4.9 * HOUR)]).all()
    assert hr.y[-1] == 60


def test_the_clock_follows_daylight_saving(tmp_path):
    start = datetime(2025, 3, 30, 0, tzinfo=ZoneInfo("Europe/Berlin"))
    (_, winter), (t, summer) = review(write(tmp_path / "x.db", [], 5, start=start)).overview().clock
    assert (t, summer - winter) == pytest.approx((2 * HOUR, HOUR))


def test_activity_and_the_sleep_estimated_from_it_come_once_it_has_been_read(tmp_path):
    t = np.arange(14 * HOUR * 2) / 2
    shaking = np.where(t < 8 * HOUR, np.arange(len(t)) % 2 * 500, np.arange(len(t)) % 2)
    samples = dict.fromkeys(ACCELERATION, (t, 1000 + shaking))
    beats = np.concatenate([steady_beats(1, 8 * HOUR, 1.0), steady_beats(8 * HOUR, 14 * HOUR, 1.5)])
    events = Event(HOUR, "irregular_rhythm", "", 1), Event(2 * HOUR, "regular_rhythm", "", 0)
    run = 0, 14 * HOUR, {"samples": samples, "beats": beats, "events": events}
    one = review(by_hand(tmp_path / "night.db", run, rate_hz=2.0, channels=ACCELERATION))
    while one.prepare():
        pass
    overview, activity = one.overview(), one.trends(Span(0, 14 * HOUR), 14).curves["activity"]
    assert activity.y.round().tolist() == [100] * 8 + [0] * 6
    assert overview.sleep.origin == "estimated"
    assert overview.sleep.spans == (pytest.approx((8 * HOUR, 14 * HOUR), abs=300),)
    assert overview.irregular == [(HOUR, 2 * HOUR)]


def test_a_recording_that_is_being_written_is_followed(tmp_path):
    path = tmp_path / "live.db"
    with Device(path, block_s=10.0) as device:
        one = review(path)
        device.feed(30)
        before = one.overview()
        early = np.nansum(one.trends(Span(0, 100), 500).curves["found"].y)
        device.feed(30)
        after = one.overview()
        assert np.nansum(one.trends(Span(0, 100), 500).curves["found"].y) > early + 200
        assert one.strip(Span(55, 60), 500).curves["ecg"].t[-1] > 59
    assert (after.summary.being_written, after.revised) == (True, False)
    assert len(after.readings) > len(before.readings)
    assert len({before.version, after.version, one.version()}) == 3


def test_a_file_that_takes_the_recordings_name_is_read_anew(tmp_path):
    path = tmp_path / "same.db"
    one = review(path)
    for rr_s, identity in ((1.0, "a" * 32), (0.5, "b" * 32)):
        path.unlink(missing_ok=True)
        by_hand(path, (0, HOUR, {"beats": steady_beats(1, HOUR, rr_s)}), identity=identity)
        assert np.nanmedian(one.trends(Span(0, HOUR), 50).curves["hr"].y) == 60 / rr_s
