"""`analyze` over many files, into a folder."""

from collections import Counter
from collections.abc import Sequence
from contextlib import ExitStack, nullcontext
from pathlib import Path

from msgspec import Struct
from msgspec.structs import replace

from cuffless.config.plurals import counted
from cuffless.drivers.files import list_signal_files, record_name
from cuffless.messages.errors import InputError, UsageError
from cuffless.storage.lock import clear_abandoned
from cuffless.storage.outputs import RECORDING_SUFFIXES
from cuffless.storage.recording import RecordingReader
from cuffless.storage.summary import Summary, summarise
from cuffless.workflows import patient_link
from cuffless.workflows.analyze import AnalysisRequest, analyze_file, with_slopes
from cuffless.workflows.feedback import SILENT, complain, progress, reporting_to
from cuffless.workflows.workers import Failure, each


class Task(Struct, frozen=True):
    path: Path
    out: Path
    request: AnalysisRequest
    alone: bool
    """The only input shows how it was read, and its own bar. Many would drown each other."""


class CohortResult(Struct, frozen=True):
    """`skipped` lists the outputs that existed already. `failed` gives each failure's cause."""

    done: list[Summary]
    skipped: list[str]
    failed: dict[str, str]

    def check(self) -> None:
        """Complain of each failure, and raise `InputError` if there was one."""
        total = len(self.done) + len(self.skipped) + len(self.failed)
        if self.failed and total == 1:
            raise InputError(*self.failed.values())
        for path, cause in sorted(self.failed.items()):
            complain(naming(Path(path).name, cause))
        if self.failed:
            count = len(self.failed)
            raise InputError(f"{count} of {total} files failed. Correct them, and run this again.")


def analyze_cohort(
    inputs: Sequence[Path],
    folder: Path,
    request: AnalysisRequest,
    jobs: int | None,
    scheduler: str | None,
) -> CohortResult:
    """Analyse each input into `folder`. One whose output exists is skipped."""
    tasks = _plan(inputs, folder, request)
    skipped = [task for task in tasks if _is_done(task)]
    todo = [task for task in tasks if not _is_done(task)]
    folder.mkdir(parents=True, exist_ok=True)
    existing = {task.out for task in todo if task.out.exists()}
    done: list[Summary] = []
    failed: dict[str, str] = {}
    bar = SILENT.progress if tasks[0].alone else progress
    with bar(counted(len(todo), "file"), len(todo)) as advance, ExitStack() as after:
        after.callback(clear_abandoned, folder, {task.out.name for task in tasks})
        for task, result in each(_run, todo, jobs, scheduler):
            if isinstance(result, Failure):
                failed[str(task.path)] = result.cause
            else:
                done.append(result)
                patient_link.register_recording(task.out, overwrote=task.out in existing)
            advance(len(done) + len(failed))
    done.sort(key=lambda summary: summary.path)
    return CohortResult(done, [str(task.out) for task in skipped], failed)


def naming(name: str, cause: str) -> str:
    """A failure's cause, with the file's name once."""
    return cause if cause.startswith(name) else f"{name}: {cause}"


def cuff_file_beside(path: Path) -> Path | None:
    """In a cohort, the cuff readings of `NAME.*` are in `NAME.cuff.csv`."""
    beside = path.with_name(f"{record_name(path)}.cuff.csv")
    return beside if beside.is_file() else None


def _plan(inputs: Sequence[Path], folder: Path, request: AnalysisRequest) -> list[Task]:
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
    if request.columns.joined and len(paths) > 1:
        raise UsageError("--with serves one input. Analyse each pair of files separately.")
    [(name, count)] = Counter(outs[path].name.casefold() for path in paths).most_common(1)
    if count > 1:
        raise UsageError(f"{count} inputs would be written to {name}. Analyse them separately.")
    columns = replace(request.columns, joined=tuple(p.absolute() for p in request.columns.joined))
    request = replace(request, columns=columns, config=request.config and request.config.absolute())
    named = request.cuff_file and request.cuff_file.absolute()
    return [
        Task(
            path,
            outs[path],
            with_slopes(replace(request, cuff_file=named or cuff_file_beside(path)), path),
            alone=len(paths) == 1,
        )
        for path in paths
    ]


def _is_done(task: Task) -> bool:
    is_input = task.out.resolve() == task.path.resolve()
    return task.out.exists() and not (task.request.force or is_input)


def _run(task: Task) -> Summary:
    with nullcontext() if task.alone else reporting_to(SILENT):
        analyze_file(task.path, task.out, task.request)
    with RecordingReader(task.out) as recording:
        return summarise(recording)
