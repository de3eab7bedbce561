import os
import subprocess
import sys

import edfio
import numpy as np
import pytest
import wfdb

from cuffless.config.analysis import AnalysisSettings
from cuffless.drivers.files.names import rank
from cuffless.drivers.simulation import Trouble
from cuffless.messages.pressure import CuffReading
from cuffless.models.waveform.files import SHIPPED
from tests.processes import ROOT
from tests.waves import between, correlation, record, save, with_line


@pytest.fixture(scope="module")
def signals():
    return with_line(130, troubles=(Trouble("finger_off", 60, 75),))


@pytest.fixture(scope="module")
def table(signals, tmp_path_factory):
    return save(tmp_path_factory.mktemp("input") / "run.csv", signals)


def read_csv(path):
    return np.genfromtxt(path, delimiter=",", skip_header=1).T


def test_a_csv_has_every_point_and_is_empty_in_a_gap(cuffless, table, signals, tmp_path):
    result = cuffless("waveform", table, "-o", out := tmp_path / "wave.csv", "--json")
    lines, (t, abp) = out.read_text().splitlines(), read_csv(out)
    assert (lines[0], lines[1 + 65 * 125]) == ("t,abp", "65,")
    np.testing.assert_allclose(t, np.arange(130 * 125) / 125)
    assert correlation(abp, signals)[0] > 0.9
    assert result.json["reconstructed"] is True
    assert result.json["covered_s"] == pytest.approx(np.isfinite(abp).sum() / 125)
    assert "level is only a guess" in result.err
    assert list(tmp_path.iterdir()) == [out]


def test_edf_and_wfdb_hold_the_same_wave_and_call_it_reconstructed(cuffless, table, tmp_path):
    for name in ("wave.csv", "wave.edf", "wave.hea"):
        assert cuffless("waveform", table, "-o", tmp_path / name).status == 0
    abp = read_csv(tmp_path / "wave.csv")[1]
    edf, record = edfio.read_edf(tmp_path / "wave.edf"), wfdb.rdrecord(tmp_path / "wave")
    [signal], present = edf.signals, np.isfinite(abp)
    np.testing.assert_allclose(record.p_signal[:, 0], abp, atol=0.011)
    np.testing.assert_allclose(signal.data[present], abp[present], atol=0.011)
    assert any(note.onset < 65 < note.onset + note.duration for note in edf.annotations)
    assert (signal.physical_dimension, record.units) == ("mmHg", ["mmHg"])
    for label in (signal.label, *record.sig_name):
        assert "RECONSTRUCTED" in label
        assert rank("abp", label) is None


def test_a_cuff_file_sets_the_level(cuffless, table, tmp_path):
    (cuff := tmp_path / "cuff.csv").write_text("time,sbp,dbp\n55,170,100\n")
    result = cuffless("waveform", table, "-o", tmp_path / "wave.csv", "--cuff", cuff)
    later = between(read_csv(tmp_path / "wave.csv")[1], 85, 125)
    assert (later.max(), later.min()) == pytest.approx((170, 100), abs=12)
    assert "reconstructed" in result.out
    assert "guess" not in result.err


def test_a_recording_keeps_its_cuff_and_is_drawn_between_its_readings(cuffless, tmp_path):
    settings, cuffs = AnalysisSettings(every="5m"), [CuffReading(40, 170, 100)]
    path = record(tmp_path / "day.db", with_line(130), cuffs, settings)
    assert cuffless("waveform", path, "-o", tmp_path / "wave.csv").status == 0
    assert between(read_csv(tmp_path / "wave.csv")[1], 100, 125).min() > 85


def test_the_plot_is_drawn(cuffless, table, tmp_path):
    cuffless("waveform", table, "-o", tmp_path / "wave.csv", "--plot", plot := tmp_path / "w.svg")
    assert "arterial wave, reconstructed" in plot.read_text()


def test_an_output_is_replaced_only_with_force(cuffless, table, tmp_path):
    (out := tmp_path / "wave.csv").write_text("mine")
    assert "--force" in cuffless("waveform", table, "-o", out).complaint
    assert out.read_text() == "mine"
    assert cuffless("waveform", table, "-o", out, "--force", "--model", SHIPPED).status == 0
    assert "also the input" in cuffless("waveform", table, "-o", table, "--force").complaint


def test_an_unknown_format_is_wrong_usage(cuffless, table, tmp_path):
    assert cuffless("waveform", table, "-o", tmp_path / "wave.wav").status == 2


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: {"ecg": with_line(40)["ecg"]}, "no PPG"),
        (lambda: with_line(5), "lasts only 5 s"),
        (lambda: with_line(40, troubles=(Trouble("finger_off"),)), "pulse"),
    ],
)
def test_an_input_that_gives_no_wave_says_why(cuffless, tmp_path, make, cause):
    path = save(tmp_path / "in.csv", make())
    assert cause in cuffless("waveform", path, "-o", tmp_path / "wave.csv").complaint
    assert list(tmp_path.iterdir()) == [path]


def test_the_shipped_network_runs_without_torch(table, tmp_path):
    (tmp_path / "torch.py").write_text("raise ImportError")
    command = [sys.executable, ROOT / "main.py", "waveform", table, "-o", tmp_path / "wave.csv"]
    subprocess.run(command, env=os.environ | {"PYTHONPATH": str(tmp_path)}, check=True)
    assert np.nanmax(read_csv(tmp_path / "wave.csv")[1]) > 100


def test_a_cuff_file_that_calibrates_nothing_is_pointed_to(cuffless, table, tmp_path):
    (cuff := tmp_path / "late.csv").write_text("time,sbp,dbp\n900,140,90\n")
    outcome = cuffless("waveform", table, "-o", tmp_path / "wave.csv", "--cuff", cuff)
    assert "check the times in late.csv" in outcome.err


def test_the_level_is_revised_so_it_holds_before_a_cuff_reading_and_ignores_a_typo(
    cuffless, tmp_path
):
    path, cuff = save(tmp_path / "in.csv", with_line(150)), tmp_path / "cuff.csv"
    cuff.write_text("time,sbp,dbp\n60,250,95\n90,150,95\n120,151,94\n145,149,95\n")
    outcome = cuffless("waveform", path, "-o", tmp_path / "wave.csv", "--cuff", cuff)
    assert "from the revised readings" in " ".join(outcome.out.split())
    assert "250/95 at 0:01:00 was not used" in outcome.err
    wave = np.genfromtxt(tmp_path / "wave.csv", delimiter=",", names=True)["abp"]
    assert np.nanmax(between(wave, 10, 40)) == pytest.approx(150, abs=10)
