"""Screens one PPG for raised pressure, and fits or studies the model on a folder of people."""

from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, get_args

from msgspec import Struct

from cuffless.analysis.screen.reading import read_cohort, read_windows
from cuffless.config.choices import one_of
from cuffless.config.columns import Columns
from cuffless.drivers.source import Source
from cuffless.messages.errors import InputError, UsageError
from cuffless.messages.samples import PPG
from cuffless.models.screening.model import SHIPPED, Screener, load_screener
from cuffless.models.screening.screening import NO_DIAGNOSIS, Screening, check_facts, screen
from cuffless.storage.outputs import check_free, whole_file
from cuffless.workflows.feedback import notice, progress
from cuffless.workflows.figure_file import NO_FIGURE, FigureFile
from cuffless.workflows.opening import open_channels

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from cuffless.models.screening.bands import BandSearch

ScreeningMethod = Literal["shape", "svm", "knn"]
METHOD_TITLES = {"shape": "pulse shape", "svm": "SVM", "knn": "k-NN"}


class ScreeningResult(Struct, frozen=True, eq=False):
    """One person's screening, and the model that made it."""

    name: str
    method: ScreeningMethod
    screening: Screening
    screener: Screener

    @property
    def headline(self) -> str:
        return f"{self.name}: {self.screening.probability:.0%} chance that SBP is 120 mmHg or more"

    def as_dict(self) -> dict[str, Any]:
        """The keys of `screen --json`."""
        found = self.screening
        return {
            "probability": round(found.probability, 4),
            "of": "SBP of 120 mmHg or more",
            "prevalence": self.screener.prevalence,
            "method": self.method,
            "inputs": ["ppg", *found.facts_used],
            "hr": round(found.hr, 1),
            "inverted": found.pulses[0].inverted,
            "windows": found.windows,
            "windows_used": len(found.pulses),
            "cautions": found.cautions,
            "note": NO_DIAGNOSIS,
        }

    def figure(self) -> "Figure":
        from cuffless.analysis.screen.plot import draw_screening

        return draw_screening(self.name, self.screening, self.screener)


def screen_ppg(
    given: Path | Source,
    columns: Columns,
    *,
    method: str,
    age: float | None,
    bmi: float | None,
    model: Path | None,
    plot: FigureFile = NO_FIGURE,
) -> ScreeningResult:
    """Estimate the chance that this person's SBP is 120 mmHg or more."""
    chosen = one_of(get_args(ScreeningMethod), "--method", method)
    facts = {name: value for name, value in (("age", age), ("bmi", bmi)) if value is not None}
    plot.check([given])
    check_facts(facts)
    screener = load_screener(model or SHIPPED)
    source = open_channels(given, columns, (PPG,))
    with progress("Reading", source.info.duration_s) as advance:
        windows = read_windows(source, advance)
    name = given.name if isinstance(given, Path) else source.info.name
    result = ScreeningResult(name, chosen, screen(windows, screener, chosen, facts), screener)
    for caution in result.screening.cautions:
        notice(caution)
    plot.save(result.figure)
    return result


def train_screener(folder: Path, columns: Columns, out: Path, *, force: bool) -> Screener:
    """Fit a model to the people in `folder`, and write it to `out`."""
    from cuffless.models.screening.training import train

    _check_folder(folder)
    check_free(out, force=force, inputs=folder.iterdir() if out.suffix != ".json" else ())
    with progress("Training", None):
        screener = train(read_cohort(folder, columns), folder.resolve().name)
    with whole_file(out, force=force) as scratch:
        scratch.write_bytes(screener.encode())
    return screener


def search_cohort_bands(
    folder: Path, columns: Columns, method: str, step_hz: float, plot: FigureFile = NO_FIGURE
) -> "BandSearch":
    """Score the paper's classifier in every pass band, on the people in `folder`."""
    from cuffless.models.screening.bands import all_bands, search_bands

    _check_folder(folder)
    plot.check([folder])
    if method == "shape":
        raise UsageError("The pulse's shape has no band to search. Give --method svm or knn.")
    if not 0.1 <= step_hz <= 5:
        raise UsageError(f"--step {step_hz:g} is out of range. Give 0.1 to 5 Hz.")
    classifier, bands = (
        one_of(get_args(Literal["svm", "knn"]), "--method", method),
        all_bands(step_hz),
    )
    with progress("Searching", len(bands)) as advance:
        found = search_bands(read_cohort(folder, columns), classifier, bands, advance)

    def draw() -> "Figure":
        from cuffless.analysis.screen.plot import draw_band_search

        return draw_band_search(folder.resolve().name, METHOD_TITLES[classifier], found)

    plot.save(draw)
    return found


def _check_folder(path: Path) -> None:
    if not path.is_dir():
        raise InputError(f"{path} is not a folder. Name one with a table of people and their PPGs.")
