"""The result of `edit`, on the terminal and as JSON."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from cuffless.cli.output import print_json, say
from cuffless.cli.summary_text import describe_cuffs
from cuffless.config.plurals import counted
from cuffless.messages.edits import Edit
from cuffless.storage.recording import RecordingReader
from cuffless.storage.summary import summarise
from cuffless.workflows.edit import describe_edit
from cuffless.workflows.times import describe_time


def show_edits(path: Path, made: Sequence[Edit], undone: Sequence[Edit], *, as_json: bool) -> None:
    """Says what was just made or undone. If nothing was, it lists the edits that hold."""
    with RecordingReader(path) as recording:
        edits, summary = recording.edits(), summarise(recording)
        at = partial(describe_time, timeline=recording.timeline())
    if as_json:
        latest = edits[len(edits) - len(made) :]
        about = {"path": path, "made": latest, "undone": undone, "edits": edits}
        print_json(about | {"revised": summary.revised, "cuff_checks": summary.cuff_checks})
        return
    for edit in made:
        say(describe_edit(edit, at))
    for edit in undone:
        say(f"Undone: {describe_edit(edit, at)}")
    if made or undone:
        count = summary.revised.readings if summary.revised else 0
        say(f"Worked out {counted(count, 'revised reading')} again.")
        for line in describe_cuffs(summary):
            say(line)
        return
    for edit in edits:
        say(f"{edit.number}  {edit.made}  {describe_edit(edit, at)}")
    if not edits:
        say(f"{path.name} has no edits. `cuffless edit --help` shows how to make one.")
