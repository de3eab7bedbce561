"""The work of `record`."""

from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, ExitStack, closing, nullcontext
from logging import getLogger
from pathlib import Path

from msgspec import Struct
from msgspec.structs import replace

from cuffless.actors.pipeline import Pipeline
from cuffless.config.columns import Columns
from cuffless.config.settings import Settings, load_settings, override
from cuffless.drivers.files.logs.cuff_file import read_cuff_file
from cuffless.messages.errors import InputError, UsageError
from cuffless.storage.lock import sole_writer
from cuffless.storage.outputs import check_free
from cuffless.storage.recording import RecordingReader
from cuffless.workflows import live, lsl, patient_link
from cuffless.workflows.analyze import stored_settings
from cuffless.workflows.feedback import notice
from cuffless.workflows.recorders import patient_name
from cuffless.workflows.revise import revise_recording
from cuffless.workflows.serving import binding, redactor_for, serving
from cuffless.workflows.sources import start_source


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
    lsl: bool = False


Display = Callable[[Pipeline, str | None], AbstractContextManager[object]]
"""Shows a run while it lasts. It is given the pipeline, and its local tap if there is one."""


def record(plan: RecordOptions, display: Display) -> None:
    """Record until the source ends, the duration is over, or a signal stops it."""
    if plan.resume and plan.force:
        raise UsageError("--resume keeps a recording and --force replaces it. Pass only one.")
    if plan.lsl:
        lsl.require_lsl()
    patient = patient_link.look_up(plan.patient)
    check_free(plan.out, force=True, inputs=[Path(plan.source)])
    with sole_writer(plan.out), ExitStack() as sockets:
        existed = plan.out.exists()
        resuming = plan.resume and existed
        settings = _resumed_settings(plan, patient[0]) if resuming else _new_settings(plan)
        network = override(settings.network, plan.network)
        bound = sockets.enter_context(binding(network, recording=plan.out, monitor=plan.monitor))
        source = start_source(plan.source, settings.adc, plan.columns, plan.speed, plan.duration_s)
        with closing(source):
            info, analysis = source.info, settings.analysis
            cuffs = []
            if plan.cuff_file:
                cuffs = read_cuff_file(
                    plan.cuff_file,
                    info.start,
                    notice,
                    duration_s=None if resuming else info.duration_s,
                )
            if resuming:
                pipeline = live.resume(plan.out, source, analysis, cuffs)
            else:
                pipeline = live.begin(plan.out, source, analysis, cuffs, patient)
            patient_link.register_recording(plan.out, overwrote=existed and not resuming)
            verb = "Resuming" if resuming else "Recording"
            what = f"{info.name}{' (simulated)' * info.simulated}"
            notice(f"{verb} {plan.out} from {what}{_for_patient(plan.out)}. Ctrl-C ends it.")
            with serving(pipeline, bound, notice) as served:
                for line in served.describe():
                    notice(line)
                with _on_lsl(plan, pipeline), display(pipeline, served.tap):
                    live.run(pipeline)
                # Before listeners are told of the end, so that they copy the result too.
                _revise(plan.out)
    patient_link.register_recording(plan.out)


def _on_lsl(plan: RecordOptions, pipeline: Pipeline) -> AbstractContextManager[None]:
    return lsl.publishing(pipeline, redactor_for(plan.out)) if plan.lsl else nullcontext()


def _revise(path: Path) -> None:
    """Store the revised readings. The recording is whole without them, so a fault is a notice."""
    try:
        revise_recording(path)
    except (Exception, KeyboardInterrupt) as error:
        getLogger(__name__).error("The revised readings were not stored.", exc_info=error)
        cause = f" {error}" if isinstance(error, InputError | UsageError) else ""
        notice(f"{path} is whole, but its revised readings were not stored.{cause}")


def _for_patient(path: Path) -> str:
    with RecordingReader(path) as recording:
        name = patient_name(recording.header.patient)
    return f", for {name}" if name else ""


def _new_settings(plan: RecordOptions) -> Settings:
    settings = override(load_settings(plan.config), {"analysis": plan.flags})
    if plan.out.exists() and not plan.force:
        raise InputError(
            f"{plan.out} already exists. Pass --resume to continue it, or --force to overwrite it."
        )
    return settings


def _resumed_settings(plan: RecordOptions, patient_id: str | None) -> Settings:
    """The settings for a resumed run. It keeps its analysis settings, so that `analyze` agrees."""
    with RecordingReader(plan.out) as recording:
        header = recording.header
    if patient_id and patient_id != header.patient:
        raise InputError(f"{plan.out} is not a recording of {plan.patient}. Name a new file.")
    stored = stored_settings(header, None).analysis
    if override(stored, plan.flags) != stored:
        notice(f"{plan.out} keeps the analysis settings that it began with.")
    return replace(load_settings(plan.config), analysis=stored)
