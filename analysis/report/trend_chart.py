"""Pressure and heart rate against time."""

from itertools import pairwise

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from cuffless.analysis.documents.document import PALETTE
from cuffless.analysis.figures import BLUE, GREEN, GREY, ORANGE, PURPLE, RED, SKY, printable
from cuffless.analysis.report.clock import Span
from cuffless.analysis.report.finding import is_session
from cuffless.analysis.report.indices import threshold_at
from cuffless.analysis.report.series import within
from cuffless.analysis.report.study import AmbulatoryStudy
from cuffless.analysis.report.time_axis import add_legend, frame, set_margins
from cuffless.messages.arrays import Floats, Table

POINTS = 80
"""About this many means make the line across a chart."""
MOST_DOTS = 2000
_GAP_SHARE = 1 / 500
"""A shorter gap would be thinner than the line."""
_SHORTEST_GAP_S = 8.0
_LONE_SHARE = 0.1
"""A single reading is widened by this share of a gap, so that its interval shows."""
_NEGLIGIBLE_SHARE = 0.01
"""So few uncalibrated readings would stretch the scale and hardly be seen."""
_FEW_CUFFS = 24
_LETTERS_PER_INCH = 14
_INK = PALETTE["ink"]
_MARKERS = {"medicine": ("s", GREEN), "symptom": ("v", PURPLE)}
_DRAWN = ("sbp", "dbp", "hr", "sbp_low", "sbp_high", "dbp_low", "dbp_high")


def draw_pressures(figure: Figure, study: AmbulatoryStudy, span: Span) -> None:
    set_margins(figure, 0.3)
    pressure, rate = figure.subplots(2, 1, sharex=True, height_ratios=(3.4, 1))
    rows, sleep = within(study.readings, [span]), study.results.sleep
    keys: dict[str, Artist] = {}
    for calibrated in (True, False):
        own = rows[rows["calibrated"] == calibrated]
        negligible = len(own) < _NEGLIGIBLE_SHARE * len(rows) and not calibrated
        if len(own) and not negligible:
            keys |= _draw_readings(pressure, rate, own, span, study.every_s)
    keys["90% interval"] = Patch(color=GREY, alpha=0.25, lw=0)
    if study.results.calibrated and not (is_session(study.results) or study.results.unknown_runs):
        keys["Threshold"] = _draw_thresholds(pressure, study, span)
    keys |= _draw_cuffs(pressure, study, span)
    keys |= _draw_marks(pressure, study, span)
    keys |= _draw_spans(pressure, rate, study, span)
    phases_in = _draw_phases(pressure, rate, study, span)
    if sleep.asleep(span):
        keys["Asleep"] = Patch(facecolor=PALETTE["night"], edgecolor=PALETTE["rule"], lw=0.5)
    pressure.set_ylabel("mmHg")
    pressure.yaxis.set_major_locator(MaxNLocator(8, steps=[1, 2, 4, 5, 10]))
    rate.set_ylabel("beats/min")
    rate.set_ylim((rows["hr"].min() - 6, rows["hr"].max() + 6) if len(rows) else (40, 120))
    rate.yaxis.set_major_locator(MaxNLocator(3, steps=[1, 2, 5, 10]))
    frame(figure, [pressure, rate], study.clock, sleep, span)
    set_margins(figure, add_legend(figure, keys) + 0.08 + phases_in)


def traces(rows: Table, span: Span, every_s: float | None) -> dict[str, Floats]:
    """`t` and each drawn column, thinned to means, with NaN wherever readings are missing."""
    length_s = span[1] - span[0]
    gap_s = max(length_s * _GAP_SHARE, 1.5 * every_s if every_s else _SHORTEST_GAP_S)
    breaks = np.flatnonzero(rows["t_start"][1:] - rows["t_end"][:-1] > gap_s) + 1
    points: list[list[float]] = []
    for run in np.split(rows, breaks):
        start, end = float(run["t_start"][0]), float(run["t_end"][-1])
        if len(run) == 1:
            start, end = start - _LONE_SHARE * gap_s, end + _LONE_SHARE * gap_s
        edges = np.linspace(start, end, max(1, round((end - start) / length_s * POINTS)) + 1)
        parts = (part for edge in pairwise(edges) if len(part := within(run, [edge])))
        means = [[float(part[name].mean()) for name in ("t", *_DRAWN)] for part in parts]
        points += [[start, *means[0][1:]], *means, [end, *means[-1][1:]], [np.nan] * len(means[0])]
    return dict(zip(("t", *_DRAWN), np.array(points).T, strict=True))


def _draw_readings(
    pressure: Axes, rate: Axes, rows: Table, span: Span, every_s: float | None
) -> dict[str, Artist]:
    line, calibrated = traces(rows, span, every_s), bool(rows["calibrated"][0])
    keys: dict[str, Artist] = {}
    for name, label, colour in (("sbp", "Systolic", RED), ("dbp", "Diastolic", BLUE)):
        colour = colour if calibrated else GREY
        low, high = line[f"{name}_low"], line[f"{name}_high"]
        pressure.fill_between(line["t"], low, high, color=colour, alpha=0.13, lw=0, zorder=1.6)
        keys[label if calibrated else "Uncalibrated"] = _draw_line(
            pressure, rows, line, name, colour
        )
    _draw_line(rate, rows, line, "hr", PALETTE["plain"])
    return keys


def _draw_line(axes: Axes, rows: Table, line: dict[str, Floats], name: str, colour: str) -> Artist:
    if len(rows) <= 2 * POINTS:
        axes.plot(rows["t"], rows[name], "o", color=colour, ms=3.4, mew=0)
    elif len(rows) <= MOST_DOTS:
        # Dots as one path of very short strokes are a fraction of the size of as many markers.
        gap = np.full(len(rows), np.nan)
        x = np.column_stack([rows["t"] - 0.01, rows["t"] + 0.01, gap]).ravel()
        [dots] = axes.plot(x, np.repeat(rows[name], 3), color=colour, lw=1.2, alpha=0.45)
        dots.set(solid_capstyle="round", snap=False)
        dots.get_path().should_simplify = False
    return axes.plot(line["t"], line[name], color=colour, lw=1.5, solid_capstyle="round")[0]


def _draw_thresholds(axes: Axes, study: AmbulatoryStudy, span: Span) -> Artist:
    sleep = study.results.sleep
    edges = sorted({*span, *(t for night in sleep.asleep(span) for t in night)})
    limits = [threshold_at(sleep, (start + end) / 2) for start, end in pairwise(edges)]
    levels = np.repeat([(limit.sbp, limit.dbp) for limit in limits], 2, axis=0)
    x = np.repeat(edges, 2)[1:-1]
    return axes.plot(x, levels, color=_INK, lw=0.7, dashes=(4, 3), zorder=1.8)[0]


def _draw_cuffs(axes: Axes, study: AmbulatoryStudy, span: Span) -> dict[str, Artist]:
    """A reading that was set aside is a cross. If it is off the scale, it is drawn at the edge."""
    keys: dict[str, Artist] = {}
    cuffs = [cuff for cuff in study.results.cuff_checks if span[0] <= cuff.t <= span[1]]
    if kept := [(c.t, c.sbp, c.dbp) for c in cuffs if c.status != "set_aside"]:
        t, sbp, dbp = np.array(kept).T
        few = len(kept) <= _FEW_CUFFS
        axes.vlines(t, dbp, sbp, color=_INK, lw=0.6 if few else 0, zorder=4)
        [keys["Cuff"]] = axes.plot(
            [*t, *t], [*sbp, *dbp], "D", mfc="white", mec=_INK, ms=4.2 if few else 3, zorder=5
        )
        keys["Cuff"].set_clip_on(False)
    if aside := [(c.t, c.sbp, c.dbp) for c in cuffs if c.status == "set_aside"]:
        t, sbp, dbp = np.array(aside).T
        mmhg = np.clip([*sbp, *dbp], *axes.get_ylim())
        [keys["Set aside"]] = axes.plot(
            [*t, *t], mmhg, "x", color=_INK, ms=5, zorder=5, clip_on=False, scaley=False
        )
    return keys


def _draw_spans(
    pressure: Axes, rate: Axes, study: AmbulatoryStudy, span: Span
) -> dict[str, Artist]:
    """Shades what the edits exclude, and underlines the heart rate in irregular rhythm."""
    keys: dict[str, Artist] = {}
    for start, end in study.excluded:
        if start < span[1] and end > span[0]:
            keys["Excluded"] = pressure.axvspan(start, end, color=ORANGE, alpha=0.2, lw=0)
    episodes = study.results.rhythm.episodes
    if shown := [
        (e.t_start, e.t_end) for e in episodes if e.t_start < span[1] and e.t_end > span[0]
    ]:
        x = np.column_stack([shown, np.full(len(shown), np.nan)]).ravel()
        [keys["Irregular rhythm"]] = rate.plot(
            x, np.full(len(x), 0.05), color=SKY, lw=3, transform=rate.get_xaxis_transform()
        )
    return keys


def _draw_phases(pressure: Axes, rate: Axes, study: AmbulatoryStudy, span: Span) -> float:
    """A line at the start of each phase, and its number above. Returns the inches that takes."""
    phases = [phase for phase in study.results.phases if span[0] <= phase.t_start < span[1]]
    starts = [phase.t_start for phase in phases]
    for axes in (pressure, rate) if phases else ():
        axes.vlines(starts, 0, 1, transform=axes.get_xaxis_transform(), color=GREY, lw=0.7)
    letters_per_s = _LETTERS_PER_INCH * pressure.figure.bbox.width / pressure.figure.dpi
    letters_per_s /= span[1] - span[0]
    for phase in phases:
        room = int((min(phase.t_end, span[1]) - phase.t_start) * letters_per_s)
        labels = f"{phase.number}. {printable(phase.label)}", str(phase.number), ""
        label = next(label for label in labels if len(label) <= room)
        place = pressure.get_xaxis_transform()
        pressure.text(phase.t_start, 1.025, label, transform=place, size=8, color=PALETTE["muted"])
    return 0.14 * bool(phases)


def _draw_marks(axes: Axes, study: AmbulatoryStudy, span: Span) -> dict[str, Artist]:
    keys: dict[str, Artist] = {}
    along_top = axes.get_xaxis_transform()
    for kind, (marker, colour) in _MARKERS.items():
        if t := [m.t for m in study.results.marks if m.kind == kind and span[0] <= m.t <= span[1]]:
            axes.vlines(t, 0, 1, transform=along_top, color=colour, lw=0.7, zorder=1.7)
            [keys[kind.title()]] = axes.plot(
                t, [1] * len(t), marker, color=colour, ms=5.5, transform=along_top, clip_on=False
            )
    return keys
