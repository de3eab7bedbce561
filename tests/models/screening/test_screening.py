import json

import numpy as np
import pytest

from cuffless.messages.errors import InputError
from cuffless.models.screening.model import SHIPPED, load_screener
from cuffless.models.screening.screening import screen
from cuffless.models.screening.sensors import SensorFilters
from cuffless.models.screening.windows import MOST_WINDOWS, cut_windows
from tests.pulse_shapes import ppg

SCREENER = load_screener()


def screened(values, rate_hz=250, **facts):
    windows = cut_windows([(np.arange(len(values)) / rate_hz, values)], rate_hz)
    return screen(windows, SCREENER, "shape", facts)


def test_a_stiffer_pulse_is_more_likely_to_be_raised():
    assert screened(ppg(1.0)).probability > 2 * screened(ppg(0.0)).probability


@pytest.mark.parametrize("rate_hz", [50, 100, 1000])
@pytest.mark.parametrize(("gain", "offset"), [(1e-6, 0), (-300, 120_000)])
def test_rate_gain_and_polarity_do_not_matter(rate_hz, gain, offset):
    found = screened(offset + gain * ppg(0.7, 8, rate_hz), rate_hz)
    assert found.probability == pytest.approx(screened(ppg(0.7, 8)).probability, abs=0.02)
    assert found.pulses[0].inverted == (gain < 0)


@pytest.mark.parametrize("hr", [42, 75, 130])
def test_it_finds_the_pulse_rate(hr):
    assert screened(ppg(0.8, 12, hr=hr, noise=0.02)).hr == pytest.approx(hr, abs=2)


def test_two_seconds_are_enough_and_less_is_not():
    assert screened(ppg(seconds=2, rate_hz=100), 100).windows == 1
    with pytest.raises(InputError, match="2 s"):
        screened(ppg(seconds=1.8))


def test_age_and_bmi_each_raise_the_probability():
    def given(**facts):
        return screened(ppg(), **facts).probability

    assert given(age=30) < given(age=75)
    assert given(bmi=19) < given(bmi=32)
    assert given(age=75, bmi=19) < given(age=75, bmi=32)


def test_a_heavily_filtered_pulse_comes_with_a_caution():
    (pulse,) = (plain := screened(ppg(1.0, 4))).pulses
    assert plain.cautions == []
    assert "unlike those" in screened(SensorFilters((0.72, 0.72)).record(pulse)).cautions[0]


def test_an_age_beyond_those_trained_on_is_not_extrapolated():
    child, infant = screened(ppg(), age=10), screened(ppg(), age=2)
    assert child.probability == infant.probability
    assert any("21–86" in caution for caution in child.cautions)


T = np.arange(2500) / 250
WHITE = np.random.default_rng(0).standard_normal(25_000)


@pytest.mark.parametrize(
    ("values", "words"),
    [
        (np.zeros(2500), "flat"),
        (np.full(2500, 512.0), "flat"),
        (WHITE[:525], "no steady pulse"),
        (WHITE, "no steady pulse"),
        (WHITE.cumsum(), "no steady pulse"),
        (T, "no steady pulse"),
        (np.sin(2 * np.pi * 1.2 * T), "no steady pulse"),
        (np.exp(-(((T % 0.8 - 0.4) / 0.012) ** 2)), "no steady pulse|cut off"),
        (1.0 * (T % 0.8 < 0.3), "square"),
        (np.minimum(ppg(1, 10), 0.8), "cut off"),
    ],
)
def test_what_is_no_pulse_gives_a_reason(values, words):
    with pytest.raises(InputError, match=words):
        screened(values)


def test_too_slow_a_rate_is_refused():
    with pytest.raises(InputError, match="10 Hz"):
        screened(ppg(seconds=20, rate_hz=10), 10)


def test_bad_stretches_of_a_long_recording_are_passed_over():
    good = ppg(0.7, 40)
    found = screened(np.concatenate([np.zeros(50_000), good, WHITE[:5000], np.full(500, np.nan)]))
    assert found.probability == pytest.approx(screened(good).probability, abs=0.02)
    assert len(found.pulses) == 10


def test_hours_are_thinned_to_an_even_spread():
    minutes = (np.arange(start, start + 600, 0.02) for start in range(0, 9000, 600))
    starts = [window[0] for window in cut_windows(((t, t) for t in minutes), 50)]
    assert len(starts) <= MOST_WINDOWS
    assert starts == pytest.approx(np.arange(0, 9000, 16))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda model: model.update(screening_format=2), "Upgrade"),
        (lambda model: model["shape"]["weights"].pop(), "not a screening model"),
        (lambda model: model["shape"].update(calibrations=[]), "not a screening model"),
        (lambda model: model["svm"]["weights"].pop(), "not a screening model"),
        (lambda model: model["knn"].update(sd=[0] * 8), "not a screening model"),
        (dict.clear, "not a screening model"),
    ],
)
def test_a_newer_or_damaged_model_is_refused(tmp_path, change, words):
    model = json.loads(SHIPPED.read_text())
    change(model)
    (tmp_path / "model.json").write_text(json.dumps(model))
    with pytest.raises(InputError, match=words):
        load_screener(tmp_path / "model.json")
