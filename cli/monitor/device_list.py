"""The screen of several devices: a row for each."""

from collections.abc import Sequence

from cuffless.cli.monitor import bars, vitals
from cuffless.cli.monitor.advice import advise
from cuffless.cli.monitor.device import Device
from cuffless.cli.monitor.device_screen import device_screen
from cuffless.cli.monitor.glyphs import Glyphs
from cuffless.cli.monitor.rows import (
    QUIET,
    STRONG,
    Row,
    fitting,
    gap,
    joined,
    length,
    padded,
    rule,
    spread,
    words,
)
from cuffless.cli.summary_text import describe_interval
from cuffless.config.durations import format_elapsed

HEADINGS = ("Device", "SBP/DBP", "", "MAP", "bpm", "90% interval", "Cuff", "Beats", "Time", "Disk")
_DROPPED_FIRST = ("Disk", "90% interval", "Cuff", "Time", "MAP", "Beats", "bpm")
_LEFT = ("Device", "")
_ROOM_FOR_ADVICE = 23
_LONGEST_NAME = 24
_LEAST_DETAIL = 4


def device_list(
    devices: Sequence[Device], chosen: int, size: tuple[int, int], glyphs: Glyphs, now_s: float
) -> list[Row]:
    """The list, scrolled to the chosen device, and below it that device's own screen."""
    width, height = size
    room = max(height - 5, 1)
    first = min(max(chosen - room // 2, 0), max(len(devices) - room, 0))
    shown = devices[first : first + room]
    cells = [dict(zip(HEADINGS, _cells(device), strict=True)) for device in shown]
    widths = _widths(cells, width - 2 - _ROOM_FOR_ADVICE)
    headings = _line({name: words(name, QUIET) for name in HEADINGS}, widths)
    rows: list[Row] = []
    for place, (device, own) in enumerate(zip(shown, cells, strict=True), first):
        row = words("▸ " if place == chosen else "  ", STRONG) + _line(own, widths) + gap(2)
        advice = fitting(width - length(row), *bars.advice_choices(advise(device)))
        rows.append(fitting(width, row + advice, row[:-1], []))
    head = _header(devices, f"{first + 1}–{first + len(shown)} of " * (len(devices) > room), width)
    if height < 6:
        return [head, *rows][-height:]
    rows = [head, [], gap(2) + headings, *rows, rule(width)]
    left = height - len(rows)
    if left < _LEAST_DETAIL:
        return [*rows, *([] for _ in range(left - 1)), bars.advice_row(devices[chosen], width)]
    return rows + device_screen(devices[chosen], (width, left), glyphs, now_s, one_of_many=True)


def _header(devices: Sequence[Device], part: str, width: int) -> Row:
    live = sum(device.is_live for device in devices)
    count = words(f"{part}{len(devices)} devices, {live} live", QUIET)
    return fitting(width, spread(words("cuffless", STRONG), count, width), count)


def _cells(device: Device) -> list[Row]:
    shown, reading, status = vitals.numbers(device), device.reading, device.status
    quality, cuff_t = device.quality, device.calibrated_t
    disk = bars.describe_disk(status.disk_free_mb if status else None)
    warnings = {
        "sim.": status and status.simulated,
        "uncal.": reading and not reading.calibrated,
        "old": device.reading_age == "old",
        "irreg.": device.is_irregular,
    }
    name = (
        device.name if len(device.name) <= _LONGEST_NAME else f"…{device.name[1 - _LONGEST_NAME :]}"
    )
    return [
        words(name),
        words(*shown.pressure),
        words(" ".join(warning for warning, holds in warnings.items() if holds), QUIET),
        words(*shown.mean),
        words(*shown.rate),
        words(describe_interval(reading) if reading else "", QUIET),
        words("" if cuff_t is None else vitals.ago(device.now_t - cuff_t), QUIET),
        words(f"{quality.share:.0%}" if quality else "", QUIET),
        words(format_elapsed(max(device.until_t, 0)) if status else "", QUIET),
        words(disk.removesuffix(" free"), QUIET),
    ]


def _widths(cells: Sequence[dict[str, Row]], room: int) -> dict[str, int]:
    widths = {name: max(len(name), *(length(own[name]) for own in cells)) for name in HEADINGS}
    for name in _DROPPED_FIRST:
        if sum(width + 2 for width in widths.values() if width) > room:
            del widths[name]
    return widths


def _line(cells: dict[str, Row], widths: dict[str, int]) -> Row:
    parts = [padded(cells[name], width, right=name not in _LEFT) for name, width in widths.items()]
    return joined(parts, gap(2))
