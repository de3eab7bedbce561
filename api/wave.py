"""`cuffless.waveform`."""

from collections.abc import Iterable
from functools import cached_property, partial
from typing import TYPE_CHECKING, Unpack

import numpy as np
import pandas as pd

from cuffless.api.arguments import (
    AnalysisOptions,
    Column,
    FilePath,
    Rate,
    analysis_flags,
    optional_path,
)
from cuffless.api.calls import public
from cuffless.api.cuffs import Cuffs
from cuffless.api.inputs import Data, Signal, opened
from cuffless.api.request import analysis_request
from cuffless.api.results import Result
from cuffless.api.store import MemoryStore
from cuffless.api.tables import signal_series
from cuffless.messages.samples import ABP, Channel
from cuffless.messages.wave import RATE_HZ
from cuffless.workflows.waveform.reconstruct import Reconstruction, reconstructed, wave_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class WaveResult(Result):
    """The `Result` of `waveform`, with the wave itself as `wave`."""

    def __init__(self, made: Reconstruction) -> None:
        self._wave = MemoryStore(made.wave)
        draw = partial(_draw, made.name, MemoryStore(made.analysed), self._wave)
        super().__init__(f"{made.name}: arterial wave, reconstructed", made.summary, draw)

    @cached_property
    def wave(self) -> pd.Series:
        """The reconstructed pressure in mmHg at 125 Hz, indexed by `t`. It is NaN in a gap."""
        with self._wave.reader() as stored:
            [name] = stored.channels
            t, mmhg = stored.signal(name)
        points = np.rint(t * RATE_HZ).astype(np.intp)
        values = np.full(max(round(self["duration_s"] * RATE_HZ), points[-1] + 1), np.nan)
        values[points] = mmhg
        channel = Channel(ABP, RATE_HZ, "mmHg", label="reconstructed")
        t = np.arange(len(values)) / RATE_HZ
        return signal_series(channel, t, values, simulated=self["simulated"])


@public
def waveform(
    source: Data | None = None,
    out: FilePath | None = None,
    cuff: Cuffs | None = None,
    *,
    ecg: Signal | None = None,
    ppg: Signal | None = None,
    abp: Signal | None = None,
    rate_hz: Rate | None = None,
    time: Column | None = None,
    with_: FilePath | Iterable[FilePath] | None = None,
    zone: str | None = None,
    network: FilePath | None = None,
    patient: str | None = None,
    config: FilePath | None = None,
    force: bool = False,
    **settings: Unpack[AnalysisOptions],
) -> WaveResult:
    """Reconstruct the arterial pressure wave from an ECG and a PPG. This is `cuffless waveform`.

    The wave is a model's estimate, not a measurement. Its level is that of the revised readings,
    so it is only a guess without a cuff reading.

    Parameters
    ----------
    source, cuff, ecg, ppg, abp, rate_hz, time, with_, zone, patient, config, **settings
        As for `analyze`.
    out : path, optional
        Also write the wave, as `.csv`, `.edf` or `.hea` (WFDB).
    network : path, optional
        A network from `cuffless train`, for the wave's shape.
    force : bool
        Whether to overwrite `out` if it exists.

    Returns
    -------
    WaveResult
        The keys of `waveform --json` (docs/analyses.md), with `plot()` and the Series `wave`.

    Raises
    ------
    InputError
        If the input cannot be read, or has no stretch of good beats.

    Examples
    --------
    >>> wearer = cuffless.simulate("2m", sbp=130, dbp=80, course="steady")
    >>> result = cuffless.waveform(wearer, cuff=[wearer.cuff_reading(90)])
    >>> print(result["rate_hz"], result.wave.loc[100:110].median() > 80)
    125 True
    """
    flags = analysis_flags(settings)
    models = [str(one) for one in (optional_path("network", network), flags.get("model")) if one]
    signals = {"ecg": ecg, "ppg": ppg, "abp": abp}
    with (
        opened(source, signals, rate_hz, time=time, joined=with_, zone=zone) as (given, columns),
        analysis_request(
            given, columns, flags, cuff=cuff, patient=patient, config=config, force=force
        ) as request,
        reconstructed(given, optional_path("out", out), request, models) as made,
    ):
        return WaveResult(made)


def _draw(name: str, analysed: MemoryStore, wave: MemoryStore) -> "Figure":
    with analysed.reader() as analysed_reader, wave.reader() as wave_reader:
        return wave_figure(name, analysed_reader, wave_reader)
