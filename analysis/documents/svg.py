"""Figures as SVG, to stand inside a page or a PDF."""

import io
import re
from collections.abc import Callable

import matplotlib
from matplotlib.figure import Figure

from cuffless.analysis.figures import new_figure, styled

WIDE_IN = 9.0
NARROW_IN = 3.8

_EXTRA_DIGITS = re.compile(r"(?<=\.\d\d)\d+")
_NO_METADATA = dict.fromkeys(("Creator", "Date", "Format", "Type"))


def drawn(draw: Callable[[Figure], object], width_in: float, height_in: float) -> Figure:
    with new_figure(width_in, height_in) as figure:
        draw(figure)
    return figure


def is_narrow(figure: Figure) -> bool:
    return figure.get_figwidth() <= NARROW_IN


def to_svg(figure: Figure, *, outlined: bool) -> str:
    """The figure as SVG, the same every time. Text that is `outlined` needs no font."""
    options = {"svg.fonttype": "path" if outlined else "none", "svg.hashsalt": "cuffless"}
    out = io.StringIO()
    with styled(), matplotlib.rc_context(options):  # type: ignore[arg-type]
        figure.savefig(out, format="svg", metadata=_NO_METADATA, transparent=True)
    svg = re.sub(r"<style.*?</style>", "", out.getvalue(), flags=re.DOTALL)
    return svg[svg.index("<svg") :]


def inline_svg(figure: Figure, prefix: str) -> str:
    """An `<svg>` that fills its parent's width. `prefix` keeps its ids apart from any other's."""
    svg = re.sub(r">\s+<", "><", to_svg(figure, outlined=False))
    opening, rest = svg.split(">", 1)
    opening = re.sub(r'\s(width|height|version|xmlns(:\w+)?)="[^"]*"', "", opening)
    # Every second part is a text's content, which must stay as it was written.
    parts = re.split(r"(>[^<]+(?=</(?:text|tspan)>))", rest)
    markup = "\0".join(parts[::2])
    for reference in (' id="', 'href="#', "url(#"):
        markup = markup.replace(reference, f"{reference}{prefix}-")
    parts[::2] = _EXTRA_DIGITS.sub("", " ".join(markup.split())).split("\0")
    return f"{opening}>{''.join(parts)}"
