"""The overview figure of a recording: its pressure, heart rate and PTT, and its signals."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cuffless.analysis.figures import (
    BLUE,
    GREEN,
    GREY,
    INK,
    PALE,
    PURPLE,
    RED,
    broken_at_gaps,
    new_figure,
    printable,
    time_unit,
)
from cuffless.messages.arrays import Floats, Table
from cuffless.messages.events import MARKS, PHASE_MARK
from cuffless.messages.pressure import Reading
from cuffless.messages.revision import CuffCheck
from cuffless.messages.samples import ECG, PPG
from cuffless.storage.recording import RecordingReader

LONGEST_WITH_SIGNALS_S = 60.0
MOST_POINTS = 4000
MOST_MARK_LABELS = 12
LABEL_LENGTH = 24
GAP_PERIODS = 3.5
_CUFF_STYLES = {True: ("D", INK, "cuff"), False: ("x", GREY, "cuff, not used")}


def draw_recording(
    name: str,
    recording: RecordingReader,
    readings: Sequence[Reading],
    cuffs: Sequence[CuffCheck],
    span: tuple[float, float],
) -> Figure:
    """The stretch `span` of a recording. One of a minute or less also shows the ECG and PPG."""
    start_t, end_t = span
    unit_s, unit = time_unit(end_t - start_t)
    is_short = end_t - start_t <= LONGEST_WITH_SIGNALS_S
    channels = [one for one in (ECG, PPG) if one in recording.channels and is_short]
    beats = recording.beats(start_t, end_t)
    ratios = (3, 1.2, 1.2, *[1.5] * len(channels))
    with new_figure(9, 0.6 + sum(ratios)) as figure:
        figure.suptitle(printable(name) + " (simulated)" * recording.header.simulated)
        panels = list(figure.subplots(len(ratios), sharex=True, height_ratios=ratios))
        pressure, rate, ptt, *signals = panels
        shown = [one for one in readings if one.t_end > start_t and one.t_start < end_t]
        _draw_pressure(pressure, shown, [c for c in cuffs if start_t <= c.t <= end_t], unit_s)
        accepted = beats["rejected"] == ""
        # An interval that begins at a rejected beat may hide a missed one.
        good, paired = beats[accepted], beats[1:][accepted[1:] & accepted[:-1]]
        _draw_beats(
            rate, paired["t"] / unit_s, 60_000 / paired["rr_ms"], GREEN, "Heart rate\n(/min)"
        )
        _draw_beats(ptt, good["t"] / unit_s, good["ptt2_ms"], PURPLE, "PTT2\n(ms)")
        for axes, channel in zip(signals, channels, strict=True):
            _draw_channel(axes, recording, channel, beats, span)
        _draw_annotations(panels, recording, span, unit_s)
        panels[-1].set(xlabel=f"Time ({unit})", xlim=(start_t / unit_s, end_t / unit_s))
        figure.align_ylabels()
    return figure


def draw_signals(name: str, signals: Mapping[str, tuple[Floats, Floats]]) -> Figure:
    """A panel for each signal, given as its label, its times and its values."""
    unit_s, unit = time_unit(max((t[-1] for t, _ in signals.values() if len(t)), default=0))
    with new_figure(9, 0.9 + 1.7 * len(signals)) as figure:
        figure.suptitle(printable(name))
        panels = figure.subplots(len(signals), sharex=True, squeeze=False)[:, 0]
        for axes, (label, (t, values)) in zip(panels, signals.items(), strict=True):
            step_s = float(np.median(np.diff(t))) if len(t) > 1 else 1.0
            t, values = broken_at_gaps(t, values, GAP_PERIODS * step_s)
            axes.plot(t / unit_s, values, color=INK, linewidth=0.6)
            axes.set_ylabel(printable(label))
        panels[-1].set_xlabel(f"Time ({unit})")
        figure.align_ylabels()
    return figure


def draw_cuffs(axes: Axes, cuffs: Sequence[CuffCheck], unit_s: float) -> None:
    """Draw the cuff readings. Those that were not used are grey crosses."""
    for used, (marker, colour, label) in _CUFF_STYLES.items():
        own = [cuff for cuff in cuffs if (cuff.status == "used") == used]
        if points := [(cuff.t / unit_s, mmhg) for cuff in own for mmhg in (cuff.sbp, cuff.dbp)]:
            axes.plot(*np.array(points).T, marker, color=colour, label=label)


def _draw_pressure(
    axes: Axes, readings: Sequence[Reading], cuffs: Sequence[CuffCheck], unit_s: float
) -> None:
    axes.set_ylabel("mmHg")
    if readings:
        t = np.array([(one.t_start, one.t_end) for one in readings]).ravel()
        longest_s = max(one.t_end - one.t_start for one in readings) * 1.01
        for name, colour in (("sbp", RED), ("dbp", BLUE)):
            keys = (name, f"{name}_low", f"{name}_high")
            rows = np.array([[getattr(one, key) for one in readings] for key in keys])
            x, (value, low, high) = broken_at_gaps(t, np.repeat(rows, 2, axis=1), longest_s)
            axes.fill_between(x / unit_s, low, high, color=colour, alpha=0.15, linewidth=0)
            axes.plot(x / unit_s, value, color=colour, label=name.upper())
    draw_cuffs(axes, cuffs, unit_s)
    if not readings:
        axes.set_title("No readings")
    elif any(one.calibrated for one in readings):
        axes.set_title("Revised readings, with 90% intervals")
    else:
        axes.set_title("Not calibrated: the level is only a guess", color=RED)
    if readings or cuffs:
        axes.legend(loc="lower right", bbox_to_anchor=(1, 0.98), ncols=4, borderaxespad=0)


def _draw_beats(axes: Axes, t: Floats, values: Floats, colour: str, label: str) -> None:
    """One point for each accepted beat, or for every few of them in a long stretch."""
    step = len(t) // MOST_POINTS + 1
    axes.plot(t[::step], values[::step], ".", color=colour, markersize=2 if len(t) > 200 else 4)
    axes.set_ylabel(label)


def _draw_channel(
    axes: Axes, recording: RecordingReader, channel: str, beats: Table, span: tuple[float, float]
) -> None:
    """A signal, with a dot at each beat's R peak or steepest rise. Rejected beats are crosses."""
    t, values = recording.signal(channel, *span)
    longest_step_s = GAP_PERIODS / recording.channels[channel].rate_hz
    axes.plot(*broken_at_gaps(t, values, longest_step_s), color=INK, linewidth=0.7)
    axes.set(ylabel=channel.upper(), yticks=[])
    if len(t):
        arrival_s = (beats["ptt2_ms"] + np.nan_to_num(beats["delay_ms"])) / 1000
        beat_t = beats["t"] + (0 if channel == ECG else arrival_s)
        good, heights = beats["rejected"] == "", np.interp(beat_t, t, values, np.nan, np.nan)
        axes.plot(beat_t[good], heights[good], "o", color=GREEN)
        axes.plot(beat_t[~good], heights[~good], "x", color=RED)


def _draw_annotations(
    panels: Sequence[Axes], recording: RecordingReader, span: tuple[float, float], unit_s: float
) -> None:
    """Excluded stretches are shaded, and marks are dotted lines."""
    marks = [one for one in recording.events() if one.kind in MARKS and span[0] <= one.t <= span[1]]
    for axes in panels:
        for from_t, to_t in recording.excluded():
            axes.axvspan(from_t / unit_s, to_t / unit_s, color=PALE, linewidth=0, zorder=0)
        for mark in marks:
            axes.axvline(mark.t / unit_s, color=GREY, linestyle=":", linewidth=0.9)
    for mark in marks if len(marks) <= MOST_MARK_LABELS else ():
        panels[0].annotate(
            printable(mark.detail if mark.kind == PHASE_MARK else mark.kind)[:LABEL_LENGTH],
            (mark.t / unit_s, 0.98),
            (3, 0),
            xycoords=("data", "axes fraction"),
            textcoords="offset points",
            rotation=90,
            va="top",
            fontsize=8,
        )
