"""Writes the readable rows of a damaged recording as a new, whole one."""

import sqlite3
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, suppress
from math import inf
from pathlib import Path

import msgspec
from msgspec import Struct
from msgspec.structs import astuple

from cuffless.config.durations import format_duration, format_elapsed
from cuffless.messages.errors import InputError
from cuffless.messages.journal import Header, Segment
from cuffless.messages.repair import Loss
from cuffless.messages.revision import Revision
from cuffless.messages.samples import Channel
from cuffless.messages.versions import check_format_version
from cuffless.storage.salvage import metadata
from cuffless.storage.salvage.forks import join_log
from cuffless.storage.salvage.logs import LOG_NAMES, Span, copy_log
from cuffless.storage.salvage.pages import Pages
from cuffless.storage.salvage.rows import CHUNKS, FoundRows
from cuffless.storage.salvage.shapes import table_shapes
from cuffless.storage.schema import APPLICATION_ID, FORMAT_VERSION
from cuffless.storage.writer import create_recording, storing

_SHORTEST_GAP_PERIODS = 1.9
_DAMAGED_VERSION = 100
"""A format version from this up is damage, and not the work of a later release."""


class Salvaged(Struct, frozen=True):
    """`gaps` has, for each log, the stretches in which it may have lost rows."""

    samples: dict[str, int]
    saved: dict[str, int]
    gaps: dict[str, list[Span]]
    lost: list[Loss]


def salvage(
    source: Path, logs: Sequence[Path], out: Path, new: Header, advance: Callable[[float], None]
) -> Salvaged:
    """Write all that can be read of `source` and its -wal files to `out`, in a scratch folder.

    `logs` has the newest first.
    `new` gives the id, and any field of the header that is lost. `advance` is told the bytes read.
    """
    with storing(out), closing(sqlite3.connect(out.with_name(f"{out.name}-rows"))) as db:
        db.executescript("PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF")
        found = FoundRows(db)
        damaged, overlap = _read(source, logs, found, advance)
        header, lost = metadata.restore_header(found, new)
        channels, lost_channels = metadata.restore_channels(found, "channels" in damaged)
        segments, lost_runs = metadata.restore_runs(found, "segments" in damaged)
        anchors, lost_clock = metadata.restore_anchors(found, "anchors" in damaged, segments)
        create_recording(out, header, channels)
        db.commit()
        db.execute("ATTACH ? AS new", [str(out)])
        db.execute("PRAGMA new.synchronous = OFF")
        db.executemany("INSERT INTO segments VALUES (?, ?, ?, ?)", map(astuple, segments))
        db.executemany("INSERT INTO anchors VALUES (?, ?, ?, ?, ?)", map(astuple, anchors))
        lost_samples = list(_copy_chunks(found, channels, segments, CHUNKS in damaged))
        gaps = {table: copy_log(found, table, table in damaged) for table in LOG_NAMES}
        lost_entries = _copy_entries(found, damaged)
        names = LOG_NAMES | {"cuff_log": "cuff_readings", "edit_log": "edits"}
        saved = {
            name: db.execute(f"SELECT count(*) FROM {table}").fetchone()[0]
            for table, name in names.items()
        }
        db.executemany(
            "INSERT INTO event_log SELECT count(*), ?, 'samples_lost', ?, NULL FROM event_log",
            [(loss.t_start, f"The file was damaged. {loss.detail}") for loss in lost_samples],
        )
        samples = dict(db.execute("SELECT channel, sum(n_samples) FROM chunks GROUP BY channel"))
        db.commit()
    lost += [*lost_channels, *lost_runs, *lost_clock, *lost_samples, *overlap, *lost_entries]
    return Salvaged(samples, saved, gaps, lost)


def _read(
    source: Path, logs: Sequence[Path], found: FoundRows, advance: Callable[[float], None]
) -> tuple[set[str], list[Loss]]:
    """Fill `found`. Returns the tables that may have lost rows, and what had no room."""
    with ExitStack() as files:
        main = files.enter_context(source.open("rb"))
        views = [Pages(main), *(Pages(main, files.enter_context(log.open("rb"))) for log in logs)]
        head = views[0].read(1)
        is_ours = int.from_bytes(head[68:72]) == APPLICATION_ID
        if is_ours and FORMAT_VERSION < (version := int.from_bytes(head[60:64])) < _DAMAGED_VERSION:
            check_format_version(source, version, FORMAT_VERSION)
        doubtful, damaged, lost = [], set[str](), list[Loss]()
        for pages in views:
            doubtful.append(found.collect(pages, advance))
            resumed, overlap = join_log(found.db)
            lost += overlap
            # Only the newest log's pages fit the file's, and only if it was not resumed since.
            if pages in views[:2] and not resumed:
                damaged = found.damaged_tables(pages)
        if is_ours or found.any():
            for pages, numbers in zip(views, doubtful, strict=True):
                found.search(pages, numbers)
                join_log(found.db)
        if not found.any():
            raise InputError(
                f"No sample or beat can be read in {source}. If it was a recording, look for "
                "another copy, or name its -wal file with --wal."
            )
        return damaged, lost


def _copy_chunks(
    found: FoundRows, channels: Sequence[Channel], runs: Sequence[Segment], damaged: bool
) -> Iterator[Loss]:
    """Number the chunks again with no gaps, and yield each stretch of samples that is missing."""
    periods_s = {channel.name: 1 / channel.rate_hz for channel in channels}
    old_next, new_next = Counter[str](), Counter[str]()
    last_t = dict.fromkeys(periods_s, -inf)

    def missing(name: str, until_t: float) -> Iterator[Loss]:
        for run in runs:
            from_t, to_t = max(last_t[name], run.t_start), min(until_t, run.t_end)
            if to_t - from_t > _SHORTEST_GAP_PERIODS * periods_s[name]:
                detail = (
                    f"{format_duration(to_t - from_t)} of {name} is lost, from "
                    f"{format_elapsed(from_t)} to {format_elapsed(to_t)}."
                )
                yield Loss("samples", detail, name, from_t, to_t)

    for _, name, seq, n_blocks, t_first, t_last, *rest in found.rows(
        CHUNKS, "*", "t_first, channel"
    ):
        if t_first <= last_t.get(name, inf):
            continue
        if seq != old_next[name]:
            yield from missing(name, t_first)
        row = name, new_next[name], n_blocks, t_first, t_last, *rest
        found.db.execute("INSERT INTO chunks VALUES (?, ?, ?, ?, ?, ?, ?)", row)
        old_next[name], last_t[name] = seq + n_blocks, t_last
        new_next[name] += n_blocks
    for name in periods_s if damaged else ():
        yield from missing(name, inf)


def _copy_entries(found: FoundRows, damaged: set[str]) -> list[Loss]:
    """Copy the cuff readings and edits, which only a person could enter again."""
    for table in ("cuff_log", "edit_log"):
        columns = ", ".join(table_shapes()[table].columns)
        found.db.execute(f"INSERT INTO {table} SELECT {columns} FROM found_{table} ORDER BY old")
    lost = []
    if "edit_log" in damaged:
        lost.append(Loss("edits", "Some edits may be lost. Check them with `cuffless edit`."))
    if not damaged.isdisjoint(("cuff_log", "edit_log")):
        restored = _restore_cuffs(found)
        if "cuff_log" in damaged and not restored:
            detail = "Some cuff readings may be lost. Add them again with `cuffless edit`."
            lost.append(Loss("cuff_readings", detail))
    return lost


def _restore_cuffs(found: FoundRows) -> bool:
    """A stored revision lists every cuff reading that was in use. False if there is none."""
    for (text,) in list(found.rows("revision", "json")):
        with suppress(msgspec.MsgspecError):
            found.db.executemany(
                "INSERT INTO cuff_log SELECT ?1, ?2, ?3, 'user' "
                "WHERE NOT EXISTS (SELECT 1 FROM edited_cuff WHERE t = ?1)",
                [(c.t, c.sbp, c.dbp) for c in msgspec.json.decode(text, type=Revision).cuffs],
            )
            return True
    return False
