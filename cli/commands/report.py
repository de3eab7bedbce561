"""`cuffless report`: the ambulatory report, as a page, a PDF or JSON."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from cuffless.cli import options
from cuffless.cli.output import print_facts, print_json
from cuffless.messages.errors import UsageError

if TYPE_CHECKING:
    from cuffless.workflows.report import Report

Output = Annotated[
    Path | None, Option("--output", "-o", metavar="FILE", help="The report: .html or .pdf.")
]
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
    bool, Option("--anonymous", help="Leave out the patient, the source's name and diary notes.")
]


def command(
    rec: options.Rec,
    output: Output = None,
    sleep: Sleep = None,
    diary: Diary = None,
    start: Start = None,
    zone: Zone = None,
    anonymous: Anonymous = False,
    force: options.Force = False,
    json: options.Json = False,
) -> None:
    """Make a recording's ambulatory report: means, night dip, load, variability and quality."""
    if output is None and not json:
        raise UsageError("Name the report with -o FILE (.html or .pdf), or pass --json.")

    from cuffless.workflows.report import ReportOptions, make_report

    chosen = ReportOptions(sleep, diary, start, zone, anonymous)
    report = make_report(rec, output, chosen, force=force)
    if json:
        print_json(report.as_dict())
    else:
        _show(report)


def _show(report: "Report") -> None:
    from cuffless.analysis.report.summary import cards, finding

    results = report.results
    verdict = finding(results)
    facts: dict[str, object] = {"Finding": [f"{verdict.title}.", verdict.text]}
    for card in cards(results):
        status = card.status[:1].lower() + card.status[1:]
        facts[card.name] = f"{card.value} {card.unit}".strip() + f" ({status})"
    print_facts(f"Wrote {report.file}{' (simulated)' * results.simulated}", facts)
