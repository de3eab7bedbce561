"""The ADS1115's registers, from its datasheet."""

CONVERSION, CONFIG, LOW_THRESHOLD = 0, 1, 2
POWER_ON = (0x0000, 0x8583, 0x8000, 0x7FFF)
"""Those three, then the comparator's high threshold."""

OS = 0x8000
"""Written, it starts a conversion. Read, it says that none is under way."""
SINGLE_SHOT = 0x0100
MUX_SHIFT, GAIN_SHIFT, RATE_SHIFT = 12, 9, 5
MUX_TO_GROUND = 4
"""The multiplexer's code for A0 against ground. A1 to A3 follow it."""
WAKE_UP_S = 25e-6
