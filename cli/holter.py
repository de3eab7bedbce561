"""The work of `record`."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from msgspec import Struct
from msgspec.structs import replace

from actors.pipeline import Pipeline
from cli import live, patient_link
from cli.offline import stored_settings
from cli.output import notice, say
from cli.sources import start_source
from cli.summary_text import describe_reading, show_recording
from config.columns import Columns
from config.durations import format_elapsed
from config.settings import Settings, load_settings, override
from drivers.files.cuff_file import read_cuff_file
from messages.errors import InputError, UsageError
from messages.journal import Entry
from storage.lock import sole_writer
from storage.outputs import check_free
from storage.recording import Recording

if TYPE_CHECKING:
    from cli.serving import Bound


class Plan(Struct, frozen=True, kw_only=True):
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
    as_json: bool


def record(plan: Plan) -> None:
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
            with _watched(plan, pipeline, bound):
                live.run(pipeline)
    _update_register(lambda: patient_link.keep_slopes(plan.out, analysis))
    show_recording(plan.out, as_json=plan.as_json)


def _bind(plan: Plan, settings: Settings, sockets: ExitStack) -> "Bound | None":
    """A recorder that is not on the network does not even load ZeroMQ."""
    network = override(settings.network, plan.network)
    if network.waveform and not (network.tap or plan.monitor):
        notice("The wave is not stored, so it is not reconstructed. Add --tap or --monitor.")
    if not (network.tap or network.control or plan.monitor):
        return None
    from cli.serving import binding

    return sockets.enter_context(binding(network, monitor=plan.monitor))


@contextmanager
def _watched(plan: Plan, pipeline: Pipeline, bound: "Bound | None") -> Iterator[None]:
    """Shows the run on the network, and on the terminal as lines or as the monitor."""
    with ExitStack() as stack:
        if bound:
            from cli.serving import serving

            served = stack.enter_context(serving(pipeline, bound, notice))
            for line in served.describe():
                notice(line)
        if bound and plan.monitor and served.tap:
            from cli.monitor.launch import monitor_process

            stack.enter_context(monitor_process(served.tap, on_quit=pipeline.stop))
        else:
            live.listen(pipeline, lambda entry: _announce(entry, quiet=plan.as_json))
        yield


def _new_settings(plan: Plan) -> Settings:
    settings = override(load_settings(plan.config), {"analysis": plan.flags})
    if plan.out.exists() and not plan.force:
        raise InputError(
            f"{plan.out} already exists. Pass --resume to go on in it, or --force to overwrite it."
        )
    return settings


def _resumed_settings(plan: Plan, patient_id: str | None) -> Settings:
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


def _announce(entry: Entry, *, quiet: bool) -> None:
    # A terminal that has gone away is no reason to disturb the recording.
    with suppress(OSError, SystemExit):
        for event in entry.events:
            if not event.kind.endswith("_upright"):
                notice(f"{format_elapsed(event.t)}  {event.detail}")
        for reading in () if quiet else entry.readings:
            say(f"{format_elapsed(reading.t_end)}  {describe_reading(reading)}")
