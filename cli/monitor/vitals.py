"""The large numbers, and the line that says how far to trust them."""

from msgspec import Struct

from cuffless.cli.monitor.device import Device
from cuffless.cli.monitor.digits import Font, spell
from cuffless.cli.monitor.rows import (
    QUIET,
    STRONG,
    WARNING_BADGE,
    Row,
    drawn,
    fitting,
    gap,
    joined,
    padded,
    words,
)
from cuffless.cli.summary_text import describe_interval

NO_PRESSURE, NO_NUMBER = "--/--", "--"
_WIDEST = ("000/000", "000", "000")
_LEAST_GAP = 3
_RATE_CAPTIONS = ("Heart rate, bpm", "Heart rate")
_IRREGULAR_CAPTIONS = ("Heart rate, irregular", "bpm, irregular", "Irregular")


class Numbers(Struct, frozen=True):
    """The three numbers as text, each with its style."""

    pressure: tuple[str, str]
    mean: tuple[str, str]
    rate: tuple[str, str]


def numbers(device: Device) -> Numbers:
    reading, rate = device.reading, device.heart_rate
    style = STRONG if device.reading_age == "fresh" else QUIET
    return Numbers(
        (f"{_whole(reading.sbp)}/{_whole(reading.dbp)}" if reading else NO_PRESSURE, style),
        (_whole(reading.map) if reading else NO_NUMBER, "" if style == STRONG else QUIET),
        (_whole(rate) if rate else NO_NUMBER, "green" if rate and device.is_live else QUIET),
    )


def _whole(value: float) -> str:
    return f"{value:.0f}" if 0 < value < 999 else NO_NUMBER


def width_in(font: Font) -> int:
    return sum(len(spell(text, font)[0]) for text in _WIDEST) + 2 * _LEAST_GAP


def large(device: Device, font: Font, width: int) -> list[Row]:
    """A row of captions, then the digits."""
    shown = numbers(device)
    space = min(_LEAST_GAP + (width - width_in(font)) // 2, 16)
    first, second = (len(spell(text, font)[0]) + space for text in _WIDEST[:2])
    rate_captions = _IRREGULAR_CAPTIONS if device.is_irregular else _RATE_CAPTIONS
    captions = [
        fitting(
            first - 2,
            *(words(each, QUIET) + _uncalibrated_badge(device) for each in _captions(device)),
        ),
        words("MAP", QUIET),
        fitting(width - first - second, *(words(each, QUIET) for each in rate_captions)),
    ]
    columns = [
        [caption, *(drawn(line, style) for line in spell(text, font))]
        for caption, (text, style) in zip(
            captions, (shown.pressure, shown.mean, shown.rate), strict=True
        )
    ]
    return [padded(a, first) + padded(b, second) + c for a, b, c in zip(*columns, strict=True)]


def small(device: Device, width: int) -> Row:
    """The numbers on one row. If a number and its warning do not both fit, neither is shown."""
    shown, reading = numbers(device), device.reading
    warnings = ["uncal."] * bool(reading and not reading.calibrated)
    warnings += ["old"] * (device.reading_age == "old")
    pressure = words(" ".join([shown.pressure[0], *warnings]), shown.pressure[1])
    mean, rate = (
        words("MAP ", QUIET) + words(*shown.mean),
        words(*shown.rate) + words(" bpm" + " irregular" * device.is_irregular, QUIET),
    )
    choices = ([pressure, mean, rate], [pressure, rate], [pressure])
    return fitting(width, *(joined(parts, gap(2)) for parts in choices), [])


def interval_row(device: Device, width: int) -> Row:
    """The reading in plain figures, with its interval and the age of its calibration."""
    cuff = _calibration(device)
    if (reading := device.reading) is None:
        return fitting(width, words(cuff[0], QUIET), words(cuff[-1], QUIET))
    pressure, interval = numbers(device).pressure[0], describe_interval(reading)
    choices = (
        f"{pressure} · 90% interval {interval} · {cuff[0]}",
        f"{pressure} · 90% in {interval} · {cuff[0]}",
        f"{pressure} · 90% in {interval} · {cuff[1]}",
        f"90% in {interval} · {cuff[1]}",
    )
    last = words(f"90% in {interval}", QUIET)
    return fitting(width, *(words(choice, QUIET) for choice in choices), last, [])


def ago(seconds: float) -> str:
    """An age in words. It is rounded, so that it does not change every second."""
    if seconds < 10:
        return "just now"
    if seconds < 60:
        return f"{seconds // 10 * 10:.0f} s ago"
    return f"{seconds // 60:.0f} min ago" if seconds < 7200 else f"{seconds // 3600:.0f} h ago"


def _captions(device: Device) -> list[str]:
    if (reading := device.reading) is None:
        return ["SBP/DBP mmHg"]
    age = ago(device.now_t - reading.t_end)
    if device.reading_age == "old":
        return [f"SBP/DBP mmHg · old, {age}", f"SBP/DBP · old, {age}", f"old, {age}", "old"]
    return [f"SBP/DBP mmHg · {age}", f"SBP/DBP · {age}", "SBP/DBP mmHg", "SBP/DBP"]


def _uncalibrated_badge(device: Device) -> Row:
    uncalibrated = device.reading and not device.reading.calibrated
    return gap(1) + words(" UNCALIBRATED ", WARNING_BADGE) if uncalibrated else []


def _calibration(device: Device) -> tuple[str, str]:
    """The calibration, at length and in short. A reading from before the cuff is not calibrated."""
    calibrated = bool(device.readings and device.readings[-1].calibrated)
    if (t := device.calibrated_t) is None:
        if calibrated and device.status and device.status.taken_back:
            return "its cuff reading was taken back", "cuff taken back"
        return ("calibrated",) * 2 if calibrated else ("no cuff reading used yet", "no cuff yet")
    status, age = device.status, ago(device.now_t - t)
    cuff = status and (status.calibration.cuff if status.calibration else status.cuff)
    if not cuff or abs(cuff.t - t) > 1:
        return f"{'calibrated' if calibrated else 'cuff'} {age}", f"cuff {age}"
    pressure = f"{_whole(cuff.sbp)}/{_whole(cuff.dbp)}"
    return f"{'calibrated to' if calibrated else 'cuff'} {pressure}, {age}", f"cuff {age}"
