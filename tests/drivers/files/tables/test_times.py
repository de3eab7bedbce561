from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from cuffless.drivers.files import open_signal
from cuffless.drivers.files.tables import grid
from cuffless.messages.errors import InputError
from tests.saved import assert_reads_as, ecg, events, ppg, read, save, table

T = np.arange(3000) / 250
LATE = datetime(2025, 3, 13, 23, 59, 55)


def stamped(folder, stamps, t=T, title="time"):
    return save(folder, table(stamps, ecg(t), ppg(t), header=f"{title},ecg,ppg"))


def moments(pattern, t=T):
    return [format(LATE + timedelta(seconds=s), pattern) for s in t.tolist()]


@pytest.fixture(params=["whole", "in chunks"])
def chunking(request, monkeypatch):
    if request.param == "in chunks":
        monkeypatch.setattr(grid, "CHUNK_ROWS", 1000)


@pytest.mark.parametrize("per_s", [1, 1e3, 1e6, 1e9, 1 / 86400])
def test_the_unit_of_time_is_worked_out(tmp_path, per_s):
    assert_reads_as(read(stamped(tmp_path, (T + 50) * per_s)), T)


def test_a_unit_in_the_name_decides(tmp_path):
    assert_reads_as(read(stamped(tmp_path, T / 60, title="Time (min)")), T)


@pytest.mark.parametrize(
    ("pattern", "start"),
    [
        ("%Y-%m-%d %H:%M:%S.%f", LATE),
        ("%Y-%m-%dT%H:%M:%S.%fZ", LATE.replace(tzinfo=UTC)),
        ("%d.%m.%Y %H:%M:%S.%f", LATE),
        ("%m/%d/%Y %I:%M:%S.%f %p", LATE),
        ("'[%H:%M:%S.%f %d/%m/%Y]'", LATE),
        ("%H:%M:%S.%f", None),
        ("%M:%S.%f", None),
    ],
)
def test_clock_times_run_on_through_midnight(tmp_path, pattern, start):
    path = stamped(tmp_path, moments(pattern))
    assert_reads_as(read(path), T)
    assert open_signal(path).info.start == start


def test_a_date_may_have_a_column_of_its_own(tmp_path):
    path = stamped(tmp_path, moments("%Y-%m-%d,%H:%M:%S.%f"), title="date,time")
    assert_reads_as(read(path), T)
    assert open_signal(path).info.start == LATE


def test_unix_time_gives_the_start(tmp_path):
    path = stamped(tmp_path, np.round(1.7e12 + T * 1000).astype(int))
    assert_reads_as(read(path), T)
    assert open_signal(path).info.start == datetime.fromtimestamp(1.7e9, UTC)


def test_an_ambiguous_date_is_reported_and_not_guessed(tmp_path):
    info = open_signal(stamped(tmp_path, [f"03/04/2025 10:00:{t:06.3f}" for t in T])).info
    assert info.start is None
    assert "ambiguous" in info.notes[-1]


@pytest.mark.usefixtures("chunking")
class TestClocks:
    @pytest.mark.parametrize("decimals", [3, 2, 1])
    def test_rounded_stamps_become_an_even_clock(self, tmp_path, decimals):
        t = np.arange(4000) / 360
        assert_reads_as(read(stamped(tmp_path, t.round(decimals), t)), t, 0.03 * 0.1**decimals)

    def test_stamps_that_lose_digits_as_they_grow_stay_even(self, tmp_path):
        assert_reads_as(read(stamped(tmp_path, [f"{t + 95:.5g}" for t in T])), T, 3e-4)

    def test_jitter_is_kept(self, tmp_path):
        t = (T + np.random.default_rng(1).uniform(0, 0.003, len(T)) * (T > 0)).round(6)
        assert_reads_as(read(stamped(tmp_path, t, t)), t)

    @pytest.mark.parametrize(("rate_hz", "decimals"), [(360, 3), (100, 2), (250, 3)])
    def test_gaps_of_one_sample_or_many_are_kept(self, tmp_path, rate_hz, decimals):
        t = np.delete(np.arange(4000), [300, *range(1500, 2200)]) / rate_hz
        assert_reads_as(read(stamped(tmp_path, t.round(decimals), t)), t, 5e-5)

    @pytest.mark.parametrize("within_burst_s", [0, 2e-5])
    def test_stamps_in_bursts_become_an_even_clock_with_its_gaps(self, tmp_path, within_burst_s):
        rows = np.delete(np.arange(4000), range(1600, 1800))
        delay_s = np.random.default_rng(2).uniform(0, 0.004, 400)
        arrival = (rows // 10 * 10 + 9) / 250 + delay_s[rows // 10] + rows % 10 * within_burst_s
        t = rows / 250
        assert_reads_as(read(stamped(tmp_path, arrival.round(6), t)), t, 1.5e-3)

    def test_a_late_burst_that_spans_two_chunks_is_no_gap(self, tmp_path):
        bursts = np.arange(len(T)) // 37
        arrival = (bursts * 37 + 36) / 250 + 0.1 * (bursts == 1000 // 37)
        assert_reads_as(read(stamped(tmp_path, arrival.round(3))), T, 0.02)

    def test_two_equal_stamps_among_jittered_ones_both_keep_their_time(self, tmp_path):
        t = (T + np.random.default_rng(1).uniform(0, 0.002, len(T)) * (T > 0)).round(6)
        t[501] = t[500]
        assert_reads_as(read(stamped(tmp_path, t, t)), t, 1e-5)

    def test_a_stall_that_is_made_up_for_is_no_gap(self, tmp_path):
        arrival = np.ceil(T / 0.04 + 1e-9) * 0.04
        arrival[(arrival > 5) & (arrival < 5.4)] = 5.4
        assert_reads_as(read(stamped(tmp_path, arrival.round(3))), T, 1e-3)

    @pytest.mark.parametrize(
        ("per_s", "first", "modulus"),
        [(1e6, 2**32 - 4e6, 2**32), (1e3, 60e3, 2**16), (1e3, 0, 1e3)],
    )
    def test_a_timer_may_wrap(self, tmp_path, per_s, first, modulus):
        stamps = np.round(first + T * per_s).astype(int) % int(modulus)
        assert_reads_as(read(stamped(tmp_path, stamps)), T)

    def test_a_garbled_stamp_costs_only_its_own_row(self, tmp_path):
        stamps = np.round(T * 1000).astype(int) + 50_000
        stamps[[400, 999, 2000]] = [51, 9_999_999, 5]
        path = stamped(tmp_path, stamps)
        assert_reads_as(read(path), np.delete(T, [400, 999, 2000]))
        assert [event.value for event in events(path)] == [3]

    def test_a_timer_that_restarts_leaves_a_break_and_an_event(self, tmp_path):
        path = stamped(tmp_path, (T % 7.3).round(3))
        t, values = read(path)["ecg"]
        [event] = events(path)
        np.testing.assert_array_equal(values, ecg(T))
        assert (event.kind, event.t) == ("clock_restart", pytest.approx(t[1825]))
        assert 1 < t[1825] - t[1824] < 3


@pytest.mark.parametrize(
    ("header", "flags"),
    [
        (None, {}),
        (None, {"time": "1", "ecg": "2", "ppg": "4"}),
        ("t_ecg,ecg,t_ppg,ppg", {}),
        ("time,ecg,time,ppg", {}),
    ],
)
def test_each_channel_uses_its_own_time_column(tmp_path, header, flags):
    ms = np.round(T * 1000).astype(int) + 48
    text = table(ms + 2, ecg(T + 0.002), ms, ppg(T), header=header)
    found = read(save(tmp_path, text), **flags)
    np.testing.assert_allclose(found["ecg"][0], T + 0.002)
    np.testing.assert_allclose(found["ppg"][0], T)


def test_channels_that_take_turns_down_one_time_column_keep_their_skew(tmp_path):
    rows = (f"{t:.4f},{ecg(t)},\n{t + 0.0003:.4f},,{ppg(t)}" for t in T)
    found = read(save(tmp_path, table(rows, header="t,ecg,ppg")))
    np.testing.assert_allclose([found["ecg"][0], found["ppg"][0]], [T, T + 0.0003], atol=1e-6)


def test_a_time_flag_is_obeyed_among_several_shared_time_columns(tmp_path):
    text = table(T.round(3), (T * 1010).round(2), ecg(T), ppg(T), header="host_s,millis,ecg,ppg")
    assert_reads_as(read(save(tmp_path, text), time="host_s"), T)


def test_channels_at_different_rates_side_by_side_come_in_step(tmp_path, monkeypatch):
    monkeypatch.setattr("cuffless.drivers.files.merge.FEWEST_SAMPLES", 1)
    fast, slow = np.arange(140_000) / 200, np.arange(35_000) / 50
    rest = [""] * (len(fast) - len(slow))
    columns = fast, ecg(fast), [*slow, *rest], [*ppg(slow), *rest]
    source = open_signal(save(tmp_path, table(*columns, header="t_ecg,ecg,t_ppg,ppg")))
    batches = list(source.batches())
    for name, t in (("ecg", fast), ("ppg", slow)):
        counts = np.cumsum([len(batch.block(name).t) for batch in batches])
        assert list(counts) == [np.sum(t < batch.until_t) for batch in batches]
        assert counts[-1] == len(t)
    assert len(batches) > 1


@pytest.mark.parametrize(("first_row", "names"), [(135_000, ["ecg", "ppg"]), (10**6, ["ecg"])])
def test_a_channel_may_begin_long_after_the_first_row_or_never(tmp_path, first_row, names):
    t = np.arange(280_000) / 500
    late = [""] * min(first_row, len(t)) + ppg(t[first_row:]).tolist()
    found = read(save(tmp_path, table(ecg(t), late, header="ecg,ppg")), rate=500)
    assert list(found) == names
    np.testing.assert_allclose(found.get("ppg", [[]])[0], t[first_row:])


def test_clocks_that_are_put_back_an_hour_leave_no_break(tmp_path):
    stamps = [f"2025-10-26 02:{(59, 0)[t >= 5]:02}:{(t + 55) % 60:06.3f}" for t in T.tolist()]
    assert_reads_as(read(stamped(tmp_path, stamps)), T)


@pytest.mark.parametrize("title", ["sample", "Sample Count", "", "index"])
def test_a_count_of_samples_is_never_taken_for_a_rate(tmp_path, title):
    path = stamped(tmp_path, range(len(T)), title=title)
    with pytest.raises(InputError, match=r"no time column and no rate. Pass --rate HZ"):
        read(path)
    assert_reads_as(read(path, rate=250), T)


def test_a_rate_flag_overrules_stamps_that_disagree(tmp_path):
    assert_reads_as(read(stamped(tmp_path, T * 2), rate=250), T)


def test_rows_in_reverse_order_are_refused(tmp_path):
    with pytest.raises(InputError, match=r"do not rise. Sort the rows"):
        read(stamped(tmp_path, T[::-1]))


def test_a_jump_of_years_is_refused(tmp_path):
    with pytest.raises(InputError, match="days, and the limit is 62"):
        read(stamped(tmp_path, T + (T > 6) * 1e8))
