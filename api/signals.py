"""Reading signals, and finding the beats in one of them."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Unpack

import numpy as np
import pandas as pd

from cuffless.api.arguments import AnalysisOptions, Column, FilePath, Rate, analysis_flags
from cuffless.api.calls import CHANNELS, notes, public
from cuffless.api.inputs import Data, NamedSignals, Signal, opened
from cuffless.api.results import html_table, presented
from cuffless.api.tables import signal_series, table_of
from cuffless.config.analysis import AnalysisSettings
from cuffless.config.durations import format_duration
from cuffless.config.settings import override
from cuffless.drivers.source import Source, read_whole
from cuffless.messages.arrays import Floats, Table
from cuffless.messages.errors import UsageError
from cuffless.messages.samples import ABP, ECG, PPG
from cuffless.workflows.beat_finding import find_in_channel
from cuffless.workflows.opening import open_channels

if TYPE_CHECKING:
    from matplotlib.figure import Figure

USUAL_CHANNELS = (ECG, PPG, ABP)


class Signals(NamedSignals):
    """Signals by their names. Any function of the package takes one as its input.

    Each is a pandas Series, indexed by the time `t` in seconds. Its `attrs` has `rate_hz`, `unit`
    and `label`, the source's own name for it.

    Attributes
    ----------
    name : str
        The name of the source.
    start : datetime or None
        The date and time at `t = 0`, if it is known.
    notes : list of str
        What the reader chose or found.

    Examples
    --------
    >>> signals = cuffless.simulate("10s")
    >>> signals["ecg"].attrs["unit"], len(signals["ecg"].loc[2:3.999])
    ('V', 400)
    """

    def __init__(self, source: Source) -> None:
        info, whole = source.info, read_whole(source)
        super().__init__(
            (channel.name, signal_series(channel, *whole[channel.name], simulated=info.simulated))
            for channel in info.channels
        )
        self.name, self.start, self.notes = info.name, info.start, notes()

    @property
    def rates_hz(self) -> dict[str, float]:
        """Each signal's samples a second."""
        return {name: signal.attrs["rate_hz"] for name, signal in self.items()}

    @public
    def plot(
        self, out: FilePath | None = None, *, show: bool = False, force: bool = False
    ) -> "Figure":
        """Draw each signal against time. The arguments are those of `Result.plot`."""
        from cuffless.analysis.recording_plot import draw_signals

        traces = {
            f"{name.upper()} ({one.attrs['unit']})".removesuffix(" ()"): (
                one.index.to_numpy(),
                one.to_numpy(),
            )
            for name, one in self.items()
        }
        return presented(lambda: draw_signals(self.name, traces), out, show=show, force=force)

    def __repr__(self) -> str:
        each = "; ".join(f"{name}: {text}" for name, text in self._facts().items())
        return f"<{type(self).__name__} {self.name!r} | {each}>"

    def _repr_html_(self) -> str:
        return html_table(self.name, self._facts(), self.notes)

    def _facts(self) -> dict[str, str]:
        return {
            name: f"{format_duration(len(signal) / rate_hz)} at {rate_hz:.6g} Hz"
            for (name, signal), rate_hz in zip(self.items(), self.rates_hz.values(), strict=True)
        }


@public
def read_signals(
    source: Data,
    rate_hz: Rate | None = None,
    *,
    channels: Sequence[str] = USUAL_CHANNELS,
    time: Column | None = None,
    with_: FilePath | Iterable[FilePath] | None = None,
    zone: str | None = None,
    **columns: Column,
) -> Signals:
    """Read a file's signals into memory, by the same rules as `analyze`.

    Parameters
    ----------
    source : path, DataFrame or Recording
        A file in any format that the commands read.
    rate_hz : float, optional
        Samples a second, for a file that has no times.
    channels : sequence of str
        The channels to look for: `ecg`, `ppg`, `abp`, `cuff`, `x`, `y`, `z`, `hum`, or `accel_x` to
        `accel_z`.
    time, with_, zone : optional
        As for `analyze`.
    **columns : str or int
        A channel's column, by its name or its number from 1, such as `ecg="II"`.

    Returns
    -------
    Signals
        A Series for each channel that was found, in its physical unit. Missing samples are
        left out.

    Raises
    ------
    InputError
        If the file cannot be read, or has none of the channels.

    Examples
    --------
    >>> cuffless.simulate("30s").samples.to_csv("run.csv")
    >>> cuffless.read_signals("run.csv")
    <Signals 'run.csv' | ecg: 30 s at 200 Hz; ppg: 30 s at 200 Hz>
    """
    wanted = dict.fromkeys([channels] if isinstance(channels, str) else channels) | columns
    if unknown := [name for name in wanted if name not in CHANNELS]:
        raise UsageError(f"There is no channel {unknown[0]!r}. Choose from: {', '.join(CHANNELS)}.")
    with opened(source, wanted, rate_hz, time=time, joined=with_, zone=zone) as (given, options):
        return Signals(open_channels(given, options, list(wanted)))


@public
def find_r_peaks(
    ecg: Data,
    rate_hz: Rate | None = None,
    *,
    column: Column | None = None,
    time: Column | None = None,
    **settings: Unpack[AnalysisOptions],
) -> Floats:
    """Find the R peaks in an ECG, with the detector that `analyze` uses.

    The ECG may be upside down, and may have hum, drift and gaps. Candidates that the detector
    itself marks as noise are left out.

    Parameters
    ----------
    ecg : array, Series or path
        The samples, in any unit, with NaN for a missing one; or any input of `analyze`.
    rate_hz : float, optional
        Samples a second, for an array or for a file that has no times.
    column, time : str or int, optional
        In a file, the columns of the ECG and of the time stamps.
    **settings
        `chain`, `ecg_polarity` and `mains`, as for `analyze`.

    Returns
    -------
    numpy.ndarray
        The times of the R peaks in seconds, which may lie between samples. It is empty if the
        signal has no heartbeat.

    Raises
    ------
    InputError
        If the input cannot be read, or is sampled too slowly.

    Examples
    --------
    >>> wearer = cuffless.simulate("30s", hr_bpm=60, course="steady")
    >>> t = cuffless.find_r_peaks(wearer.ecg, rate_hz=200)
    >>> print(len(t), abs(t - wearer.beats.t).max() < 0.005)
    30 True
    """
    rows = _detect(ECG, ecg, column, rate_hz, time, settings)
    return np.array(rows["t"][rows["fault"] != "noise"])


@public
def find_pulses(
    ppg: Data,
    rate_hz: Rate | None = None,
    *,
    column: Column | None = None,
    time: Column | None = None,
    **settings: Unpack[AnalysisOptions],
) -> pd.DataFrame:
    """Find the pulses in a PPG and their landmarks, with the detector that `analyze` uses.

    Parameters
    ----------
    ppg : array, Series or path
        The samples, in any unit, with NaN for a missing one; or any input of `analyze`.
    rate_hz : float, optional
        Samples a second, for an array or for a file that has no times.
    column, time : str or int, optional
        In a file, the columns of the PPG and of the time stamps.
    **settings
        `chain`, `ppg_polarity` and `mains`, as for `analyze`.

    Returns
    -------
    pandas.DataFrame
        A row for each pulse. The landmarks are in seconds: `t` is the steepest rise, and
        `t_min`, `t_foot` and `t_peak` are the minimum, the foot and the peak. `amplitude` and the
        measures of shape follow. `fault` is missing for a good pulse, and else names its fault.

    Raises
    ------
    InputError
        If the input cannot be read, or is sampled too slowly.

    Examples
    --------
    >>> pulses = cuffless.find_pulses(cuffless.simulate("30s").ppg, rate_hz=200)
    >>> good = pulses[pulses.fault.isna()]
    >>> print((good.t_foot < good.t).all(), (good.t < good.t_peak).all())
    True True
    """
    pulses = table_of(_detect(PPG, ppg, column, rate_hz, time, settings))
    first = ["t", "t_min", "t_foot", "t_peak", "amplitude", "fault"]
    return pulses[[*first, *pulses.columns.drop(first)]]


def _detect(
    name: str,
    source: Data,
    column: Signal | None,
    rate_hz: Rate | None,
    time: Column | None,
    settings: AnalysisOptions,
) -> Table:
    chosen = override(AnalysisSettings(), analysis_flags(settings))
    with opened(source, {name: column}, rate_hz, time=time) as (given, options):
        return find_in_channel(given, options, name, chosen)
