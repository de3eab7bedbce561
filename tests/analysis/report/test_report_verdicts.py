"""No verdict beyond the evidence: the intervals of the means, and what they allow."""

from datetime import UTC, datetime

import numpy as np
import pytest
from msgspec.structs import replace

from cuffless.analysis.report.finding import finding
from cuffless.analysis.report.indices import Both
from cuffless.analysis.report.series import Interval
from cuffless.analysis.report.uncertainty import LiveReadings
from cuffless.analysis.report.verdict import dip_class, level, pressure_category
from cuffless.messages.edits import Edit
from cuffless.messages.journal import Entry
from cuffless.messages.pressure import Z90, CuffReading
from cuffless.messages.samples import ClockAnchor
from cuffless.storage.revisions import store_revision
from cuffless.storage.writer import RecordingWriter
from cuffless.workflows.report import ReportOptions, make_report, report_readings
from tests.ambulatory import HOUR, cuffs_of, sure, two_levels, used, write

HIGH = two_levels(awake=(165, 100, 75), asleep=(140, 85, 60))
NORMAL = two_levels(awake=(120, 75, 75), asleep=(102, 60, 60))


@pytest.fixture
def results(tmp_path_factory):
    def of(readings, **parts):
        return make_report(write(tmp_path_factory.mktemp("d") / "a.db", readings, **parts)).results

    return of


def holter(readings):
    """A cuff reading each half hour, 6 mmHg above and below the truth in turn."""
    return [
        CuffReading(cuff.t, cuff.sbp + 6 * (-1) ** n, cuff.dbp + 6 * (-1) ** n)
        for n, cuff in enumerate(cuffs_of(readings, HOUR // 2))
    ]


@pytest.mark.parametrize(
    ("interval", "told"),
    [
        ((135, 150, 60, 95), "raised"),
        ((110, 150, 85, 95), "raised"),
        ((120, 134.4, 70, 84.4), "normal"),
        ((120, 134, 70, 85), None),
        ((134, 150, 60, 70), None),
    ],
)
def test_one_pressure_can_show_a_raised_level_but_both_must_show_a_normal_one(interval, told):
    assert level(Interval(*interval), Both(135, 85)) == told


@pytest.mark.parametrize(
    ("awake", "asleep"), [(None, "raised"), ("raised", None), ("normal", None)]
)
def test_a_category_needs_both_the_day_and_the_night(awake, asleep):
    assert pressure_category({"overall": "raised", "awake": awake, "asleep": asleep}) is None


@pytest.mark.parametrize(
    ("low", "high", "name"), [(10.1, 20, "dipper"), (10, 15, None), (-1, 5, None), (15, 21, None)]
)
def test_a_dip_has_a_class_only_if_its_whole_interval_has(low, high, name):
    assert dip_class(Interval(low, high, 0, 0)) == name


def test_a_clear_day_with_hourly_cuff_readings_gets_its_verdicts(results):
    found = results(HIGH, **sure(HIGH))
    assert (found.category, found.dip_category) == ("day and night hypertension", "dipper")
    assert (found.basis, found.next_cuff) == ("revised", None)


def test_a_shared_error_does_not_average_out_but_cancels_in_the_dip(results):
    found = results(NORMAL, cuffs=cuffs_of(NORMAL), margin=20)
    assert found.overall.sbp_high - found.overall.sbp == pytest.approx(20, abs=0.1)
    assert (found.category, found.dip_category) == (None, "dipper")
    assert finding(found).title == "The category cannot be told"
    assert found.next_cuff.text in finding(found).text


def test_the_errors_of_live_readings_do_not_cancel_in_a_difference():
    live = LiveReadings.of(NORMAL[:2])
    assert live.margins(np.array([0.5, 0.5])) == pytest.approx([10, 6])
    assert live.margins(np.array([1.0, -1.0])) == pytest.approx([10 * 2**0.5, 6 * 2**0.5])


def test_without_a_cuff_reading_asleep_the_night_is_not_judged(results):
    very_high = two_levels(awake=(200, 120, 75), asleep=(190, 115, 60))
    by_day = [cuff for cuff in cuffs_of(very_high) if cuff.sbp == 200]
    found = results(very_high, cuffs=by_day, margin=1)
    assert found.asleep.sbp_low > 120
    assert found.levels == {"overall": "raised", "awake": "raised", "asleep": None}
    assert (found.category, found.dip_category, found.no_cuff) == (None, None, ["asleep"])
    assert found.next_cuff.asleep
    assert finding(found).title == "The 24 h and awake means are in the range of hypertension"


def test_a_rise_in_sleep_that_no_cuff_has_seen_leaves_room_for_a_normal_dip(results):
    lying_down = two_levels(awake=(120, 75, 75), asleep=(145, 90, 60))
    found = results(lying_down, cuffs=cuffs_of(lying_down)[:1], margin=1)
    assert found.dip_interval.sbp_high > 15


def test_the_next_cuff_reading_is_asked_for_where_the_error_is(tmp_path):
    path = write(tmp_path / "a.db", NORMAL, **sure(NORMAL))

    def unsure_from_15_to_16(recording):
        revised, revision = report_readings(recording)
        revised.errors[6 * 12 : 7 * 12] = 300
        return revised, revision

    store_revision(path, unsure_from_15_to_16)
    advice = make_report(path).results.next_cuff
    assert (advice.time[:3], advice.asleep) == ("15:", False)


def test_time_without_readings_widens_the_interval(results):
    whole, holed = (results(kept, **sure(NORMAL)).awake for kept in (NORMAL, NORMAL[48:]))
    assert whole.sbp_high - whole.sbp < 2
    assert holed.sbp_high - holed.sbp == pytest.approx(Z90 * 12 * 4 / 16, abs=0.3)


@pytest.mark.parametrize("kept", [HIGH, HIGH[: 12 * 12], []], ids=["whole", "half", "no signal"])
def test_a_report_is_as_sure_as_its_cuff_table_alone(results, kept):
    found = results(kept, cuffs=holter(HIGH), margin=25)
    assert (found.basis, found.validity.valid) == ("cuff", True)
    assert (found.category, found.dip_category) == ("day and night hypertension", "dipper")
    assert (found.awake.sbp, found.asleep.sbp) == (165, 140)
    assert found.asleep.sbp_high - 140 == pytest.approx(Z90 * 6 / 15**0.5, abs=0.01)
    assert "cuff readings alone" in finding(found).text


def test_estimates_that_are_surer_than_the_cuff_table_are_kept(results):
    assert results(HIGH, cuffs=holter(HIGH), margin=0.1).basis == "revised"


def test_a_cuff_table_that_is_not_valid_by_itself_is_not_used_alone(results):
    by_day = [cuff for cuff in holter(HIGH) if cuff.sbp > 150]
    assert results(HIGH, cuffs=by_day, margin=25).basis == "revised"


def test_a_run_with_an_unknown_clock_gets_no_verdict_until_its_start_is_given(tmp_path):
    """From 09:00, with no power from 19:00 to 23:00, after which the clock still shows 19:00."""
    start = datetime(2025, 3, 4, 9, tzinfo=UTC)
    readings = two_levels(20, (120, 75, 75), (102, 60, 60), nights=((10, 18),))
    readings += two_levels(22, (120, 75, 75), nights=())[len(readings) :]
    path = write(tmp_path / "a.db", [], 0, start=start)
    for run, (from_t, to_t) in enumerate([(0, 10 * HOUR), (10 * HOUR, 22 * HOUR)]):
        own = tuple(r for r in readings if from_t <= r.t_start < to_t)
        anchor = ClockAnchor(from_t, start.timestamp() + from_t, 30.0, f"boot {run}", not run)
        parts = {"readings": own, "anchors": (anchor,), "cuffs": tuple(cuffs_of(own))}
        writer = RecordingWriter(path, durable=False, start_t=from_t)
        writer.write([Entry(**parts, until_t=to_t, serial=1, seq={"reading": from_t // 300})])
        writer.close(finished=True)

    for options in (ReportOptions(), ReportOptions(sleep="23-7", start="2025-03-04 09:00")):
        found = make_report(path, options=options).results
        assert (found.category, found.dip_category, found.dip_percent) == (None, None, None)
        assert found.validity.reasons == ("the clock of a run is unknown",)
        assert (found.hours[9].start.hour, found.hours[10].start) == (18, None)
        assert "--run-start" in finding(found).text

    given = Edit("run_start", 10.0 * HOUR, text="2025-03-04T23:00")
    revised = replace(LiveReadings.of(readings), errors=np.zeros((len(readings), 2, 1)))
    store_revision(path, lambda recording: (revised, used(recording.cuffs())), [given])
    found = make_report(path).results
    assert (found.category, found.dip_category) == ("normal", "dipper")
    assert [hour.start.hour for hour in found.hours[9:12]] == [18, 23, 0]
    assert (found.validity.good, found.validity.expected) == (44, 52)
    assert any("off for 4 h" in note for note in found.notes)
