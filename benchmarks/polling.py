"""The polling loop: the most pairs a second that it takes, and its cost apart from the emulator."""

import math
import statistics
import time

import msgspec
from adafruit_ads1x15 import ADS1115, AnalogIn
from msgspec.structs import replace

from benchmarks.parts import chosen
from cuffless.config.adc import AdcSettings
from cuffless.drivers.ads1115.clocks import Clock
from cuffless.drivers.ads1115.frames import PollingJob, pack
from cuffless.drivers.ads1115.poller import Poller
from cuffless.drivers.i2c import DriverBus
from cuffless.drivers.simulation.child import emulated_hardware
from cuffless.drivers.simulation.emulation import Emulation

RUNS, RUN_S = 5, 3.0
FASTEST = AdcSettings(pairs_per_s=300)
BUSES = {
    "400 kHz, 0.1 ms a transfer": Emulation(),
    "400 kHz, 0.32 ms a transfer": Emulation(kernel_s=0.00032),
    "an idle Pi 4: 160 kHz, 0.1 ms": Emulation(idle_bus_hz=160_000),
    "100 kHz, 0.1 ms": Emulation(bus_hz=100_000),
}


class InstantBoard:
    """A board with no emulator: its chip has always finished, and its bus takes no time."""

    config = b"\x85\x83"

    def open_bus(self):
        return self

    def transfer(self, _address, out, _size):
        if len(out) == 3 and out[0] == 1:
            self.config = bytes([out[1] | 0x80, out[2]])
        return b"\x12\x34" if out == b"\x00" else self.config


def job(settings: AdcSettings, emulation: Emulation, speed: float) -> PollingJob:
    return PollingJob(settings, msgspec.msgpack.encode(emulation), speed, RUN_S)


def poll(work: PollingJob, hardware=emulated_hardware) -> tuple[float, float]:
    """Pairs a second, and the share of a core."""
    poller, pairs = Poller(*hardware(work), work), 0
    began = time.process_time()
    for frame in poller.frames(lambda: False):
        pack(frame)
        pairs += len(frame.channels["ppg"][1]) // 2 if "ppg" in frame.channels else 0
    return pairs / RUN_S, (time.process_time() - began) / RUN_S


def plain_reads(work: PollingJob) -> float:
    """Pairs a second from the driver's own `value`, which polls without a pause."""
    board, clock = emulated_hardware(work)
    chip = ADS1115(DriverBus(board.open_bus()), data_rate=work.settings.data_rate)
    inputs, pairs = [AnalogIn(chip, pin) for pin in (0, 1)], 0
    clock.origin = clock.now()
    while clock.now() < clock.origin + RUN_S:
        pairs += len([pin.value for pin in inputs]) / 2
    return pairs / RUN_S


def rate() -> None:
    print("Pairs a second when 300 are asked for, on the emulator's virtual clock")
    print(f"{'':32}{'plain reads':>12}{'cuffless':>10}{'with a LIS3DH':>15}")
    for name, bus in BUSES.items():
        work = job(FASTEST, bus, math.inf)
        both = replace(work, settings=replace(FASTEST, accelerometer=True))
        print(f"{name:32}{plain_reads(work):12.0f}{poll(work)[0]:10.0f}{poll(both)[0]:15.0f}")


def live_rate() -> None:
    work = job(FASTEST, BUSES["400 kHz, 0.32 ms a transfer"], 1)
    plain, ours = zip(*((plain_reads(work), poll(work)[0]) for _ in range(RUNS)), strict=True)
    print(f"In real time, at 400 kHz and 0.32 ms a transfer: median of {RUNS} paired runs")
    print(f"plain reads {statistics.median(plain):.0f}, cuffless {statistics.median(ours):.0f}")


def cost() -> None:
    work = job(AdcSettings(), Emulation(), 1)
    runs = [
        (poll(work, lambda _: (InstantBoard(), Clock()))[1], poll(work)[1]) for _ in range(RUNS)
    ]
    print(f"Share of a core at 200 pairs a second: median of {RUNS} paired runs")
    print(f"the polling loop and the driver {statistics.median(alone for alone, _ in runs):.1%}")
    print(f"the emulator {statistics.median(both - alone for alone, both in runs):.1%}")


if __name__ == "__main__":
    for part in chosen(rate, live_rate, cost):
        part()
