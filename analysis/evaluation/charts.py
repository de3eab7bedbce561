"""The plots of an evaluation."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cuffless.analysis.documents.svg import is_narrow
from cuffless.analysis.figures import BLUE, GREY, INK, ORANGE, RED, broken_at_gaps, printable
from cuffless.messages.arrays import Floats
from cuffless.models.scoring.scores import LARGE_MOVE_MMHG, moves, pooled
from cuffless.models.scoring.trials import Trial

MOST_DOTS = 1000
MOST_TRACKS = 3
GAP_S = 200.0
AGREEMENT_SD = 1.96
_NAMES = ("SBP", "DBP")


def most_changed(trials: Sequence[Trial]) -> list[Trial]:
    return sorted(trials, key=lambda trial: -trial.truth[:, 0].std())[:MOST_TRACKS]


def bland_altman(trials: Sequence[Trial], figure: Figure) -> None:
    for column, (name, axes) in enumerate(zip(_NAMES, _panels(figure, 2), strict=True)):
        estimate, truth = pooled(trials, "estimate", column), pooled(trials, "truth", column)
        error = estimate - truth
        _dots(axes, (estimate + truth) / 2, error)
        mean, reach = error.mean(), AGREEMENT_SD * error.std(ddof=len(error) > 1)
        for level, style in ((mean, "-"), (mean - reach, "--"), (mean + reach, "--")):
            axes.axhline(level, color=RED, linestyle=style, linewidth=0.9)
        axes.set_title(f"{name}: {mean:+.1f}, limits {mean - reach:+.0f} to {mean + reach:+.0f}")
        axes.set(xlabel="Mean of estimate and truth (mmHg)", ylabel="Estimate − truth")


def scatter(trials: Sequence[Trial], figure: Figure) -> None:
    *levels, moved = _panels(figure, 3)
    for column, (name, axes) in enumerate(zip(_NAMES, levels, strict=True)):
        _against(axes, pooled(trials, "truth", column), pooled(trials, "estimate", column))
        axes.set(title=name, xlabel="Truth (mmHg)", ylabel="Estimate")
    said, true = moves(trials, 0)
    _against(moved, true, said)
    moved.axvspan(-LARGE_MOVE_MMHG, LARGE_MOVE_MMHG, color=GREY, alpha=0.12, linewidth=0)
    moved.set(title="Move in SBP", xlabel="True move (mmHg)", ylabel="Estimated move")


def tracking(trials: Sequence[Trial], figure: Figure) -> None:
    panels = figure.subplots(len(trials), squeeze=False)[:, 0]
    for trial, axes in zip(trials, panels, strict=True):
        columns = (trial.truth, trial.estimate, trial.baseline, trial.low, trial.high)
        sbp = np.array([values[:, 0] for values in columns])
        t, (truth, estimate, baseline, low, high) = broken_at_gaps(trial.t / 60, sbp, GAP_S / 60)
        axes.fill_between(t, low, high, color=BLUE, alpha=0.15, linewidth=0, label="90% interval")
        axes.plot(t, baseline, color=GREY, linestyle="--", drawstyle="steps-mid", label="baseline")
        axes.plot(t, truth, ".-", color=INK, markersize=2.5, label="truth")
        axes.plot(t, estimate, ".-", color=BLUE, markersize=2.5, label="estimate")
        if trial.cuffs:
            cuff_t, cuff_sbp = np.array([(cuff.t / 60, cuff.sbp) for cuff in trial.cuffs]).T
            axes.plot(cuff_t, cuff_sbp, "D", color=ORANGE, label="cuff")
        axes.set(title=printable(trial.name), ylabel="SBP (mmHg)")
    panels[-1].set_xlabel("Minutes")
    handles, labels = panels[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside upper right", ncols=3 if is_narrow(figure) else 5)


def _panels(figure: Figure, count: int) -> list[Axes]:
    return list(figure.subplots(*((count, 1) if is_narrow(figure) else (1, count))))


def _dots(axes: Axes, x: Floats, y: Floats) -> None:
    """An even sample, if there are many: each dot costs the page a line."""
    step = -(-len(x) // MOST_DOTS)
    alpha = 0.3 if len(x) > 300 else 0.7
    axes.plot(x[::step], y[::step], ".", color=BLUE, alpha=alpha, markeredgewidth=0, markersize=5)


def _against(axes: Axes, truth: Floats, estimate: Floats) -> None:
    _dots(axes, truth, estimate)
    ends = [min(truth.min(), estimate.min()) - 2, max(truth.max(), estimate.max()) + 2]
    axes.plot(ends, ends, color=GREY, linewidth=0.9)
    axes.set(xlim=ends, ylim=ends)
