"""The averaged leads, their filtered vector magnitude, and each beat's fit to the template."""

import textwrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cuffless.analysis.figures import BLUE, GREY, INK, ORANGE, RED, new_figure, printable
from cuffless.analysis.saecg.description import describe, headline
from cuffless.analysis.saecg.late_potentials import LAST_MS, LOW_UV
from cuffless.analysis.saecg.study import SaecgStudy

_LOWEST_CORRELATION = 0.5
_LABELS = {
    "fqrs_ms": "filtered QRS {} ms",
    "rms40_uv": "RMS40 {:.1f} µV",
    "las40_ms": "LAS40 {} ms",
    "filtered_p_ms": "filtered P {} ms",
    "p_rms20_uv": "RMS20 {:.1f} µV",
    "p_rms30_uv": "RMS30 {:.1f} µV",
    "p_rms40_uv": "RMS40 {:.1f} µV",
    "noise_uv": "noise {:.2f} µV",
}


def draw(title: str, study: SaecgStudy) -> Figure:
    """Draw the figure of `cuffless saecg`."""
    with new_figure(9, 8.5) as figure:
        figure.suptitle(f"{printable(title)}: {headline(study)}")
        leads, magnitude, fits = figure.subplots(3, 1, height_ratios=[2, 3, 1.2])
        magnitude.sharex(leads)
        zero, shown = _view(study)
        _draw_leads(leads, study, zero, shown)
        _draw_magnitude(magnitude, study, zero, shown)
        _draw_fits(fits, study)
        if study.reasons:
            figure.supxlabel(textwrap.fill(" ".join(study.reasons), 125), color=RED, fontsize=9)
    return figure


def _view(study: SaecgStudy) -> tuple[int, slice]:
    """The point that is called 0 ms, and the points to show."""
    if outline := study.outline:
        return outline.onset, slice(max(outline.onset - 100, 0), outline.qrs)
    zero = study.qrs.onset if study.qrs else int(study.average.magnitude.argmax()) - 50
    return zero, slice(max(zero - 70, 0), min(zero + 270, len(study.average.magnitude)))


def _unit(study: SaecgStudy) -> str:
    return "unknown unit" if study.scale.warning else "µV"


def _draw_leads(axes: Axes, study: SaecgStudy, zero: int, shown: slice) -> None:
    ms = np.arange(shown.start, shown.stop) - zero
    for channel, lead in zip(study.leads.channels, study.average.leads, strict=True):
        axes.plot(ms, lead[shown] - lead[zero], label=channel.name.upper())
    if outline := study.outline:
        for point in (outline.onset, outline.end):
            axes.axvline(point - zero, color=INK, lw=0.8, ls="--")
    axes.set(title=f"The average of {study.used.sum()} beats", ylabel=_unit(study))
    axes.set_xlim(ms[0], ms[-1])
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, borderpad=0)


def _draw_magnitude(axes: Axes, study: SaecgStudy, zero: int, shown: slice) -> None:
    magnitude = study.average.magnitude
    ms = np.arange(len(magnitude)) - zero
    axes.plot(ms[shown], magnitude[shown], color=INK, lw=1)
    if wave := study.qrs or study.filtered_p:
        last = slice(wave.end - LAST_MS, wave.end + 1)
        axes.fill_between(ms[last], magnitude[last], color=ORANGE, alpha=0.6, lw=0)
        for point in (wave.onset, wave.end):
            axes.axvline(point - zero, color=BLUE, lw=0.9, ls="--")
    if study.qrs and not study.scale.warning:
        axes.axhline(LOW_UV, color=GREY, lw=0.8, ls=":")
    result = describe(study)
    labels = [
        form.format(result[key]) for key, form in _LABELS.items() if result.get(key) is not None
    ]
    axes.set(
        title="40–250 Hz: " + ", ".join(labels) if labels else "40–250 Hz",
        xlabel="ms from the wave's onset; its last 40 ms are shaded" if wave else "ms",
        ylabel=f"vector magnitude ({_unit(study)})",
        ylim=(0, None),
    )


def _draw_fits(axes: Axes, study: SaecgStudy) -> None:
    t, limit = study.leads.start_t + study.fit.t, study.choices.least_correlation
    correlation = np.maximum(study.fit.correlation, min(_LOWEST_CORRELATION, limit - 0.1))
    rejected = study.fit.correlation <= limit
    axes.plot(t[study.used], correlation[study.used], ".", color=BLUE, ms=3)
    axes.plot(t[rejected], correlation[rejected], "x", color=RED, mew=0.8)
    axes.axhline(limit, color=GREY, lw=0.8, ls=":")
    title = f"Each beat against the template: {study.rejected} rejected"
    axes.set(title=title, xlabel="time (s)", ylabel="correlation")
