"""WFDB records: one segment or many, in any sample format, with channels at different rates."""

import shutil
import tempfile
import weakref
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
import wfdb
from msgspec import Struct, structs

from cuffless.drivers.files import limits
from cuffless.drivers.files.even_source import StoredSignal, StoredStretch
from cuffless.messages.arrays import Values
from cuffless.messages.errors import InputError
from cuffless.storage.export.labels import SIMULATED

_BITS = {"80": 8, "508": 8, "310": 10, "311": 10, "212": 12, "24": 24, "524": 24, "32": 32}
"""The resolution of each format that does not have 16 bits. Its lowest count means no sample."""
_DIFFERENCES, _BIG_ENDIAN = "8", "61"
"""wfdb reads format 8 rightly only as a whole, and format 61 only in physical units."""
_STRETCHES_PER_READ = 3
"""wfdb parses the header again for every read, which takes longer than a stretch's samples."""


class _Segment(Struct, frozen=True):
    first_frame: int
    frames: int
    path: Path
    header: Any
    signals: list[StoredSignal]
    counts: list[Values] | None = None
    """All the samples, where wfdb cannot read a part: without a length, or in format 8."""


class WfdbRecord:
    """The `EvenRecord` of a WFDB header."""

    def __init__(self, path: Path) -> None:
        limits.check_file(path, limits.MAX_LIST_BYTES)
        self._path = self._linked(path) if _misleads_wfdb(path) else path
        header = _read_header(self._path)
        with _reading(path, "has a header whose numbers cannot be right"):
            self._frame_hz = float(header.fs)
            self._segments, self._frames = self._read_segments(header)
            self.duration_s = self._frames / self._frame_hz
        self.signals = _merged(self._segments)
        self.start: datetime | None = header.base_datetime
        self.simulated = SIMULATED in (header.comments or ())
        self.notes: tuple[str, ...] = ()
        for last in self._segments[-1:]:
            if last.frames and last.signals:
                _read_counts(last, list(range(len(last.signals))), last.frames - 1, last.frames)

    def stretches(self, indices: Sequence[int], span_s: float) -> Iterator[StoredStretch]:
        step = max(1, round(span_s * self._frame_hz))
        for segment in self._segments:
            for first in range(0, segment.frames, _STRETCHES_PER_READ * step):
                frames = min(_STRETCHES_PER_READ * step, segment.frames - first)
                parts = self._read(segment, indices, first, first + frames)
                rows = [part.reshape(frames, len(part) // frames) for part in parts]
                start = segment.first_frame + first
                for row in range(0, frames, step):
                    yield StoredStretch(
                        (start + row) / self._frame_hz,
                        (start + min(row + step, frames)) / self._frame_hz,
                        [own[row : row + step].ravel() for own in rows],
                    )
        if self._segments[-1].first_frame + self._segments[-1].frames < self._frames:
            yield StoredStretch(self.duration_s, self.duration_s, [np.empty(0)] * len(indices))

    def _linked(self, path: Path) -> Path:
        """The same header, in a scratch folder of links to the files beside it."""
        folder = Path(tempfile.mkdtemp(prefix="cuffless-"))
        weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
        header = folder / f"{path.stem.replace(':', '_')}.hea"
        header.symlink_to(path.absolute())
        for file in path.absolute().parent.iterdir():
            if file.name != header.name:
                (folder / file.name).symlink_to(file)
        return header

    def _read_segments(self, header: Any) -> tuple[list[_Segment], int]:
        if not isinstance(header, wfdb.MultiRecord):
            only = _segment(0, header.sig_len, self._path, header)
            return [only], only.frames
        segments, frames, held_bytes = [], 0, 0
        for name, length in zip(header.seg_name, header.seg_len, strict=True):
            if name != "~" and length:
                path = self._path.with_name(f"{name}.hea")
                segments.append(last := _segment(frames, length, path, _read_header(path)))
                held_bytes += _signal_bytes(path, last.header) if last.counts else 0
                limits.check_size(self._path, held_bytes, limits.MAX_WHOLE_WFDB_BYTES)
            frames += length
        return segments, frames

    def _read(
        self, segment: _Segment, indices: Sequence[int], first: int, last: int
    ) -> list[Values]:
        own = [signal.name for signal in segment.signals]
        places = {
            index: index if len(self._segments) == 1 else own.index(self.signals[index].name)
            for index in indices
            if self.signals[index].name in own
        }
        counts = _read_counts(segment, sorted(places.values()), first, last) if places else {}
        return [
            _in_scale(counts[places[i]], segment.signals[places[i]], self.signals[i])
            if i in places
            else np.empty(0)
            for i in indices
        ]


def _misleads_wfdb(path: Path) -> bool:
    """wfdb takes `::` for a chain of URLs, and knows its headers only by a lower-case `.hea`."""
    return "::" in str(path.absolute()) or path.suffix != ".hea"


@contextmanager
def _reading(path: Path, fault: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # wfdb raises every type there is, and bare Exception too.
        raise InputError(f"{path.name} {fault}. Copy or export the record again.") from error


def _read_header(path: Path) -> Any:
    limits.check_file(path, limits.MAX_LIST_BYTES)
    with _reading(path, "is not a WFDB header that can be read"):
        header = wfdb.rdheader(str(path.absolute().with_suffix("")))
        if header.fs <= 0:
            limits.check_rate(path, header.fs)
        return header


def _segment(first_frame: int, frames: int | None, path: Path, header: Any) -> _Segment:
    with _reading(path, "does not describe its signals"):
        limits.check_rate(path, header.fs * max(header.samps_per_frame))
        for name in set(header.file_name):
            limits.check_file(path.with_name(name))
        signals = [
            StoredSignal(
                (header.sig_name[i] or "").strip(),
                float(header.fs * header.samps_per_frame[i]),
                header.units[i],
                1 / header.adc_gain[i],
                -header.baseline[i] / header.adc_gain[i],
                _missing(header.fmt[i]),
            )
            for i in range(header.n_sig)
        ]
        if frames and _DIFFERENCES not in header.fmt:
            return _Segment(first_frame, frames, path, header, signals)
    limits.check_size(path, _signal_bytes(path, header), limits.MAX_WHOLE_WFDB_BYTES)
    counts = _read_record(path, header)
    frames = len(counts[0]) // header.samps_per_frame[0]
    return _Segment(first_frame, frames, path, header, signals, counts)


def _signal_bytes(path: Path, header: Any) -> int:
    return sum(path.with_name(name).stat().st_size for name in set(header.file_name))


def _merged(segments: Sequence[_Segment]) -> list[StoredSignal]:
    """Each signal once. One whose scale differs between segments is given in physical units."""
    if len(segments) == 1:
        return segments[0].signals
    merged: dict[str, StoredSignal] = {}
    for signal in (signal for segment in segments for signal in segment.signals):
        if merged.setdefault(signal.name, signal) != signal:
            merged[signal.name] = structs.replace(signal, gain=1.0, offset=0.0, missing=None)
    return list(merged.values())


def _read_counts(segment: _Segment, places: list[int], first: int, last: int) -> dict[int, Values]:
    if segment.counts is None:
        parts = _read_record(
            segment.path, segment.header, sampfrom=first, sampto=last, channels=places
        )
        return dict(zip(places, parts, strict=True))
    each = segment.header.samps_per_frame
    return {i: segment.counts[i][first * each[i] : last * each[i]] for i in places}


def _read_record(path: Path, header: Any, **part: object) -> list[Values]:
    name = str(path.absolute().with_suffix(""))
    with _reading(path, "has a signal file that is cut short or damaged"):
        if _BIG_ENDIAN not in header.fmt:
            record = wfdb.rdrecord(name, physical=False, smooth_frames=False, return_res=32, **part)
            return list(record.e_d_signal)
        record = wfdb.rdrecord(name, smooth_frames=False, **part)
        signals = zip(record.e_p_signal, record.adc_gain, record.baseline, record.fmt, strict=True)
        return [
            np.nan_to_num(np.rint(values * gain + baseline), nan=_missing(fmt)).astype(np.int32)
            for values, gain, baseline, fmt in signals
        ]


def _missing(fmt: str) -> int:
    """The count that stands for no sample."""
    return -(1 << (_BITS.get(fmt, 16) - 1))


def _in_scale(counts: Values, stored: StoredSignal, given: StoredSignal) -> Values:
    if stored == given:
        return counts
    return np.where(counts == stored.missing, np.nan, counts * stored.gain + stored.offset)
