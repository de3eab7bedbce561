"""The figure of `cuffless waveform`: the whole course, and a few beats beside their signals."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cuffless.analysis.figures import (
    BLUE,
    GREEN,
    GREY,
    INK,
    RED,
    broken_at_gaps,
    new_figure,
    printable,
    time_unit,
)
from cuffless.analysis.recording_plot import draw_cuffs
from cuffless.messages.arrays import Floats
from cuffless.messages.samples import ABP, ECG, PPG
from cuffless.storage.recording import RecordingReader

CLOSE_UP_S = 8.0
COLUMNS = 900
SHORTEST_COLUMN_S = 2.0
"""The shortest column. It holds a whole beat, so that the band runs from DBP to SBP."""
GAP_PERIODS = 3.5


def draw_wave(name: str, analysed: RecordingReader, wave: RecordingReader) -> Figure:
    """Draw the wave, which is the one channel of `wave`, and any arterial line in `analysed`."""
    [channel] = wave.channels
    edges_t, low, high, counts = _band(wave, channel)
    start_t = _close_up_t(edges_t, counts)
    span = (start_t, start_t + CLOSE_UP_S)
    with new_figure(9, 8) as figure:
        simulated = " from simulated signals" * analysed.header.simulated
        figure.suptitle(f"{printable(name)}: arterial wave, reconstructed{simulated}")
        course, close, ecg, ppg = figure.subplots(4, height_ratios=(3, 3, 1, 1))
        _draw_course(course, analysed, edges_t, (low, high), start_t)
        if ABP in analysed.channels:
            _trace(close, analysed, ABP, span, GREY, "arterial line")
        _trace(close, wave, channel, span, RED, "reconstructed")
        close.set(title=f"{CLOSE_UP_S:g} s from the dotted line", ylabel="mmHg", xlim=span)
        _legend(close)
        for axes, own, colour in ((ecg, ECG, GREEN), (ppg, PPG, BLUE)):
            axes.sharex(close)
            _trace(axes, analysed, own, span, colour)
            axes.set(ylabel=own.upper(), yticks=[])
        for axes in (close, ecg):
            axes.tick_params(labelbottom=False)
        ppg.set_xlabel("Time (s), with the ECG and the PPG as recorded")
    return figure


def _band(wave: RecordingReader, channel: str) -> tuple[Floats, Floats, Floats, Floats]:
    """The edges of the columns, and the lowest, the highest and the number of points in each."""
    column_s = max(wave.duration_s() / COLUMNS, SHORTEST_COLUMN_S)
    count = int(wave.duration_s() / column_s) + 1
    low, high, counts = np.full(count, np.nan), np.full(count, np.nan), np.zeros(count)
    for block in wave.blocks(channel):
        column = (block.t / column_s).astype(np.intp)
        mmhg = wave.channels[channel].physical(block.values)
        np.fmin.at(low, column, mmhg)
        np.fmax.at(high, column, mmhg)
        counts += np.bincount(column, minlength=count)
    return np.linspace(0, count * column_s, count + 1), low, high, counts


def _close_up_t(edges_t: Floats, counts: Floats) -> float:
    """The start of the middle one of the best covered stretches."""
    width = min(int(np.ceil(CLOSE_UP_S / edges_t[1])), len(counts))
    covered = np.convolve(counts, np.ones(width), "valid")
    best_t = edges_t[np.flatnonzero(covered >= covered.max() - 1)]
    return float(best_t[len(best_t) // 2])


def _draw_course(
    axes: Axes,
    analysed: RecordingReader,
    edges_t: Floats,
    band: tuple[Floats, Floats],
    mark_t: float,
) -> None:
    duration_s, readings = analysed.duration_s(), analysed.revised().readings
    unit_s, unit = time_unit(duration_s)
    axes.fill_between(
        np.repeat(edges_t, 2)[1:-1] / unit_s,
        np.repeat(band[0], 2),
        np.repeat(band[1], 2),
        color=RED,
        alpha=0.35,
        linewidth=0,
        label="reconstructed",
    )
    for calibrated, colour, label in (
        (True, INK, "revised readings"),
        (False, GREY, "not calibrated"),
    ):
        rows = [
            (mmhg, reading.t_start / unit_s, reading.t_end / unit_s)
            for reading in readings
            for mmhg in (reading.sbp, reading.dbp)
            if reading.calibrated == calibrated
        ]
        if rows:
            mmhg, starts, ends = np.array(rows).T
            axes.hlines(mmhg, starts, ends, colors=colour, label=label)
    revision = analysed.revision()
    draw_cuffs(axes, revision.cuffs if revision else [], unit_s)
    axes.axvline(mark_t / unit_s, color=INK, linestyle=":", linewidth=0.8)
    axes.set(title="Whole recording", xlabel=f"Time ({unit})", ylabel="mmHg")
    axes.set_xlim(0, duration_s / unit_s)
    _legend(axes)


def _trace(
    axes: Axes,
    recording: RecordingReader,
    channel: str,
    span: tuple[float, float],
    colour: str,
    label: str | None = None,
) -> None:
    longest_step_s = GAP_PERIODS / recording.channels[channel].rate_hz
    t, values = broken_at_gaps(*recording.signal(channel, *span), longest_step_s)
    axes.plot(t, values, color=colour, label=label)


def _legend(axes: Axes) -> None:
    axes.legend(loc="lower right", bbox_to_anchor=(1, 0.98), ncols=5, borderaxespad=0)
