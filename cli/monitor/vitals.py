"""The large numbers, and the line that says how far to trust them."""

from msgspec import Struct

from cli.monitor.device import Device
from cli.monitor.digits import Font, spell
from cli.monitor.rows import (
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
from cli.summary_text import describe_interval

NO_PRESSURE, NO_NUMBER = "--/--", "--"
_WIDEST = ("000/000", "000", "000")
_LEAST_GAP = 4


class Numbers(Struct, frozen=True):
    """As text, each with its style."""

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
    space = min(_LEAST_GAP + (width - width_in(font)) // 2, 12)
    first, second = (len(spell(text, font)[0]) + space for text in _WIDEST[:2])
    captions = [
        fitting(first - 1, *(words(each, QUIET) + _doubt(device) for each in _captions(device))),
        words("MAP", QUIET),
        fitting(width - first - second, words("Heart rate", QUIET)),
    ]
    columns = [
        [caption, *(drawn(line, style) for line in spell(text, font))]
        for caption, (text, style) in zip(
            captions, (shown.pressure, shown.mean, shown.rate), strict=True
        )
    ]
    return [padded(a, first) + padded(b, second) + c for a, b, c in zip(*columns, strict=True)]


def small(device: Device, width: int) -> Row:
    """All on one row. A number goes rather than its warning."""
    shown, reading = numbers(device), device.reading
    doubts = ["uncal."] * bool(reading and not reading.calibrated)
    doubts += ["old"] * (device.reading_age == "old")
    pressure = words(" ".join([shown.pressure[0], *doubts]), shown.pressure[1])
    mean, rate = (
        words("MAP ", QUIET) + words(*shown.mean),
        words(*shown.rate) + words(" bpm", QUIET),
    )
    choices = ([pressure, mean, rate], [pressure, rate], [pressure])
    return fitting(width, *(joined(parts, gap(2)) for parts in choices), [])


def trust(device: Device, width: int) -> Row:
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
    """In steps, so that it does not tick."""
    if seconds < 10:
        return "just now"
    if seconds < 60:
        return f"{seconds // 10 * 10:.0f} s ago"
    return f"{seconds // 60:.0f} min ago" if seconds < 7200 else f"{seconds // 3600:.0f} h ago"


def _captions(device: Device) -> list[str]:
    if (reading := device.reading) is None:
        return ["SBP/DBP mmHg"]
    age = ("old, " if device.reading_age == "old" else "") + ago(device.now_t - reading.t_end)
    return [f"SBP/DBP mmHg · {age}", f"mmHg · {age}", age, age.partition(",")[0]]


def _doubt(device: Device) -> Row:
    uncalibrated = device.reading and not device.reading.calibrated
    return gap(1) + words(" UNCALIBRATED ", WARNING_BADGE) if uncalibrated else []


def _calibration(device: Device) -> tuple[str, str]:
    """At length, and in short. A cuff reading that was not used does not make it any younger."""
    cuff, used = device.status.cuff if device.status else None, device.calibration
    calibrated = bool(device.readings and device.readings[-1].calibrated)
    if used is None and not (cuff and calibrated):
        return ("calibrated", "calibrated") if calibrated else ("not calibrated yet", "no cuff yet")
    t = used.t if used else cuff.t if cuff else 0.0
    pressure = f" {cuff.sbp:.0f}/{cuff.dbp:.0f}" if cuff and abs(cuff.t - t) < 1 else ""
    age = ago(device.now_t - t)
    return f"calibrated{pressure and ' to'}{pressure}, {age}", f"cuff {age}"
