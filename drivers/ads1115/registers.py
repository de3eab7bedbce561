"""The ADS1115's registers, from its datasheet."""

CONVERSION, CONFIG = 0, 1
POWER_ON = (0x0000, 0x8583, 0x8000, 0x7FFF)
"""Those two, then the comparator's low and high thresholds."""

OS = 0x8000
"""Written, it starts a conversion. Read, it says that none is under way."""
SINGLE_SHOT = 0x0100
MUX_SHIFT, GAIN_SHIFT, RATE_SHIFT = 12, 9, 5
WAKE_UP_S = 25e-6
