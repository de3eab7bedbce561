"""The file that `--plot` names. matplotlib is loaded only if there is one."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from msgspec import Struct

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class FigureFile(Struct, frozen=True):
    """Where to save a job's figure. With no `path`, nothing is drawn."""

    path: Path | None = None
    force: bool = False

    def check(self, inputs: Iterable[object]) -> None:
        """Raise unless the file may be written. Call it before any long work."""
        if self.path:
            from cuffless.analysis.figures import check_figure_path

            files = [one for one in inputs if isinstance(one, Path)]
            check_figure_path(self.path, self.force, files)

    def save(self, draw: Callable[[], "Figure"]) -> None:
        """Call `draw`, and save its figure."""
        if self.path:
            from cuffless.analysis.figures import save_figure

            save_figure(draw(), self.path, self.force)


NO_FIGURE = FigureFile()
