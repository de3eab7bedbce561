"""The checks that no named fault causes."""

import math

import numpy as np
import pytest

from cuffless.analysis.checkup.device import examine
from cuffless.analysis.checkup.signals import check_signals
from cuffless.config.adc import AdcSettings
from cuffless.drivers.ads1115 import AdcSource
from cuffless.drivers.simulation import Profile, SimulatedSource, Trouble, Wearer
from cuffless.drivers.simulation.emulation import Emulation
from cuffless.messages.samples import SampleBlock


def sampled(**profile):
    (batch,) = SimulatedSource(Wearer(Profile(**profile)), 10).batches()
    return {block.channel: block for block in batch.blocks}


def wrong(blocks, **settings):
    findings = check_signals(blocks, AdcSettings(**settings), 200)
    return [(finding.check, finding.kind) for finding in findings if finding.kind]


def steady(channel, volts):
    t = np.arange(2000) / 200
    return SampleBlock(channel, t, volts / 125e-6 + np.random.default_rng(0).normal(0, 20, 2000))


@pytest.mark.parametrize(
    "profile",
    [
        {"hr_bpm": 40},
        {"hr_bpm": 180},
        {"r_wave_v": 0.1},
        {"t_wave": 1.3},
        {"ecg_inverted": True, "ppg_inverted": True},
        {"troubles": (Trouble("drift"),)},
    ],
)
def test_an_unusual_wearer_passes_and_is_still_found_out_when_swapped(profile):
    blocks = sampled(**profile)
    assert wrong(blocks) == []
    ecg, ppg = blocks["ecg"], blocks["ppg"]
    swapped = {
        "ecg": SampleBlock("ecg", ppg.t, ppg.values),
        "ppg": SampleBlock("ppg", ecg.t, ecg.values),
    }
    assert wrong(swapped) == [("wiring", "swapped")]


@pytest.mark.parametrize("volts", [0.01, 1.65])
def test_a_lead_off_may_also_be_a_quiet_line(volts):
    assert wrong(sampled() | {"ecg": steady("ecg", volts)}) == [("ecg", "lead_off")]


def test_two_heart_rates_are_a_warning():
    assert wrong(sampled() | {"ppg": sampled(hr_bpm=100)["ppg"]}) == [("wiring", "mismatch")]


def test_a_cuff_sensor_that_does_not_rest_at_zero_is_a_warning():
    assert wrong(sampled() | {"cuff": steady("cuff", 0.58)}, cuff_pin=2) == [
        ("cuff", "cuff_offset")
    ]


def test_jitter_is_measured_and_much_of_it_is_a_warning():
    settings = AdcSettings(pairs_per_s=50)
    source = AdcSource(settings, emulation=Emulation(jitter_s=0.004), speed=math.inf, duration_s=4)
    checkup = examine(source, settings, lambda _: None)
    assert checkup.jitter_ms == pytest.approx(7.2, abs=1.5)
    assert "jitter" in [finding.kind for finding in checkup.findings]
