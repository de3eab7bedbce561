"""Reads the pages of an SQLite file as bytes. The layout is that of sqlite.org/fileformat2.html."""

import os
import struct
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple, TypeAlias

Value: TypeAlias = int | float | str | bytes | None

TABLE_LEAF, TABLE_INTERIOR, INDEX_LEAF, INDEX_INTERIOR = 13, 5, 10, 2
USUAL_PAGE_BYTES = 4096
_FILE_HEADER_BYTES, _WAL_HEADER_BYTES, _FRAME_HEADER_BYTES = 100, 32, 24
_FIXED_SIZES = (0, 1, 2, 3, 4, 6, 8, 8, 0, 0)
"""The bytes that a value of each serial type under 10 takes."""
_FLOAT, _ZERO, _FIRST_BLOB = 7, 8, 12
_LONGEST_RECORD_HEADER = 100
_MALFORMED = (IndexError, ValueError, struct.error)


class Cell(NamedTuple):
    """One row, with the bytes that it takes in its page and the overflow pages that it uses."""

    rowid: int
    values: tuple[Value, ...]
    start: int
    end: int
    overflow: tuple[int, ...]


class Pages:
    """The pages of a file, by number from 1. With `log`, that -wal file's pages replace its own."""

    def __init__(self, file: BinaryIO, log: BinaryIO | None = None) -> None:
        self._file, self._log = file, log
        self._file_bytes = file.seek(0, os.SEEK_END)
        stated = int.from_bytes(_read(file, 16, 2))
        self.size = stated if stated >= 512 and stated.bit_count() == 1 else USUAL_PAGE_BYTES
        self._frames = dict(_frames(log, self.size)) if log else {}
        self._most_bytes = self._file_bytes + len(self._frames) * self.size

    @property
    def has_log(self) -> bool:
        return self._log is not None

    def numbers(self) -> list[int]:
        """The pages that the log replaces, or with no log all of them."""
        whole = range(1, -(-self._file_bytes // self.size) + 1)
        return sorted(self._frames) if self._log else list(whole)

    def read(self, number: int) -> bytes:
        """Short or empty if the file has been cut."""
        if self._log and number in self._frames:
            return _read(self._log, self._frames[number], self.size)
        return _read(self._file, (number - 1) * self.size, self.size) if number else b""

    def kind(self, number: int) -> int | None:
        """The first byte of its b-tree header."""
        return next(iter(self.read(number)[_header_at(number) :]), None)

    def children(self, number: int) -> list[int] | None:
        """The pages under an interior page of a table. None if it is not one."""
        page, at = self.read(number), _header_at(number)
        try:
            kind, _, count, _, _, last = struct.unpack_from(">BHHHBI", page, at)
            starts = struct.unpack_from(f">{count}H", page, at + 12)
            below = [struct.unpack_from(">I", page, start)[0] for start in starts]
        except _MALFORMED:
            return None
        return [*below, last] if kind == TABLE_INTERIOR else None

    def cells(self, number: int) -> list[Cell] | None:
        """The rows of a table's leaf page. None unless they account for all its used space."""
        page, at = self.read(number), _header_at(number)
        try:
            kind, free_at, count, content_at, free = struct.unpack_from(">BHHHB", page, at)
            starts = struct.unpack_from(f">{count}H", page, at + 8)
            cells = [self._cell(page, start) for start in starts] if kind == TABLE_LEAF else None
            while free_at:
                next_at, length = struct.unpack_from(">HH", page, free_at)
                free_at, free = next_at * (next_at > free_at), free + length
        except _MALFORMED:
            return None
        used = sum(cell.end - cell.start for cell in cells or ())
        return cells if content_at + used + free == self.size else None

    def search(self, number: int) -> Iterator[Cell]:
        """All that looks like a row in a damaged page, found by trying every offset."""
        page = self.read(number)
        for start in range(len(page.rstrip(b"\0"))):
            if page[start]:
                try:
                    yield self._cell(page, start)
                except _MALFORMED:
                    continue

    def _cell(self, page: bytes, start: int) -> Cell:
        length, at = _varint(page, start)
        rowid, at = _varint(page, at)
        if not 1 < page[at] <= min(length, _LONGEST_RECORD_HEADER) or length > self._most_bytes:
            raise ValueError("not a record")
        types = _serial_types(page, at, length)
        end = at + self._local_bytes(length)
        parts, overflow = [page[at:end]], []
        if missing := length - (end - at):
            (number,) = struct.unpack_from(">I", page, end)
            end += 4
            for _ in range(-(-missing // (self.size - 4))):
                overflow.append(number)
                more = self.read(number)
                parts.append(more[4:])
                (number,) = struct.unpack_from(">I", more)
        payload = b"".join(parts)
        if end > len(page) or len(payload) < length or rowid >= 1 << 48:
            raise ValueError("a row is cut short")
        return Cell(rowid, _values(payload, types), start, end, tuple(overflow))

    def _local_bytes(self, length: int) -> int:
        most, least = self.size - 35, (self.size - 12) * 32 // 255 - 23
        if length <= most:
            return length
        filling = least + (length - least) % (self.size - 4)
        return filling if filling <= most else least


def _read(file: BinaryIO, offset: int, count: int) -> bytes:
    """A part of the disk that cannot be read counts as lost."""
    try:
        file.seek(offset)
        return file.read(count)
    except OSError:
        return b""


def _header_at(number: int) -> int:
    return _FILE_HEADER_BYTES if number == 1 else 0


def _frames(log: BinaryIO, page_bytes: int) -> Iterator[tuple[int, int]]:
    """The number and offset of each committed page in a -wal file, oldest first.

    Checksums are not used: SQLite stops at the first bad one, and later pages may be good.
    """
    first_frame = _read(log, _WAL_HEADER_BYTES, _FRAME_HEADER_BYTES)
    salts = {_read(log, 16, 8), first_frame[8:16]}
    step, pending = _FRAME_HEADER_BYTES + page_bytes, []
    for at in range(_WAL_HEADER_BYTES, log.seek(0, os.SEEK_END) - step + 1, step):
        head = _read(log, at, _FRAME_HEADER_BYTES)
        if head[8:16] in salts:
            pending.append((int.from_bytes(head[:4]), at + _FRAME_HEADER_BYTES))
            if int.from_bytes(head[4:8]):
                yield from pending
                pending = []


def _varint(data: bytes, at: int) -> tuple[int, int]:
    """The number, and the offset after it. No number in a recording takes all nine bytes."""
    number = 0
    for end in range(at, at + 8):
        number = number << 7 | data[end] & 0x7F
        if data[end] < 0x80:
            return number, end + 1
    raise ValueError("too long")


def _size(serial_type: int) -> int:
    return (serial_type - 12) // 2 if serial_type >= _FIRST_BLOB else _FIXED_SIZES[serial_type]


def _serial_types(page: bytes, start: int, length: int) -> list[int]:
    """The types in a record's header. Their sizes must add up to the record's length."""
    at, end, types, left = start + 1, start + page[start], [], length - page[start]
    while at < end and left >= 0:
        serial_type, at = _varint(page, at)
        types.append(serial_type)
        left -= _size(serial_type)
    if left or at != end:
        raise ValueError("the sizes do not add up")
    return types


def _values(payload: bytes, types: list[int]) -> tuple[Value, ...]:
    values: list[Value] = []
    at = payload[0]
    for serial_type in types:
        raw = payload[at : (at := at + _size(serial_type))]
        if serial_type == _FLOAT:
            values.append(struct.unpack(">d", raw)[0])
        elif serial_type >= _FIRST_BLOB:
            values.append(raw.decode() if serial_type % 2 else raw)
        elif serial_type >= _ZERO:
            values.append(serial_type - _ZERO)
        else:
            values.append(int.from_bytes(raw, signed=True) if serial_type else None)
    return tuple(values)
