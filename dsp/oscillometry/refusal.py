"""Why a deflation gives no pressure."""

from cuffless.messages.errors import InputError

REASONS = {
    "no_inflation": "The cuff is never pumped above 50 mmHg. Check the column and --units.",
    "no_deflation": "The cuff never deflates. Open the valve, and let it down at 2–4 mmHg/s.",
    "gap": "Samples are missing during the deflation. Check the sensor's wiring and measure again.",
    "slow_sampling": "The pressure is sampled too slowly to show pulses. Record at 25 Hz or more.",
    "too_fast": "The cuff deflates too fast. Let it down at 2–4 mmHg/s.",
    "few_beats": "The cuff deflates too fast to catch enough beats. Let it down slowly and evenly.",
    "no_pulse": "No pulse shows in the cuff pressure. Check that the cuff is snug on the arm.",
    "movement": "Movement, noise or an irregular pulse hides the oscillations. Keep the arm still.",
    "low_start": "The deflation starts too low to show SBP. Pump to 30 mmHg above it.",
    "early_end": "The deflation ends too early to show DBP. Keep it slow until 20 mmHg below it.",
    "no_crossing": "The heights do not cross the paper's ratios. Pump higher, or use --method fit.",
    "impossible": "The pressure that comes out is not a possible one. Check the sensor's units.",
}


class RefusalError(InputError):
    """A deflation gives no pressure.

    `reason` is a key of `REASONS`. `evidence` is a figure to show beside the cause.
    """

    def __init__(self, reason: str, evidence: str = "") -> None:
        cause, remedy = REASONS[reason].split(". ", 1)
        super().__init__(f"{cause} ({evidence}). {remedy}" if evidence else REASONS[reason])
        self.reason = reason
