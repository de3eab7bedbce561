"""Signal quality, activity and heart-rate variability against time, and the strips."""

from itertools import pairwise

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

from cuffless.analysis.documents.document import PALETTE
from cuffless.analysis.figures import BLUE, GREEN, ORANGE, PURPLE, RED, broken_at_gaps, time_unit
from cuffless.analysis.hrv.trend_plot import draw_trend
from cuffless.analysis.report.strips import STRIP_S, SampleStrip
from cuffless.analysis.report.study import AmbulatoryStudy
from cuffless.analysis.report.time_axis import add_legend, frame, set_margins
from cuffless.analysis.rhythm import STRIP_S as RHYTHM_STRIP_S
from cuffless.messages.arrays import Floats
from cuffless.messages.samples import ECG, PPG

_LANDMARKS = {
    "ptt4_ms": ("Minimum", "v", PURPLE),
    "ptt3_ms": ("Foot", "s", GREEN),
    "ptt2_ms": ("Steepest rise", "D", BLUE),
    "ptt1_ms": ("Peak", "^", ORANGE),
}
_BASELINES = {ECG: 1.15, PPG: 0.0}
_HOLE_S = 0.1
_MOST_DOTS = 100
_MOST_BARS = 288
_ACCEPTED = "#8fcdb9"


def draw_quality(figure: Figure, study: AmbulatoryStudy) -> None:
    set_margins(figure, 0.3)
    axes, quality = figure.subplots(), study.results.quality
    edges = np.arange(len(quality.accepted_share) + 1) * quality.bin_s
    good = 100 * np.array(quality.accepted_share)
    found = good + 100 * np.array(quality.rejected_share)
    keys: dict[str, Artist] = {
        "Accepted": axes.stairs(good, edges, fill=True, color=_ACCEPTED, lw=0),
        "Rejected": axes.stairs(found, edges, baseline=good, fill=True, color=RED, lw=0),
        "No beats found": axes.stairs(
            np.full(len(good), 100), edges, baseline=found, fill=True, color=PALETTE["rule"], lw=0
        ),
    }
    axes.set(ylim=(0, 100), yticks=(0, 50, 100), ylabel="% of the time")
    frame(figure, [axes], study.clock, study.results.sleep, (0, study.clock.duration_s))
    set_margins(figure, add_legend(figure, keys) + 0.04)


def draw_activity(figure: Figure, study: AmbulatoryStudy) -> None:
    assert study.activity
    set_margins(figure, 0.12)
    axes, activity = figure.subplots(), study.activity
    per_bar = -(-len(activity.t) // _MOST_BARS)
    firsts, known = np.arange(0, len(activity.t), per_bar), np.isfinite(activity.active_share)
    moving = np.add.reduceat(np.where(known, activity.active_share, 0), firsts)
    percent = 100 * moving / np.maximum(np.add.reduceat(known.astype(int), firsts), 1)
    edges = np.append(activity.t[firsts], study.clock.duration_s)
    axes.stairs(percent, edges, fill=True, color=PALETTE["plain"], lw=0)
    axes.set(ylim=(0, max(10, 1.05 * percent.max())), ylabel="% moving")
    axes.yaxis.set_major_locator(MaxNLocator(3, steps=[1, 2, 5, 10]))
    frame(figure, [axes], study.clock, study.results.sleep, (0, study.clock.duration_s))


def draw_rhythm_strip(figure: Figure, study: AmbulatoryStudy) -> None:
    """The ECG, or a line for each beat if there is none, with the intervals between beats."""
    assert study.rhythm_strip
    set_margins(figure, 0.25)
    axes, strip = figure.subplots(), study.rhythm_strip
    beats = strip.beats["t"] - strip.t_start
    beats = beats[(beats >= 0) & (beats <= RHYTHM_STRIP_S)]
    if ECG in strip.signals:
        t, values = strip.signals[ECG]
        wave = broken_at_gaps(t - strip.t_start, _scaled(values), _HOLE_S)
        axes.plot(*wave, color=PALETTE["ink"], lw=0.8)
    else:
        axes.vlines(beats, 0, 1, color=PALETTE["ink"], lw=1)
    for before, after in pairwise(beats.tolist()):
        text = f"{1000 * (after - before):.0f}"
        axes.text((before + after) / 2, 1.06, text, ha="center", size=7.5, color=PALETTE["muted"])
    axes.set(ylim=(-0.05, 1.25), yticks=[], xlabel="seconds")
    _frame_strip(axes, strip, study, RHYTHM_STRIP_S)


def draw_variability(figure: Figure, study: AmbulatoryStudy) -> None:
    assert study.hrv
    set_margins(figure, 0.12, gap=0.38)
    panels = draw_trend(figure, study.hrv)
    for axes in panels:
        axes.set_title("", loc="left")
        low, high = axes.get_ylim()
        if axes.get_yscale() == "log" and high > 30 * low:
            axes.yaxis.set_major_locator(LogLocator(numticks=4))
            axes.yaxis.set_minor_locator(NullLocator())
        else:
            axes.set_yscale("linear")
            axes.yaxis.set_major_locator(MaxNLocator(3, steps=[1, 2, 5, 10]))
        for line in axes.lines if len(study.hrv.windows) > _MOST_DOTS else ():
            line.set_marker("")
    span, (unit_s, _) = (0, study.clock.duration_s), time_unit(study.hrv.duration_s)
    frame(figure, panels, study.clock, study.results.sleep, span, unit_s)


def draw_strips(figure: Figure, study: AmbulatoryStudy) -> None:
    set_margins(figure, 0.3)
    panels = figure.subplots(len(study.strips), 1, sharex=True, squeeze=False)[:, 0]
    keys: dict[str, Artist] = {}
    for axes, strip in zip(panels, study.strips, strict=True):
        keys |= _draw_strip(axes, strip)
        axes.set_ylim(-0.15, 2.3)
        axes.set_yticks([_BASELINES[n] + 0.5 for n in strip.signals], map(str.upper, strip.signals))
        _frame_strip(axes, strip, study, STRIP_S)
    panels[-1].set_xlabel("seconds")
    set_margins(figure, (add_legend(figure, keys) if keys else 0) + 0.22, gap=0.3)


def _frame_strip(axes: Axes, strip: SampleStrip, study: AmbulatoryStudy, length_s: float) -> None:
    when = f"{study.clock.day(strip.t_start)} {study.clock.time(strip.t_start, seconds=True)}"
    axes.set_title(f"{strip.title}, {when.strip()}", fontsize=8.5, fontweight="bold", pad=3, y=1)
    axes.set(xlim=(0, length_s), xticks=np.arange(length_s + 1))
    axes.grid(axis="y", visible=False)
    axes.spines[["left", "bottom"]].set_visible(False)
    axes.tick_params(length=0, labelcolor=PALETTE["muted"], labelsize=8.5)
    axes.xaxis.label.set(color=PALETTE["muted"], fontsize=8.5)
    axes.xaxis.labelpad = 2


def _scaled(values: Floats) -> Floats:
    """From 0 to 1. A flat signal lies at 0.5."""
    low, high = np.nanmin(values), np.nanmax(values)
    return np.asarray((values - low) / (high - low) if high > low else values - low + 0.5)


def _draw_strip(axes: Axes, strip: SampleStrip) -> dict[str, Artist]:
    waves: dict[str, tuple[Floats, Floats]] = {}
    for name, (t, values) in strip.signals.items():
        waves[name] = x, y = t - strip.t_start, _scaled(values) + _BASELINES[name]
        axes.plot(*broken_at_gaps(x, y, _HOLE_S), color=PALETTE["ink"], lw=0.8)
    keys: dict[str, Artist] = {}

    def mark(channel: str, t: Floats, label: str, marker: str, colour: str) -> None:
        x = t - strip.t_start
        if channel in waves and len(x := x[(x >= 0) & (x <= STRIP_S)]):
            y = np.interp(x, *waves[channel])
            [keys[label]] = axes.plot(
                x, y, marker, color=colour, ms=7 if marker == "X" else 5, mew=0
            )

    accepted = strip.beats["rejected"] == ""
    good = strip.beats[accepted]
    mark(ECG, good["t"], "R peak", "o", RED)
    for field, style in _LANDMARKS.items():
        mark(PPG, good["t"] + (good[field] + good["delay_ms"]) / 1000, *style)
    mark(ECG, strip.beats["t"][~accepted], "Rejected beat", "X", PALETTE["high"])
    return keys
