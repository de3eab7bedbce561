"""Each function gives what its command gives, from a path and from arrays."""

import sqlite3
from contextlib import closing

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import cuffless as package

VIEWS = ("beats", "readings", "revised_readings", "cuff", "events")


def test_analyze_gives_the_tables_of_the_command(cuffless, run_csv, tmp_path):
    (tmp_path / "cuff.csv").write_text("time,sbp,dbp\n50,150,95\n")
    flags = "--cuff", "cuff.csv", "--window", "30s", "--json"
    summary = cuffless("analyze", run_csv, "-o", "cli.db", *flags).json
    signals = package.read_signals(run_csv)
    arrays = {name: signal.to_numpy() for name, signal in signals.items()}
    made = [
        package.analyze(str(run_csv), "api.db", "cuff.csv", window="30s"),
        package.analyze(**arrays, rate_hz=200, cuff=[(50, 150, 95)], window=30),
    ]
    with closing(sqlite3.connect("cli.db")) as db:
        for view in VIEWS:
            stored = pd.read_sql(f"SELECT * FROM {view}", db)
            for recording in made if len(stored) else ():
                own = getattr(recording, view)
                assert_frame_equal(own.astype(stored.dtypes), stored, check_exact=True)
    assert made[0].readings.calibrated.iloc[-1]
    differing = {key for key, value in made[0].summary.items() if summary[key] != value}
    assert (made[0].summary.keys(), differing) == (summary.keys(), {"path", "id"})


@pytest.mark.parametrize(
    ("function", "command", "channel"),
    [("hrv", "hrv", "ecg"), ("average_ecg", "saecg", "ecg"), ("screen", "screen", "ppg")],
)
def test_an_analysis_gives_the_json_of_its_command(cuffless, run_csv, function, command, channel):
    expected, analyse = cuffless(command, run_csv, "--json").json, getattr(package, function)
    result = analyse(run_csv)
    assert result == expected
    assert result.notes[0].startswith("Took")
    from_array = analyse(pd.read_csv(run_csv)[channel].to_numpy(), 200)
    assert from_array.keys() == expected.keys()
    numbers = {key: value for key, value in expected.items() if isinstance(value, int | float)}
    assert {key: from_array[key] for key in numbers} == pytest.approx(numbers, abs=0.011)


def test_oscillometry_gives_the_json_of_its_command(cuffless):
    wearer = package.simulate(70, 100, channels="cuff", cuffs=[{"start_s": 5}])
    wearer.samples.to_csv("cuff.csv")
    expected = cuffless("cuff", "cuff.csv", "--supply", 3.3, "--json").json
    assert package.oscillometry("cuff.csv", supply_v=3.3) == expected
    assert package.oscillometry(list(wearer["cuff"]), 100, supply_v=3.3) == expected


def test_waveform_gives_the_json_and_the_wave_of_its_command(cuffless, run_csv, tmp_path):
    expected = cuffless("waveform", run_csv, "-o", "wave.csv", "--json").json
    result = package.waveform(run_csv)
    assert result == expected | {"files": []}
    written = pd.read_csv("wave.csv", index_col="t").abp
    np.testing.assert_allclose(result.wave.dropna(), written.dropna(), atol=1e-6)
    np.testing.assert_allclose(result.wave.dropna().index, written.dropna().index)
    assert any("pass cuff=" in note for note in result.notes)
    assert result.plot("wave.svg").axes
    assert "reconstructed" in (tmp_path / "wave.svg").read_text()


def test_the_report_gives_the_json_of_its_command_and_shows_its_page(cuffless, recording):
    recording.save("run.db")
    expected = cuffless("report", "run.db", "--start", "2025-03-04 09:00", "--json").json
    report = recording.report(start="2025-03-04 09:00")
    assert report == expected
    assert 'srcdoc="&lt;!' in report._repr_html_()
    assert any("start=" in note for note in recording.report().notes)


def test_the_detectors_find_the_true_beats_whatever_the_gain_or_polarity(wearer):
    t = package.find_r_peaks(-1000 * wearer.ecg, 200)
    np.testing.assert_allclose(t, wearer.beats.t, atol=0.005)
    pulses = package.find_pulses(wearer).query("5 < t < 175")
    rises = (wearer.beats.t + wearer.beats.ptt2_ms / 1000).loc[lambda t: t.between(5, 175)]
    np.testing.assert_allclose(pulses.t, rises, atol=0.01)
    assert len(package.find_r_peaks(np.zeros(2000), 200)) == 0


def test_hrv_takes_r_peaks_from_another_detector(wearer):
    result = package.hrv(wearer.beats[["t"]])
    assert result["mean_rr_ms"] == pytest.approx(1000 * wearer.beats.t.diff().mean(), abs=0.1)
    assert len(result.series) == len(wearer.beats)


def test_export_writes_the_file_of_its_command(cuffless, run_csv, tmp_path):
    recording = package.analyze(run_csv, "a.db", cuff=[(50, 150, 95)])
    flags = "--what", "beats", "--start", "10", "--json"
    expected = cuffless("export", "a.db", "-o", "cli.csv", *flags).json
    result = recording.export("api.csv", "beats", start=10)
    assert result == expected | {"files": ["api.csv"], "recordings": [str(recording.path)]}
    assert (tmp_path / "api.csv").read_bytes() == (tmp_path / "cli.csv").read_bytes()
