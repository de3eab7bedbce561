"""A device as the monitor knows it, fed by hand, and its screen as text."""

from concurrent.futures import Future
from dataclasses import dataclass, field

import numpy as np

from cuffless.cli.monitor.device import Device
from cuffless.cli.monitor.glyphs import BRAILLE
from cuffless.cli.monitor.keys import Keys
from cuffless.cli.monitor.screen import frame
from cuffless.config.network import Endpoint
from cuffless.drivers.simulation import Wearer
from cuffless.messages import wire
from cuffless.messages.pressure import CuffReading
from cuffless.messages.samples import ECG, PPG, Channel
from cuffless.workflows.recorders import Identity

STAMP = {"recording": "r1", "seq": 0}
WEARER = Wearer()
CHANNELS = (Channel(ECG, 200), Channel(PPG, 200))
READING = {"sbp": 124, "dbp": 79, "map": 94, "hr": 72, "n_beats": 70, "calibrated": True}
INTERVAL = {"sbp_low": 111, "sbp_high": 137, "dbp_low": 71, "dbp_high": 87}


@dataclass
class StillLink:
    endpoint: Endpoint = field(default_factory=lambda: Endpoint("bed-1", 7001))
    state: str = "live"
    silent_s: float = 0.0
    problem: str | None = None
    name_problem: str | None = None
    dropped: int = 0


class Bed(Device):
    def __init__(self, host="bed-1", identity=None):
        super().__init__(StillLink(Endpoint(host, 7001)), lambda _: identity or Identity())

    def tell(self, kind, /, **fields):
        self.take(kind(**STAMP | fields), 0.0)

    def reach(self, t, **status):
        usual = {"source": "ads1115", "channels": CHANNELS, "commands": True, "disk_free_mb": 12e3}
        self.tell(wire.Status, t=t, **usual | status)

    def beat_to(self, t, rejected=lambda _: None, **status):
        """The wearer's last 6 s of samples, and last 30 s of beats."""
        self.reach(t, **status)
        times = np.arange(max(t - 6, 0), t, 0.005)
        for channel in (ECG, PPG):
            values = WEARER.volts(channel, times).tolist()
            self.tell(wire.SamplesMessage, channel=channel, t=times.tolist(), values=values)
        r_t = WEARER.beats(max(t - 30, 0), t)["t"].tolist()
        for n in range(1, len(r_t)):
            rr_ms = 1000 * (r_t[n] - r_t[n - 1])
            self.tell(wire.BeatMessage, t=r_t[n], rr_ms=rr_ms, ptt2_ms=250, rejected=rejected(n))

    def read(self, t_end, **fields):
        span = {"t_start": t_end - 60, "t_end": t_end}
        self.tell(wire.ReadingMessage, **span | READING | INTERVAL | fields)

    def note(self, t, kind, detail="", value=None):
        self.tell(wire.EventMessage, t=t, kind=kind, detail=detail, value=value)


def calibrated_bed(host="bed-1", identity=None, **status):
    """At 0:05:10, with a cuff reading at 0:01:00 and a reading at 0:05:00."""
    bed = Bed(host, identity)
    bed.beat_to(310, **{"cuff": CuffReading(60, 122, 78)} | status)
    bed.note(60, "calibrated")
    bed.read(300)
    return bed


class Post:
    """Takes the place of the sender. Each order is answered with `answer`, or fails with it."""

    def __init__(self, answer="Stored."):
        self.sent, self._answer = [], answer

    def calibrate(self, device, *order):
        self.sent.append((device.name, *order))
        future = Future()
        failed = isinstance(self._answer, Exception)
        (future.set_exception if failed else future.set_result)(self._answer)
        return future

    mark = undo = calibrate


def rows_of(*devices, size=(80, 24), glyphs=BRAILLE, keys=None):
    return frame(devices, keys or Keys(devices, Post(), "watch"), size, glyphs, 1.0)


def text_of(row):
    return "".join(segment.text for segment in row)


def shown(*devices, **options):
    return "\n".join(map(text_of, rows_of(*devices, **options)))
