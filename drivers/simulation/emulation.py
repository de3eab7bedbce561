"""What the emulator emulates: a wearer, the chips, a bus, and what goes wrong with them."""

import math
from typing import ClassVar, Literal

from msgspec import Struct

from cuffless.drivers.simulation.profile import Profile

FaultKind = Literal["errors", "zeros", "hang", "wedge", "unplug", "reset", "lost_write"]


class BusFault(Struct, frozen=True):
    """From `start_s` up to `end_s` of the wearer's time, `share` of `chip`'s transfers fail.

    - `errors`: the transfer fails with an I/O error, though a write may have got through.
    - `zeros`: writes go nowhere, and reads give zeros.
    - `hang`: the transfer fails after the kernel's time-out.
    - `wedge`: the transfer does not return before `end_s`.
    - `unplug`: nothing answers, and the chip comes back as at power-on.
    - `reset`: the chip goes back to its power-on state, with no error.
    - `lost_write`: a write is acknowledged and has no effect.
    """

    kind: FaultKind
    start_s: float = -math.inf
    end_s: float = math.inf
    share: float = 1.0
    chip: Literal["ads1115", "lis3dh"] = "ads1115"


class Emulation(Struct, frozen=True, kw_only=True):
    """An emulated device. Unless told otherwise, it is wired as the settings say.

    `offset_s` is the wearer's time at the first sample. `address` is where the chip really is.
    `clock_error` is the share by which its conversions run long. `jitter_s` is the mean lateness
    of each wake-up on the virtual clock; in real time, the machine supplies its own.

    `bus_hz` is the speed that the bus is set to. An idle Pi runs it slower, at `idle_bus_hz`.
    `kernel_s` is the time that each transfer takes in addition to its time on the wire.
    `device` is the state of the bus's device file, and `gpio` that of the lead-off lines.
    """

    module: ClassVar[str] = "cuffless.drivers.simulation.child"

    profile: Profile = Profile()
    faults: tuple[BusFault, ...] = ()
    offset_s: float = 0.0
    address: int | None = None
    bus_hz: float = 400_000.0
    twelve_bit: bool = False
    swapped: bool = False
    clock_error: float = 0.0
    jitter_s: float = 0.00005
    device: Literal["present", "missing", "forbidden"] = "present"
    idle_bus_hz: float | None = None
    kernel_s: float = 0.0001
    gpio: Literal["present", "missing", "forbidden", "busy"] = "present"
    accelerometer_address: int | None = None
