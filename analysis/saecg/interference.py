"""Removes mains hum and pacing spikes from the leads, without filtering the leads."""

from itertools import pairwise

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray
from scipy import ndimage, signal

from cuffless.dsp import fir
from cuffless.dsp.mains import TOLERANCE_HZ, find_hum, folded
from cuffless.messages.arrays import Floats, Mask

# The two bandwidths and the time between fits are the paper's.
NARROW_HZ, WIDE_HZ, REFIT_S = 3.2, 30.0, 20.0
TRACKING_S = 3.0
"""The window for tracking the hum's phase without a reference. The phase drifts within seconds."""
HIGHEST_HARMONIC_HZ = 300.0

SPIKE_S, SPIKE_SPREAD_S = 0.004, 0.004
SPIKE_RATE_HZ = 450.0
SPIKE_SHARE = 0.25
"""The least height of a spike, as a share of the ECG's. The tip of an R wave is far lower."""

_Phasors = NDArray[np.complex128]


class Mains(Struct, frozen=True):
    """The hum that was subtracted. `method` is `reference`, `fitted` or `none`."""

    method: str = "none"
    hz: int | None = None


def subtract_mains(
    leads: Floats, rate_hz: float, quiet: Mask, reference: Floats | None, hz: int | None = None
) -> tuple[Floats, Mains]:
    """Fit the hum where `quiet` is set, and subtract it everywhere.

    `hz=None` finds its frequency.
    """
    reference_hz = None if reference is None else find_hum(np.diff(reference), rate_hz)
    in_leads = (find_hum(np.diff(lead), rate_hz) for lead in leads)
    hz = hz or reference_hz or next(filter(None, in_leads), None)
    if hz is None:
        return leads, Mains()
    if reference is not None and reference_hz == hz:
        narrow = _band(reference - reference.mean(), folded(hz, rate_hz), NARROW_HZ, rate_hz)
        carrier = signal.hilbert(narrow)
        wide = _band(leads, folded(hz, rate_hz), WIDE_HZ, rate_hz)
        clean, method = leads - _refitted(wide, carrier, quiet, rate_hz), "reference"
    else:
        carrier = _steady_carrier(leads, quiet, folded(hz, rate_hz), rate_hz)
        clean, method = (
            leads - _tracked(leads, carrier, quiet, folded(hz, rate_hz), rate_hz),
            "fitted",
        )
    turning = np.exp(1j * np.angle(carrier))
    for harmonic in range(2, int(min(HIGHEST_HARMONIC_HZ, rate_hz / 2 - WIDE_HZ) / hz) + 1):
        clean -= _tracked(clean, turning**harmonic, quiet, harmonic * hz, rate_hz)
    return clean, Mains(method, hz)


def bridge_spikes(leads: Floats, rate_hz: float) -> tuple[Floats, Mask]:
    """The leads with a straight line across each pacing spike, and where those lines are."""
    if rate_hz < SPIKE_RATE_HZ:
        return leads, np.zeros(leads.shape[1], bool)
    width, second = 2 * round(SPIKE_S * rate_hz) + 1, round(rate_hz)
    smooth = np.array([ndimage.median_filter(lead, width) for lead in leads])
    seconds = smooth[:, : smooth.shape[1] // second * second].reshape(len(leads), -1, second)
    height = np.median(np.ptp(seconds, axis=2), axis=1).max()
    # A spike is also steep: it makes most of its height within one sample.
    steep = np.abs(np.diff(leads, prepend=leads[:, :1])) > SPIKE_SHARE * height
    tips = (steep & (np.abs(leads - smooth) > SPIKE_SHARE * height)).any(axis=0)
    spikes = ndimage.binary_dilation(tips, iterations=round(SPIKE_SPREAD_S * rate_hz))
    if not spikes.any() or spikes.mean() > 0.1:
        return leads, np.zeros_like(spikes)
    every, kept = np.arange(len(spikes)), np.flatnonzero(~spikes)
    return np.array([np.interp(every, kept, lead[kept]) for lead in leads]), spikes


def _smoothed(values: _Phasors | Floats, kernel: Floats) -> Floats:
    return np.asarray(signal.oaconvolve(values, kernel[(None,) * (values.ndim - 1)], "same", -1))


def _band(values: Floats, centre_hz: float, width_hz: float, rate_hz: float) -> Floats:
    """A zero-phase band-pass, with a gain of 1 at its centre and 0 at DC."""
    kernel = fir.low_pass(width_hz / 2, 4 / width_hz, rate_hz)
    wave = np.cos(2 * np.pi * centre_hz / rate_hz * (np.arange(len(kernel)) - len(kernel) // 2))
    band = kernel * (wave - kernel @ wave)
    return _smoothed(values - values[..., :1], band / (band @ wave))


def _refitted(wide: Floats, carrier: _Phasors, quiet: Mask, rate_hz: float) -> Floats:
    """The reference, with its gain and phase fitted to each lead in each 20 s."""
    basis = np.column_stack([carrier.real, carrier.imag])
    count = max(round(len(basis) / (REFIT_S * rate_hz)), 1)
    hum = np.zeros_like(wide)
    for start, stop in pairwise(np.linspace(0, len(basis), count + 1).astype(int)):
        rows = start + np.flatnonzero(quiet[start:stop])
        hum[:, start:stop] = (basis[start:stop] @ np.linalg.lstsq(basis[rows], wide.T[rows])[0]).T
    return hum


def _steady_carrier(leads: Floats, quiet: Mask, hz: float, rate_hz: float) -> _Phasors:
    """A sinusoid at the strongest frequency near `hz`."""
    count = leads.shape[1]
    lines = np.fft.rfft(_band(leads, hz, WIDE_HZ, rate_hz) * quiet, 4 * count)
    each_hz = np.fft.rfftfreq(4 * count, 1 / rate_hz)
    power = (np.abs(lines) ** 2).sum(axis=0) * (np.abs(each_hz - hz) < TOLERANCE_HZ)
    return np.asarray(np.exp(2j * np.pi * each_hz[power.argmax()] / rate_hz * np.arange(count)))


def _tracked(leads: Floats, carrier: _Phasors, quiet: Mask, hz: float, rate_hz: float) -> Floats:
    """The carrier, with its gain and phase fitted to each lead in a moving window."""
    taper = np.hanning(round(TRACKING_S * rate_hz) | 1)
    weight = np.maximum(_smoothed(quiet.astype(float), taper), 0.02 * taper.sum())
    mixed = _band(leads, hz, WIDE_HZ, rate_hz) * quiet * carrier.conj()
    return np.asarray((2 * _smoothed(mixed, taper) / weight * carrier).real)
