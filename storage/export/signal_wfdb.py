"""Signals as a WFDB record: a header, a signal file, and the R peaks as `.atr` annotations."""

import math
import re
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
_END_OF_ANNOTATIONS = b"\0\0"


class _Scale(Struct, frozen=True):
    """A count is `value * gain + baseline`; none is further from zero than `reach`."""

    gain: float
    baseline: int
    reach: float


def check_record_name(path: Path) -> None:
    if not re.fullmatch(r"[-\w]+", path.stem, re.ASCII):
        raise UsageError(
            f"{path.stem!r} cannot name a WFDB record. Use only A–Z, digits, - and _, "
            "as in day_1.hea."
        )


def write_wfdb(
    path: Path, excerpt: Excerpt, surveys: list[Survey], rate_hz: float | None, advance: Advance
) -> dict[str, float]:
    """All channels share one rate, the highest, as most programs that read WFDB expect."""
    rate_hz = rate_hz or max(survey.grid_hz for survey in surveys)
    start_t = grid_start_t(excerpt, surveys)
    count = max(1, math.ceil((excerpt.end_t - start_t) * rate_hz - 1e-3))
    scales = [_scale(survey) for survey in surveys]
    bits = 16 if max(scale.reach for scale in scales) < 2**15 else 32
    firsts, sums = None, np.zeros(len(surveys), np.int64)
    with path.with_suffix(".dat").open("wb") as file:
        for rows in portions(count, max(1, max(s.grid_hz for s in surveys) / rate_hz)):
            t = start_t + np.arange(rows.start, rows.stop) / rate_hz
            signals = zip(surveys, scales, strict=True)
            frames = np.column_stack(
                [_counts(on_grid(excerpt, survey, t), scale, bits) for survey, scale in signals]
            )
            frames.tofile(file)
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
    _write_beats(path, excerpt, start_t, rate_hz, count)
    return {survey.channel.name: rate_hz for survey in surveys}


def _scale(survey: Survey) -> _Scale:
    channel = survey.channel
    baseline = -channel.offset / channel.gain
    reach = max(abs(survey.low), abs(survey.high))
    is_whole = abs(baseline - round(baseline)) < 1e-6 and max(reach, abs(baseline)) < 2**31 - 1
    if survey.is_counts and is_whole and channel.gain > 0:
        return _Scale(1 / channel.gain, round(baseline), reach)
    largest = max(*map(abs, survey.physical_range), 1e-20)
    return _Scale(10.0 ** math.floor(math.log10(_FLOAT_COUNTS / largest)), 0, _FLOAT_COUNTS)


def _counts(values: Floats, scale: _Scale, bits: int) -> Values:
    """The lowest count of a format means that there is no sample."""
    counts = np.clip(np.round(values * scale.gain + scale.baseline), -scale.reach, scale.reach)
    return np.where(np.isnan(values), -(2 ** (bits - 1)), counts).astype(f"<i{bits // 8}")


def _base_time(excerpt: Excerpt, start_t: float) -> str:
    moment = excerpt.moment(start_t)
    if moment is None:
        return ""
    return f" {moment.time().isoformat('milliseconds').removesuffix('.000')} {moment:%d/%m/%Y}"


def _remarks(excerpt: Excerpt, start_t: float) -> list[str]:
    header = excerpt.recording.header
    remarks = [f"cuffless recording {ascii_text(header.id)}, from t = {start_t:.10g} s"]
    if header.simulated:
        remarks.append(SIMULATED)
    if excerpt.name is not None:
        remarks.append(f"name: {ascii_text(excerpt.name)}")
    return remarks


def _write_beats(path: Path, excerpt: Excerpt, start_t: float, rate_hz: float, count: int) -> None:
    """`N` for a beat, as detectors write it, and `Q` (unclassified) for one that came early."""
    times, reasons = [np.empty(0)], []
    for page in excerpt.beat_pages():
        times.append(page["t"].copy())
        reasons += page["rejected"].tolist()
    if not reasons:
        path.with_suffix(".atr").write_bytes(_END_OF_ANNOTATIONS)
        return
    import wfdb

    samples = np.round((np.concatenate(times) - start_t) * rate_hz).astype(np.int64)
    wfdb.wrann(
        path.stem,
        "atr",
        np.clip(samples, 0, count - 1),
        symbol=["Q" if reason == "ectopic" else "N" for reason in reasons],
        aux_note=reasons,
        write_dir=str(path.parent),
    )
