"""`cuffless report`: the ambulatory report, as a page, a PDF or JSON."""

import atexit
import gc
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from cuffless.cli import options
from cuffless.cli.output import print_facts, print_json, print_table, say
from cuffless.config.plurals import counted
from cuffless.messages.errors import UsageError

if TYPE_CHECKING:
    from cuffless.workflows.report import Report
    from cuffless.workflows.report_folder import FolderReports

Rec = Annotated[
    Path,
    Argument(metavar="REC", readable=False, help="A recording (.db), or a folder of recordings."),
]
Output = Annotated[
    Path | None,
    Option(
        "--output",
        "-o",
        metavar="FILE",
        help="The report: .html or .pdf. For a folder, it may be a folder, with a report for each.",
    ),
]
Pdf = Annotated[bool, Option("--pdf", help="Write PDFs, not pages, into the folder named by -o.")]
Sleep = Annotated[
    str | None,
    Option(metavar="23:00-07:00", help="The hours of sleep, in place of the diary and the marks."),
]
Diary = Annotated[
    Path | None,
    Option(
        metavar="FILE", readable=False, help="A table of sleep, wake, symptom and medicine times."
    ),
]
Start = Annotated[
    str | None,
    Option(metavar="DATETIME", help="When it began, if its clock was wrong: '2025-03-04 09:00'."),
]
Zone = Annotated[
    str | None, Option(metavar="NAME", help="The wearer's time zone, such as Europe/Istanbul.")
]
Anonymous = Annotated[
    bool, Option("--anonymous", help="Hide names, typed notes, the source's name and dates.")
]
_BASES = {"revised": "revised", "live": "live, as shown", "cuff": "the cuff readings alone"}


def command(
    rec: Rec,
    output: Output = None,
    sleep: Sleep = None,
    diary: Diary = None,
    start: Start = None,
    zone: Zone = None,
    anonymous: Anonymous = False,
    pdf: Pdf = False,
    force: options.Force = False,
    json: options.Json = False,
) -> None:
    """Make a recording's ambulatory report: means, night dip, load, variability and quality."""
    if output is None and not json:
        raise UsageError("Name the report with -o FILE (.html or .pdf), or pass --json.")

    if pdf and output and output.suffix.lower() in (".html", ".htm"):
        raise UsageError(f"--pdf does not fit {output.name}. End its name in .pdf, or drop --pdf.")

    with _rare_garbage_collection():
        from cuffless.workflows.report import ReportOptions, make_report
        from cuffless.workflows.report_folder import report_folder

        chosen = ReportOptions(sleep, diary, start, zone, anonymous)
        if rec.is_dir():
            _show_all(report_folder(rec, output, chosen, pdf=pdf, force=force), output, json)
        elif json:
            print_json(make_report(rec, output, chosen, force=force).as_dict())
        else:
            _show(make_report(rec, output, chosen, force=force))


@contextmanager
def _rare_garbage_collection() -> Iterator[None]:
    """Charts make very many small objects. Collecting as often as usual takes a tenth longer."""
    atexit.register(gc.freeze)  # Nothing need be collected as the process ends.
    usual = gc.get_threshold()
    gc.set_threshold(200_000)
    try:
        yield
    finally:
        gc.set_threshold(*usual)


def _show_all(done: "FolderReports", output: Path | None, json: bool) -> None:
    if json:
        print_json(done.as_dict())
    elif done.reports:
        from cuffless.analysis.report.overview import HEADINGS, overview_row

        say(f"Wrote {counted(len(done.reports), 'report')} to {output}", "bold")
        print_table(HEADINGS, (overview_row(name, r.study) for name, r in done.reports.items()))
    if done.failed:
        raise Exit(1)


def _show(report: "Report") -> None:
    from cuffless.analysis.report.finding import finding
    from cuffless.analysis.report.signal_sections import rhythm_sentence
    from cuffless.analysis.report.summary import cards

    results = report.results
    verdict = finding(results)
    facts: dict[str, object] = {"Finding": [f"{verdict.title}.", verdict.text]}
    for card in cards(results):
        status = card.status[:1].lower() + card.status[1:]
        interval = "".join(f"; {line}" for line in card.lines if line.startswith("90%"))
        facts[card.name] = f"{card.value} {card.unit}".strip() + f" ({status}{interval})"
    if results.overall:
        facts["Readings"] = _BASES[results.basis]
    if results.revised_agreement:
        facts["Against the cuff"] = results.revised_agreement.describe()
    if results.phases:
        facts["Phases"] = ", ".join(phase.label for phase in results.phases)
    if sentence := rhythm_sentence(report.study):
        facts["Rhythm"] = sentence
    print_facts(f"Wrote {report.file}{' (simulated)' * results.simulated}", facts)
