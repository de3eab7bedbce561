"""`cuffless.simulate`."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any

import msgspec
import numpy as np
import pandas as pd

from cuffless.api.arguments import Duration, as_seconds
from cuffless.api.calls import public
from cuffless.api.inputs import checked_rate, moment_in
from cuffless.api.signals import Signals
from cuffless.api.tables import table_of
from cuffless.drivers.arrays import ArraySource, SampledSignal
from cuffless.drivers.simulation import Profile, Wearer
from cuffless.messages.arrays import Floats
from cuffless.messages.errors import UsageError
from cuffless.messages.pressure import CUFF_SPAN_S
from cuffless.messages.samples import ABP, ACCELERATION, ECG, LEAD_OFF, PPG

MOST_SAMPLES = 200_000_000
SAMPLES_AT_ONCE = 100_000
_UNITS = {ABP: "mmHg", LEAD_OFF: ""} | dict.fromkeys(ACCELERATION, "g")


class Simulation(Signals):
    """A simulated wearer's signals, with the truth behind them.

    It is a `Signals`, so any function of the package takes it as its input. Results that come
    from it are marked as simulated.

    Attributes
    ----------
    rate_hz : float
        Samples a second.
    t, ecg, ppg : numpy.ndarray
        The times in seconds, and the signals in volts.
    samples : pandas.DataFrame
        Every signal, indexed by `t`.
    beats : pandas.DataFrame
        The truth for each heartbeat: `t` of the R peak, `ptt2_ms`, `sbp`, `dbp` and `ectopic`.

    Examples
    --------
    >>> wearer = cuffless.simulate("60s", sbp=140, dbp=90, course="steady")
    >>> [round(value, -1) for value in wearer.cuff_reading(60)]
    [60.0, 140.0, 90.0]
    """

    def __init__(self, source: ArraySource, wearer: Wearer) -> None:
        super().__init__(source)
        self._wearer = wearer
        self.rate_hz = source.info.channels[0].rate_hz
        self.beats: pd.DataFrame = table_of(wearer.beats(0, source.info.duration_s or 0))

    @property
    def t(self) -> Floats:
        return np.array(next(iter(self.values())).index)

    @property
    def ecg(self) -> Floats:
        return np.array(self[ECG])

    @property
    def ppg(self) -> Floats:
        return np.array(self[PPG])

    @property
    def samples(self) -> pd.DataFrame:
        return pd.DataFrame(dict(self))

    @public
    def cuff_reading(self, t: Duration) -> tuple[float, float, float]:
        """The row `(t, sbp, dbp)` of a perfect cuff: the true mean of the 90 s before `t`."""
        end_t = as_seconds("t", t)
        return (end_t, *self._wearer.pressure(max(end_t - CUFF_SPAN_S, 0), end_t))


@public
def simulate(
    duration_s: Duration = 300,
    rate_hz: float = 200,
    *,
    channels: Sequence[str] = (ECG, PPG),
    start: datetime | str | None = None,
    **profile: Any,
) -> Simulation:
    """Simulate a wearer, whose beats and pressures are known exactly.

    The same arguments always give the same signals. Scores on them say nothing of real people.

    Parameters
    ----------
    duration_s : float or str
        Seconds, or text such as `"10m"`.
    rate_hz : float
        Samples a second.
    channels : sequence of str
        Any of `ecg`, `ppg`, `abp`, `cuff`, `lead_off`, `accel_x`, `accel_y` and `accel_z`.
    start : datetime or str, optional
        The date and time at `t = 0`. It also sets the wearer's time of day.
    **profile
        The fields of the wearer's `Profile` (docs/simulation.md), such as `seed`, `hr_bpm`,
        `sbp`, `dbp` and `course`. Episodes may be dictionaries:
        `troubles=[{"kind": "hum", "start_s": 60}]`.

    Returns
    -------
    Simulation
        The signals, and the truth for each heartbeat.

    Raises
    ------
    UsageError
        If a field is unknown, or its value is not possible.

    Examples
    --------
    >>> wearer = cuffless.simulate("2m", hr_bpm=90, seed=1)
    >>> wearer.ecg.shape, list(wearer.beats.columns[:4])
    ((24000,), ['t', 'ptt2_ms', 'sbp', 'dbp'])
    """
    rate, moment = checked_rate(rate_hz), None if start is None else moment_in(start, None)
    count = round(as_seconds("duration_s", duration_s) * rate)
    names = [channels] if isinstance(channels, str) else list(channels)
    if not 2 <= count * len(names) <= MOST_SAMPLES:
        raise UsageError(
            f"That makes {count * len(names):,} samples, and the limits are 2 to "
            f"{MOST_SAMPLES:,}. Change duration_s, rate_hz or channels."
        )
    if moment:
        profile = {"start_hour": moment.hour + moment.minute / 60} | profile
    wearer = Wearer(_profile(profile))
    signals = {name: _signal(wearer, name, count, rate) for name in names}
    return Simulation(ArraySource("simulated wearer", signals, moment, simulated=True), wearer)


def _profile(fields: dict[str, Any]) -> Profile:
    if unknown := [name for name in fields if name not in Profile.__struct_fields__]:
        choices = ", ".join(Profile.__struct_fields__)
        raise UsageError(f"A wearer has no {unknown[0]}. Choose from: {choices}.")
    try:
        plain = msgspec.to_builtins(fields, enc_hook=lambda value: value.tolist())
        return msgspec.convert(plain, Profile)
    except (msgspec.ValidationError, AttributeError) as error:
        cause = str(error).replace("$.", "").replace("`", "")
        raise UsageError(f"{cause}. See docs/simulation.md for the wearer's fields.") from None


def _signal(wearer: Wearer, name: str, count: int, rate_hz: float) -> SampledSignal:
    values = np.empty(count)
    try:
        for first in range(0, count, SAMPLES_AT_ONCE):
            numbers = np.arange(first, min(first + SAMPLES_AT_ONCE, count))
            values[numbers] = wearer.volts(name, numbers / rate_hz)
    except ValueError as error:
        raise UsageError(f"In channels, {error}.") from None
    return SampledSignal(values, rate_hz, unit=_UNITS.get(name, "V"))
