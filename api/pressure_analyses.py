"""The analyses that judge pressure from one signal: oscillometry, and screening by PPG."""

from typing import Literal

from cuffless.api.arguments import (
    Column,
    FilePath,
    Rate,
    as_number,
    optional_number,
    optional_path,
)
from cuffless.api.calls import public
from cuffless.api.inputs import Data, Signal, opened
from cuffless.api.results import Result


@public
def oscillometry(
    source: Data | None = None,
    rate_hz: Rate | None = None,
    *,
    cuff: Signal | None = None,
    time: Column | None = None,
    method: Literal["fit", "fixed", "by-map"] = "fit",
    units: Literal["mmhg", "kpa", "volts", "millivolts", "counts"] | None = None,
    supply_v: float = 3.0,
    count_uv: float = 125.0,
) -> Result:
    """Measure blood pressure from the pressure in a deflating cuff. This is `cuffless cuff`.

    Parameters
    ----------
    source : array, path, DataFrame or Recording, optional
        The cuff's pressure, or a file that holds it.
    rate_hz : float, optional
        Samples a second, for an array or for a file that has no times.
    cuff : array, str or int, optional
        The samples, or the column of `source` that holds them.
    time : str or int, optional
        The source's column of time stamps.
    method : {"fit", "fixed", "by-map"}
        A fitted envelope, or the paper's fixed or MAP-dependent ratios.
    units : str, optional
        The unit of the samples. Without it, the file or the size of the values decides.
    supply_v, count_uv : float
        For volts or counts from an MP3V5050: its supply in volts, and one count in µV.

    Returns
    -------
    Result
        The keys of `cuff --json` (docs/analyses.md): `sbp`, `dbp` and `map` in mmHg and `hr` for
        the last good deflation, and each one under `deflations`.

    Raises
    ------
    InputError
        If no deflation gives a pressure. The message says why. `read_signals(source,
        channels="cuff").plot()` shows the trace.

    Examples
    --------
    >>> wearer = cuffless.simulate(
    ...     70, channels="cuff", sbp=130, dbp=80, course="steady", cuffs=[{"start_s": 5}]
    ... )
    >>> result = cuffless.oscillometry(wearer, supply_v=3.3)
    >>> round(result["sbp"], -1), round(result["dbp"], -1)
    (130.0, 80.0)
    """
    from cuffless.workflows.oscillometry import CuffSensor, measure_cuff

    sensor = CuffSensor(units, as_number("supply_v", supply_v), as_number("count_uv", count_uv))
    with opened(source, {"cuff": cuff}, rate_hz, time=time) as (given, columns):
        found = measure_cuff(given, columns, sensor, method)
    return Result(found.name, found.as_dict(), found.figure)


@public
def screen(
    source: Data | None = None,
    rate_hz: Rate | None = None,
    *,
    ppg: Signal | None = None,
    time: Column | None = None,
    age: float | None = None,
    bmi: float | None = None,
    method: Literal["shape", "svm", "knn"] = "shape",
    model: FilePath | None = None,
) -> Result:
    """Estimate the chance of raised blood pressure from a PPG alone. This is `cuffless screen`.

    It is no diagnosis.

    Parameters
    ----------
    source : array, path, DataFrame or Recording, optional
        A PPG of 2 s or more, or a file that holds one.
    rate_hz : float, optional
        Samples a second, for an array or for a file that has no times.
    ppg : array, str or int, optional
        The samples, or the column of `source` that holds them.
    time : str or int, optional
        The source's column of time stamps.
    age, bmi : float, optional
        The age in years, and the body mass index in kg/m², if they are known.
    method : {"shape", "svm", "knn"}
        The pulse's shape, or one of the paper's classifiers.
    model : path, optional
        A model from `cuffless screen --train`.

    Returns
    -------
    Result
        The keys of `screen --json` (docs/analyses.md). `probability` is that of an SBP of 120 mmHg
        or more. Compare it with `prevalence`.

    Raises
    ------
    InputError
        If the input cannot be read, or has no usable pulse.

    Examples
    --------
    >>> result = cuffless.screen(cuffless.simulate("20s").ppg, 200, age=50)
    >>> 0 < result["probability"] < 1, result["inputs"]
    (True, ['ppg', 'age'])
    """
    from cuffless.workflows.screen import screen_ppg

    with opened(source, {"ppg": ppg}, rate_hz, time=time) as (given, columns):
        found = screen_ppg(
            given,
            columns,
            method=method,
            age=optional_number("age", age),
            bmi=optional_number("bmi", bmi),
            model=optional_path("model", model),
        )
    return Result(found.headline, found.as_dict(), found.figure)
