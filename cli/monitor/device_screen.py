"""The screen of one device, laid out for whatever room there is."""

import textwrap

from cuffless.cli.monitor import bars, vitals
from cuffless.cli.monitor.context_row import context_row
from cuffless.cli.monitor.device import Device
from cuffless.cli.monitor.digits import Font
from cuffless.cli.monitor.glyphs import Glyphs
from cuffless.cli.monitor.rows import QUIET, Row, gap, length, rule, words
from cuffless.cli.monitor.strip import GUTTER, strip
from cuffless.cli.monitor.trace import TRACES, TraceKind
from cuffless.cli.monitor.trend import trend

LEAST_PLOT, EASY_PLOT, TALLEST_PLOT = 3, 4, 13
"""Heights of a plot, in rows, with its heading."""
NARROWEST_PLOT = GUTTER + 15
_FIXED_ROWS = 4
"""The header, the interval, the context row and the advice."""
_ROWS_PER_DIGIT_ROW = 4.5


def device_screen(
    device: Device, size: tuple[int, int], glyphs: Glyphs, now_s: float, *, one_of_many: bool
) -> list[Row]:
    """As room runs out, the spacing goes first, then the trend, the large digits and the traces."""
    width, height = size
    head, foot = bars.header(device, width, one_of_many=one_of_many), bars.advice_row(device, width)
    if device.status is None or device.link.problem:
        return _waiting(device, head, foot, size)
    kinds = shown_traces(device) if width >= NARROWEST_PLOT else []
    font = _font(glyphs, size, len(kinds))
    numbers = vitals.large(device, font, width) if font else [vitals.small(device, width)]
    room = height - _FIXED_ROWS - len(numbers)
    if room < 0:
        interval = [vitals.interval_row(device, width)] * (room == -1)
        return [head, *numbers, *interval, foot][:height]
    spare = room - EASY_PLOT * (len(kinds) + 1)
    spaces = min(max((spare + 1) // 2, 0), 2 if spare < 10 else 4)
    heights = _share(room - spaces, len(kinds)) if kinds else []
    end_t = device.playback.shown_t(device.until_t, now_s)
    rows = [
        head,
        *_blank(spaces > 0),
        *numbers,
        *_blank(spaces > 3),
        vitals.interval_row(device, width),
    ]
    rows += [context_row(device, width), *_blank(spaces > 2)]
    for kind, rows_high in zip(kinds, heights, strict=False):
        rows += strip(device, kind, end_t, (width, rows_high), glyphs)
    if len(heights) > len(kinds):
        rows += trend(device, (width, heights[-1]), glyphs)
    rows += _blank(height - 1 - (spaces > 1) - len(rows))
    return [*rows, *[rule(width)] * (spaces > 1), foot]


def shown_traces(device: Device) -> list[TraceKind]:
    announced = {channel.name for channel in device.status.channels} if device.status else set()
    return [
        kind
        for kind in TRACES
        if kind.channel in announced or device.traces[kind.channel].until_t >= 0
    ]


def _font(glyphs: Glyphs, size: tuple[int, int], traces: int) -> Font | None:
    width, height = size
    for font in glyphs.fonts:
        rows = len(font["0"])
        room = height - _FIXED_ROWS - 1 - rows
        modest = font is glyphs.fonts[-1] or (
            rows * _ROWS_PER_DIGIT_ROW <= height and room >= EASY_PLOT * (traces + 1)
        )
        if modest and vitals.width_in(font) <= width and room >= LEAST_PLOT * max(traces, 1):
            return font
    return None


def _share(room: int, traces: int) -> list[int]:
    """The heights of as many traces as fit, and then that of the trend."""
    count = min(traces + 1, room // LEAST_PLOT)
    return [min((room + count - 1 - place) // count, TALLEST_PLOT) for place in range(count)]


def _waiting(device: Device, head: Row, foot: Row, size: tuple[int, int]) -> list[Row]:
    width, height = size
    link = device.link
    text = link.problem or link.name_problem or f"Nothing has come from {link.endpoint} yet."
    lines = [words(line, QUIET) for line in textwrap.wrap(text, max(min(width, 60), 1))]
    middle = [gap((width - length(line)) // 2) + line for line in lines][: max(height - 2, 0)]
    above = (height - 2 - len(middle)) // 2
    rows = [head, *_blank(above), *middle]
    return [*rows, *_blank(height - 1 - len(rows)), foot][:height]


def _blank(count: int) -> list[Row]:
    return [[] for _ in range(count)]
