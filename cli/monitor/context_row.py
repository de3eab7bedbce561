"""The row under the pressure: the change in PTT, the slopes, activity and the phase."""

from cuffless.cli.monitor.device import Device
from cuffless.cli.monitor.rows import QUIET, STRONG, Row, fitting, joined, spread, words
from cuffless.config.durations import format_duration

_LONGEST_LABEL = 24
_DOT = words(" · ", QUIET)


def context_row(device: Device, width: int) -> Row:
    """As room runs out the words get shorter, then activity goes, and then the slopes."""
    ptt, slopes, phase = _ptt(device), _slopes(device), _phase(device)
    activity = words(device.activity or "", QUIET)
    choices = (
        ([ptt[0], slopes], [activity, phase[0]]),
        ([ptt[1], slopes], [activity, phase[0]]),
        ([ptt[1], slopes], [activity, phase[1]]),
        ([ptt[1], slopes], [phase[1]]),
        ([ptt[1]], [phase[1]]),
    )
    rows = (spread(joined(left, _DOT), joined(right, _DOT), width) for left, right in choices)
    return fitting(width, *rows, ptt[1] or phase[1])


def describe_ptt_change(change_ms: float) -> str:
    whole = round(change_ms)
    return f"PTT {whole:+d} ms".replace("-", "−") if whole else "PTT 0 ms"


def _ptt(device: Device) -> tuple[Row, Row]:
    """At length, and in short."""
    if (change_ms := device.ptt_change_ms) is None:
        return [], []
    change = words(describe_ptt_change(change_ms), "" if device.is_live else QUIET)
    return change + words(" since the cuff", QUIET), change


def _slopes(device: Device) -> Row:
    if device.status is None or device.status.slopes_learnt is None:
        return []
    return words("slopes learnt" if device.status.slopes_learnt else "slopes not learnt", QUIET)


def _phase(device: Device) -> tuple[Row, Row]:
    """With how long it has lasted, and without."""
    if device.status is None or (phase := device.status.phase) is None:
        return [], []
    label = phase.detail
    label = label if len(label) <= _LONGEST_LABEL else f"{label[: _LONGEST_LABEL - 1]}…"
    lasted_s = max(device.now_t - phase.t, 0)
    lasted = format_duration(lasted_s if lasted_s < 600 else lasted_s // 60 * 60)
    name = words("▸ ", QUIET) + words(label, STRONG)
    return name + words(f", {lasted}", QUIET), name
