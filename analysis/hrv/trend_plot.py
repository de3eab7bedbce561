"""The 5-minute windows of a long recording, against time."""

from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.ticker import LogFormatter

from cuffless.analysis.figures import BLUE, GREEN, INK, ORANGE, RED, broken_at_gaps, time_unit
from cuffless.analysis.hrv.summary import WINDOW_S, HrvSummary, Window


def draw_trend(figure: Figure | SubFigure, summary: HrvSummary) -> list[Axes]:
    """Heart rate; SDNN and RMSSD; LF and HF. Their shared x is in `time_unit(duration_s)`."""
    rate, spread, power = panels = list(figure.subplots(3, 1, sharex=True))
    unit_s, unit = time_unit(summary.duration_s)
    t = np.array([(window.t_start + window.t_end) / 2 for window in summary.windows])

    def trace(axes: Axes, name: str, colour: str, pick: Callable[[Window], float | None]) -> None:
        values = np.array([pick(window) or np.nan for window in summary.windows], float)
        x, y = broken_at_gaps(t / unit_s, values, 1.5 * WINDOW_S / unit_s)
        axes.plot(x, y, ".-", color=colour, label=name, lw=0.9, ms=5 if len(t) < 50 else 1.5)

    trace(rate, "heart rate", INK, lambda window: window.rr.per_minute)
    trace(spread, "SDNN", BLUE, lambda window: window.rr.sd_ms)
    trace(spread, "RMSSD", RED, lambda window: window.rr.rmssd_ms)
    trace(power, "LF", ORANGE, lambda window: window.rr.lf_ms2)
    trace(power, "HF", GREEN, lambda window: window.rr.hf_ms2)
    rate.set(title="5-minute windows", ylabel="beats/min")
    spread.set(ylabel="ms", ylim=(0, 1.1 * spread.get_ylim()[1]))
    power.set(ylabel="ms²", xlabel=f"time ({unit})", xlim=(0, summary.duration_s / unit_s))
    if any(window.rr.hf_ms2 for window in summary.windows):
        power.set_yscale("log")
        power.yaxis.set_major_formatter("{x:g}")
        power.yaxis.set_minor_formatter(LogFormatter())
    for axes in (spread, power):
        axes.legend(loc="lower right", bbox_to_anchor=(1, 0.97), ncols=2, borderpad=0)
    return panels
