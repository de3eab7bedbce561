"""Tachogram, histogram, Poincaré plot and spectrum, for RR and for PR."""

import textwrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.patches import Ellipse

from cuffless.analysis.figures import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PURPLE,
    RED,
    new_figure,
    printable,
    time_unit,
)
from cuffless.analysis.hrv.measures import HISTOGRAM_BIN_MS, Measures, pairs
from cuffless.analysis.hrv.series import IntervalKind, Series, intervals_ms, pr_series, rr_series
from cuffless.analysis.hrv.spectrum import HF_HZ, HZ, LF_HZ
from cuffless.analysis.hrv.summary import HrvSummary, Spectra
from cuffless.analysis.hrv.trend_plot import draw_trend
from cuffless.messages.arrays import Table

MOST_POINTS = 40_000
LINED_POINTS = 800
LEAST_PEAK_SHARE = 0.05
FARTHEST_RATIO = 1.5
_LEFT_OUT = {
    IntervalKind.ECTOPIC: RED,
    IntervalKind.NOISE: GREY,
    IntervalKind.MISSED: ORANGE,
    IntervalKind.IRREGULAR: PURPLE,
    IntervalKind.EXCLUDED: INK,
}


def draw(name: str, beats: Table, summary: HrvSummary, *, interpolate: bool) -> Figure:
    """The figure of `hrv --plot`, with `name` as its title."""
    has_pr = summary.pr.mean_ms is not None
    heights = [4.8] * (1 + has_pr) + [4.0] * bool(summary.windows)
    with new_figure(10, sum(heights) + 0.3) as figure:
        figure.suptitle(printable(name))
        parts = list(figure.subfigures(len(heights), 1, False, height_ratios=heights).flat)
        rr = rr_series(beats, interpolate=interpolate)
        top = _draw_series(parts[0], "RR", BLUE, rr, summary.rr, summary.rr_spectra, summary)
        _mark_left_out(top, beats, time_unit(summary.duration_s)[0])
        if has_pr:
            pr = pr_series(beats)
            _draw_series(parts[1], "PR", PURPLE, pr, summary.pr, summary.pr_spectra, summary)
        if summary.windows:
            draw_trend(parts[-1], summary)
        if summary.cautions:
            words = textwrap.fill(" ".join(summary.cautions), 140)
            figure.supxlabel(words, color=INK, fontsize=9)
    return figure


def _draw_series(
    part: SubFigure,
    name: str,
    colour: str,
    series: Series,
    measures: Measures,
    spectra: Spectra,
    summary: HrvSummary,
) -> Axes:
    measured = measures.mean_ms is not None
    layout = "ttt;hps" if measured else "ttt;ttt"
    panels = part.subplot_mosaic(layout, width_ratios=[1, 1, 1.7], height_ratios=[1, 1.15])
    unit_s, unit = time_unit(summary.duration_s)
    few = len(series.t) <= LINED_POINTS
    shown = _thinned(len(series.t))
    tachogram: Axes = panels["t"]
    tachogram.plot(
        series.t[shown] / unit_s,
        series.ms[shown],
        ".-" if few else ".",
        color=colour,
        lw=0.7,
        ms=3 if few else 1,
        rasterized=not few,
    )
    title_text = _figures(mean=measures.mean_ms, SD=measures.sd_ms, RMSSD=measures.rmssd_ms)
    tachogram.set(title=f"{name}: {title_text}", xlabel=f"time ({unit})", ylabel="ms")
    tachogram.set_xlim(0, summary.duration_s / unit_s)
    if measured:
        _histogram(panels["h"], name, colour, series)
        _poincare(panels["p"], name, colour, series, measures)
        _spectrum(panels["s"], colour, measures, spectra)
    return tachogram


def _figures(unit: str = "ms", **values: float | None) -> str:
    known = [f"{name} {value:.1f}" for name, value in values.items() if value is not None]
    return f"{', '.join(known)} {unit}" if known else "too few normal beats"


def _thinned(count: int) -> slice:
    return slice(None, None, count // MOST_POINTS + 1)


def _mark_left_out(axes: Axes, beats: Table, unit_s: float) -> None:
    """Mark the intervals that are left out, except pauses too long for the scale."""
    rr_ms = intervals_ms(beats)
    if len(normal := rr_ms[beats["kind"] == IntervalKind.NORMAL]):
        rr_ms[rr_ms > FARTHEST_RATIO * normal.max()] = np.nan
    for kind, colour in _LEFT_OUT.items():
        if len(rows := np.flatnonzero(beats["kind"] == kind)):
            label, rows = f"{kind.name.lower()} ({len(rows)})", rows[_thinned(len(rows))]
            t = beats["t"][rows] / unit_s
            axes.plot(
                t, rr_ms[rows], "x", color=colour, ms=3, mew=0.6, label=label, rasterized=True
            )
    if axes.get_legend_handles_labels()[0]:
        axes.legend(
            loc="lower right",
            bbox_to_anchor=(1, 1),
            ncols=5,
            columnspacing=0.6,
            borderpad=0,
            handletextpad=0,
        )


def _histogram(axes: Axes, name: str, colour: str, series: Series) -> None:
    values = series.ms[np.isfinite(series.ms)]
    if len(values):
        width = HISTOGRAM_BIN_MS / (4 if name == "PR" else 1)
        edges = np.arange(values.min() // width - 1, values.max() // width + 3) * width
        axes.stairs(np.histogram(values, edges)[0], edges, fill=True, color=colour)
    axes.set(title="Histogram", xlabel=f"{name} (ms)", ylabel="beats")
    axes.locator_params(integer=True, nbins=5)


def _poincare(axes: Axes, name: str, colour: str, series: Series, measures: Measures) -> None:
    this, following = pairs(series)
    shown, alpha = _thinned(len(this)), min(max(300 / (len(this) + 1), 0.08), 1)
    axes.plot(
        this[shown], following[shown], ".", color=colour, ms=2.5, alpha=alpha, rasterized=True
    )
    if measures.mean_ms and measures.sd1_ms and measures.sd2_ms:
        centre, size = (measures.mean_ms,) * 2, (2 * measures.sd2_ms, 2 * measures.sd1_ms)
        axes.add_patch(Ellipse(centre, *size, angle=45, fill=False, color=INK, zorder=3))
    axes.set_aspect("equal", "datalim")
    axes.locator_params(nbins=5)
    title_text = _figures(SD1=measures.sd1_ms, SD2=measures.sd2_ms)
    axes.set(title=title_text, xlabel=f"{name} (ms)", ylabel=f"next {name} (ms)")


def _spectrum(axes: Axes, colour: str, measures: Measures, spectra: Spectra) -> None:
    if spectra.welch is None:
        axes.set_axis_off()
        axes.text(
            0.5, 0.5, "A spectrum needs a minute of\nnormal beats without a break.", ha="center"
        )
        return
    for band_hz, shade in ((LF_HZ, ORANGE), (HF_HZ, GREEN)):
        axes.axvspan(*band_hz, color=shade, alpha=0.1, lw=0)
    axes.plot(HZ, spectra.welch, color=GREY, lw=0.9, label="Welch")
    highest = spectra.welch[LF_HZ[0] <= HZ].max()
    if model := spectra.model:
        density = model.density()
        highest = max(highest, density.max())
        axes.plot(HZ, density, color=colour, label=f"AR({len(model.coefficients)})")
        for peak in (peak for peak in model.peaks if peak.share >= LEAST_PEAK_SHARE):
            at = peak.hz, float(np.interp(peak.hz, HZ, density))
            axes.plot(*at, "o", color=colour)
            side = "right" if peak.hz > 0.42 else "left"
            words = f"{peak.hz:.2f} Hz\n{peak.share:.0%}"
            axes.annotate(words, at, (2, 4), textcoords="offset points", fontsize=8, ha=side)
    title_text = _figures("ms²", LF=measures.lf_ms2, HF=measures.hf_ms2)
    axes.set(
        title=title_text, xlabel="Hz", ylabel="ms²/Hz", xlim=(0, 0.5), ylim=(0, 1.3 * highest or 1)
    )
    axes.legend(
        loc="lower right",
        bbox_to_anchor=(1, 1),
        ncols=2,
        borderpad=0,
        borderaxespad=0.2,
        handlelength=1,
        columnspacing=1,
    )
