"""The arterial wave as it is reconstructed during a recording. It is published, never stored."""

from msgspec import Struct

from cuffless.messages.arrays import Floats
from cuffless.messages.samples import Channel

RATE_HZ = 125
"""Point `k` of the wave is at `k / 125` s on the recording's clock."""
RECONSTRUCTED = "abp_reconstructed"
WAVE_CHANNEL = Channel(RECONSTRUCTED, RATE_HZ, "mmHg", label="ABP, reconstructed")
SHORTEST_PIECE_S = 0.5


class WavePiece(Struct, frozen=True, eq=False):
    """`mmhg` is NaN in a gap. Unless it is `calibrated`, its level is only a guess."""

    t: Floats
    mmhg: Floats
    calibrated: bool
