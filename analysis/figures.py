"""The style that all figures share, and the function that saves them.

Draw inside `with new_figure() as figure:`. Nothing here touches pyplot, so no window opens.
"""

import io
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from cycler import cycler
from matplotlib.figure import Figure

from cuffless.messages.arrays import Floats
from cuffless.messages.errors import UsageError
from cuffless.storage.outputs import check_free, whole_file

# Okabe and Ito's colours, which stay apart for colour-blind readers.
BLUE = "#0072b2"
RED = "#d55e00"
GREEN = "#009e73"
ORANGE = "#e69f00"
PURPLE = "#cc79a7"
SKY = "#56b4e9"
INK = "#222222"
GREY = "#8a8a8a"
PALE = "#e8e8e8"

FORMATS = (".png", ".svg", ".pdf")
_MINUTES_FROM_S, _HOURS_FROM_S = 600, 3 * 3600

STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # a $ in a file's or a patient's name is only a $
    "text.usetex": False,
    "text.color": INK,
    "font.family": "DejaVu Sans",
    "font.size": 9,
    "figure.titlesize": 12,
    "figure.titleweight": "bold",
    "figure.facecolor": "white",
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.edgecolor": GREY,
    "axes.labelcolor": INK,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.prop_cycle": cycler(color=[BLUE, RED, GREEN, ORANGE, PURPLE, SKY]),
    "grid.color": PALE,
    "grid.linewidth": 0.6,
    "lines.linewidth": 1.2,
    "lines.markersize": 4,
    "legend.frameon": False,
    "xtick.color": GREY,
    "ytick.color": GREY,
    "xtick.labelcolor": INK,
    "ytick.labelcolor": INK,
    "savefig.dpi": 150,
    "pdf.fonttype": 42,
}


@contextmanager
def styled() -> Iterator[None]:
    """Our style, whatever the user's matplotlibrc says. Text gets its style when it is created."""
    defaults = {key: value for key, value in matplotlib.rcParamsDefault.items() if key != "backend"}
    with matplotlib.rc_context(defaults | STYLE), warnings.catch_warnings():
        # A letter of a file's name that the font lacks shows as a box, which needs no warning.
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not")
        yield


class NotebookFigure(Figure):
    """A figure that a notebook can show even if pyplot has never been used."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        with styled():
            self.savefig(image, format="png", dpi=100)
        return image.getvalue()


@contextmanager
def new_figure(width_in: float = 9.0, height_in: float = 6.0) -> Iterator[Figure]:
    """An empty figure. Draw on it before the block ends; save it at any time."""
    with styled():
        yield NotebookFigure(figsize=(width_in, height_in), layout="constrained")


def printable(text: object) -> str:
    """A user's text, without the characters that would break an SVG or a font."""
    return "".join(char if char.isprintable() else "\ufffd" for char in str(text))


def time_unit(duration_s: float) -> tuple[float, str]:
    """The seconds in a unit that suits a time axis of this length, and the unit's symbol."""
    if duration_s >= _HOURS_FROM_S:
        return 3600.0, "h"
    return (60.0, "min") if duration_s > _MINUTES_FROM_S else (1.0, "s")


def broken_at_gaps(t: Floats, values: Floats, longest_step: float) -> tuple[Floats, Floats]:
    """The times and values with a NaN in each gap, so that no line is drawn across it."""
    gaps = np.flatnonzero(np.diff(t) > longest_step) + 1
    return np.insert(t, gaps, np.nan), np.insert(values, gaps, np.nan, axis=-1)


def check_figure_path(path: Path, force: bool, inputs: Iterable[Path] = ()) -> None:
    """Raise unless a figure may be saved at `path`. Call it before any long work."""
    if path.suffix.lower() not in FORMATS:
        raise UsageError(f"Cannot draw {path.name}. End its name in one of: {', '.join(FORMATS)}.")
    check_free(path, force=force, inputs=inputs)


def save_figure(figure: Figure, path: Path, force: bool) -> None:
    """Write a PNG, SVG or PDF, by the extension of `path`, either whole or not at all."""
    check_figure_path(path, force)
    with styled(), whole_file(path, force=force) as scratch:
        figure.savefig(scratch, format=path.suffix[1:].lower())
