from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from cuffless.config.columns import Columns
from cuffless.drivers.files import open_signal
from cuffless.drivers.source import read_whole
from cuffless.messages.errors import InputError, UsageError
from tests.layouts import ECG, PPG, UNIX_S, T, assert_is_wearer
from tests.saved import save, table

START = datetime(2025, 3, 14, 9, 30)
BERLIN = ZoneInfo("Europe/Berlin")


def written(t, start=START):
    return [(start + timedelta(seconds=s)).isoformat(timespec="milliseconds") for s in t]


def joined(folder, *texts, picks=None, **flags):
    first, *others = (save(folder, text, f"{n}.csv") for n, text in enumerate(texts))
    return open_signal(first, Columns(picks or {}, joined=tuple(others), **flags))


def ecg_file(stamps):
    return table(stamps, ECG, header="time,ecg")


def ppg_file(stamps):
    return table(stamps, PPG[-len(stamps) :], header="time,ppg")


CLOCKS = {
    "date-times": (written, written),
    "unix s and ms": (lambda t: UNIX_S + t, lambda t: np.rint((UNIX_S + t) * 1000)),
    "one timer": (lambda t: np.rint(1000 * (t + 77)), lambda t: t + 77),
    "local time and unix": (written, lambda t: UNIX_S - 3600 + t),
    "with and without a date": (written, lambda t: [text[11:] for text in written(t)]),
}


@pytest.mark.parametrize("clock", CLOCKS)
def test_files_are_joined_by_their_stamps_whichever_begins_first(tmp_path, clock):
    first, second = CLOCKS[clock]
    texts = ecg_file(first(T)), ppg_file(second(T[250:]))
    for order in (texts, texts[::-1]):
        source = joined(tmp_path, *order, zone="Europe/Berlin")
        found = read_whole(source)
        np.testing.assert_allclose(found["ecg"], [T, ECG], atol=1e-6)
        np.testing.assert_allclose(found["ppg"], [T[250:], PPG[250:]], atol=1e-6)
        assert "seem to share one clock" in source.info.notes[-1]
        if first is written:
            assert source.info.start == START.replace(tzinfo=BERLIN)


@pytest.mark.parametrize(
    ("texts", "verdict"),
    [
        ((ecg_file(UNIX_S + T), ppg_file(UNIX_S + T + 0.003)), "their offset adds to every PTT"),
        ((ecg_file(T), ppg_file(T)), "taken to begin together"),
        ((ecg_file(UNIX_S + T), table(PPG, header=f"{UNIX_S}\n125")), "wrong by up to 1 s"),
    ],
    ids=["two clocks", "both from zero", "a start in the header"],
)
def test_the_notes_and_an_event_say_how_far_the_clocks_can_be_trusted(tmp_path, texts, verdict):
    source = joined(tmp_path, *texts)
    assert verdict in source.info.notes[-1]
    assert verdict in next(source.batches()).events[0].detail


def test_a_flag_applies_to_the_file_that_has_the_column(tmp_path):
    texts = table(T, ECG // 2, ECG, header="t,a,b"), table(T, PPG // 2, PPG, header="t,c,d")
    assert_is_wearer(read_whole(joined(tmp_path, *texts, picks={"ecg": "b", "ppg": "d"})))
    with pytest.raises(InputError, match="no column 'e'"):
        joined(tmp_path, *texts, picks={"ecg": "b", "ppg": "e"})


def test_a_third_file_may_hold_the_acceleration(tmp_path):
    header = f"{UNIX_S},{UNIX_S},{UNIX_S}\n32,32,32"
    wrist = table([0] * 384, [32] * 384, [-64] * 384, header=header)
    found = read_whole(joined(tmp_path, ecg_file(UNIX_S + T), ppg_file(UNIX_S + T), wrist))
    assert_is_wearer(found)
    assert [found[f"accel_{axis}"][1][0] for axis in "xyz"] == [0, 0.5, -1]


@pytest.mark.parametrize(
    ("other", "cause"),
    [
        (ppg_file(UNIX_S + 3600 + T), "begins 1 h after 0.csv"),
        (ppg_file(T), "0.csv has clock times and 1.csv has none"),
        (ecg_file(UNIX_S + T), "holds only ECG, which another of the files gives too"),
        (table(PPG, header="fs=125\nppg"), "1.csv has none"),
    ],
    ids=["no overlap", "two kinds of time", "the same signal", "no stamps"],
)
def test_files_that_cannot_be_joined_are_refused(tmp_path, other, cause):
    with pytest.raises(InputError, match=cause):
        joined(tmp_path, ecg_file(UNIX_S + T), other)


@pytest.mark.parametrize(
    ("start", "zone", "shown"),
    [
        (START, "Europe/Berlin", "2025-03-14 09:30:00+01:00"),
        (START.replace(tzinfo=UTC), "Europe/Berlin", "2025-03-14 10:30:00+01:00"),
        (START, "-05:30", "2025-03-14 09:30:00-05:30"),
    ],
)
def test_a_zone_is_given_to_a_naive_start_and_shows_an_aware_one(tmp_path, start, zone, shown):
    found = joined(tmp_path, ecg_file(written(T, start)), zone=zone).info.start
    assert str(found) == shown
    assert (found.tzinfo == BERLIN) == ("/" in zone)


def test_with_a_zone_the_hour_that_spring_skips_is_no_gap(tmp_path):
    stamps = written(T + 3600 * (T >= 6), datetime(2025, 3, 30, 1, 59, 54))
    found = read_whole(joined(tmp_path, ecg_file(stamps), zone="Europe/Berlin"))
    np.testing.assert_allclose(found["ecg"][0], T, atol=1e-6)


def test_a_wrong_zone_is_a_usage_error(tmp_path):
    with pytest.raises(UsageError, match="Mars/Olympus is not a time zone"):
        joined(tmp_path, ecg_file(T), zone="Mars/Olympus")
