"""Arrays, Series and tables, as people have them."""

from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest

import cuffless

SHORT = cuffless.simulate(12)
ECG, T = SHORT.ecg, SHORT.t
START = pd.Timestamp("2025-03-04 09:00")


@pytest.mark.parametrize(
    ("source", "rate_hz"),
    [
        (list(ECG), 200),
        (ECG[:, None].astype(np.float32), np.int64(200)),
        ((ECG * 5000).astype(np.uint16), 200.0),
        (pd.Series(ECG, dtype="Float64"), 200),
        (pd.Series(ECG, T), None),
        (pd.Series(ECG, pd.to_timedelta(T, "s")), None),
        (pd.Series(ECG, START + pd.to_timedelta(T, "s")), None),
        (pd.DataFrame({"ECG": ECG}, START + pd.to_timedelta(T, "s")), None),
        (pd.DataFrame({"ECG": ECG}, pd.to_timedelta(T, "s")), None),
        (pd.DataFrame({"time_ms": T * 1000, "ECG": ECG}), None),
        (np.stack([SHORT.ppg, ECG]), 200),
        ({"ecg": ECG, "notes": None}, {"ecg": 200}),
    ],
)
def test_every_form_of_a_signal_gives_the_same_r_peaks(source, rate_hz):
    found = cuffless.find_r_peaks(source, rate_hz)
    np.testing.assert_allclose(found, cuffless.find_r_peaks(ECG, 200), atol=0.001)


def test_missing_samples_are_gaps_and_the_callers_array_is_not_changed():
    missing = (T > 5) & (T < 8)
    with_nan = np.where(missing, np.nan, ECG)
    with_nan.flags.writeable = False
    found = cuffless.find_r_peaks(with_nan, 200)
    assert not ((found > 5) & (found < 8)).any()
    assert found[-1] == pytest.approx(cuffless.find_r_peaks(ECG, 200)[-1], abs=0.001)
    for same in (np.ma.array(ECG, mask=missing), SHORT["ecg"][~missing]):
        np.testing.assert_array_equal(cuffless.find_r_peaks(same, 200), found)


def test_a_part_of_a_signal_keeps_its_times(recording):
    found = cuffless.find_r_peaks(recording.signal("ecg", 100, 120))
    np.testing.assert_allclose(found[1:-1], recording.beats.t[lambda t: t.between(100, 120)][1:-1])


def test_signals_may_have_their_own_rates_and_a_start_that_places_clock_times(wearer):
    recording = cuffless.analyze(
        ecg=wearer.ecg[:16000],
        ppg=wearer.ppg[:16000:2],
        rate_hz={"ecg": 200, "ppg": 100},
        start="2025-03-04 09:00",
        zone="Europe/Berlin",
        cuff=pd.DataFrame({"Time": ["09:01:00"], "SYS": [150], "DIA": [95]}),
    )
    assert recording.start == datetime(2025, 3, 4, 9, tzinfo=ZoneInfo("Europe/Berlin"))
    assert recording.cuff.to_numpy().tolist() == [[60, 150, 95]]
    assert recording.beats.ptt2_ms.median() == pytest.approx(wearer.beats.ptt2_ms.median(), abs=5)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({}, "There is no input"),
        ({"ecg": ECG}, "Pass rate_hz"),
        ({"ecg": ECG, "rate_hz": 0}, "rate_hz=0 is out of range"),
        ({"ecg": ECG, "rate_hz": "fast"}, "rate_hz cannot be 'fast'"),
        ({"ecg": [], "rate_hz": 200}, "ecg holds no samples"),
        ({"ecg": ECG * np.nan, "rate_hz": 200}, "ecg holds no samples"),
        ({"ecg": ["a", "b"], "rate_hz": 200}, "not an array of real numbers"),
        ({"ecg": [[1, 2], [3]], "rate_hz": 200}, "not an array of real numbers"),
        ({"ecg": np.ones((9, 2)), "rate_hz": 200}, "has the shape"),
        ({"ecg": ECG, "ppg": ECG[::2], "rate_hz": 200}, "differ in length"),
        ({"ecg": pd.Series(ECG, T[::-1])}, "must rise"),
        ({"ecg": pd.Series(ECG, T + 1.7e9)}, "days"),
        ({"source": pd.DataFrame()}, "^DataFrame is empty"),
        ({"ecg": "II"}, "names a column"),
        ({"source": "run.csv", "ecg": ECG}, "must name a column"),
        ({"source": ECG, "out": ECG}, "out must be a path"),
        ({"source": SHORT, "out": "run.csv"}, "End its name in .db"),
        ({"source": SHORT, "out": "no/run.db"}, "There is no folder"),
        ({"source": SHORT, "windw": 30}, "There is no setting 'windw'"),
        ({"source": SHORT, "window": 1}, "window cannot be 1"),
        ({"source": SHORT, "start": "soon"}, "is not a date and time"),
        ({"source": SHORT, "patient": "S01"}, "Pass out="),
        ({"source": SHORT, "cuff": (5, 120, 80)}, "rows of"),
        ({"source": SHORT, "cuff": [(5, 80, 120)]}, "not a possible pressure"),
        ({"source": SHORT, "cuff": [(np.nan, 120, 80)]}, "cuff has the time nan"),
    ],
)
def test_a_mistake_gets_one_line_that_names_it(options, cause, tmp_path):
    with pytest.raises((cuffless.InputError, cuffless.UsageError), match=cause) as caught:
        cuffless.analyze(**options)
    assert "\n" not in str(caught.value)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"heart_rate": 60}, "no heart_rate"),
        ({"hr_bpm": 900}, "hr_bpm is 900"),
        ({"troubles": [{"kind": "rain"}]}, "troubles"),
        ({"channels": "eeg"}, "'eeg' is not one of"),
        ({"duration_s": 0}, "duration_s"),
    ],
)
def test_an_impossible_wearer_is_refused(options, cause):
    with pytest.raises(cuffless.UsageError, match=cause):
        cuffless.simulate(**options)
