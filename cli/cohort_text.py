"""The result of analysing many files, on the terminal and as JSON."""

from pathlib import Path

from cuffless.cli.output import notice, print_json, print_table, say
from cuffless.config.durations import format_duration
from cuffless.config.plurals import counted
from cuffless.storage.summary import Summary
from cuffless.workflows.cohort import CohortResult

TOTALS = ("duration_s", "beats", "accepted", "readings")


def show_cohort(result: CohortResult, *, as_json: bool) -> None:
    done, skipped, failed = result.done, result.skipped, result.failed
    if as_json:
        totals = {key: sum(getattr(summary, key) for summary in done) for key in TOTALS}
        print_json({**totals, "recordings": done, "skipped": skipped, "failed": failed})
    elif done:
        headings = ("Recording", "Length", "Beats", "Accepted", "Readings", "Calibrated")
        print_table(headings, map(_row, done))
        say(f"Wrote {counted(len(done), 'recording')} to {Path(done[0].path).parent}.")
    if skipped:
        notice(f"Skipped {len(skipped)} already done. Pass --force to analyse them again.")


def _row(summary: Summary) -> tuple[object, ...]:
    return (
        Path(summary.path).name,
        format_duration(summary.duration_s),
        f"{summary.beats:,}",
        f"{summary.accepted / summary.beats:.0%}" if summary.beats else "",
        summary.readings,
        summary.calibrated_readings,
    )
