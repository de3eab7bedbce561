import numpy as np
import pytest

from tests.deflations import deflation


def saved(folder, values, name="cuff_mmhg"):
    path = folder / "trace.csv"
    table = np.column_stack([np.arange(len(values)) / 100, values])
    np.savetxt(path, table, "%.6f", ",", header=f"time_s,{name}", comments="")
    return path


@pytest.fixture
def trace(tmp_path):
    return saved(tmp_path, deflation(146, 95)[1])


def test_it_gives_the_pressures_the_pulse_and_the_category(cuffless, trace):
    found = cuffless("cuff", trace, "--json").json
    assert [found[key] for key in ("sbp", "dbp", "map", "hr")] == pytest.approx(
        [146, 95, 112, 72], rel=0.05
    )
    assert (found["category"], found["map_agrees"]) == ("grade 1 hypertension", True)
    assert f"{found['sbp']:.0f}/{found['dbp']:.0f} mmHg" in cuffless("cuff", trace).out


@pytest.mark.parametrize("method", ["fixed", "by-map"])
def test_the_papers_methods_can_lead(cuffless, trace, method):
    found = cuffless("cuff", trace, "--method", method, "--json").json
    assert found["sbp"] == found["methods"][method]["sbp"] != found["methods"]["fit"]["sbp"]
    assert (found["sbp"], found["dbp"]) == pytest.approx((146, 95), abs=6)


def volts(mmhg, supply_v=3.0):
    return supply_v * (0.018 * mmhg / 7.50062 + 0.04)


@pytest.mark.parametrize(
    ("name", "convert", "flags"),
    [
        ("cuff", volts, []),
        ("cuff (kPa)", lambda mmhg: mmhg / 7.50062, []),
        ("cuff (mV)", lambda mmhg: 1000 * volts(mmhg, 3.3), ["--supply", 3.3]),
        ("cuff", lambda mmhg: np.rint(volts(mmhg) / 125e-6), ["--units", "counts"]),
    ],
)
def test_other_units_give_the_same_pressure(cuffless, tmp_path, name, convert, flags):
    _, mmhg = deflation()
    expected = cuffless("cuff", saved(tmp_path, mmhg), "--json").json
    found = cuffless("cuff", saved(tmp_path, convert(mmhg), name), *flags, "--json").json
    assert found["sbp"] == pytest.approx(expected["sbp"], abs=1)
    assert found["zero_mmhg"] == pytest.approx(0, abs=0.2)


def test_counts_are_not_guessed_at(cuffless, tmp_path):
    path = saved(tmp_path, volts(deflation()[1]) / 125e-6, "cuff")
    assert "--units counts" in cuffless("cuff", path).complaint


def test_each_deflation_is_given_and_the_last_good_one_leads(cuffless, tmp_path):
    parts = deflation(110, 70), deflation(160, 100), deflation(fall_mmhg_s=20)
    path = saved(tmp_path, np.concatenate([mmhg for _, mmhg in parts]))
    found = cuffless("cuff", path, "--json").json
    first, second, third = found["deflations"]
    assert (first["map"], second["map"]) == pytest.approx((83.3, 120), abs=3)
    assert found["sbp"] == second["sbp"]
    assert (third["sbp"], third["refused"]) == (None, "too_fast")
    assert "too fast" in cuffless("cuff", path).out


def test_it_draws_the_measurement(cuffless, trace, tmp_path):
    assert cuffless("cuff", trace, "--plot", tmp_path / "a.svg").status == 0
    assert "envelope" in (tmp_path / "a.svg").read_text(encoding="utf-8")
    assert "--force" in cuffless("cuff", trace, "--plot", tmp_path / "a.svg").complaint


def test_a_refusal_gives_no_number_but_still_draws_the_trace(cuffless, tmp_path):
    path = saved(tmp_path, deflation(top=100)[1])
    outcome = cuffless("cuff", path, "--json", "--plot", tmp_path / "a.svg")
    assert "starts too low" in outcome.complaint
    assert outcome.out == ""
    assert "starts too low" in (tmp_path / "a.svg").read_text(encoding="utf-8")


def test_a_cuff_that_is_never_pumped_is_refused(cuffless, tmp_path):
    path = saved(tmp_path, np.random.default_rng(0).normal(0, 0.1, 2000))
    assert "never pumped" in cuffless("cuff", path).complaint


@pytest.mark.parametrize(
    "flags", [("--method", "x"), ("--units", "psi"), ("--supply", "nan"), ("--count-uv", 0)]
)
def test_a_wrong_flag_is_wrong_usage(cuffless, trace, flags):
    outcome = cuffless("cuff", trace, *flags)
    assert (outcome.status, flags[0] in outcome.err) == (2, True)


def test_a_real_cuff_that_never_deflates_is_refused(cuffless, data):
    assert "never deflates" in cuffless("cuff", data / "cuff" / "hand-pumped01.csv").complaint
