"""Each index against a case worked by hand."""

import pytest

from cuffless.analysis.report.indices import Both
from cuffless.analysis.report.verdict import dip_category
from cuffless.messages.events import Event
from cuffless.messages.pressure import CuffReading
from cuffless.workflows.report import ReportOptions, make_report
from tests.ambulatory import HOUR, cuffs_of, reading, sure, two_levels, write

HALF_HOUR = HOUR // 2


@pytest.fixture
def results(tmp_path_factory):
    def of(readings, hours=24, **parts):
        path = write(tmp_path_factory.mktemp("day") / "day.db", readings, hours, **parts)
        return make_report(path, options=ReportOptions(sleep="23-7")).results

    return of


def test_a_day_at_two_levels_gives_the_means_the_dip_and_the_surge(results):
    found = results(two_levels(), **sure(two_levels()))
    assert (found.awake.sbp, found.awake.dbp, found.awake.hr, found.awake.pp) == (140, 90, 75, 50)
    assert (found.asleep.sbp, found.asleep.dbp, found.asleep.map) == (119, 72, 87.67)
    assert (found.overall.sbp, found.overall.dbp) == (133, 84)  # 16 h at one, 8 h at the other
    assert found.dip_percent == Both(15, 20)
    assert found.morning_surge == Both(21, 18)
    assert found.overall.load_percent == Both(66.67, 100)
    assert found.weighted_sd == Both(0, 0)
    assert (found.category, found.dip_category) == ("day and night hypertension", "dipper")
    assert [hour.means.sbp for hour in found.hours] == [140] * 14 + [119] * 8 + [140] * 2


def test_a_night_of_many_readings_does_not_outweigh_a_day_of_few(results):
    readings = [r for r in two_levels(step=60) if r.sbp == 119 or r.t_start % HALF_HOUR == 0]
    assert results(readings).overall.sbp == 133


def test_a_short_reading_counts_for_less_than_a_long_one_beside_it(results):
    readings = [reading(0, 100, 70, length=60), reading(60, 140, 70, length=20)]
    assert results(readings, 0.5).overall.sbp == 110


def test_spread_and_load_use_the_first_reading_of_each_half_hour(results):
    firsts = [reading(n * HALF_HOUR, sbp, 80) for n, sbp in enumerate([120, 130, 150, 140])]
    others = [reading(n * HALF_HOUR + 60, 200, 100) for n in range(4)]
    awake = results(sorted(firsts + others, key=lambda r: r.t_start), 2).awake
    assert awake.sd == Both(12.91, 0)  # √((225 + 25 + 225 + 25) / 3)
    assert awake.cv_percent.sbp == 9.56  # over 135
    assert awake.arv.sbp == 13.33  # (10 + 20 + 10) / 3
    assert awake.load_percent == Both(50, 0)
    assert (awake.lowest.sbp, awake.highest.sbp) == (120, 200)


def test_no_step_is_taken_across_a_missing_reading(results):
    values = {0: 120, 1: 124, 5: 170, 6: 176}
    assert (
        results([reading(n * HALF_HOUR, sbp, 80) for n, sbp in values.items()], 4).awake.arv.sbp
        == 5
    )


def test_the_weighted_sd_weighs_day_and_night_by_their_hours(results):
    readings = [
        reading(r.t_start, r.sbp + (-1) ** n * (3 if r.sbp == 119 else 9), r.dbp)
        for n, r in enumerate(two_levels(step=HALF_HOUR))
    ]
    by_hand = (16 * 9 * (32 / 31) ** 0.5 + 8 * 3 * (16 / 15) ** 0.5) / 24
    assert results(readings).weighted_sd.sbp == pytest.approx(by_hand, abs=0.01)


def test_continuous_readings_and_those_every_half_hour_mean_the_same(results):
    steady = [
        reading(r.t_start, r.sbp + r.t_start % 4020 / 200, r.dbp) for r in two_levels(step=60)
    ]
    dense, sparse = results(steady), results(steady[::30], every="30m")
    assert dense.validity == sparse.validity
    for index in ("load_percent", "sd", "cv_percent", "arv"):
        assert getattr(dense.overall, index) == getattr(sparse.overall, index)
    assert dense.overall.arv.sbp > 5


def test_the_surge_is_the_morning_less_the_lowest_whole_hour_of_sleep(results):
    def sbp(r):
        hours = r.t_start / HOUR
        return 100 if 17.5 <= hours < 18.5 else 160 if 22 <= hours < 23 else r.sbp

    readings = [reading(r.t_start, sbp(r), r.dbp) for r in two_levels()]
    assert results(readings).morning_surge.sbp == 50  # (160 + 140) / 2 − 100
    assert results([r for r in readings if r.t_start < 22.4 * HOUR], 22.4).morning_surge is None


@pytest.mark.parametrize(
    ("percent", "name"),
    [
        (-0.1, "riser"),
        (0, "non-dipper"),
        (10, "non-dipper"),
        (10.1, "dipper"),
        (20, "dipper"),
        (20.1, "extreme dipper"),
    ],
)
def test_each_boundary_of_the_dip(percent, name):
    assert dip_category(percent) == name


@pytest.mark.parametrize(
    ("awake", "asleep", "name"),
    [
        ((134, 84), (119, 69), "normal"),
        ((135, 80), (110, 60), "daytime hypertension"),
        ((120, 85), (110, 60), "daytime hypertension"),
        ((125, 75), (120, 60), "nocturnal hypertension"),
        ((125, 75), (110, 70), "nocturnal hypertension"),
        ((134.4, 84.4), (119.4, 69.4), "normal"),
    ],
)
def test_each_threshold(results, awake, asleep, name):
    readings = two_levels(awake=awake, asleep=asleep)
    assert results(readings, cuffs=cuffs_of(readings, HALF_HOUR)).category == name


@pytest.mark.parametrize(
    ("awake", "asleep", "reason"),
    [(27, 7, None), (20, 14, None), (26, 7, "68%"), (19, 16, "awake (19"), (32, 6, "asleep (6")],
)
def test_each_boundary_of_validity(results, awake, asleep, reason):
    readings = two_levels(step=HALF_HOUR)
    kept = [r for r in readings if r.sbp == 140][:awake] + readings[28 : 28 + asleep]
    found = results(sorted(kept, key=lambda r: r.t_start))
    assert (found.validity.expected, found.validity.good) == (48, awake + asleep)
    assert found.validity.valid == (reason is None)
    assert [reason in text for text in found.validity.reasons] == [True] * bool(reason)


def test_hourly_readings_are_all_good_but_too_few(results):
    found = results(two_levels(step=HOUR), every="60m")
    assert (found.spacing_s, found.validity.good_percent, found.category) == (HOUR, 100, None)


def test_uncalibrated_readings_enter_no_figure_beside_calibrated_ones(results):
    early = [reading(t, 220, 120, calibrated=False) for t in range(0, HOUR, 300)]
    later = two_levels(awake=(120, 75), asleep=(105, 62))[12:]
    found = results(early + later, **sure(later))
    assert (found.awake.sbp, found.awake.highest.sbp, found.category) == (120, 120, "normal")
    assert (found.validity.good, found.uncalibrated_readings) == (46, 12)
    assert found.hours[0].means is None


def test_an_uncalibrated_day_gets_no_category_dip_or_load(results):
    found = results(two_levels(calibrated=False))
    assert found.validity.reasons == ("it is uncalibrated",)
    assert {found.category, found.dip_category, found.dip_percent, found.awake.load_percent} == {
        None
    }


def test_each_of_several_days_is_judged_by_itself(results):
    second = two_levels(awake=(120, 75), asleep=(126, 78))
    later = [reading(r.t_start + 24 * HOUR, r.sbp, r.dbp) for r in second]
    readings = [*two_levels(), *later, reading(49 * HOUR, 130, 80)]
    days = results(readings, 52, **sure(readings)).days
    assert [day.dip_percent and day.dip_percent.sbp for day in days] == [15, -5, None]
    assert [day.dip_category for day in days] == ["dipper", "riser", None]
    assert [day.validity.expected for day in days] == [48, 48, 8]


def test_each_cuff_reading_meets_the_estimate_before_it_and_not_the_one_after(results):
    readings = [
        reading(0, 130, 65, calibrated=False),
        *(reading(t, sbp, 80) for t, sbp in [(540, 124), (600, 199), (1140, 128)]),
    ]
    cuffs = [CuffReading(t, sbp, 82) for t, sbp in [(60, 110), (600, 120), (1200, 140), (3000, 99)]]
    events = [Event(1200, "cuff_questioned", "Far off."), Event(3000, "cuff_unused", "No beats.")]
    found = results(readings, 1, cuffs=cuffs, events=events)
    assert [check.error and check.error.sbp for check in found.cuff_checks] == [20, 4, -12, None]
    assert [check.outcome for check in found.cuff_checks] == [
        "used",
        "used",
        "questioned",
        "unused",
    ]
    agreement = found.cuff_agreement
    assert (agreement.checks, agreement.within_interval) == (2, 1)
    assert (agreement.mean_error, agreement.mae) == (Both(-4, -2), Both(8, 2))
    assert agreement.held_mae == Both(15, 0)
