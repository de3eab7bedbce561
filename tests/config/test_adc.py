import math

import msgspec
import pytest

from cuffless.config.adc import DATA_RATES, AdcSettings, cuff_sensor_line


def test_the_defaults_are_200_pairs_a_second_at_125_microvolts_a_count():
    settings = AdcSettings()
    assert (settings.data_rate, settings.rate_hz) == (860, 200)
    assert settings.volts_per_count == pytest.approx(125e-6)


@pytest.mark.parametrize("written", [0.667, 0.67, 0.6667, 2 / 3, "2/3", "2 / 3"])
def test_a_gain_of_two_thirds_may_be_written_as_people_write_it(written):
    settings = msgspec.convert({"gain": written}, AdcSettings)
    assert settings.gain == 2 / 3
    assert settings.full_scale_v == 6.144


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"gain": 3}, 'adc.gain cannot be 3. Choose one of: "2/3", 1, 2, 4, 8, 16'),
        ({"gain": "high"}, "adc.gain cannot be 'high'"),
        ({"gain": math.nan}, "adc.gain"),
        ({"data_rate": 800}, "adc.data_rate cannot be 800. Choose one of: 8, 16, 32, 64, 128"),
        ({"address": 48}, "Choose one of: 0x48, 0x49, 0x4a, 0x4b"),
        ({"accelerometer_address": 18}, "cannot be 0x12. Choose one of: 0x18, 0x19"),
        ({"ecg_pin": 4}, "adc.ecg_pin cannot be 4. Choose one of: 0, 1, 2, 3"),
        ({"cuff_pin": 1}, "adc.cuff_pin and adc.ppg_pin are both 1"),
        ({"bus": -1}, "adc.bus"),
        ({"pairs_per_s": 0}, "adc.pairs_per_s"),
        ({"pairs_per_s": math.nan}, "adc.pairs_per_s"),
        ({"pairs_per_s": 200, "data_rate": 128}, "Give at most 64"),
        ({"supply_v": 12}, "adc.supply_v cannot be 12. Give a value from 2 to 5.5"),
        ({"lead_off_pins": (17, 17)}, "adc.lead_off_pins"),
        ({"lead_off_pins": (17, 99)}, "adc.lead_off_pins cannot be 99"),
    ],
)
def test_a_wrong_value_is_named_with_its_choices(values, words):
    with pytest.raises(ValueError, match=words):
        AdcSettings(**values)


@pytest.mark.parametrize("data_rate", DATA_RATES)
def test_the_usual_pair_rate_fits_within_any_data_rate(data_rate):
    assert 0 < AdcSettings(data_rate=data_rate, cuff_pin=2).rate_hz * 2.25 < data_rate


def test_the_cuff_sensor_spans_50_kilopascals_from_4_to_94_percent_of_its_supply():
    mmhg_per_v, mmhg_at_zero = cuff_sensor_line(3.0)
    assert 0.12 * mmhg_per_v + mmhg_at_zero == pytest.approx(0, abs=1e-9)
    assert 2.82 * mmhg_per_v + mmhg_at_zero == pytest.approx(375.03, abs=0.01)
