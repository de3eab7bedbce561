"""The figures of `cuffless screen`: one person's pulse, and the heat map of the band search."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from cuffless.analysis.figures import BLUE, GREY, INK, RED, new_figure, printable
from cuffless.dsp.grid import RATE_HZ
from cuffless.messages.arrays import Floats
from cuffless.models.screening.model import Screener
from cuffless.models.screening.pulse import BEFORE
from cuffless.models.screening.screening import NO_DIAGNOSIS, Screening

if TYPE_CHECKING:
    from cuffless.models.screening.bands import BandSearch


def draw_screening(name: str, screening: Screening, screener: Screener) -> Figure:
    """Draw one person's typical window, average pulse and probabilities."""
    with new_figure(9, 7) as figure:
        figure.suptitle(
            f"{printable(name)}: {screening.probability:.0%} chance that SBP is 120 mmHg or more"
        )
        figure.supxlabel("\n".join(map(printable, [*screening.cautions, NO_DIAGNOSIS])), fontsize=9)
        axes = figure.subplot_mosaic("AA;BC", height_ratios=(2, 3))
        gaps = np.abs(np.array(screening.by_window) - screening.probability)
        typical = screening.pulses[int(gaps.argmin())]
        axes["A"].plot(np.arange(len(typical.window)) / RATE_HZ, typical.window, color=INK, lw=0.8)
        title = "A typical window" + ", turned upright" * typical.inverted
        axes["A"].set(title=title, xlabel="Time (s)", ylabel="PPG", yticks=[])
        _draw_pulse(axes["B"], screening, screener)
        _draw_spread(axes["C"], screening, screener)
    return figure


def _draw_pulse(axes: Axes, screening: Screening, screener: Screener) -> None:
    own = np.median([pulse.shape for pulse in screening.pulses], axis=0)
    for shape, color, style, label in (
        (screener.shape.typical_normal, BLUE, "--", "mean, SBP under 120"),
        (screener.shape.typical_raised, RED, "--", "mean, SBP 120 or more"),
        (own, INK, "-", "this pulse"),
    ):
        ms = (np.arange(len(shape)) - BEFORE) * 1000 / RATE_HZ
        axes.plot(ms, shape, style, color=color, label=label)
    axes.set(title="The average pulse", xlabel="Time from the steepest rise (ms)")
    _legend_below(axes)


def _draw_spread(axes: Axes, screening: Screening, screener: Screener) -> None:
    axes.hist(screening.by_window, np.linspace(0, 1, 26).tolist(), color=GREY, rwidth=0.9)
    axes.axvline(screening.probability, color=INK, label="result")
    axes.axvline(screener.prevalence, color=RED, linestyle=":", label="prevalence")
    title = f"Each window alone ({len(screening.pulses)} usable of {screening.windows})"
    axes.set(title=title, xlabel="Probability", ylabel="Windows", xlim=(0, 1))
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    axes.locator_params(axis="y", integer=True)
    _legend_below(axes)


def _legend_below(axes: Axes) -> None:
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.17), ncols=2)


def draw_band_search(name: str, classifier: str, search: "BandSearch") -> Figure:
    """Draw the accuracy in each band as two heat maps."""
    panels = {
        "As published: the same people in training and test": search.as_published,
        "People kept apart": search.people_apart,
    }
    edges = np.unique(search.bands)
    least, most = 100 * np.min(list(panels.values())), 100 * np.max(list(panels.values()))
    with new_figure(10, 5.2) as figure:
        figure.suptitle(f"{printable(name)}: accuracy of the {classifier} in each band")
        figure.supxlabel(
            f"With the band also chosen on other people: {search.nested_accuracy:.1%}. "
            f"Always saying yes: {search.always_yes:.1%}.",
            fontsize=9,
        )
        for axes, (title, accuracies) in zip(figure.subplots(1, 2), panels.items(), strict=True):
            grid = _as_grid(edges, search.bands, 100 * accuracies)
            mesh = axes.pcolormesh(edges, edges, grid, vmin=least, vmax=most, rasterized=True)
            low, high = search.bands[int(accuracies.argmax())]
            best = f"best: {low:g}–{high:g} Hz, {accuracies.max():.1%}"
            axes.plot(low, high, "o", color=RED, markeredgecolor="white", ms=7, label=best)
            axes.set(title=title, xlabel="Low edge (Hz)", ylabel="High edge (Hz)", aspect="equal")
            axes.grid(visible=False)
            axes.legend(loc="lower right")
        figure.colorbar(mesh, ax=figure.axes, label="Accuracy (%)", shrink=0.8)
    return figure


def _as_grid(edges: Floats, bands: list[tuple[float, float]], values: Floats) -> Floats:
    grid = np.full((len(edges), len(edges)), np.nan)
    columns, rows = np.searchsorted(edges, bands).T
    grid[rows, columns] = values
    return grid
