"""What each kind of event is about, so that a later event can replace an earlier one."""

from cuffless.dsp.motion import MOVEMENT_END, MOVEMENT_START
from cuffless.messages.events import CUFF_OUTCOMES, ORIENTATION
from cuffless.messages.samples import ECG, PPG

LEADS, ADC, STEP, HUM, CUFF, OTHER = "leads", "adc", "step", "hum", "cuff", "other"
MISSED, ACCELEROMETER, PINS = "missed", "accelerometer", "lead_off_pins"
_STATES = ("flat", "noise", "clipped", "square", "gap", "ok")
_PART_STATES = ("fault", "recovered")
_ROUTINE = (MOVEMENT_START, MOVEMENT_END, ORIENTATION)
"""These are frequent, and must not replace a fault in `OTHER`."""
SUBJECTS = {
    **{f"{channel}_{state}": channel for channel in (ECG, PPG) for state in _STATES},
    **{f"{c}_{way}": f"{c}_polarity" for c in (ECG, PPG) for way in ("upright", "inverted")},
    **dict.fromkeys(("lead_off", "lead_on"), LEADS),
    **dict.fromkeys(("adc_fault", "adc_recovered", "source_lost", "source_recovered"), ADC),
    **dict.fromkeys(("mismatch", "in_step"), STEP),
    **dict.fromkeys((*CUFF_OUTCOMES, "cuff_due"), CUFF),
    **{f"{part}_{state}": part for part in (ACCELEROMETER, PINS) for state in _PART_STATES},
    **dict.fromkeys(_ROUTINE, "routine"),
    "no_ppg": PPG,
    "mains_hum": HUM,
    "no_reading": MISSED,
}
"""Each event replaces the one before it on its subject. Any other has the subject `OTHER`."""
RECOVERIES = (
    "ecg_ok",
    "ppg_ok",
    "lead_on",
    "adc_recovered",
    "source_recovered",
    "in_step",
    "accelerometer_recovered",
    "lead_off_pins_recovered",
)
SIGNAL_SUBJECTS = (ADC, LEADS, ECG, PPG, STEP)
