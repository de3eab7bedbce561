"""A board on a serial port, as an instrument."""

import math
import re
import time
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from pathlib import Path

import numpy as np
from msgspec.structs import replace

from cuffless.config.columns import Columns
from cuffless.config.plurals import counted
from cuffless.drivers.files.tables.table_pass import needed_columns
from cuffless.drivers.files.tables.table_source import TableSource
from cuffless.drivers.instrument import POLL_S, Arrivals, Description
from cuffless.drivers.serial.line_format import LineFormat, is_readable
from cuffless.drivers.serial.port import Lines, Port
from cuffless.drivers.serial.row_timer import RowTimer, SerialRows
from cuffless.messages.errors import InputError
from cuffless.messages.events import Event
from cuffless.messages.samples import ABP, ECG, PPG

USUAL_BAUD = 115_200
FIRST_LINES_S = 10.0
"""Opening the port resets most boards, and some then take seconds to start."""
OPENING_S = (2.0, 4.0, 7.0)
"""How long lines are collected, and then how much longer while the ECG or PPG is not found."""
_FEWEST_LINES = 20
_SAME_RATE = 0.02
_REPORT_EVERY_S = 60.0
_DRIFT_S = 5.0


class SerialInstrument:
    """Raises `InputError` if the port cannot be opened, or its lines hold no signal."""

    def __init__(self, port: str, baud: int, flags: Columns) -> None:
        self._name, self._baud = port, baud
        self._port = Port(port, baud)
        self._unparsed: list[Lines] = []
        with ExitStack() as on_failure:
            on_failure.callback(self.close)
            self._format, table, notes = self._recognise(flags)
            on_failure.pop_all()
        channels = table.info.channels
        self.description = Description(
            f"serial:{port}", channels, notes, {channels[0].name: "the board"}
        )
        self._indices = needed_columns(table.tracks)
        self._timer = RowTimer(table.tracks)
        self._last_t: float | None = None
        self._skipped, self._reported_at = 0, time.monotonic()
        self._has_drifted = False

    def read(self, *, final: bool = False) -> Arrivals:
        if final:
            self.close()
        unparsed, self._unparsed = self._unparsed + _joined(list(self._port.lines())), []
        for lines in unparsed:
            if lines.after_break:
                self._parse(Lines("", lines.arrived), final=True)
            self._parse(lines)
        if final:
            self._parse(Lines("", time.monotonic()), final=True)
        blocks = list(self._timer.blocks(math.inf if final else time.monotonic()))
        self._last_t = next((b.t[-1] for b in reversed(blocks) if len(b.t)), self._last_t)
        return Arrivals(blocks, self._events(final=final))

    def close(self) -> None:
        self._port.close()

    def _parse(self, lines: Lines, *, final: bool = False) -> None:
        chunk = self._format.parse(lines.text, self._indices, final=final)
        if self._last_t is not None:  # Before the first sample they are titles and boot messages.
            self._skipped += chunk.skipped_lines
        self._timer.add(
            SerialRows(chunk.values, lines.arrived, lines.after_pause, lines.after_break)
        )

    def _events(self, *, final: bool) -> list[Event]:
        events, now, drift_s = [], time.monotonic(), self._timer.clock.drift_s
        if self._last_t is None:
            return []
        if self._skipped and (final or now - self._reported_at > _REPORT_EVERY_S):
            detail = f"Skipped {counted(self._skipped, 'line')} that could not be read."
            events.append(Event(self._last_t, "skipped_lines", detail, self._skipped))
            self._skipped, self._reported_at = 0, now
        if abs(drift_s) > _DRIFT_S and not self._has_drifted:
            self._has_drifted = True
            side = "behind" if drift_s > 0 else "ahead of"
            detail = (
                f"The board's time is {abs(drift_s):.0f} s {side} "
                "this machine's, so its rate is not the stated one. Check --rate and its stamps."
            )
            events.append(Event(self._last_t, "clock_drift", detail, drift_s))
        return events

    def _recognise(self, flags: Columns) -> tuple[LineFormat, TableSource, tuple[str, ...]]:
        self._await_lines()
        began = time.monotonic()
        for span_s in OPENING_S[:-1]:
            self._collect(began + span_s)
            with suppress(InputError):
                form, table, notes = self._read_opening(flags)
                if table.info.channel(ECG) and table.info.channel(PPG):
                    return form, table, notes
        self._collect(began + OPENING_S[-1])
        return self._read_opening(flags)

    def _collect(self, until: float) -> None:
        while time.monotonic() < until:
            time.sleep(POLL_S)
            self._unparsed += _joined(list(self._port.lines()))

    def _await_lines(self) -> None:
        deadline = time.monotonic() + FIRST_LINES_S
        while time.monotonic() < deadline:
            self._collect(time.monotonic() + POLL_S / 2)
            lines = "".join(lines.text for lines in self._unparsed).split("\n")
            numeric = [line for line in lines if is_readable(line) and re.search(r"\d", line)]
            if len(numeric) >= max(_FEWEST_LINES, len(lines) / 2):
                return
        if not self._port.received_bytes:
            raise InputError(
                f"{self._name} sent nothing in {FIRST_LINES_S:g} s. "
                "Check the port, and that the board's program prints its samples."
            )
        raise InputError(
            f"{self._name} sends no lines of numbers at {self._baud} baud. "
            f"Give the board's rate after the port, like serial:{self._name}:9600."
        )

    def _read_opening(self, flags: Columns) -> tuple[LineFormat, TableSource, tuple[str, ...]]:
        path, opening = Path(self._name), "".join(lines.text for lines in self._unparsed)
        form = LineFormat(path, opening)
        arriving_hz = _arrival_rate(LineFormat(path, opening), self._unparsed)
        try:
            table = TableSource(path, form.grid, flags, (ECG, PPG, ABP))
        except InputError:
            if flags.rate_hz or flags.time or not arriving_hz:
                raise
            measured = replace(flags, rate_hz=round(arriving_hz, 2))
            table = TableSource(path, form.grid, measured, (ECG, PPG, ABP))
            note = (
                f"The lines have no times, so their rate was measured: {arriving_hz:.1f} Hz. "
                "If you know it exactly, pass --rate HZ."
            )
            return form, table, (table.info.notes[0], note)
        notes, timing = table.info.notes, table.tracks[0].timing
        if arriving_hz and not timing.column and abs(arriving_hz * timing.unit_s - 1) > _SAME_RATE:
            notes += (f"But {arriving_hz:.4g} rows arrive each second. Check the stated rate.",)
        return form, table, notes


def _joined(pieces: Sequence[Lines]) -> list[Lines]:
    """Joins the pieces between pauses and breaks, since each call of a parser takes time."""
    joined: list[Lines] = []
    for piece in pieces:
        if joined and not (piece.after_pause or piece.after_break):
            joined[-1] = replace(
                joined[-1], text=joined[-1].text + piece.text, arrived=piece.arrived
            )
        else:
            joined.append(piece)
    return joined


def _arrival_rate(form: LineFormat, pieces: Sequence[Lines]) -> float | None:
    """Rows a second: the median of the slopes between pieces that came a while apart."""
    indices = [column.index for column in form.grid.columns]
    counts = np.cumsum([form.parse(piece.text, indices).rows for piece in pieces])
    times = np.array([piece.arrived for piece in pieces])[counts >= _FEWEST_LINES]
    counts = counts[counts >= _FEWEST_LINES]
    spans_s = times[:, None] - times
    apart = spans_s > max(spans_s.max(initial=0) / 3, 2 * POLL_S)
    if not apart.any():
        return None
    rough_hz = float(np.median((counts[:, None] - counts)[apart] / spans_s[apart]))
    if not rough_hz:
        return None
    # The least delayed pieces of the first and last third give the rate more exactly.
    delays_s, third = times - counts / rough_hz, max(len(times) // 3, 1)
    first, last = np.argmin(delays_s[:third]), len(times) - third + np.argmin(delays_s[-third:])
    exact_hz = float((counts[last] - counts[first]) / (times[last] - times[first]))
    return exact_hz if abs(exact_hz / rough_hz - 1) < _SAME_RATE else rough_hz
