"""Judges a few seconds from an instrument whose units and range are unknown."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from cuffless.analysis.checkup.device import Checkup
from cuffless.analysis.checkup.finding import Finding
from cuffless.analysis.checkup.heart_rate import ENOUGH_S, RATE_MISMATCH, find_beats, heart_rate
from cuffless.drivers.files.shapes import shape_scores
from cuffless.drivers.instrument import SOURCE_LOST
from cuffless.messages.beats import REJECTIONS
from cuffless.messages.samples import ECG, PPG, Batch, Channel, SampleBlock, SourceInfo

_GOOD_RATE_HZ = {ECG: 125.0, PPG: 50.0}
_FEWEST_ARRIVED = 0.98
_REMEDIES = {
    ECG: "Keep still, and check the electrodes. If it is another channel, pass --ecg.",
    PPG: "Keep still, with the sensor on a warm finger. If it is another channel, pass --ppg.",
}


def judge_instrument(info: SourceInfo, batches: Sequence[Batch]) -> Checkup:
    """The findings on the connection, the rates, the ECG and the PPG."""
    duration_s = batches[-1].until_t
    channels = [channel for name in (ECG, PPG) if (channel := info.channel(name))]
    blocks = {c.name: SampleBlock.joined([b.block(c.name) for b in batches]) for c in channels}
    findings = [Finding.ok("source", " ".join(info.notes)), *_check_connection(batches)]
    findings += [_check_rate(c, blocks[c.name], duration_s) for c in channels]
    heart_rates = []
    for channel in channels:
        finding, bpm = _check_signal(channel, blocks[channel.name], duration_s)
        findings.append(finding)
        heart_rates += [bpm] if bpm else []
    if PPG not in blocks:
        detail = "There is no PPG, so there would be R peaks but no pressures."
        findings.append(Finding.fault(PPG, "no_ppg", detail, _REMEDIES[PPG]))
    elif len(heart_rates) == 2 and max(heart_rates) > (1 + RATE_MISMATCH) * min(heart_rates):
        detail = "The ECG and the PPG show different heart rates."
        remedy = "Keep still, and check that both are from the same person."
        findings.append(Finding.warning("rhythm", "mismatch", detail, remedy))
    intervals = np.diff(blocks[ECG].t)
    if not len(intervals):
        return Checkup(findings)
    jitter_s = float(np.percentile(np.abs(intervals - np.median(intervals)), 99))
    return Checkup(findings, round(float(1 / intervals.mean()), 1), round(1000 * jitter_s, 2))


def _check_connection(batches: Sequence[Batch]) -> Iterator[Finding]:
    events = [event for batch in batches for event in batch.events]
    if lost := [event for event in events if event.kind == SOURCE_LOST]:
        detail = f"Samples stopped at {lost[0].t:.1f} s."
        remedy = "Check the instrument's cable, power and network."
        yield Finding.fault("errors", SOURCE_LOST, detail, remedy)
    elif skipped := [event for event in events if event.kind == "skipped_lines"]:
        remedy = "Print nothing between the samples, and try a shorter cable."
        yield Finding.warning("errors", "skipped_lines", skipped[0].detail, remedy)
    else:
        yield Finding.ok("errors", "The samples came without a break.")


def _check_rate(channel: Channel, block: SampleBlock, duration_s: float) -> Finding:
    arrived = np.isfinite(block.values).sum() / (channel.rate_hz * max(duration_s - 0.5, 0.5))
    detail = f"The {channel.name.upper()} has {channel.rate_hz:.4g} samples a second"
    if arrived < _FEWEST_ARRIVED:
        remedy = "Check the connection. On a serial port, raise the baud rate or print less."
        return Finding.warning(
            "rate", "low_rate", f"{detail}, but only {arrived:.0%} came.", remedy
        )
    if channel.rate_hz < _GOOD_RATE_HZ[channel.name] * _FEWEST_ARRIVED:
        remedy = "For exact timing, set the instrument to 250 Hz or more."
        return Finding.warning("rate", "low_rate", f"{detail}.", remedy)
    return Finding.ok("rate", f"{detail}.")


def _check_signal(
    channel: Channel, block: SampleBlock, duration_s: float
) -> tuple[Finding, float | None]:
    """The finding, and the heart rate if good beats cover half of the time."""
    name, subject = channel.name, f"The {channel.name.upper()}"
    if len(np.unique(block.values[np.isfinite(block.values)])) < 2:
        return Finding.fault(name, f"{name}_flat", f"{subject} is flat.", _REMEDIES[name]), None
    shape = shape_scores(block.t, channel.physical(block.values))
    if shape and (name == ECG) != (ECG in shape):
        detail = f"{subject} has the shape of {'a pulse wave' if name == ECG else 'an ECG'}."
        return Finding.fault(
            name, "swapped", detail, "Name the channels with --ecg and --ppg."
        ), None
    beats = find_beats(channel, block)
    if bpm := heart_rate(beats, duration_s):
        return Finding.ok(name, f"{subject} shows {bpm:.0f} beats a minute."), bpm
    if duration_s < ENOUGH_S:
        return Finding.skipped(name, f"Finding beats needs {ENOUGH_S:.0f} s of signal."), None
    faults = [fault for fault in beats["fault"].tolist() if fault]
    [(fault, _)] = Counter(faults or ["no_beats"]).most_common(1)
    detail = f"{subject} has too few good beats: {REJECTIONS.get(fault, 'few were found')}."
    return Finding.fault(name, f"{name}_{fault}", detail, _REMEDIES[name]), None
