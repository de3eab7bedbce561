"""XDF, the format of Lab Streaming Layer's LabRecorder, through pyxdf."""

import io
import re
import struct
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from itertools import pairwise
from pathlib import Path
from typing import Any, BinaryIO
from xml.parsers import expat

import numpy as np
import pyxdf
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from cuffless.drivers.files import limits, names
from cuffless.drivers.files.acceleration import is_sensor_name
from cuffless.drivers.files.column import Column
from cuffless.drivers.files.file_source import FileClock
from cuffless.drivers.files.libraries import damage_reported, logged_errors
from cuffless.drivers.files.marks import Marker
from cuffless.drivers.files.timed_source import TimedRecord, TimedSignal
from cuffless.messages.arrays import Floats
from cuffless.messages.errors import InputError

_KIND = "an XDF file"
_FILE_HEADER, _STREAM_HEADER, _SAMPLES, _STREAM_FOOTER = 1, 2, 3, 6
_DRIFT_WINDOW_S = 60.0
_LONGEST_STEP_BACK_S = 1.0
"""Jitter can move a stamp back by less than this."""


def open_xdf(path: Path) -> TimedRecord:
    """Every numeric stream on the recorder's clock. Streams of text or rare codes are markers."""
    limits.check_file(path, limits.MAX_UNSTREAMED_BYTES)
    with damage_reported(path, _KIND), logged_errors("pyxdf") as errors, path.open("rb") as file:
        whole_bytes = _whole_length(path, file)
        is_cut = whole_bytes < path.stat().st_size
        file.seek(0)
        whole = io.BytesIO(file.read(whole_bytes)) if is_cut else file
        # pyxdf's own removal of jitter would spread a loss of up to 500 samples over the stream.
        streams, header = pyxdf.load_xdf(whole, dejitter_timestamps=False)
        streams = [stream for stream in streams if len(stream["time_stamps"])]
        if not all(np.abs(stream["time_stamps"]).max() < 1e12 for stream in streams):
            raise ValueError("A time stamp is not a time.")
        waves = [stream for stream in streams if not _holds_markers(stream)]
        markers = [marker for s in streams if _holds_markers(s) for marker in _markers(s)]
        signals, notes = _signals(path, waves)
        notes += _clock_notes(waves)
        if is_cut or errors:
            notes += ("The file is cut short or damaged. Only its undamaged part was read.",)
        return TimedRecord(
            signals,
            _zero(header, streams),
            markers,
            notes=notes,
            timed_by="The time stamps give",
            clock=FileClock(),
        )


def _whole_length(path: Path, file: BinaryIO) -> int:
    """The length up to the first chunk that is cut short. pyxdf trusts every length and all XML."""
    size = path.stat().st_size
    end = file.seek(4)
    channels: dict[bytes, int] = {}
    while (length := _read_length(file)) and 2 <= length <= size - (first := file.tell()):
        [tag] = struct.unpack("<H", file.read(2))
        stream = file.read(0 if tag == _FILE_HEADER else 4)
        if tag in (_FILE_HEADER, _STREAM_HEADER, _STREAM_FOOTER):
            limits.check_size(path, length, limits.MAX_LIST_BYTES)
            xml = file.read(max(0, first + length - file.tell()))
            _check_xml(path, xml)
            if tag == _STREAM_HEADER and (found := re.search(rb"<channel_count>\s*(\d+)", xml)):
                channels[stream] = int(found[1])
        elif tag == _SAMPLES and (_read_length(file) or 0) * channels.get(stream, length) > length:
            break
        end = file.seek(first + length)
    return end


def _read_length(file: BinaryIO) -> int | None:
    width = file.read(1)
    return (
        int.from_bytes(file.read(width[0]), "little") if width in (b"\1", b"\4", b"\10") else None
    )


def _check_xml(path: Path, xml: bytes) -> None:
    depth = 0

    def refuse(*_: object) -> None:
        raise InputError(
            f"{path.name} has XML that defines entities, or is nested more than "
            f"{limits.MAX_XML_DEPTH} deep. LabRecorder writes neither: check where it came from."
        )

    def step(by: int) -> None:
        nonlocal depth
        depth += by
        if depth > limits.MAX_XML_DEPTH:
            refuse()

    parser = expat.ParserCreate()
    parser.StartDoctypeDeclHandler = refuse
    parser.StartElementHandler = lambda *_: step(1)
    parser.EndElementHandler = lambda _: step(-1)
    with suppress(expat.ExpatError):  # pyxdf passes over a broken footer, and refuses a header.
        parser.Parse(xml.decode(errors="replace"), True)


def _field(element: Any, *path: str) -> Any:
    """The first element at `path` in pyxdf's form of XML, or an empty string."""
    for name in path:
        element = (element.get(name) or [""])[0] if isinstance(element, Mapping) else ""
    return element or ""


def _holds_markers(stream: Any) -> bool:
    if _field(stream["info"], "channel_format") == "string":
        return True
    return names.has_word(r"markers?|events?|triggers?|stim", _field(stream["info"], "type"))


def _markers(stream: Any) -> Iterator[Marker]:
    is_regular = float(_field(stream["info"], "nominal_srate")) > 0
    before = None
    for t, sample in zip(stream["time_stamps"], stream["time_series"], strict=True):
        label = " ".join(cell if isinstance(cell, str) else f"{cell:g}" for cell in sample)
        if not is_regular or (label != before and label.strip("0 ")):
            yield float(t), label
        before = label


def _signals(path: Path, streams: Sequence[Any]) -> tuple[list[TimedSignal], tuple[str, ...]]:
    described = [list(_channels(stream)) for stream in streams]
    limits.check_columns(path, sum(map(len, described)))
    uses = Counter(label for channels in described for label, _, _ in channels)
    signals: list[TimedSignal] = []
    notes = []
    for stream, channels in zip(streams, described, strict=True):
        is_regular = float(_field(stream["info"], "nominal_srate")) > 0
        t = dejittered(stream["time_stamps"]) if is_regular else stream["time_stamps"]
        series = stream["time_series"]
        if (t < np.maximum.accumulate(t) - _LONGEST_STEP_BACK_S).any():
            name = str(_field(stream["info"], "name"))[:40]
            notes.append(f"The stamps of the stream {name!r} go back. Those samples were left out.")
            rising = t >= np.maximum.accumulate(t)
            t, series = t[rising], series[rising]
        for values, (label, name, unit) in zip(series.T, channels, strict=True):
            is_plain = len(streams) == 1 and uses[label] == 1
            written = label if is_plain else f"{_field(stream['info'], 'name')}/{label}"
            column = Column(len(signals), name, unit, "channel", written)
            signals.append(TimedSignal(column, t, values))
    return signals, tuple(notes)


def _channels(stream: Any) -> Iterator[tuple[str, str, str]]:
    """Each channel's label, a name that says what it is, and its unit."""
    info = stream["info"]
    listed = (_field(info, "desc", "channels") or {}).get("channel", [])
    count = stream["time_series"].shape[1]
    for number in range(count):
        channel = listed[number] if number < len(listed) else {}
        label = str(_field(channel, "label") or _field(channel, "name") or f"channel {number + 1}")
        kinds = [str(_field(channel, "type")), _field(info, "type"), _field(info, "name")]
        kind = next((kind for kind in kinds if _is_one_sensor(kind)), "")
        is_known = names.names_a_channel(label) or names.is_unrelated(label)
        is_mixed = count == 2 and kind == kinds[2] != kinds[1]
        name = label if is_known or is_mixed or not kind else f"{kind} {label}"
        yield label, name, names.standard_unit(str(_field(channel, "unit")))


def _is_one_sensor(kind: str) -> bool:
    """Whether a type or a name stands for one kind of signal, unlike `ECG+PPG` or `Physio`."""
    return sum(bool(names.rank(c, kind)) for c in ("ecg", "ppg", "abp")) + is_sensor_name(kind) == 1


def dejittered(stamps: Floats) -> Floats:
    """Even times for the stamps of a regular stream. They keep its gaps and its slow drift."""
    if len(stamps) < 10:
        return stamps
    reach = min(len(stamps) // 4, 200)
    period = float(np.median(stamps[reach:] - stamps[:-reach])) / reach
    lag = stamps - np.arange(len(stamps)) * period
    # A loss makes every later stamp late. Jitter makes only a few of them late.
    ending, beginning = (reach - 1) // 2, -(reach // 2)
    latest_before = maximum_filter1d(lag, reach, origin=ending, mode="nearest")[:-1]
    earliest_after = minimum_filter1d(lag, reach, origin=beginning, mode="nearest")[1:]
    is_break = (earliest_after - latest_before > period / 2) | (
        np.diff(stamps) < -_LONGEST_STEP_BACK_S
    )
    is_break[: reach // 4] &= np.abs(np.diff(stamps[: reach // 4 + 1])) > 0.5
    is_break[-(reach // 4 + 1) :] &= np.abs(np.diff(stamps[-(reach // 4 + 2) :])) > 0.5
    edges = [0, *(np.flatnonzero(is_break) + 1), len(stamps)]
    return np.concatenate([_smoothed(stamps[a:b], period) for a, b in pairwise(edges)])


def _smoothed(stamps: Floats, period: float) -> Floats:
    """A line through the stamps, bent to follow their median in each minute."""
    rows = np.arange(len(stamps))
    if len(stamps) * period > 2:
        period = float(np.polyfit(rows, stamps - stamps[0], 1)[0])
    lag = stamps - rows * period
    parts = np.array_split(rows, int(np.clip(len(rows) * period / _DRIFT_WINDOW_S, 1, len(rows))))
    drift = np.interp(rows, [part.mean() for part in parts], [np.median(lag[p]) for p in parts])
    smooth: Floats = rows * period + drift
    return smooth


def _clock_notes(streams: Sequence[Any]) -> tuple[str, ...]:
    if len(streams) < 2:
        return ()
    if all(stream["clock_times"] for stream in streams):
        how = "The streams were put on one clock, by the offsets that LabRecorder measured."
    else:
        how = "A stream has no clock offsets, so PTT is right only if one computer sent them all."
    return (f"{how} Between streams, each device's own delay is part of the PTT.",)


def _zero(header: Any, streams: Sequence[Any]) -> datetime | None:
    """The header's date is when the recording began: about the time of its first sample."""
    try:
        began = datetime.fromisoformat(_field((header or {}).get("info"), "datetime"))
        return began - timedelta(seconds=min(float(stream["time_stamps"][0]) for stream in streams))
    except (ValueError, TypeError, OverflowError):
        return None
