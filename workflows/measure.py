"""The work of `measure`."""

import tempfile
import time
from contextlib import closing
from datetime import datetime
from math import inf
from pathlib import Path
from typing import TYPE_CHECKING

from msgspec import Struct
from msgspec.structs import replace

from cuffless.config.columns import Columns
from cuffless.config.settings import Settings
from cuffless.messages.beats import REJECTIONS
from cuffless.messages.control import Spot as SpotQuery
from cuffless.messages.errors import InputError
from cuffless.messages.journal import Entry
from cuffless.messages.pressure import Reading
from cuffless.models.pressure.windows import SPOT_S
from cuffless.storage.patients import Register
from cuffless.storage.recording import RecordingReader
from cuffless.storage.summary import summarise
from cuffless.workflows import live
from cuffless.workflows.feedback import notice, progress
from cuffless.workflows.sources import is_device, start_source

if TYPE_CHECKING:
    from cuffless.drivers.network.client.control_client import ControlClient

ENOUGH_S = 0.8 * SPOT_S
ASK_EVERY_S = 1.0
_CAUSES = (
    "adc_fault",
    "source_lost",
    "no_ppg",
    "lead_off",
    "_flat",
    "_square",
    "_clipped",
    "_noise",
    "mismatch",
)
"""The endings of the events that can explain a failure, the most specific first."""


class SpotReading(Struct, frozen=True):
    reading: Reading
    simulated: bool


def measure(
    name: str, settings: Settings, columns: Columns, speed: float | None, timeout_s: float | None
) -> SpotReading:
    """Sample until there is a reading. Raises `InputError` with the reason if none comes."""
    analysis = replace(settings.analysis, window=SPOT_S, every="continuous")
    if speed is None and not is_device(name):
        speed = inf
    with tempfile.TemporaryDirectory(prefix="cuffless-") as folder:
        path = Path(folder) / "spot.db"
        source = start_source(name, settings.adc, columns, speed, timeout_s)
        with closing(source), progress("Keep still", SPOT_S + 3) as advance:
            pipeline = live.begin(path, source, analysis)

            def hear(entry: Entry) -> None:
                if any(map(_long_enough, entry.readings)):
                    pipeline.stop()

            live.listen(pipeline, hear)
            advice = f": keep still for about {SPOT_S:.0f} s" * is_device(name)
            notice(f"Measuring from {source.info.name}{advice}.")
            live.run(pipeline, lambda: advance(min(pipeline.until_t, SPOT_S + 2)))
        with RecordingReader(path) as recording:
            if reading := next(filter(_long_enough, recording.readings()), None):
                return SpotReading(reading, source.info.simulated)
            raise InputError(f"No reading. {_reason(recording)}")


def ask(recorder: "ControlClient", patient_id: str | None, timeout_s: float | None) -> SpotReading:
    """A running recorder's reading of its last 30 s. It is asked again until it has one."""
    status = recorder.status()
    deadline_t = status.t + (timeout_s or inf)
    give_up_at = time.monotonic() + (timeout_s or inf)
    told = None
    while True:
        reply = recorder.ask(SpotQuery(recording=status.recording))
        # Ids mean nothing in another machine's register.
        if patient_id and recorder.endpoint.is_local and reply.patient not in (None, patient_id):
            raise InputError("That recorder is recording another patient. Check --patient.")
        if reply.reading and _long_enough(reply.reading):
            return SpotReading(reply.reading, status.simulated)
        why = reply.no_reading or f"the recorder has not had {SPOT_S:.0f} s of signal yet"
        if status.t >= deadline_t or time.monotonic() >= give_up_at:
            raise InputError(f"No reading: {why}. Keep still, and try again.")
        if why != told:
            notice(f"Waiting for {SPOT_S:.0f} s of good beats: {(told := why)}.")
        time.sleep(ASK_EVERY_S)
        status = recorder.status()


def keep(spot: SpotReading, patient_id: str | None) -> datetime:
    """Add the reading to the patient's history, if there is a patient. Returns its time."""
    now = datetime.now().astimezone()
    if patient_id:
        with Register.open() as register:
            register.add_reading(patient_id, now, spot.reading, spot.simulated)
    return now


def _long_enough(reading: Reading) -> bool:
    return reading.t_end - reading.t_start >= ENOUGH_S


def _reason(recording: RecordingReader) -> str:
    summary, events = summarise(recording), recording.events()
    for ending in _CAUSES:
        if details := [event.detail for event in events if event.kind.endswith(ending)]:
            return details[-1]
    if summary.duration_s < SPOT_S:
        return f"The signal lasted only {summary.duration_s:.0f} s. Give it {SPOT_S:.0f} s or more."
    cause = next((REJECTIONS[why] for why in summary.rejected), "no heartbeat was found")
    return f"Too few good beats: {cause}. Keep still, or run `cuffless doctor`."
