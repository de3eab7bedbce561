"""The analyses of an ECG alone: heart-rate variability, and signal averaging."""

from collections.abc import Mapping
from typing import Any, Literal

import numpy as np
import pandas as pd

from cuffless.api.arguments import (
    Column,
    Duration,
    Rate,
    as_count,
    as_number,
    as_seconds,
    optional_number,
)
from cuffless.api.calls import public
from cuffless.api.inputs import Data, Signal, opened
from cuffless.api.results import Result
from cuffless.api.tables import table_of


class HrvMeasures(Result):
    """The `Result` of `hrv`. Its `series` is a DataFrame of each beat's time, RR, PR and kind."""

    series: pd.DataFrame


@public
def hrv(
    source: Data | None = None,
    rate_hz: Rate | None = None,
    *,
    ecg: Signal | None = None,
    time: Column | None = None,
    ectopic: Literal["omit", "interpolate"] = "omit",
    order: int = 6,
) -> HrvMeasures:
    """Measure the variability of the heart rate and of the PR interval. This is `cuffless hrv`.

    Parameters
    ----------
    source : array, path, DataFrame or Recording, optional
        An ECG, or any input of `analyze`. R peaks from another detector go in as a beat table:
        `pandas.DataFrame({"t": seconds})`. A recording's edits are followed.
    rate_hz : float, optional
        Samples a second, for an array or for a file that has no times.
    ecg : array, str or int, optional
        The samples, or the column of `source` that holds them.
    time : str or int, optional
        The source's column of time stamps.
    ectopic : {"omit", "interpolate"}
        Whether to leave out the intervals around ectopic and noisy beats, or to fill them in.
    order : int
        The order of the autoregressive spectrum.

    Returns
    -------
    HrvMeasures
        The keys of `hrv --json` (docs/analyses.md), with `plot()` and the beats as `series`.

    Raises
    ------
    InputError
        If the input cannot be read, or has too few clear heartbeats.

    Examples
    --------
    >>> result = cuffless.hrv(cuffless.simulate("2m", hr_bpm=60, course="steady").ecg, 200)
    >>> round(result["mean_rr_ms"], -2)
    1000.0
    """
    from cuffless.workflows.hrv import measure_hrv

    with opened(source, {"ecg": ecg}, rate_hz, time=time) as (given, columns):
        found = measure_hrv(given, columns, ectopic=ectopic, order=as_count("order", order))
    result = HrvMeasures(found.title, found.as_dict(), found.figure)
    result.series = table_of(found.beats)
    return result


@public
def average_ecg(
    source: Data | None = None,
    rate_hz: Rate | None = None,
    *,
    ecg: Signal | None = None,
    x: Signal | None = None,
    y: Signal | None = None,
    z: Signal | None = None,
    hum: Signal | None = None,
    time: Column | None = None,
    units: str | None = None,
    gain: float = 1.0,
    wave: Literal["qrs", "p"] = "qrs",
    method: Literal["steady", "paper"] = "steady",
    template: Duration | None = None,
    correlation: float | None = None,
    beats: int | None = None,
    mains: Literal["auto", "off", 50, 60] = "auto",
    start: Duration = 0,
    duration: Duration = "10m",
) -> Result:
    """Average heartbeats, to find late potentials or measure the P wave. This is `cuffless saecg`.

    Parameters
    ----------
    source : array, path, DataFrame or Recording, optional
        One lead, an array of the three leads X, Y and Z, or a file. A verdict on late potentials
        needs all three, at 1000 Hz.
    rate_hz : float, optional
        Samples a second, for arrays or for a file that has no times.
    ecg, x, y, z, hum : array, str or int, optional
        The samples, or the columns of `source`: one lead, the three leads, and mains hum alone.
    time : str or int, optional
        The source's column of time stamps.
    units : {"V", "mV", "uV"}, optional
        The leads' unit, if the source does not give it. No voltage is reported without one.
    gain : float
        Any amplifier gain that is still in the values: 1100 for an AD8232.
    wave : {"qrs", "p"}
        The wave to average.
    method : {"steady", "paper"}
        `paper` weighs all beats alike, and ends the QRS by the noise alone.
    template : float or str, optional
        The time of the beat to use as the template.
    correlation : float, optional
        The least correlation with the template: 0.98 for the QRS, and 0.9 for the P wave.
    beats : int, optional
        The most beats to average.
    mains : {"auto", "off", 50, 60}
        The hum to subtract.
    start, duration : float or str
        The stretch to read, in seconds or as text such as `"5m"`. At most 30 minutes.

    Returns
    -------
    Result
        The keys of `saecg --json` (docs/analyses.md). If `late_potentials` is None, `reason` says
        why.

    Raises
    ------
    InputError
        If the input cannot be read, or too few beats match the template.

    Examples
    --------
    >>> ecg = cuffless.simulate("60s", rate_hz=1000).ecg
    >>> result = cuffless.average_ecg(ecg, 1000, units="V", gain=1100)
    >>> result["beats_averaged"] > 60, result["late_potentials"]
    (True, None)
    """
    from cuffless.workflows.saecg import AveragingRequest, average_beats

    request = AveragingRequest(
        wave=wave,
        method=method,
        mains=mains,
        template_t=None if template is None else as_seconds("template", template),
        correlation=optional_number("correlation", correlation),
        beats=None if beats is None else as_count("beats", beats),
        start_t=as_seconds("start", start),
        duration_s=as_seconds("duration", duration),
        units=None if units is None else str(units),
        gain=as_number("gain", gain),
    )
    leads = {"ecg": ecg, "x": x, "y": y, "z": z, "hum": hum}
    with opened(_frank_leads(source) or source, leads, rate_hz, time=time) as (given, columns):
        found = average_beats(given, columns, request)
    return Result(found.headline, found.as_dict(), found.figure)


def _frank_leads(source: object) -> Mapping[str, Any] | None:
    """An array with three rows or three columns, as the leads X, Y and Z."""
    if isinstance(source, np.ndarray) and source.ndim == 2 and min(source.shape) == 3:
        return dict(zip("xyz", source if len(source) == 3 else source.T, strict=True))
    return None
