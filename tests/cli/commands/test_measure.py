import pytest

from cuffless.drivers.simulation import Trouble
from tests.signals import simulated, write_csv


def test_a_spot_reading_takes_30_s_of_beats_and_goes_into_the_patients_history(cuffless):
    cuffless("patient", "add", "Subject 1")
    flags = "--source", "emulator", "--speed", 100, "--patient", "Subject 1"
    reading = cuffless("measure", *flags, "--json").json
    assert reading["t_end"] - reading["t_start"] == 30
    assert (reading["simulated"], reading["calibrated"]) == (True, False)
    assert reading["sbp_low"] < reading["sbp"] < reading["sbp_high"]
    [saved] = cuffless("patient", "show", "Subject 1", "--json").json["readings"]
    assert str(reading["sbp"]) in str(saved)


def test_it_waits_out_a_bad_start(cuffless, tmp_path):
    csv = write_csv(tmp_path / "in.csv", simulated(troubles=(Trouble("finger_off", 0, 40),)))
    reading = cuffless("measure", "--source", csv, "--json").json
    assert 40 <= reading["t_start"] < 48
    assert reading["hr"] == pytest.approx(72, abs=3)


@pytest.mark.parametrize(
    ("signals", "reason"),
    [
        (lambda: simulated(troubles=(Trouble("finger_off"),)), "finger"),
        (lambda: simulated(troubles=(Trouble("lead_off"),)), "electrodes"),
        (lambda: simulated(ppg_square=True), "switch to analog"),
        (lambda: simulated(15), "only 15 s"),
        (lambda: {"ecg": simulated()["ecg"]}, "no PPG"),
    ],
)
def test_a_failure_gives_its_reason_and_no_number(cuffless, tmp_path, signals, reason):
    outcome = cuffless("measure", "--source", write_csv(tmp_path / "in.csv", signals()))
    assert reason in outcome.complaint
    assert outcome.out == ""
