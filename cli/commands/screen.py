"""`cuffless screen`: hypertension screening from the PPG alone."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Option

from cuffless.cli import options
from cuffless.cli.output import notice, print_facts, print_json, progress, say
from cuffless.config.columns import Columns
from cuffless.messages.errors import InputError, UsageError

_COHORT = "With a folder of people as INPUT"
_NAMES = {"svm": "SVM", "knn": "k-NN"}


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
    columns = options.columns(time, rate, ecg=ecg, ppg=ppg)
    if train and (search_bands or plot):
        raise UsageError("--train draws nothing and searches nothing. Run those separately.")
    if (train or search_bands) and (model or age is not None or bmi is not None):
        raise UsageError("--model, --age and --bmi are for one person's PPG. Leave them out.")
    if (train or search_bands) and not path.is_dir():
        raise InputError(f"{path} is not a folder. Name one with a table of people and their PPGs.")
    if plot:
        from cuffless.analysis.figures import check_figure_path

        check_figure_path(plot, force, [path])
    if train:
        _train(path, columns, train, force, json)
    elif search_bands:
        _search(path, columns, method or ScreeningMethod.SVM, step, plot, force, json)
    else:
        facts = {name: value for name, value in (("age", age), ("bmi", bmi)) if value is not None}
        _screen(path, columns, method or ScreeningMethod.SHAPE, facts, model, plot, force, json)


def _screen(
    path: Path,
    columns: Columns,
    method: ScreeningMethod,
    facts: dict[str, float],
    model: Path | None,
    plot: Path | None,
    force: bool,
    json: bool,
) -> None:
    from cuffless.analysis.screen.reading import read_windows
    from cuffless.drivers.files import open_signal
    from cuffless.messages.samples import PPG
    from cuffless.models.screening.model import SHIPPED, load_screener
    from cuffless.models.screening.screening import NO_DIAGNOSIS, check_facts, screen

    check_facts(facts)
    screener = load_screener(model or SHIPPED)
    source = open_signal(path, columns, wanted=(PPG,))
    for note in source.info.notes:
        notice(note)
    with progress("Reading", source.info.duration_s) as advance:
        windows = read_windows(source, advance)
    found = screen(windows, screener, method.value, facts)
    for caution in found.cautions:
        notice(caution)
    if plot:
        from cuffless.analysis.figures import save_figure
        from cuffless.analysis.screen.plot import draw_screening

        save_figure(draw_screening(path.name, found, screener), plot, force)
    inputs = ["ppg", *found.facts_used]
    if json:
        print_json(
            {
                "probability": round(found.probability, 4),
                "of": "SBP of 120 mmHg or more",
                "prevalence": screener.prevalence,
                "method": method,
                "inputs": inputs,
                "hr": round(found.hr, 1),
                "inverted": found.pulses[0].inverted,
                "windows": found.windows,
                "windows_used": len(found.pulses),
                "cautions": found.cautions,
                "note": NO_DIAGNOSIS,
            }
        )
        return
    print_facts(
        f"{path.name}: {found.probability:.0%} chance that SBP is 120 mmHg or more",
        {
            "compare": f"{screener.prevalence:.0%} of the {screener.people} people in "
            f"{screener.trained_on}, on whom it was trained",
            "from": ", ".join(name if name == "age" else name.upper() for name in inputs),
            "method": _NAMES.get(method, "pulse shape"),
            "pulse": f"{found.hr:.0f}/min",
            "windows": f"{len(found.pulses)} usable of {found.windows}",
        },
    )
    say(NO_DIAGNOSIS)


def _train(folder: Path, columns: Columns, out: Path, force: bool, json: bool) -> None:
    from cuffless.analysis.screen.reading import read_cohort
    from cuffless.models.screening.training import train
    from cuffless.storage.outputs import check_free, whole_file

    check_free(out, force=force, inputs=folder.iterdir() if out.suffix != ".json" else ())
    with progress("Training", None):
        screener = train(read_cohort(folder, columns), folder.resolve().name)
    with whole_file(out, force=force) as scratch:
        scratch.write_bytes(screener.encode())
    if json:
        print_json({"model": out, "people": screener.people, "prevalence": screener.prevalence})
    else:
        say(f"Wrote {out}, from {screener.people} people. Use it with --model.")


def _search(
    folder: Path,
    columns: Columns,
    method: ScreeningMethod,
    step_hz: float,
    plot: Path | None,
    force: bool,
    json: bool,
) -> None:
    from cuffless.analysis.screen.reading import read_cohort
    from cuffless.models.screening.bands import all_bands, search_bands

    if method is ScreeningMethod.SHAPE:
        raise UsageError("The pulse's shape has no band to search. Give --method svm or knn.")
    if not 0.1 <= step_hz <= 5:
        raise UsageError(f"--step {step_hz:g} is out of range. Give 0.1 to 5 Hz.")
    bands = all_bands(step_hz)
    with progress("Searching", len(bands)) as advance:
        found = search_bands(
            read_cohort(folder, columns),
            "svm" if method is ScreeningMethod.SVM else "knn",
            bands,
            advance,
        )
    if plot:
        from cuffless.analysis.figures import save_figure
        from cuffless.analysis.screen.plot import draw_band_search

        save_figure(draw_band_search(folder.resolve().name, _NAMES[method], found), plot, force)
    if json:
        from msgspec.structs import asdict

        print_json({"method": method, "best_band_hz": found.best_band, **asdict(found)})
        return
    print_facts(
        f"{folder.resolve().name}: {_NAMES[method]} in {len(bands)} bands",
        {
            "best band": "{:g}–{:g} Hz".format(*found.best_band),
            "as published": f"{found.as_published.max():.1%} (the test chose the band)",
            "people apart": f"{found.nested_accuracy:.1%}, AUC {found.nested_auc:.2f} "
            "(the training folds chose it)",
            "always yes": f"{found.always_yes:.1%}",
        },
    )
