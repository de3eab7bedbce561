"""`cuffless screen`: hypertension screening from the PPG alone."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from msgspec.structs import asdict
from typer import Option

from cuffless.cli import options
from cuffless.cli.output import print_facts, print_json, say
from cuffless.messages.errors import UsageError

if TYPE_CHECKING:
    from cuffless.models.screening.bands import BandSearch
    from cuffless.models.screening.model import Screener
    from cuffless.workflows.screen import ScreeningResult

_COHORT = "With a folder of people as INPUT"


class ScreeningMethod(StrEnum):
    SHAPE = "shape"
    SVM = "svm"
    KNN = "knn"


def command(
    path: options.Input,
    age: Annotated[float | None, Option(metavar="YEARS", help="The age, if known.")] = None,
    bmi: Annotated[float | None, Option(metavar="KG/M²", help="The BMI, if known.")] = None,
    method: Annotated[
        ScreeningMethod | None,
        Option(help="The pulse's shape (the default), or the paper's.", case_sensitive=False),
    ] = None,
    model: Annotated[
        Path | None, Option(metavar="FILE", readable=False, help="A model from --train.")
    ] = None,
    train: Annotated[
        Path | None, Option(metavar="FILE", help="Fit a model.", rich_help_panel=_COHORT)
    ] = None,
    search_bands: Annotated[
        bool,
        Option(
            "--search-bands", help="The paper's search, and its heat map.", rich_help_panel=_COHORT
        ),
    ] = False,
    step: Annotated[
        float, Option(metavar="HZ", help="Its step. The paper's is 0.1.", rich_help_panel=_COHORT)
    ] = 0.5,
    ecg: options.Ecg = None,
    ppg: options.Ppg = None,
    time: options.Time = None,
    rate: options.Rate = None,
    plot: options.Plot = None,
    force: options.Force = False,
    json: options.Json = False,
) -> None:
    """Estimate the chance of raised blood pressure from 2 s or more of PPG. No diagnosis."""
    from cuffless.workflows import screen
    from cuffless.workflows.figure_file import FigureFile

    columns, figure = options.columns(time, rate, ecg=ecg, ppg=ppg), FigureFile(plot, force)
    if train and (search_bands or plot):
        raise UsageError("--train draws nothing and searches nothing. Run those separately.")
    if (train or search_bands) and (model or age is not None or bmi is not None):
        raise UsageError("--model, --age and --bmi are for one person's PPG. Leave them out.")
    if train:
        _show_model(train, screen.train_screener(path, columns, train, force=force), as_json=json)
    elif search_bands:
        method = method or ScreeningMethod.SVM
        found = screen.search_cohort_bands(path, columns, method, step, figure)
        _show_search(path.resolve().name, method, found, as_json=json)
    else:
        method = method or ScreeningMethod.SHAPE
        result = screen.screen_ppg(
            path, columns, method=method, age=age, bmi=bmi, model=model, plot=figure
        )
        _show_screening(result, as_json=json)


def _show_screening(result: "ScreeningResult", *, as_json: bool) -> None:
    from cuffless.workflows.screen import METHOD_TITLES

    values, screener = result.as_dict(), result.screener
    if as_json:
        print_json(values)
        return
    print_facts(
        result.headline,
        {
            "compare": f"{screener.prevalence:.0%} of the {screener.people} people in "
            f"{screener.trained_on}, on whom it was trained",
            "from": ", ".join(name if name == "age" else name.upper() for name in values["inputs"]),
            "method": METHOD_TITLES[result.method],
            "pulse": f"{result.screening.hr:.0f}/min",
            "windows": f"{values['windows_used']} usable of {values['windows']}",
        },
    )
    say(values["note"])


def _show_model(out: Path, screener: "Screener", *, as_json: bool) -> None:
    if as_json:
        print_json({"model": out, "people": screener.people, "prevalence": screener.prevalence})
    else:
        say(f"Wrote {out}, from {screener.people} people. Use it with --model.")


def _show_search(name: str, method: str, found: "BandSearch", *, as_json: bool) -> None:
    from cuffless.workflows.screen import METHOD_TITLES

    if as_json:
        print_json({"method": method, "best_band_hz": found.best_band, **asdict(found)})
        return
    print_facts(
        f"{name}: {METHOD_TITLES[method]} in {len(found.bands)} bands",
        {
            "best band": "{:g}–{:g} Hz".format(*found.best_band),
            "as published": f"{found.as_published.max():.1%} (the test chose the band)",
            "people apart": f"{found.nested_accuracy:.1%}, AUC {found.nested_auc:.2f} "
            "(the training folds chose it)",
            "always yes": f"{found.always_yes:.1%}",
        },
    )
