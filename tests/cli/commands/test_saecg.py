import numpy as np
import pytest

from tests.heartbeats import P_MS, QRS_MS, draw, save, swaying

LEADS = draw(swaying(22), tail_uv=10)


@pytest.fixture(scope="module")
def frank(tmp_path_factory):
    """In millivolts, though the file does not say so, and with hum."""
    phase = 2 * np.pi * 50 * np.arange(LEADS.shape[1]) / 1000
    columns = [*(LEADS / 1000 + 0.05 * np.sin(phase + 1)), np.sin(phase)]
    return save(tmp_path_factory.mktemp("saecg") / "frank.csv", "x,y,z,hum", columns, 1000)


def test_late_potentials_are_found_through_hum_and_drawn(cuffless, frank, tmp_path):
    found = cuffless("saecg", frank, "--units", "mV", "--json", "--plot", tmp_path / "a.svg").json
    assert (found["late_potentials"], found["reason"], found["mains"]) == (True, None, "reference")
    assert found["fqrs_ms"] == pytest.approx(QRS_MS + 45, abs=4)
    assert (found["rms40_uv"] < 20, found["las40_ms"] > 38, found["noise_uv"] < 1) == (True,) * 3
    assert f"filtered QRS {found['fqrs_ms']} ms" in (tmp_path / "a.svg").read_text()


def test_without_a_unit_there_is_no_voltage_and_no_verdict(cuffless, frank):
    found = cuffless("saecg", frank, "--json").json
    assert [found[key] for key in ("late_potentials", "rms40_uv", "noise_uv")] == [None] * 3
    assert "--units" in found["reason"]


def test_the_p_wave_has_both_its_durations(cuffless, frank):
    found = cuffless("saecg", frank, "--units", "mV", "--wave", "p", "--json").json
    assert (found["p_ms"], found["filtered_p_ms"]) == pytest.approx((P_MS, P_MS), abs=10)


def test_one_lead_is_shown_with_the_reason_for_no_verdict(cuffless, tmp_path):
    out = cuffless("saecg", save(tmp_path / "a.csv", "ecg (uV)", LEADS[:1, ::4], 250)).out
    assert "no verdict" in out
    assert "filtered QRS" in out
    assert "need three leads" in out


@pytest.mark.parametrize(
    ("name", "values", "rate_hz", "reason"),
    [
        ("ecg", np.random.default_rng(0).normal(size=8000), 1000, "too few clear heartbeats"),
        ("ecg", np.zeros(8000), 1000, "too few clear heartbeats"),
        ("ecg", LEADS[0, :3000], 1000, "under 5 s"),
        ("ecg", LEADS[0, ::10], 100, "too slowly"),
        ("ppg", np.sin(np.arange(2000) / 30), 200, "Found no"),
    ],
)
def test_unusable_input_gets_the_reason_and_no_number(
    cuffless, tmp_path, name, values, rate_hz, reason
):
    out = cuffless("saecg", save(tmp_path / "a.csv", name, [values], rate_hz), "--json")
    assert reason in out.complaint
    assert out.out == ""


@pytest.mark.parametrize(
    "flags",
    [("--correlation", 1), ("--beats", 2), ("--mains", 55), ("--units", "kg"), ("--gain", 0)],
)
def test_a_wrong_flag_gets_one_line(cuffless, frank, flags):
    out = cuffless("saecg", frank, *flags)
    assert (out.status, len(out.err.splitlines())) == (2, 1)


def test_samples_dropped_in_every_beat_are_named_as_the_cause(cuffless, tmp_path):
    values = LEADS[0, ::4]
    rows = np.c_[np.arange(len(values)) / 250, values][np.arange(len(values)) % 100 > 1]
    np.savetxt(tmp_path / "a.csv", rows, "%.3f", ",", header="time,ecg", comments="")
    assert "lacks samples" in cuffless("saecg", tmp_path / "a.csv").complaint
