"""The margins, legend and time axis that all charts against time share, so that they line up."""

from collections.abc import Sequence
from math import inf

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FixedFormatter, FixedLocator

from cuffless.analysis.documents.document import PALETTE
from cuffless.analysis.documents.svg import is_narrow
from cuffless.analysis.report.clock import DAY_S, HOUR_S, Span, TimeLabels
from cuffless.analysis.report.sleep import Sleep

_LEFT_IN, _RIGHT_IN, _BOTTOM_IN = 0.56, 0.22, 0.44
_LEGEND_ROW_IN = 0.2
_STEPS_S = (
    *(5, 10, 30, 60, 120, 300, 600, 900, 1800),
    *(hours * HOUR_S for hours in (1, 2, 3, 6, 12)),
    *(days * DAY_S for days in (1, 2, 4, 7, 14, 28)),
)


def set_margins(figure: Figure, top_in: float, gap: float = 0.12) -> None:
    """Fixed margins; fitting them to the labels would take as long as all the drawing."""
    width_in, height_in = figure.get_size_inches()
    figure.set_layout_engine(None)
    figure.subplots_adjust(
        left=_LEFT_IN / width_in,
        right=1 - _RIGHT_IN / width_in,
        bottom=_BOTTOM_IN / height_in,
        top=1 - top_in / height_in,
        hspace=gap,
    )


def add_legend(figure: Figure, keys: dict[str, Artist]) -> float:
    """A legend along the top. Returns the inches that it takes."""
    columns = 3 if is_narrow(figure) else len(keys) if len(keys) < 9 else 6
    figure.legend(
        list(keys.values()),
        list(keys),
        loc="upper left",
        bbox_to_anchor=(0 if is_narrow(figure) else _LEFT_IN / figure.get_figwidth(), 1),
        ncols=columns,
        fontsize=8.5,
        borderpad=0,
        borderaxespad=0.2,
        handlelength=1.4,
        handletextpad=0.5,
        columnspacing=1.0,
    )
    return -(-len(keys) // columns) * _LEGEND_ROW_IN + 0.08


def frame(
    figure: Figure,
    panels: Sequence[Axes],
    clock: TimeLabels,
    sleep: Sleep,
    span: Span,
    unit_s: float = 1.0,
) -> None:
    """Ticks by the clock and sleep shaded, on panels that share an x axis in `unit_s`."""
    start, end = span[0], max(span[1], span[0] + 1)
    most = 5 if is_narrow(figure) else 13
    fitting = (s for s in _STEPS_S if (end - start) / s <= most * (0.7 if s < 60 else 1))
    step_s = next(fitting, _STEPS_S[-1])
    every = clock.steps(step_s, (start, end))
    # Ticks come close together where an hour repeats, or the recorder was off.
    ticks = [t for t, last in zip(every, [-inf, *every], strict=False) if t - last > 0.6 * step_s]
    days = [clock.day(t) for t in ticks]
    labels = [clock.time(t, seconds=step_s < 60) for t in ticks]
    dates = {t: day for t, day, last in zip(ticks, days, ["", *days], strict=False) if day != last}
    dates = {t: day for t, day in dates.items() if day}
    if clock.is_known and step_s >= DAY_S and clock.hide_dates:
        labels, dates = days, {}
    elif clock.is_known and step_s >= DAY_S:
        labels, dates = [day[:3] for day in days], {t: day[4:] for t, day in dates.items()}
    elif len(dates) > 1 and ticks[1] in dates and is_narrow(figure):
        del dates[ticks[0]]
    breaks = [t / unit_s for t in clock.breaks() if start < t < end]
    for axes in panels:
        for x in breaks:
            axes.axvline(x, color=PALETTE["ink"], lw=0.8, linestyle=":")
        for bed_t, wake_t in sleep.asleep(span):
            axes.axvspan(bed_t / unit_s, wake_t / unit_s, color=PALETTE["night"], lw=0, zorder=0)
        axes.grid(axis="x", visible=False)
        axes.grid(axis="y", color=PALETTE["rule"], lw=0.5)
        axes.spines["left"].set_visible(False)
        axes.tick_params(which="both", labelcolor=PALETTE["muted"], labelsize=8.5)
        axes.tick_params(axis="x", which="minor", length=0, pad=18)
        axes.tick_params(axis="y", which="both", length=0)
        axes.yaxis.label.set(color=PALETTE["muted"], fontsize=8.5)
        axes.yaxis.set_label_coords(-0.42 / (figure.get_figwidth() - _LEFT_IN - _RIGHT_IN), 0.5)
    # Ticks are slow to make, so the panels above the last have none.
    for axes in panels[:-1]:
        axes.xaxis.set_visible(False)
    axis = panels[-1].xaxis
    axis.remove_overlapping_locs = False
    axis.set_major_locator(FixedLocator([t / unit_s for t in ticks]))
    axis.set_major_formatter(FixedFormatter(labels))
    axis.set_minor_locator(FixedLocator([t / unit_s for t in dates]))
    axis.set_minor_formatter(FixedFormatter(list(dates.values())))
    panels[-1].set_xlim(start / unit_s, end / unit_s)
    label = "" if any(days) else "time from the start"
    panels[-1].set_xlabel(label, color=PALETTE["muted"], fontsize=8.5, labelpad=2)
