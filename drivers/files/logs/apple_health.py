"""Reads the blood pressures in Apple Health's `export.xml`, which may be gigabytes long.

The file is scanned for its pressure records and is not parsed as XML. Several versions of iOS
write XML that no parser accepts. So no entity is ever expanded, and no tree is built.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from cuffless.drivers.files import limits
from cuffless.drivers.files.logs.cuff_log import CuffLog, CuffRow
from cuffless.drivers.files.logs.placement import RowTime
from cuffless.drivers.files.logs.sheet import line_error
from cuffless.drivers.files.tables.dates import parse_written
from cuffless.messages.errors import InputError

MAX_BYTES = 50 * 10**9
MAX_DEPTH = 32
MAX_RECORDS = 500_000
_TYPE = re.compile(rb"HKQuantityTypeIdentifierBloodPressure(Systolic|Diastolic)")
_RECORD = re.compile(rb"""<Record\s(?:[^>"']|"[^"]*"|'[^']*'){0,5000}>""")
_ATTRIBUTE = re.compile(rb"""\s(\w{1,40})\s*=\s*(?:"([^"]*)"|'([^']*)')""")
_MMHG_PER_UNIT = {"mmHg": 1.0, "kPa": 7.50062}


def is_apple_health(opening: str) -> bool:
    return bool(re.search(r"<(!DOCTYPE )?HealthData\b", opening))


def read_apple_health(path: Path, pieces: Iterable[bytes]) -> CuffLog:
    """`pieces` are the file in UTF-8. Systolic and diastolic records are paired by their time."""
    found: dict[tuple[str, str], dict[str, dict[float, int]]] = defaultdict(
        lambda: {"Systolic": {}, "Diastolic": {}}
    )
    unreadable = []
    for count, (line, kind, fields) in enumerate(_records(path, pieces)):
        if count >= MAX_RECORDS:
            raise InputError(
                f"{path.name} has over {MAX_RECORDS:,} pressure records, which is the limit. "
                "Save the readings that you need as a table."
            )
        value, scale = fields.get("value", ""), _MMHG_PER_UNIT.get(fields.get("unit", "mmHg"))
        if scale and re.fullmatch(r"[0-9]{1,4}(\.[0-9]*)?", value):
            # Each record is there twice: alone, and within the pair that it belongs to.
            pair = found[fields.get("startDate", ""), fields.get("sourceName", "")]
            pair[kind].setdefault(round(float(value) * scale, 1), line)
        else:
            unreadable.append(line)
    rows = []
    for (text, _), pair in found.items():
        when = parse_written(text)
        if when is None or when.seconds is None or any(len(one) != 1 for one in pair.values()):
            unreadable += [line for values in pair.values() for line in values.values()]
            continue
        [(sbp, line)], [dbp] = pair["Systolic"].items(), pair["Diastolic"]
        rows.append(CuffRow(RowTime(line, when), sbp, dbp))
    taken = "the time from startDate, SBP and DBP from the blood pressure records (Apple Health)"
    return CuffLog(rows, taken, (), sorted(unreadable))


def _records(path: Path, pieces: Iterable[bytes]) -> Iterator[tuple[int, str, dict[str, str]]]:
    """The line, the kind and the attributes of each pressure record."""
    line, depth, last = 1, 0, b""
    for text in _whole_tags(path, pieces):
        if b"<!ENTITY" in text:
            raise InputError(
                f"{path.name} declares XML entities, which Health does not. Export it again."
            )
        depth = _depth_after(path, text, depth)
        counted_to = 0
        for kind in _TYPE.finditer(text):
            first = text.rfind(b"<", 0, kind.start())
            record = _RECORD.match(text, max(first, 0))
            line += text.count(b"\n", counted_to, kind.start())
            counted_to = kind.start()
            fields = _ATTRIBUTE.findall(record[0]) if record else []
            texts = {key.decode(): (a or b).decode(errors="replace") for key, a, b in fields}
            if texts.get("type") == kind[0].decode():
                yield line, kind[1].decode(), texts
        line += text.count(b"\n", counted_to)
        last = (last + text[-200:])[-200:]
    if b"</HealthData" not in last:
        raise line_error(path, line, "the export is cut short here. Copy or export it again.")


def _whole_tags(path: Path, pieces: Iterable[bytes]) -> Iterator[bytes]:
    """The text again, cut only before a tag."""
    rest, size = b"", 0
    for piece in pieces:
        size += len(piece)
        limits.check_size(path, size, MAX_BYTES)
        text = rest + piece
        cut = max(text.rfind(b"<"), 0)
        rest = text[cut:]
        if len(rest) > limits.MAX_LINE_BYTES:
            raise InputError(f"{path.name} has an XML tag of over 1 MB. Export it again.")
        yield text[:cut]
    yield rest


def _depth_after(path: Path, text: bytes, depth: int) -> int:
    """How many elements are open after `text`, given the number before it."""
    letters = np.frombuffer(text + b" ", np.uint8)
    opens, ends = np.flatnonzero(letters == ord("<")), np.flatnonzero(letters == ord(">"))
    following = letters[opens + 1]
    steps = np.where(following == ord("/"), -1, ~np.isin(following, list(b"!?")))
    empty = ends[letters[ends - 1] == ord("/")]
    depths = depth + np.cumsum(steps) - np.searchsorted(empty, opens)
    if depths.max(initial=0) > MAX_DEPTH:
        raise InputError(
            f"{path.name} has XML nested more than {MAX_DEPTH} deep, which is the limit. "
            "Export it again."
        )
    return depth + int(steps.sum()) - len(empty)
