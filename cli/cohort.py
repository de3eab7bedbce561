"""`analyze` over many files, into a folder."""

from collections import Counter
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

from msgspec import Struct
from msgspec.structs import replace

from cli import patient_link
from cli.offline import Request, analyze_file, no_bar
from cli.options import RECORDING_SUFFIXES
from cli.output import complain, notice, print_json, print_table, progress, say
from cli.workers import Failure, each
from config.durations import format_duration
from config.plurals import counted
from drivers.files import list_signal_files, record_name
from messages.errors import InputError, UsageError
from storage.lock import clear_abandoned
from storage.recording import Recording
from storage.summary import Summary, summarise

TOTALS = ("duration_s", "beats", "accepted", "readings")


class Task(Struct, frozen=True):
    path: Path
    out: Path
    request: Request
    alone: bool
    """The only input shows how it was read, and its own bar. Many would drown each other."""


def analyze_cohort(
    inputs: Sequence[Path],
    folder: Path,
    request: Request,
    jobs: int | None,
    scheduler: str | None,
    *,
    as_json: bool,
) -> None:
    """An input whose output exists is skipped, so a second run does only what is left."""
    tasks = _plan(inputs, folder, request)
    skipped = [task for task in tasks if _is_done(task)]
    todo = [task for task in tasks if not _is_done(task)]
    folder.mkdir(parents=True, exist_ok=True)
    done: list[Summary] = []
    failed: dict[str, str] = {}
    bar = no_bar if tasks[0].alone else progress
    with bar(counted(len(todo), "file"), len(todo)) as advance, ExitStack() as after:
        after.callback(clear_abandoned, folder, {task.out.name for task in tasks})
        for task, result in each(_run, todo, jobs, scheduler):
            if isinstance(result, Failure):
                failed[str(task.path)] = result.cause
            else:
                done.append(result)
                if request.patient:
                    patient_link.file_recording(task.out)
            advance(len(done) + len(failed))
    done.sort(key=lambda summary: summary.path)
    _show(done, [str(task.out) for task in skipped], failed, as_json=as_json)
    if failed:
        for path, cause in sorted(failed.items()) if len(tasks) > 1 else ():
            complain(naming(Path(path).name, cause))
        many = f"{len(failed)} of {len(tasks)} files failed. Mend them, and run this again."
        raise InputError(many if len(tasks) > 1 else failed.popitem()[1])


def naming(name: str, cause: str) -> str:
    """A failure's cause, with the file's name once."""
    return cause if cause.startswith(name) else f"{name}: {cause}"


def cuff_file_beside(path: Path) -> Path | None:
    """In a cohort, the cuff readings of `NAME.*` are in `NAME.cuff.csv`."""
    beside = path.with_name(f"{record_name(path)}.cuff.csv")
    return beside if beside.is_file() else None


def _plan(inputs: Sequence[Path], folder: Path, request: Request) -> list[Task]:
    listed = (list_signal_files(given) if given.is_dir() else [given] for given in inputs)
    paths = list(dict.fromkeys(path.absolute() for group in listed for path in group))
    outs = {path: folder.absolute() / f"{record_name(path)}.db" for path in paths}
    # When the outputs go beside the inputs, a second run finds them there. But one may be a
    # true input of the same name, which --force must not overwrite.
    made = {out.resolve() for path, out in outs.items() if out.resolve() != path.resolve()}
    paths = [path for path in paths if request.force or path.resolve() not in made]
    if not paths:
        raise InputError(f"There are no signal files in {inputs[0]}. Name a folder that has some.")
    if folder.suffix.lower() in RECORDING_SUFFIXES or folder.is_file():
        raise UsageError(f"{folder} is one file, and each input needs its own. Give -o a folder.")
    if request.cuff_file and len(paths) > 1:
        raise UsageError("--cuff serves one input. Put each one's readings in NAME.cuff.csv.")
    [(name, count)] = Counter(outs[path].name.casefold() for path in paths).most_common(1)
    if count > 1:
        raise UsageError(f"{count} inputs would be written to {name}. Analyse them separately.")
    config = request.config and request.config.absolute()
    named = request.cuff_file and request.cuff_file.absolute()
    return [
        Task(
            path,
            outs[path],
            replace(request, config=config, cuff_file=named or cuff_file_beside(path)),
            alone=len(paths) == 1,
        )
        for path in paths
    ]


def _is_done(task: Task) -> bool:
    is_input = task.out.resolve() == task.path.resolve()
    return task.out.exists() and not (task.request.force or is_input)


def _run(task: Task) -> Summary:
    if task.alone:
        analyze_file(task.path, task.out, task.request, notice, progress)
    else:
        analyze_file(task.path, task.out, task.request)
    with Recording(task.out) as recording:
        return summarise(recording)


def _show(
    done: list[Summary], skipped: list[str], failed: dict[str, str], *, as_json: bool
) -> None:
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
