"""Signals as a WFDB record: a header, a signal file, and R peaks and marks as annotations."""

import heapq
import math
import re
import struct
from pathlib import Path

import numpy as np
from msgspec import Struct

from cuffless.messages.arrays import Floats, Values
from cuffless.messages.errors import UsageError
from cuffless.storage.export.excerpt import Advance, Excerpt
from cuffless.storage.export.labels import SIMULATED, ascii_text, signal_label
from cuffless.storage.export.survey import Survey, grid_start_t, on_grid, portions

WFDB_SUFFIXES = (".hea", ".dat", ".atr")
_FLOAT_COUNTS = 1e9
"""Values that were not stored as counts are given up to this many."""
_NORMAL, _UNCLASSIFIED, _COMMENT, _SKIP, _TEXT = 1, 13, 22, 59, 63
"""Codes of the MIT annotation format. The first three are shown as `N`, `Q` and `"`."""
_STEP_BITS = 10
_MAX_TEXT_BYTES = 255
_END_OF_ANNOTATIONS = b"\0\0"


class _Scale(Struct, frozen=True):
    """A count is `value * gain + baseline`; none is further from zero than `max_count`."""

    gain: float
    baseline: int
    max_count: float


def check_record_name(path: Path) -> None:
    if not re.fullmatch(r"[-\w]+", path.stem, re.ASCII):
        raise UsageError(
            f"{path.stem!r} cannot name a WFDB record. Use only A–Z, digits, - and _, "
            "as in day_1.hea."
        )


def write_wfdb(
    path: Path, excerpt: Excerpt, surveys: list[Survey], rate_hz: float | None, advance: Advance
) -> dict[str, float]:
    """Write the record with all channels at one rate, as most programs that read WFDB expect."""
    rate_hz = rate_hz or max(survey.grid_hz for survey in surveys)
    start_t = grid_start_t(excerpt, surveys)
    count = max(1, math.ceil((excerpt.end_t - start_t) * rate_hz - 1e-3))
    scales = [_scale(survey) for survey in surveys]
    bits = 16 if max(scale.max_count for scale in scales) < 2**15 else 32
    firsts, sums = None, np.zeros(len(surveys), np.int64)
    with path.with_suffix(".dat").open("wb") as file:
        for rows in portions(count, max(1, max(s.grid_hz for s in surveys) / rate_hz)):
            t = start_t + np.arange(rows.start, rows.stop) / rate_hz
            signals = zip(surveys, scales, strict=True)
            frames = np.column_stack(
                [_counts(on_grid(excerpt, survey, t), scale, bits) for survey, scale in signals]
            )
            file.write(frames.tobytes())
            firsts = frames[0] if firsts is None else firsts
            sums += frames.sum(axis=0, dtype=np.int64)
            advance(t[-1] - start_t)
    assert firsts is not None
    lines = [f"{path.stem} {len(surveys)} {rate_hz:.12g} {count}{_base_time(excerpt, start_t)}"]
    for survey, scale, first, total in zip(surveys, scales, firsts, sums, strict=True):
        unit = re.sub(r"[^\w/%^?-]", "", ascii_text(survey.channel.unit)) or "NU"
        gain = np.format_float_positional(scale.gain, 13, fractional=False, trim="-")
        checksum = (total + 2**15) % 2**16 - 2**15
        lines.append(
            f"{path.stem}.dat {bits} {gain}({scale.baseline})/{unit} {bits} 0 {first} {checksum} 0 "
            f"{signal_label(survey.channel)}"
        )
    lines += [f"# {remark}" for remark in _remarks(excerpt, start_t)]
    path.with_suffix(".hea").write_text("\n".join(lines) + "\n", encoding="ascii", newline="")
    _write_annotations(path.with_suffix(".atr"), excerpt, start_t, rate_hz, count)
    return {survey.channel.name: rate_hz for survey in surveys}


def _scale(survey: Survey) -> _Scale:
    channel = survey.channel
    baseline = -channel.offset / channel.gain
    max_count = max(abs(survey.low), abs(survey.high))
    is_whole = abs(baseline - round(baseline)) < 1e-6 and max(max_count, abs(baseline)) < 2**31 - 1
    if survey.is_counts and is_whole and channel.gain > 0:
        return _Scale(1 / channel.gain, round(baseline), max_count)
    largest = max(*map(abs, survey.physical_range), 1e-20)
    return _Scale(10.0 ** math.floor(math.log10(_FLOAT_COUNTS / largest)), 0, _FLOAT_COUNTS)


def _counts(values: Floats, scale: _Scale, bits: int) -> Values:
    """The lowest count of a format means that there is no sample."""
    counts = np.clip(
        np.round(values * scale.gain + scale.baseline), -scale.max_count, scale.max_count
    )
    return np.where(np.isnan(values), -(2 ** (bits - 1)), counts).astype(f"<i{bits // 8}")


def _base_time(excerpt: Excerpt, start_t: float) -> str:
    moment = excerpt.signal_start(start_t)
    if moment is None:
        return ""
    return f" {moment.time().isoformat('milliseconds').removesuffix('.000')} {moment:%d/%m/%Y}"


def _remarks(excerpt: Excerpt, start_t: float) -> list[str]:
    header = excerpt.header
    remarks = [f"cuffless recording {ascii_text(header.id)}, from t = {start_t:.10g} s"]
    if header.simulated:
        remarks.append(SIMULATED)
    if excerpt.name is not None:
        remarks.append(f"name: {ascii_text(excerpt.name)}")
    return remarks


def _write_annotations(
    path: Path, excerpt: Excerpt, start_t: float, rate_hz: float, count: int
) -> None:
    """Write each beat, as unclassified if it came early, and each mark as a comment.

    wfdb's own writer holds them all in memory, and does not report a full disk.
    """

    def sample_at(t: float) -> int:
        return min(max(round((t - start_t) * rate_hz), 0), count - 1)

    beats = (
        (sample_at(t), _UNCLASSIFIED if reason == "ectopic" else _NORMAL, reason)
        for page in excerpt.beat_pages()
        for t, reason in page[["t", "rejected"]].tolist()
    )
    # Readers take a comment at sample 0 for a definition, and hide it.
    marks = [(max(sample_at(t), 1), _COMMENT, ascii_text(text)) for t, text in excerpt.mark_texts()]
    last = 0
    with path.open("wb") as file:
        for sample, code, text in heapq.merge(beats, marks, key=lambda one: one[0]):
            file.write(_annotation(sample - last, code, text))
            last = sample
        file.write(_END_OF_ANNOTATIONS)


def _annotation(step: int, code: int, text: str) -> bytes:
    """One annotation, `step` samples after the one before."""
    if 0 <= step < 1 << _STEP_BITS:
        encoded = struct.pack("<H", code << _STEP_BITS | step)
    else:
        encoded = struct.pack(
            "<HhHH", _SKIP << _STEP_BITS, *divmod(step, 2**16), code << _STEP_BITS
        )
    if note := text.encode("ascii", "replace")[:_MAX_TEXT_BYTES]:
        encoded += struct.pack("<H", _TEXT << _STEP_BITS | len(note)) + note + bytes(len(note) % 2)
    return encoded
