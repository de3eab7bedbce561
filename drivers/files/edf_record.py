"""EDF, EDF+ and BDF (Kemp and Olivan 2003), a few minutes of data records at a time.

edfio is not used here: it closes up the gaps of a discontinuous file, and holds a BDF whole.
"""

import math
import re
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from itertools import islice, pairwise
from pathlib import Path

import numpy as np

from cuffless.config.text import decode_text
from cuffless.drivers.files import limits
from cuffless.drivers.files.even_source import StoredSignal, StoredStretch
from cuffless.drivers.files.marks import Marker
from cuffless.messages.arrays import Floats, Values
from cuffless.messages.errors import InputError
from cuffless.storage.export.edf_format import ANNOTATIONS, BLOCK_BYTES, EQUIPMENT, SIGNAL_FIELDS
from cuffless.storage.export.labels import SIMULATED

_ONSET = re.compile(rb"([-+]\d{1,12}(?:\.\d{0,20})?)\x14")
_ANNOTATED = re.compile(rb"([-+]\d{1,12}(?:\.\d{0,20})?)(?:\x15[\d.]{0,40})?\x14+([^\0\x14][^\0]*)")
"""An onset, perhaps a duration, and the texts. A record's own onset has no text."""
_NOT_A_MARK = re.compile(r"|[RN]|QRS|Recording (starts|ends)", re.IGNORECASE)
_OUR_OTHER_NOTES = re.compile(r"Gap [A-Z_]+|Cuff \d+/\d+ mmHg")
_MAX_READ_BYTES = 2**24


class EdfRecord:
    """The `EvenRecord` of an EDF or BDF file."""

    def __init__(self, path: Path) -> None:
        self._path = path
        try:
            self._read_header()
            self._zero_s = float(self._onsets(self._records(0, 1), 0)[0]) if self._count else 0.0
            self.duration_s = self._end_t()
        except (ValueError, ArithmeticError) as error:
            raise InputError(
                f"{path.name} has an EDF header that is cut short or damaged. Export it again."
            ) from error
        if self.start and abs(self._zero_s) < limits.MAX_DURATION_S:
            self.start += timedelta(seconds=self._zero_s)

    def stretches(self, indices: Sequence[int], span_s: float) -> Iterator[StoredStretch]:
        step = max(1, min(round(span_s / self._record_s), _MAX_READ_BYTES // self._record_bytes))
        reached_t = 0.0
        for first in range(0, self._count, step):
            records = self._records(first, min(step, self._count - first))
            onsets = self._times(records, first)
            breaks = np.flatnonzero(np.abs(np.diff(onsets) - self._record_s) > 1e-4) + 1
            for low, high in pairwise([0, *breaks, len(onsets)]):
                if not reached_t - 1e-4 <= onsets[low] <= self.duration_s:
                    raise InputError(
                        f"The data records of {self._path.name} are out of order. Export it again."
                    )
                reached_t = float(onsets[low] + (high - low) * self._record_s)
                values = [self._counts(records[low:high], self._spans[i]) for i in indices]
                yield StoredStretch(float(onsets[low]), reached_t, values)

    def markers(self) -> list[Marker]:
        """The annotations, but not those of beats, nor the gaps and cuff readings of our export."""
        found = (
            (t, text)
            for t, text in self._annotated()
            if not _NOT_A_MARK.fullmatch(text)
            and not (self._is_ours and _OUR_OTHER_NOTES.fullmatch(text))
        )
        return list(islice(found, limits.MAX_MARKS + 1))

    def _annotated(self) -> Iterator[Marker]:
        step = max(1, _MAX_READ_BYTES // self._record_bytes)
        for first in range(0, self._count, step) if self._annotations else ():
            records = self._records(first, min(step, self._count - first))
            for span in self._annotations:
                ended = np.pad(records[:, span], ((0, 0), (0, 1)))
                for onset, texts in _ANNOTATED.findall(ended.tobytes()):
                    for text in texts.rstrip(b"\x14").split(b"\x14"):
                        yield float(onset) - self._zero_s, _text(text)

    def _read_header(self) -> None:
        with self._path.open("rb") as file:
            head = file.read(BLOCK_BYTES)
            count = int(_number(head[252:256]))
            limits.check_columns(self._path, count)
            if count < 1:
                raise ValueError(count)
            fields = {
                name: [file.read(width) for _ in range(count)] for name, width in SIGNAL_FIELDS
            }
        self._sample_bytes = 3 if head[0] == 0xFF else 2
        self._header_bytes = BLOCK_BYTES * (count + 1)
        self._record_s = _number(head[244:252])
        self._has_gaps = head[192:197] in (b"EDF+D", b"BDF+D")
        self._is_ours = head[88:168].split()[4:5] == [EQUIPMENT.encode()]
        self._describe(fields)
        self._count = max(0, self._path.stat().st_size - self._header_bytes) // self._record_bytes
        self.start = _start(head)
        self.simulated = SIMULATED.encode() in head[88:168].split()
        self.notes: tuple[str, ...] = ()
        if self._count < (stated := int(_number(head[236:244]))):
            self.notes = (f"The file is cut short: it has {self._count} of {stated} data records.",)
        elif stated > 0:
            self._count = stated

    def _describe(self, fields: dict[str, list[bytes]]) -> None:
        self.signals: list[StoredSignal] = []
        self._spans: list[slice] = []
        self._annotations: list[slice] = []
        self._record_bytes = 0
        for place, label in enumerate(map(_text, fields["label"])):
            samples = int(_number(fields["samples"][place]))
            if samples < 1:
                raise ValueError(samples)
            span = slice(self._record_bytes, self._record_bytes + samples * self._sample_bytes)
            self._record_bytes = span.stop
            if label[1:] == ANNOTATIONS[1:]:
                self._annotations.append(span)
                continue
            low, high, low_count, high_count = (
                _number(fields[name][place]) for name in ("low", "high", "low_count", "high_count")
            )
            is_scaled = high != low and high_count != low_count
            gain = (high - low) / (high_count - low_count) if is_scaled else 1.0
            unit, offset = _text(fields["unit"][place]), low - low_count * gain
            missing = int(low_count) if self._is_ours else None
            self.signals.append(
                StoredSignal(label, samples / self._record_s, unit, gain, offset, missing)
            )
            self._spans.append(span)

    def _end_t(self) -> float:
        if not self._count:
            return 0.0
        last = self._count - 1
        return float(self._times(self._records(last, 1), last)[0]) + self._record_s

    def _records(self, first: int, count: int) -> Values:
        offset = self._header_bytes + first * self._record_bytes
        raw = np.fromfile(self._path, np.uint8, count * self._record_bytes, offset=offset)
        return raw.reshape(count, self._record_bytes)

    def _times(self, records: Values, first: int) -> Floats:
        if self._has_gaps:
            return self._onsets(records, first) - self._zero_s
        return (first + np.arange(len(records), dtype=np.float64)) * self._record_s

    def _onsets(self, records: Values, first: int) -> Floats:
        """When each record begins, as its own first annotation says."""
        onsets: Floats = (first + np.arange(len(records), dtype=np.float64)) * self._record_s
        if self._annotations:
            for place, record in enumerate(records[:, self._annotations[0]]):
                if found := _ONSET.match(record[:40].tobytes()):
                    onsets[place] = float(found[1])
        return onsets

    def _counts(self, records: Values, span: slice) -> Values:
        raw = np.ascontiguousarray(records[:, span]).reshape(-1)
        if self._sample_bytes == 2:
            return raw.view("<i2")
        widened = np.zeros((len(raw) // 3, 4), np.uint8)
        widened[:, 1:] = raw.reshape(-1, 3)
        counts: Values = widened.view("<i4")[:, 0] >> 8
        return counts


def _text(field: bytes) -> str:
    return decode_text(field.replace(b"\0", b" ") + b" ").strip()


def _number(field: bytes) -> float:
    number = float(_text(field).replace(",", "."))
    if not math.isfinite(number):
        raise ValueError(number)
    return number


def _start(head: bytes) -> datetime | None:
    """None for the date that is written for an unknown or withheld one."""
    numbers = [int(digits) for digits in re.findall(rb"\d\d?", head[168:184])]
    if len(numbers) != 6 or numbers[:3] == [1, 1, 85] or head[88:].startswith(b"Startdate X"):
        return None
    day, month, year, hour, minute, second = numbers
    try:
        return datetime(year + (1900 if year >= 85 else 2000), month, day, hour, minute, second)
    except ValueError:
        return None
