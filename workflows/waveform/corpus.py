"""Analyses a folder of recordings with an arterial line, and keeps their samples for a network."""

import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

from msgspec import Struct
from msgspec.structs import replace

from cuffless.analysis.waveform.stored import read_examples
from cuffless.config.analysis import AnalysisSettings
from cuffless.messages.errors import InputError
from cuffless.models.scoring.case import Case, digests_of, folds_of
from cuffless.models.waveform.examples import WaveExamples
from cuffless.storage.recording import RecordingReader
from cuffless.workflows.analyze import AnalysisRequest, stored_settings
from cuffless.workflows.corpus import gather
from cuffless.workflows.feedback import complain, progress
from cuffless.workflows.workers import Failure, each

T = TypeVar("T")
R = TypeVar("R")


class CorpusRecording(Struct, frozen=True, eq=False):
    """One recording of the corpus.

    `path` is its analysed copy, which is deleted with the corpus.
    """

    case: Case
    fold: str
    path: Path

    @property
    def digest(self) -> str:
        """A hash of the recording. A network keeps those of its training recordings."""
        return digests_of(self.case)[0]


class WaveCorpus(Struct, frozen=True, eq=False):
    name: str
    members: list[CorpusRecording]
    settings: AnalysisSettings
    jobs: int | None

    def each(
        self,
        label: str,
        work: Callable[[tuple[CorpusRecording, T]], R],
        tasks: Sequence[tuple[CorpusRecording, T]],
    ) -> dict[CorpusRecording, R]:
        """Run `work` on each task.

        The results are in the order of the tasks, whichever ends first.
        """
        results: dict[CorpusRecording, R] = {}
        with progress(label, len(tasks)) as advance:
            for done, ((member, _), result) in enumerate(each(work, tasks, self.jobs), 1):
                if isinstance(result, Failure):
                    complain(f"Left out {member.case.name}: {result.cause}")
                else:
                    results[member] = result
                advance(done)
        return {member: results[member] for member, _ in tasks if member in results}

    def examples(self, most: int) -> dict[CorpusRecording, WaveExamples]:
        """Up to `most` windows of each member that has any."""
        found = self.each("Cutting windows", _cut, [(member, most) for member in self.members])
        return {
            member: WaveExamples.joined(windows) for member, windows in found.items() if windows
        }


@contextmanager
def analysed_corpus(
    given: Path, request: AnalysisRequest, jobs: int | None
) -> Iterator[WaveCorpus]:
    """Analyse the recordings in a folder. Their copies are deleted when the block ends."""
    with tempfile.TemporaryDirectory(prefix="cuffless-") as name:
        corpus = gather(given, replace(request, force=False), jobs, None, keep=Path(name))
        cases = [case for case in corpus.cases if not case.reference.cuff_t]
        if not cases:
            raise InputError(
                f"{corpus.name} has no arterial line, and cuff readings show no wave. "
                "Name the channel with --abp COL."
            )
        folds = folds_of(cases)
        members = [CorpusRecording(c, folds[c.patient], Path(name, f"{c.name}.db")) for c in cases]
        yield WaveCorpus(corpus.name, members, corpus.settings, jobs)


def settings_in(recording: RecordingReader) -> AnalysisSettings:
    return stored_settings(recording.header, None).analysis


def _cut(task: tuple[CorpusRecording, int]) -> list[WaveExamples]:
    member, most = task
    with RecordingReader(member.path) as recording:
        return read_examples(recording, settings_in(recording), most)
