"""The one thing that the person at the screen most needs to know."""

from msgspec import Struct

from cuffless.cli.monitor.device import Device
from cuffless.cli.monitor.rows import BAD, CAUTION, GOOD, QUIET
from cuffless.cli.monitor.subjects import ACCELEROMETER, CUFF, MISSED, OTHER, PINS
from cuffless.config.durations import format_duration
from cuffless.messages.beats import REJECTIONS
from cuffless.storage.space import MB_PER_HOUR, WARNINGS_MB

SETTLING_S = 36.0
"""The first beats wait 30 s, while polarity and delay are decided."""
GOOD_SHARE = 0.8
RECENT_S = 30.0
LOW_DISK_MB = WARNINGS_MB[1]


class Advice(Struct, frozen=True):
    """A state and its remedy, in the style `tone`. Where room is short, the remedy is left out."""

    tone: str
    state: str
    remedy: str = ""
    short_remedy: str = ""

    def __str__(self) -> str:
        return f"{self.state.rstrip('.')}. {self.remedy}".strip()


_SLOPES_HINT = "To teach slopes, add cuff readings standing and after stairs."
_SHORT_SLOPES_HINT = "Add a cuff reading after stairs."
_FINGER = "Put it back, with light pressure."
_STILL = "Keep still."
_STEPS = [cause for cause in REJECTIONS if cause.startswith("S")]
_TROUBLES = {
    "adc_fault": ("The ADS1115 is silent", "Check its wiring."),
    "source_lost": ("The instrument is silent", "Check its cable and its program."),
    "lead_off": ("Loose electrode", "Attach all three again."),
    "ecg_flat": ("No ECG", "Check the electrodes and their leads."),
    "ecg_noise": ("The ECG is noisy", "Keep still, and check the electrodes."),
    "ecg_clipped": ("The ECG is clipped", "Check the electrodes."),
    "ecg_gap": ("The ECG has a gap", ""),
    "ppg_flat": ("Finger off the sensor", _FINGER),
    "ppg_noise": ("No clear pulse", "Check the finger, and keep still."),
    "ppg_clipped": ("The pulse is clipped", "Move the finger a little."),
    "ppg_square": ("The pulse is square", "Set the sensor's switch to analog."),
    "ppg_gap": ("The PPG has a gap", ""),
    "no_ppg": ("No PPG, so no pressure", ""),
    "mismatch": ("Pulse and ECG differ", "Are both on one person?"),
}
_CAUSES = {
    "no_pulse": ("No pulse is found", "Is the finger on the sensor?"),
    "noise": ("Movement or noise", _STILL),
    "movement": ("The wearer is moving", "Readings need a still moment."),
    "flagged": ("The source flags these beats", ""),
    "excluded": ("This stretch is excluded", ""),
    "clipped": ("The signal is clipped", "Check finger and electrodes."),
    "square": _TROUBLES["ppg_square"],
    "gap": ("Samples are missing", ""),
    "mismatch": _TROUBLES["mismatch"],
    "settling": ("Matching pulses to beats", _STILL),
    "ectopic": ("Early beats are left out", ""),
    "outlier": ("Unsteady pulse timing", _STILL),
    "lead_off": _TROUBLES["lead_off"],
    "cuff": ("A cuff is inflated", ""),
    **dict.fromkeys(_STEPS, ("Poor pulse shape", "Warm the hand, and keep it still.")),
}
_SHORT_CAUSES = {
    "no_pulse": "no pulse",
    "ectopic": "early beats",
    "outlier": "unsteady timing",
    "gap": "gaps",
    "lead_off": "loose electrode",
    **dict.fromkeys(_STEPS, "pulse shape"),
}
_CUFF_ADVICE = {
    "cuff_questioned": ("Cuff reading set aside", "It is far from the estimate: take another."),
    "cuff_unused": ("Cuff reading not used", "Too few good beats: take another."),
    "cuff_due": ("A cuff reading is due", ""),
}
_FAULTS = (
    "actor_restarted",
    "analysis_skipped",
    "samples_lost",
    "cuff_refused",
    "tap_fault",
)


def advise(device: Device) -> Advice:
    return _on_link(device) or _on_signal(device) or _on_recorder(device) or _on_readings(device)


def name_cause(cause: str) -> str:
    """A reason for rejection, in a word or two."""
    return _SHORT_CAUSES.get(cause, cause)


def _on_link(device: Device) -> Advice | None:
    link, status = device.link, device.status
    if link.problem:
        return Advice(BAD, "Refused", link.problem)
    if status is None and link.name_problem:
        return Advice(CAUTION, "Name not found", "Check it, and that the device is on.")
    if status is None:
        return Advice(QUIET, "Waiting for a recorder", "Start one with `cuffless record`.")
    if status.state == "finished":
        return Advice(QUIET, "The recording has finished")
    if status.state == "interrupted":
        return Advice(BAD, "The recorder has stopped on a fault", "Look at the device.")
    if link.state == "lost":
        return Advice(BAD, "Link lost", "The device may still be recording. Trying again.")
    return None


def _on_signal(device: Device) -> Advice | None:
    if trouble := device.trouble():
        return Advice(BAD, *_TROUBLES.get(trouble.kind, (trouble.detail, "")))
    if not device.is_beating:
        if device.until_t - device.run_began_t < SETTLING_S + device.playback.speed - 1:
            return Advice(QUIET, "Learning the signal", "Keep still: beats come after 30 s.")
        if device.beats or not device.readings:
            return Advice(BAD, "No heartbeat is found", "Check the electrodes.")
    quality = device.quality
    if quality and quality.cause and quality.share < GOOD_SHARE:
        if not any(beat.rejected for beat in device.beats[-5:]):
            return Advice(GOOD, "The signal is good again")
        return Advice(CAUTION, *_CAUSES.get(quality.cause, (f"Rejected: {quality.cause}", "")))
    return None


def _on_recorder(device: Device) -> Advice | None:
    free_mb = device.status.disk_free_mb if device.status else None
    if free_mb is not None and free_mb < LOW_DISK_MB:
        left = format_duration(free_mb / MB_PER_HOUR * 3600 // 600 * 600)
        return Advice(CAUTION, f"The disk is full in about {left}", "Free some space.")
    other, cuff = device.latest.get(OTHER), device.latest.get(CUFF)
    if other and other.kind in _FAULTS and device.until_t - other.t < RECENT_S:
        return Advice(CAUTION, other.detail)
    if cuff and cuff.kind in _CUFF_ADVICE and not device.is_taken_back(cuff):
        return Advice(CAUTION, *_CUFF_ADVICE[cuff.kind])
    return None


def _on_readings(device: Device) -> Advice:
    missed, window_s = device.latest.get(MISSED), device.status.window_s if device.status else 0
    # That event has the time at which its window began.
    if missed and device.until_t - missed.t < window_s + RECENT_S:
        return Advice(CAUTION, missed.detail)
    if device.reading is None:
        which = "next" if device.readings else "first"
        return Advice(GOOD, "Good signal", f"The {which} reading is coming.")
    if not device.reading.calibrated:
        if device.calibrated_t is not None:
            return Advice(GOOD, "Good signal", "The next reading will be calibrated.")
        return Advice(CAUTION, "Uncalibrated", "Enter a cuff reading.")
    if fault := device.trouble(ACCELEROMETER, PINS):
        return Advice(CAUTION, *fault.detail.split(". ", 1))
    if device.is_irregular:
        return Advice(QUIET, "Irregular rhythm", "Not a diagnosis. A clinician should see it.")
    if device.status and device.status.slopes_learnt is False:
        return Advice(GOOD, "Good signal", _SLOPES_HINT, _SHORT_SLOPES_HINT)
    return Advice(GOOD, "Good signal")
