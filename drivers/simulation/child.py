"""The polling process, on the emulated board."""

import msgspec

from cuffless.drivers.ads1115.child import serve
from cuffless.drivers.ads1115.frames import PollingJob
from cuffless.drivers.ads1115.poller import frame_length_s
from cuffless.drivers.simulation.clocks import EmulatorClock, LiveClock, VirtualClock
from cuffless.drivers.simulation.emulated_board import EmulatedBoard
from cuffless.drivers.simulation.emulation import Emulation

_LEAST_AHEAD_S = 2.0


def main() -> None:
    serve(emulated_hardware)


def emulated_hardware(job: PollingJob) -> tuple[EmulatedBoard, EmulatorClock]:
    emulation = msgspec.msgpack.decode(job.emulation, type=Emulation)
    clock: EmulatorClock = LiveClock()
    if not job.live:
        start = 0.0 if job.origin is None else job.origin + job.from_t
        clock = VirtualClock(start, emulation.jitter_s, emulation.profile.seed)
    ahead_s = max(_LEAST_AHEAD_S, frame_length_s(job.speed))
    return EmulatedBoard(job.settings, emulation, clock, ahead_s), clock
