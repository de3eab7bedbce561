"""The result of an analysis: a dictionary that can show and plot itself."""

import html
from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any

import msgspec

from cuffless.api.arguments import FilePath, optional_path
from cuffless.api.calls import notes, public

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_ITEMS_SHOWN = 8


class Result(dict[str, Any]):
    """What an analysis found: a dictionary with the keys and values of its command's `--json`.

    A measure that could not be taken is None.

    Attributes
    ----------
    notes : list of str
        What the command would have printed beside its result, such as the columns that it chose.

    Examples
    --------
    >>> result = cuffless.hrv(cuffless.simulate("60s"))
    >>> result["simulated"], result["lf_ms2"]
    (True, None)
    """

    def __init__(self, title: str, values: object, draw: Callable[[], "Figure"]) -> None:
        super().__init__(as_json_values(values))
        self.notes = notes()
        self._title, self._draw = title, draw

    @public
    def plot(
        self, out: FilePath | None = None, *, show: bool = False, force: bool = False
    ) -> "Figure":
        """Draw the figure of the command's `--plot`.

        Parameters
        ----------
        out : path, optional
            Also save it, as `.png`, `.svg` or `.pdf`.
        show : bool
            Whether to open it in a window, with pyplot. A notebook shows it without this.
        force : bool
            Whether to overwrite `out` if it exists.

        Returns
        -------
        matplotlib.figure.Figure
        """
        return presented(self._draw, out, show=show, force=force)

    def _repr_html_(self) -> str:
        return html_table(self._title, dict(_flattened(self)), self.notes)


def as_json_values(result: object) -> dict[str, Any]:
    """The plain values that a reader of the command's JSON would get."""
    encoded = msgspec.json.encode(
        result, enc_hook=lambda value: value.tolist() if hasattr(value, "tolist") else str(value)
    )
    return msgspec.json.decode(encoded, type=dict[str, Any])


def presented(
    draw: Callable[[], "Figure"], out: FilePath | None, *, show: bool, force: bool
) -> "Figure":
    """Draw a figure, and save or show it if asked. pyplot is used only to show it."""
    from cuffless.analysis.figures import check_figure_path, save_figure

    if path := optional_path("out", out):
        check_figure_path(path, force)
    figure = draw()
    if path:
        save_figure(figure, path, force)
    if show:
        from matplotlib import pyplot

        adopt: Any = lambda *_, **__: figure  # noqa: E731
        pyplot.figure(FigureClass=adopt)
        pyplot.show()
    return figure


def html_table(title: str, facts: Mapping[str, object], remarks: Iterable[str] = ()) -> str:
    """A notebook's table of names and values. All text is escaped."""
    left = 'style="text-align:left;vertical-align:top"'
    rows = "".join(
        f"<tr><th {left}>{_escaped(name)}</th><td {left}>{_escaped(value)}</td></tr>"
        for name, value in facts.items()
    )
    below = "".join(f"<div><small>{_escaped(remark)}</small></div>" for remark in remarks)
    # These two classes stop Jupyter from reading the text between dollar signs as LaTeX.
    return (
        '<div class="tex2jax_ignore mathjax_ignore">'
        f"<strong>{_escaped(title)}</strong><table>{rows}</table>{below}</div>"
    )


def _escaped(value: object) -> str:
    return html.escape("".join(char if char.isprintable() else "\ufffd" for char in str(value)))


def _flattened(values: Mapping[str, Any], prefix: str = "") -> Iterable[tuple[str, object]]:
    """Each value under its dotted key. Missing values are left out, and long lists are counted."""
    for key, value in values.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        elif isinstance(value, list) and value:
            short = len(value) <= MOST_ITEMS_SHOWN and not isinstance(value[0], dict | list)
            yield prefix + key, ", ".join(map(str, value)) if short else f"a list of {len(value)}"
        elif value not in (None, []):
            yield prefix + key, value
