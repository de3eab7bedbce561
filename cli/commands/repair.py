"""`cuffless repair`"""

from pathlib import Path
from typing import Annotated

from typer import Option

from cuffless.cli.options import Force, Json, Rec
from cuffless.cli.output import notice, print_facts, print_json
from cuffless.config.durations import format_duration
from cuffless.messages.repair import RepairResult

_SHOWN_LOSSES = 30


def command(
    path: Rec,
    out: Annotated[Path, Option("--output", "-o", metavar="OUT.db", help="The new recording.")],
    wal: Annotated[
        Path | None,
        Option(metavar="FILE", help="Its -wal file, if that is not in the same folder."),
    ] = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Save what can be read of a damaged recording. The original is not changed."""
    from cuffless.workflows.repair import repair

    result = repair(path, out, wal=wal, force=force)
    if as_json:
        print_json(result)
        return
    print_facts(f"Saved {result.source} as {result.path}", _facts(result))
    if len(result.lost) > _SHOWN_LOSSES:
        notice(f"These are {_SHOWN_LOSSES} of {len(result.lost)} losses. --json lists them all.")


def _facts(result: RepairResult) -> dict[str, object]:
    facts: dict[str, object] = {
        "length": format_duration(result.duration_s),
        "samples": ", ".join(f"{n:,} of {name}" for name, n in result.samples.items()) or "none",
    }
    for name, count in result.saved.items():
        again = result.recomputed.get(name)
        more = f", and {again:,} worked out again from the samples" if again else ""
        facts[name.replace("_", " ")] = f"{count:,}{more}"
    losses = [loss.detail for loss in result.lost[:_SHOWN_LOSSES]]
    return facts | {"also read": result.wal, "lost": losses or "nothing"}
