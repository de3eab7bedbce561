"""How fast the simulated wearer and the emulator run."""

import math
import resource
import time

from benchmarks.processes import peak_mb
from cuffless.config.adc import AdcSettings
from cuffless.drivers.ads1115 import AdcSource
from cuffless.drivers.simulation import SimulatedSource, Wearer
from cuffless.drivers.simulation.emulation import Emulation

DAY_S = 86_400
EMULATED_S = 480


def children_cpu_s() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def emulate(speed: float, duration_s: float) -> tuple[float, str]:
    """The polling process's CPU time, and its peak memory halfway."""
    source = AdcSource(AdcSettings(), emulation=Emulation(), speed=speed, duration_s=duration_s)
    began, peak = children_cpu_s(), ""
    for batch in source.batches():
        if not peak and batch.until_t > duration_s / 2:
            peak = f"{peak_mb(source.pid):.0f} MB"
    return children_cpu_s() - began, peak


def main() -> None:
    began = time.process_time()
    for _ in SimulatedSource(Wearer(), DAY_S).batches():
        pass
    print(f"wearer alone:       {DAY_S / (time.process_time() - began):,.0f} × real time")
    cpu_s, peak = emulate(math.inf, EMULATED_S)
    print(f"emulator, sped up:  {EMULATED_S / cpu_s:,.0f} × real time, {peak}")


if __name__ == "__main__":
    main()
