import numpy as np


def test_the_readings_follow_the_simulated_wearer(cuffless):
    result = cuffless("demo", "--duration", "5m", "--json").json
    rows = [row for row in result["compared"] if row["calibrated"]]
    sbp, true = np.array([(row["sbp"], row["true_sbp"]) for row in rows]).T
    assert result["simulated"]
    assert np.ptp(true) > 8
    assert np.abs(sbp - true).mean() < 0.7 * np.abs(result["compared"][0]["true_sbp"] - true).mean()
    assert all(row["sbp_low"] < row["true_sbp"] < row["sbp_high"] for row in rows)


def test_it_says_that_it_is_simulated_and_can_keep_its_recording(cuffless, tmp_path):
    out = tmp_path / "demo.db"
    outcome = cuffless("demo", "--duration", "100s", "--trouble", "finger-off", "-o", out)
    assert "simulated" in outcome.out.splitlines()[0]
    assert cuffless("info", out, "--json").json["rejected"]["no_pulse"] > 15
    assert "Choose from: hum" in cuffless("demo", "--trouble", "rain").err
