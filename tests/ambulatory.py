"""Recordings whose readings are written by hand, so that every index has a known answer."""

from datetime import datetime

import numpy as np

from cuffless.messages.beats import BEAT
from cuffless.messages.journal import Entry, Header, ModelIdentity
from cuffless.messages.pressure import Z90, CuffReading, Reading, mean_pressure
from cuffless.messages.revision import CuffCheck, RevisedReadings, Revision
from cuffless.storage.revisions import store_revision
from cuffless.storage.writer import RecordingWriter, create_recording

HOUR = 3600
MORNING = datetime(2025, 3, 4, 9)


def reading(t, sbp, dbp, hr=70, *, calibrated=True, length=60):
    interval = sbp - 10, sbp + 10, dbp - 6, dbp + 6
    return Reading(t, t + length, sbp, dbp, mean_pressure(sbp, dbp), hr, *interval, 60, calibrated)


def two_levels(hours=24, awake=(140, 90, 75), asleep=(119, 72, 60), nights=((14, 22),), **how):
    """A reading every `step` seconds. `nights` are in hours from the start."""
    step = how.pop("step", 300)

    def level(t):
        return asleep if any(bed <= t / HOUR < rise for bed, rise in nights) else awake

    return [reading(t, *level(t), **how) for t in range(0, round(hours * HOUR), step)]


def cuffs_of(readings, step=HOUR):
    """A cuff reading every `step` seconds, equal to the reading at its time."""
    chosen = [r for r in readings if r.t_start % step == 0]
    return [CuffReading(r.t_start + 30, r.sbp, r.dbp) for r in chosen]


def used(cuffs):
    """A revision in which all these cuff readings were used."""
    return Revision("awake", [CuffCheck(cuff.t, cuff.sbp, cuff.dbp, "used") for cuff in cuffs])


def sure(readings):
    """The `parts` of a recording with hourly cuff readings and small errors."""
    return {"cuffs": cuffs_of(readings), "margin": 1}


def write(path, readings, hours=24, *, start=MORNING, every="continuous", finished=True, **parts):
    """`parts` are the `events`, `cuffs` and `beats`, and any other field of the header.

    With a `margin`, the readings are also stored as revised, all with one error of that size.
    """
    margin = parts.pop("margin", None)
    logs = {name: tuple(parts.pop(name, ())) for name in ("events", "cuffs")}
    beats = parts.pop("beats", np.empty(0, BEAT))
    model, settings = parts.pop("model", ModelIdentity("gone", "0" * 64)), {"every": every}
    zone = getattr(start and start.tzinfo, "key", None)
    source = parts.pop("source", "by hand")
    header = Header("f" * 32, source, model, settings, start=start, time_zone=zone, **parts)
    create_recording(path, header, [])
    writer = RecordingWriter(path, durable=False)
    numbers = {"serial": 1, "seq": {"beat": 0, "reading": 0, "event": 0}}
    entry = Entry(beats=beats, readings=tuple(readings), until_t=hours * HOUR, **logs, **numbers)
    writer.write([entry])
    writer.close(finished=finished)
    if margin is not None:
        revised = RevisedReadings(list(readings), np.full((len(readings), 2, 1), margin / Z90))
        store_revision(path, lambda _: (revised, used(logs["cuffs"])))
    return path
