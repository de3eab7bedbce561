"""The figure of `cuffless cuff`: the deflation, its oscillations and their envelope."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cuffless.analysis.figures import BLUE, GREEN, GREY, INK, PALE, RED, new_figure, printable
from cuffless.dsp.oscillometry import Deflation, Measurement, Method, Pressures
from cuffless.messages.arrays import Floats
from cuffless.messages.category import category

_BEFORE_S = 20.0
_AFTER_S = 8.0


def draw_measurement(
    name: str,
    whole: tuple[Floats, Floats],
    deflation: Deflation,
    measurement: Measurement,
    method: Method,
) -> Figure:
    """Draw a measured deflation. `whole` is the times and pressures of the whole trace."""
    found = measurement.by(method)
    with new_figure(9, 8) as figure:
        figure.suptitle(
            f"{printable(name)}: {found.sbp:.0f}/{found.dbp:.0f} mmHg, "
            f"pulse {measurement.hr:.0f}/min, {category(found.sbp, found.dbp)}"
        )
        top, middle, bottom = figure.subplots(3, height_ratios=(3, 2, 4))
        _draw_pressure(top, whole, deflation)
        t, beats = measurement.trace.t, measurement.fit.beats
        top.axvspan(t[0], t[-1], color=PALE, alpha=0.5, linewidth=0, zorder=0)
        middle.sharex(top)
        middle.plot(t, np.where(measurement.trace.unseen, np.nan, beats.wave), linewidth=0.8)
        middle.set(title="Oscillations", xlabel="Time (s)", ylabel="mmHg")
        for label, mmhg in _marks(found):
            when = t[np.argmax(beats.baseline <= mmhg)]
            top.plot(when, mmhg, "o", color=GREEN)
            top.annotate(label, (when, mmhg), xytext=(3, 6), textcoords="offset points")
            middle.axvline(when, color=GREEN, linewidth=0.8)
        _draw_heights(bottom, measurement, method)
    return figure


def draw_refusal(
    name: str, whole: tuple[Floats, Floats], deflation: Deflation | None, reason: str
) -> Figure:
    """Draw the trace alone, so that a user can see what went wrong."""
    with new_figure(9, 4) as figure:
        figure.suptitle(f"{printable(name)}: no result")
        axes = figure.subplots()
        _draw_pressure(axes, whole, deflation)
        axes.set_xlabel("Time (s)")
        axes.update_datalim([(0, 0)], updatex=False)
        axes.autoscale_view()
        axes.set_title(reason.replace(". ", ".\n"), color=RED)
    return figure


def _marks(found: Pressures) -> list[tuple[str, float]]:
    return [("SBP", found.sbp), ("MAP", found.map), ("DBP", found.dbp)]


def _draw_pressure(axes: Axes, whole: tuple[Floats, Floats], deflation: Deflation | None) -> None:
    t, mmhg = whole
    if deflation is not None:
        shown = (t > deflation.t[0] - _BEFORE_S) & (t < deflation.t_end + _AFTER_S)
        t, mmhg = t[shown], mmhg[shown] - deflation.zero_mmhg
    stride = max(1, len(t) // 100_000)
    axes.plot(t[::stride], mmhg[::stride], color=INK, linewidth=0.8)
    axes.set(title="Cuff pressure", ylabel="mmHg")


def _draw_heights(axes: Axes, measurement: Measurement, method: Method) -> None:
    fit = measurement.fit
    cuff, used = fit.beats.cuff_mmhg, fit.used
    heights = fit.beats.height_mmhg if method is Method.FIT else fit.beats.paper_height
    axes.plot(cuff[used], heights[used], "o", color=BLUE, label="beat")
    ceiling = 1.3 * heights[used].max()
    if not used.all():
        left_out = np.minimum(heights[~used], 0.98 * ceiling)
        axes.plot(cuff[~used], left_out, "x", color=GREY, label="left out")
    if method is Method.FIT:
        along = np.linspace(cuff.min(), cuff.max(), 300)
        curve = fit.envelope.peak_mmhg * fit.envelope.share(along)
        axes.plot(along, curve, color=RED, label="envelope")
    for label, mmhg in _marks(measurement.by(method)):
        axes.axvline(mmhg, color=GREEN, linewidth=0.8)
        axes.annotate(
            f"{label}\n{mmhg:.0f}", (mmhg, ceiling), (3, -2), textcoords="offset points", va="top"
        )
    axes.set(
        title=f"Height of each oscillation (method: {method})",
        xlabel="Cuff pressure (mmHg)",
        ylabel="mmHg",
        ylim=(0, ceiling),
    )
    axes.invert_xaxis()
    axes.legend(loc="upper left")
