"""Checks a few seconds of each sensor: is it there, on the right pin, and within range?"""

from collections.abc import Iterator, Mapping
from functools import cached_property

import numpy as np

from cuffless.analysis.checkup.finding import Finding
from cuffless.analysis.checkup.heart_rate import ENOUGH_S, RATE_MISMATCH, find_beats, heart_rate
from cuffless.config.adc import AdcSettings
from cuffless.dsp.grid import RATE_HZ, Resampler
from cuffless.dsp.mains import find_hum
from cuffless.messages.arrays import Floats, Mask
from cuffless.messages.samples import CUFF, ECG, LEAD_OFF, PPG, SampleBlock

_RAIL_SHARE = 0.02
"""A sample this near either end of the range is at the rail."""
_CLIPPED_SHARE = 0.004
"""About one sample in each beat."""
_AT_RAIL_SHARE = 0.5
_TWO_LEVEL_SHARE = 0.95
_OVERDRIVE_V = 0.2
_FLAT_V = 0.012
"""The SD under 35 Hz of a line that carries no heartbeat."""
_HEART_BAND_HZ = (0.7, 35.0)
_SHARP_HZ = 12.0
_SHARPEST_PULSE, _SMOOTHEST_ECG = 0.03, 0.005
"""Shares of the heart band's power that lie above `_SHARP_HZ`: a QRS has much, a pulse little."""
_SHARPNESS_RATIO = 10
_CUFF_ZERO_MMHG = 15.0

_ELECTRODES = "Attach all three electrodes firmly, or use fresh ones, and check the lead's plug."
_FINGER = "Strap the sensor lightly to a warm fingertip, out of bright light."


class _Signal:
    """One sensor's samples, and what the checks measure in them."""

    def __init__(self, block: SampleBlock, settings: AdcSettings, rate_hz: float) -> None:
        self.name = block.channel
        self.label = f"The {self.name.upper()} on A{settings.pins[self.name]}"
        self.sampled_hz = rate_hz
        self.duration_s = round(float(block.t[-1] - block.t[0]), 1)
        self._block = block
        self._channel = settings.channel(self.name, rate_hz)
        self.volts = self._channel.physical(block.values)
        self.top_v = min(settings.supply_v, settings.full_scale_v)
        self.high: Mask = self.volts >= (1 - _RAIL_SHARE) * self.top_v
        self.low: Mask = self.volts <= _RAIL_SHARE * self.top_v
        pieces = Resampler(rate_hz).feed(block.t, self.volts, np.inf)
        self.resampled = np.concatenate([piece.values for piece in pieces])

    @property
    def rail_share(self) -> float:
        return float(np.mean(self.high | self.low))

    @property
    def flat(self) -> bool:
        return self._power(_HEART_BAND_HZ[0]) < _FLAT_V**2

    @property
    def sharpness(self) -> float:
        """The share of power above `_SHARP_HZ`, or NaN for a flat line."""
        return np.nan if self.flat else self._power(_SHARP_HZ) / self._power(_HEART_BAND_HZ[0])

    @property
    def two_level(self) -> bool:
        """Whether it is a square wave across most of the range."""
        low, high = self.volts.min(), self.volts.max()
        from_middle = np.abs(self.volts - (low + high) / 2)
        outer = np.mean(from_middle > 0.4 * (high - low))
        return bool(high - low > self.top_v / 2 and outer > _TWO_LEVEL_SHARE)

    @cached_property
    def bpm(self) -> float | None:
        """The rate of its beats, or None unless good beats cover half the time."""
        return heart_rate(find_beats(self._channel, self._block), self.duration_s)

    def _power(self, from_hz: float) -> float:
        hz = np.fft.rfftfreq(len(self.resampled), 1 / RATE_HZ)
        return float(self._spectrum[(hz >= from_hz) & (hz < _HEART_BAND_HZ[1])].sum())

    @cached_property
    def _spectrum(self) -> Floats:
        """Scaled so that it sums to the variance."""
        window = np.hanning(len(self.resampled))
        power = np.abs(np.fft.rfft((self.resampled - self.resampled.mean()) * window)) ** 2
        return np.asarray(2 * power / len(window) / np.sum(window**2))


def check_signals(
    blocks: Mapping[str, SampleBlock], settings: AdcSettings, rate_hz: float
) -> Iterator[Finding]:
    """Findings on the ECG, the PPG, their wiring, hum, and the cuff sensor if there is one."""
    ecg, ppg = (_Signal(blocks[name], settings, rate_hz) for name in (ECG, PPG))
    least_sharpness = max(_SMOOTHEST_ECG, _SHARPNESS_RATIO * ecg.sharpness)
    if ecg.sharpness < _SHARPEST_PULSE and ppg.sharpness > least_sharpness:
        yield _swapped(settings)
        yield from (Finding.skipped(name, "Fix the wiring first.") for name in (ECG, PPG))
    else:
        loose = LEAD_OFF in blocks and bool(blocks[LEAD_OFF].values.any())
        sensors = [_check_ecg(ecg, settings, loose), _check_ppg(ppg, settings)]
        yield from sensors
        if all(finding.status == "ok" for finding in sensors):
            yield _check_agreement(ecg, ppg)
        else:
            yield Finding.skipped("wiring", "This check needs two good signals.")
    yield _check_hum(ecg, ppg)
    if CUFF in blocks and len(blocks[CUFF].t):
        yield _check_cuff(settings.channel(CUFF, rate_hz).physical(blocks[CUFF].values))


def _swapped(settings: AdcSettings) -> Finding:
    ecg_pin, ppg_pin = settings.ecg_pin, settings.ppg_pin
    return Finding.fault(
        "wiring",
        "swapped",
        f"The channels are swapped: A{ecg_pin} carries a pulse wave, and A{ppg_pin} an ECG.",
        f"Swap the two wires, or set ecg_pin = {ppg_pin} and ppg_pin = {ecg_pin} under [adc].",
    )


def _check_ecg(ecg: _Signal, settings: AdcSettings, loose: bool) -> Finding:
    if loose:
        return Finding.fault(ECG, "lead_off", "The AD8232 says that a lead is off.", _ELECTRODES)
    if ecg.rail_share > _AT_RAIL_SHARE and not _gain_too_high(ecg, settings):
        detail = f"{ecg.label} sits at the end of its range, as when a lead is off."
        return Finding.fault(ECG, "lead_off", detail, _ELECTRODES)
    remedy = "Move the electrodes closer together, for a smaller signal, and keep still."
    if out_of_range := _check_range(ecg, settings, remedy):
        return out_of_range
    if ecg.flat:
        detail = f"{ecg.label} is a flat line: a lead is off, or the AD8232 is not connected."
        return Finding.fault(ECG, "lead_off", detail, f"{_ELECTRODES} Check ecg_pin.")
    return _check_beats(ecg, _ELECTRODES)


def _check_ppg(ppg: _Signal, settings: AdcSettings) -> Finding:
    if ppg.two_level:
        detail = f"{ppg.label} is a square wave: the sensor's switch is on digital."
        return Finding.fault(PPG, "digital", detail, "Slide the SEN0203's switch to A, for analog.")
    if ppg.flat and not _gain_too_high(ppg, settings):
        detail = f"{ppg.label} is a flat line: there is no finger, or no sensor."
        return Finding.fault(PPG, "finger_off", detail, f"{_FINGER} Check ppg_pin.")
    remedy = "Loosen the strap, or move the sensor a little, and shade it."
    return _check_range(ppg, settings, remedy) or _check_beats(ppg, _FINGER)


def _gain_too_high(signal: _Signal, settings: AdcSettings) -> bool:
    return settings.full_scale_v < settings.supply_v and signal.high.mean() > _CLIPPED_SHARE


def _check_range(signal: _Signal, settings: AdcSettings, remedy: str) -> Finding | None:
    if (highest_v := signal.volts.max()) > settings.supply_v + _OVERDRIVE_V:
        return Finding.fault(
            signal.name,
            "overdriven",
            f"{signal.label} reaches {highest_v:.1f} V, over the {settings.supply_v:g} V supply.",
            "Power the sensors from 3.3 V, not 5 V: this can damage the ADS1115.",
        )
    if signal.rail_share <= _CLIPPED_SHARE:
        return None
    if _gain_too_high(signal, settings):
        remedy = f"Set gain = 1 under [adc]: this gain reads only up to {signal.top_v:g} V."
    detail = f"{signal.label} is clipping, in {signal.rail_share:.1%} of its samples."
    return Finding.fault(signal.name, "clipping", detail, remedy)


def _check_beats(signal: _Signal, remedy: str) -> Finding:
    if signal.bpm is None and signal.duration_s < ENOUGH_S:
        detail = f"Too short to find the heartbeat. Pass --duration {ENOUGH_S:g}s or more."
        return Finding.skipped(signal.name, detail)
    if signal.bpm is None:
        detail = f"{signal.label} shows no clear heartbeat."
        return Finding.fault(signal.name, "no_heartbeat", detail, f"Keep still. {remedy}")
    span = f"from {signal.volts.min():.2f} to {signal.volts.max():.2f} V"
    return Finding.ok(signal.name, f"{signal.label} beats at {signal.bpm:.0f} bpm, {span}.")


def _check_agreement(ecg: _Signal, ppg: _Signal) -> Finding:
    if ecg.bpm and ppg.bpm and abs(ppg.bpm / ecg.bpm - 1) > RATE_MISMATCH:
        detail = "The ECG and the PPG give different heart rates."
        return Finding.warning("wiring", "mismatch", detail, "Keep still, and check again.")
    return Finding.ok("wiring", "The ECG and the PPG agree on the heart rate.")


def _check_hum(*signals: _Signal) -> Finding:
    for signal in signals:
        if not signal.two_level and (hz := find_hum(signal.resampled, RATE_HZ, signal.sampled_hz)):
            return Finding.warning(
                "hum",
                "hum",
                f"{signal.label} has {hz} Hz hum. It is filtered out, but can cause clipping.",
                "Run from the battery, move away from mains cables, and twist the leads together.",
            )
    return Finding.ok("hum", "None was found at 50 or 60 Hz.")


def _check_cuff(mmhg: Floats) -> Finding:
    resting = float(np.median(mmhg))
    detail = f"Its sensor reads {round(resting)} mmHg."
    if abs(resting) <= _CUFF_ZERO_MMHG:
        return Finding.ok(CUFF, detail)
    remedy = "With the cuff empty it should read 0. Check its wiring, cuff_pin and supply_v."
    return Finding.warning(CUFF, "cuff_offset", detail, remedy)
