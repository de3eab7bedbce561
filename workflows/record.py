"""The work of `record`."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from msgspec import Struct
from msgspec.structs import replace

from cuffless.actors.pipeline import Pipeline
from cuffless.config.columns import Columns
from cuffless.config.settings import Settings, load_settings, override
from cuffless.drivers.files.logs.cuff_file import read_cuff_file
from cuffless.messages.errors import InputError, UsageError
from cuffless.storage.lock import sole_writer
from cuffless.storage.outputs import check_free
from cuffless.storage.recording import Recording
from cuffless.workflows import live, patient_link
from cuffless.workflows.analyze import stored_settings
from cuffless.workflows.feedback import notice
from cuffless.workflows.sources import start_source

if TYPE_CHECKING:
    from cuffless.workflows.serving import Bound


class RecordOptions(Struct, frozen=True, kw_only=True):
    out: Path
    source: str
    columns: Columns
    duration_s: float | None
    speed: float | None
    flags: Mapping[str, object]
    config: Path | None
    cuff_file: Path | None
    patient: str | None
    network: Mapping[str, object]
    monitor: bool
    resume: bool
    force: bool


Display = Callable[[Pipeline, str | None], AbstractContextManager[object]]
"""Shows a run while it lasts. It is given the pipeline, and its local tap if there is one."""


def record(plan: RecordOptions, display: Display) -> None:
    if plan.resume and plan.force:
        raise UsageError("--resume keeps a recording and --force replaces it. Pass only one.")
    patient = patient_link.look_up(plan.patient)
    check_free(plan.out, force=True, inputs=[Path(plan.source)])
    with sole_writer(plan.out), ExitStack() as sockets:
        resuming = plan.resume and plan.out.exists()
        settings = _resumed_settings(plan, patient[0]) if resuming else _new_settings(plan)
        bound = _bind(plan, settings, sockets)
        source = start_source(plan.source, settings.adc, plan.columns, plan.speed, plan.duration_s)
        with closing(source):
            info, analysis = source.info, settings.analysis
            cuffs = read_cuff_file(plan.cuff_file, info.start, notice) if plan.cuff_file else []
            if resuming:
                pipeline = live.resume(plan.out, source, analysis, cuffs)
            else:
                pipeline = live.begin(plan.out, source, analysis, cuffs, patient)
            _update_register(lambda: patient_link.file_recording(plan.out))
            verb = "Resuming" if resuming else "Recording"
            what = f"{info.name}{' (simulated)' * info.simulated}"
            notice(f"{verb} {plan.out} from {what}. Ctrl-C ends it.")
            with _served(pipeline, bound) as tap, display(pipeline, tap):
                live.run(pipeline)
    _update_register(lambda: patient_link.keep_slopes(plan.out, analysis))


def _bind(plan: RecordOptions, settings: Settings, sockets: ExitStack) -> "Bound | None":
    """A recorder that is not on the network does not even load ZeroMQ."""
    network = override(settings.network, plan.network)
    if network.waveform and not (network.tap or plan.monitor):
        notice("The wave is not stored, so it is not reconstructed. Add --tap or --monitor.")
    if not (network.tap or network.control or plan.monitor):
        return None
    from cuffless.workflows.serving import binding

    return sockets.enter_context(binding(network, monitor=plan.monitor))


@contextmanager
def _served(pipeline: Pipeline, bound: "Bound | None") -> Iterator[str | None]:
    """Serves the run on the network. Yields the tap for a client on this machine, if any."""
    if not bound:
        yield None
        return
    from cuffless.workflows.serving import serving

    with serving(pipeline, bound, notice) as served:
        for line in served.describe():
            notice(line)
        yield served.tap


def _new_settings(plan: RecordOptions) -> Settings:
    settings = override(load_settings(plan.config), {"analysis": plan.flags})
    if plan.out.exists() and not plan.force:
        raise InputError(
            f"{plan.out} already exists. Pass --resume to go on in it, or --force to overwrite it."
        )
    return settings


def _resumed_settings(plan: RecordOptions, patient_id: str | None) -> Settings:
    """One recording has one set of analysis settings, so that analysing it again agrees."""
    with Recording(plan.out) as recording:
        recording.verify()
        header = recording.header
    if patient_id and patient_id != header.patient:
        raise InputError(f"{plan.out} is not a recording of {plan.patient}. Name a new file.")
    stored = stored_settings(header, None).analysis
    if override(stored, plan.flags) != stored:
        notice(f"{plan.out} keeps the analysis settings that it began with.")
    return replace(load_settings(plan.config), analysis=stored)


def _update_register(update: Callable[[], None]) -> None:
    """A fault in the register must not cost a recording."""
    try:
        update()
    except InputError as error:
        notice(f"The patient register was not updated: {error}")
