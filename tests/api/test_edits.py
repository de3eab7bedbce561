from datetime import datetime, time, timedelta

import pytest
from pandas.testing import assert_frame_equal

import cuffless as package


def test_edits_give_what_the_command_gives_in_memory_and_in_a_file(cuffless, recording, tmp_path):
    by_command, in_file = recording.save("cli.db"), recording.save("api.db")
    before, live = by_command.revised_readings, recording.readings
    flags = "--drop-cuff", 90, "--add-cuff", "100=160/95", "--exclude", "0..30", "--mark", "5=rest"
    assert cuffless("edit", "cli.db", *flags).status == 0
    for edited in (recording, in_file):
        edited.drop_cuff(90).add_cuff(100, 160, 95).exclude(0, "30s").mark(5, "rest")
        for name in ("revised_readings", "cuff", "events", "beats"):
            assert_frame_equal(getattr(edited, name), getattr(by_command, name))
        assert edited.revised_readings.sbp.mean() == pytest.approx(160, abs=5)
        assert_frame_equal(edited.readings, live)
    assert_frame_equal(recording.undo().undo().undo().undo().revised_readings, before)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["api.db", "cli.db"]


def test_a_time_may_be_given_in_any_form(recording):
    recording.edit(run_start={1: "2025-03-04 09:00"})
    times = [60, "1m", "09:01", time(9, 1), timedelta(minutes=1), datetime(2025, 3, 4, 9, 1)]
    assert {recording.signal("ppg", one, 1e9).index[0] for one in times} == {60}


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"add_cuff": (10, 120, 80)}, "rows of"),
        ({"add_cuff": [(10, 80, 120)]}, "not a possible pressure"),
        ({"add_cuff": [(10, "high", 80)]}, "sbp cannot be"),
        ({"mark": [(10, "ok"), ("9h", "late")]}, "outside the recording"),
        ({"drop_cuff": 10}, "no cuff reading"),
        ({"patient": "S01"}, "save"),
    ],
)
def test_an_edit_with_a_mistake_changes_nothing(recording, changes, cause):
    with pytest.raises((package.InputError, package.UsageError), match=cause):
        recording.edit(**changes)
    assert recording.edits.empty


def test_the_wave_takes_its_level_from_the_revised_readings_and_follows_edits(recording):
    recording.edit(drop_cuff=90, add_cuff=[(170, 170, 100)], exclude=[(60, 90)])
    result = package.waveform(recording)
    assert result["level"] == "revised_readings"
    assert result["calibrated_readings"] == result["readings"]
    assert result.wave.loc[20:50].quantile(0.97) == pytest.approx(170, abs=10)
    assert result.wave.loc[65:85].isna().all()
