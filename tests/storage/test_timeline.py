from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from msgspec.structs import replace

from cuffless.drivers import clock
from cuffless.messages.edits import Edit
from cuffless.messages.errors import InputError
from cuffless.messages.journal import Header, Segment
from cuffless.messages.samples import ClockAnchor
from cuffless.storage.resuming import resume_point
from cuffless.storage.timeline import Timeline
from tests.storage.test_recording import HEADER

BERLIN = ZoneInfo("Europe/Berlin")


def test_clock_times_follow_daylight_saving_while_signal_time_runs_on():
    timeline = Timeline(datetime(2026, 10, 25, 1, 30, tzinfo=BERLIN))
    assert [f"{timeline.at(hour * 3600):%H:%M}" for hour in range(4)] == [
        *("01:30", "02:30", "02:30", "03:30")
    ]
    assert timeline.t_of(datetime(2026, 10, 25, 3, 30)) == 3 * 3600


def test_a_clock_that_is_set_later_corrects_the_whole_run():
    wrong, right = datetime(2026, 1, 1, tzinfo=UTC), datetime(2026, 3, 1, tzinfo=UTC)
    anchors = [
        ClockAnchor(0, wrong.timestamp(), synced=False),
        ClockAnchor(60, right.timestamp(), synced=True),
    ]
    header = Header("id", "", HEADER.model, {}, start=wrong)
    timeline = Timeline.of(header, [Segment(1, 0, 100, finished=True)], anchors)
    assert timeline.at(0) == right - timedelta(seconds=60)


LAST = ClockAnchor(90, unix_s=5000, monotonic_s=700, boot_id="a", synced=True)


@pytest.mark.parametrize(
    ("now", "start_t", "words"),
    [
        (ClockAnchor(0, 99, 750, "a", True), 140, "for 40 s."),
        (ClockAnchor(0, 5310, 20, "b", True), 400, "for 5 min."),
        (ClockAnchor(0, 5310, 20, "b", False), 400, "may not be set"),
        (ClockAnchor(0, 4000, 20, "b", False), 102, "an unknown time"),
        (ClockAnchor(0, 1.8e9, 20, "b", True), 102, "an unknown time"),
    ],
)
def test_a_resumed_run_begins_after_the_gap_that_the_best_clock_gives(now, start_t, words):
    found_t, (gap, resumed) = resume_point(100.0, [LAST], now)
    assert (found_t, gap.t, resumed.t) == (start_t, 100, start_t)
    assert words in gap.detail


def test_an_unknown_gap_leaves_room_for_a_missing_log():
    now = ClockAnchor(0, 4000, 20, "b", False)
    assert resume_point(100.0, [LAST], now, lacks_log=True)[0] == 160


HOUR = 3600
NINE = datetime(2026, 3, 2, 9, tzinfo=BERLIN)
RUNS = [
    Segment(1, 0, 10 * HOUR, finished=False),
    Segment(2, 10 * HOUR + 2, 14 * HOUR, finished=True),
    Segment(3, 15 * HOUR, 20 * HOUR, finished=True),
]
"""From 09:00 to a power cut at 19:00. Then two runs in one boot, the first from 23:00."""


def hours(count):
    return NINE + timedelta(hours=count)


def anchor(t, says, uptime_s, boot, synced):
    return ClockAnchor(t, hours(says).timestamp(), uptime_s, boot, synced)


def power_cut(*later, first=True, after=False, behind_h=4, edits=()):
    anchors = [
        anchor(0, 0, 500, "a", first),
        anchor(10 * HOUR, 10, 500 + 10 * HOUR, "a", first),
        anchor(10 * HOUR + 2, 14 - behind_h, 30, "b", after),
        anchor(15 * HOUR, 19 - behind_h, 30 + 5 * HOUR, "b", after),
        *later,
    ]
    header = replace(HEADER, start=NINE, time_zone="Europe/Berlin")
    return Timeline.of(header, RUNS, sorted(anchors, key=lambda one: one.t), edits)


def starts(timeline):
    return [run.start for run in timeline.runs]


def test_a_run_after_a_power_cut_with_no_time_server_is_not_put_on_the_clock():
    timeline = power_cut()
    assert [run.number for run in timeline.unknown] == [2, 3]
    assert (timeline.at(HOUR), timeline.at(11 * HOUR)) == (hours(1), None)
    assert "--run-start 2=" in timeline.warnings()[0]
    assert timeline.t_of(hours(3)) == 3 * HOUR
    with pytest.raises(InputError, match="clock of run 2"):
        timeline.t_of(hours(12))


@pytest.mark.parametrize(("synced", "basis"), [(True, "time_server"), (False, "set_later")])
def test_a_clock_set_in_a_later_run_corrects_every_run_of_that_boot(synced, basis):
    timeline = power_cut(anchor(17 * HOUR, 21, 30 + 7 * HOUR, "b", synced))
    assert starts(timeline) == [NINE, hours(14), hours(19)]
    assert [run.basis for run in timeline.runs] == ["time_server", basis, basis]


def test_a_given_start_places_every_run_of_that_boot_and_the_last_one_counts():
    edits = [Edit("run_start", 10 * HOUR + 2, text=f"2026-03-02T{h}:00") for h in (21, 23)]
    timeline = power_cut(edits=edits)
    assert starts(timeline) == [NINE, hours(14), hours(19)]
    assert timeline.t_of(hours(15)) == 11 * HOUR + 2
    # Nothing was recorded at 21:00, so it must not fall among the samples of the second run.
    assert timeline.t_of(hours(12)) == 10 * HOUR + 2


def test_a_first_run_that_no_one_set_is_unknown_whatever_later_boots_say():
    timeline = power_cut(first=False, after=True, behind_h=0)
    assert starts(timeline) == [None, hours(14), hours(19)]
    with pytest.raises(InputError, match="clock of run 1"):
        timeline.t_of(hours(3))


def test_a_machine_that_keeps_time_is_trusted_unless_it_contradicts_itself():
    assert starts(power_cut(first=None, after=None, behind_h=0)) == [NINE, hours(14), hours(19)]
    assert starts(power_cut(after=None)) == [NINE, None, None]


def test_a_given_start_dates_a_file_that_had_none():
    assert Timeline.of(HEADER, RUNS[:1], []) is None
    timeline = Timeline.of(HEADER, RUNS[:1], [], [Edit("run_start", 0, text="2026-03-02T09:00")])
    assert timeline.at(HOUR) == hours(1).replace(tzinfo=None)
    assert timeline.in_zone(BERLIN).at(HOUR) == hours(1)


@pytest.mark.parametrize(
    ("state", "chip_error_s", "container", "synced"),
    [
        (0, None, False, True),
        (5, None, False, False),
        (5, 1, False, None),
        (5, -1.7e9, False, False),
        (5, None, True, None),
        (-1, None, False, None),
    ],
)
def test_only_a_machine_that_loses_the_time_is_called_unsynchronised(
    tmp_path, monkeypatch, state, chip_error_s, container, synced
):
    if chip_error_s is not None:
        (tmp_path / "rtc0").mkdir()
        (tmp_path / "rtc0" / "since_epoch").write_text(f"{clock.time.time() + chip_error_s:.0f}")
    monkeypatch.delenv("container", raising=False)
    monkeypatch.setattr(clock.platform, "machine", lambda: "aarch64")
    monkeypatch.setattr(clock, "_kernel_clock_state", lambda: state)
    monkeypatch.setattr(clock, "_keeps_time_when_off", clock._keeps_time_when_off.__wrapped__)
    monkeypatch.setattr(clock, "_CLOCK_CHIPS", tmp_path)
    monkeypatch.setattr(clock, "_SET_BY_TIMESYNCD", tmp_path / "absent")
    monkeypatch.setattr(clock, "_CONTAINER_FILES", [tmp_path] * container)
    assert clock.read_anchor(0).synced is synced
