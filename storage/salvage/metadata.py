"""Restores the header, channels and runs of a damaged recording, or estimates them if lost."""

from contextlib import suppress
from itertools import pairwise

import msgspec
from msgspec.structs import replace

from cuffless.messages.journal import Header, Segment
from cuffless.messages.repair import Loss
from cuffless.messages.samples import Channel, ClockAnchor
from cuffless.storage.salvage.rows import CHUNKS, FoundRows

_SHORTEST_RUN_S = 1.0


def restore_header(found: FoundRows, new: Header) -> tuple[Header, list[Loss]]:
    """The header, with the id of `new`, whose other fields replace those that cannot be read."""
    fields, read = msgspec.to_builtins(new), set[str]()
    for key, text in found.rows("header", "key, value"):
        with suppress(msgspec.MsgspecError):
            msgspec.convert(tried := fields | {key: msgspec.json.decode(text)}, Header)
            fields, read = tried, {*read, key}
    old = msgspec.convert(fields, Header)
    header = replace(old, id=new.id, origin=old.origin or old.id)
    # Format 1 has no origin.
    lost = [key for key in Header.__struct_fields__ if key not in {*read, "origin"}]
    if not lost:
        return header, []
    detail = f"These parts of the header are lost, and have default values: {', '.join(lost)}."
    return header, [Loss("header", detail)]


def restore_channels(found: FoundRows, damaged: bool) -> tuple[list[Channel], list[Loss]]:
    """A channel whose description is lost gets its rate from its samples, and no unit."""
    channels = {row[1]: Channel(*row[1:]) for row in found.rows("channels")}
    rates = found.db.execute(
        "SELECT channel, sum(n_samples - 1) / sum(t_last - t_first), count(*) FROM found_chunks "
        "GROUP BY channel ORDER BY min(old)"
    )
    # A name that only one chunk has is a damaged name, unless the descriptions are lost.
    guessed = [
        Channel(name, round(rate_hz, 1) or rate_hz, label=name)
        for name, rate_hz, chunks in rates
        if name not in channels and rate_hz and name.isprintable() and (damaged or chunks > 1)
    ]
    detail = "The unit and gain of {} are lost. Its values are given as they were stored."
    losses = [Loss("channels", detail.format(one.name), one.name) for one in guessed]
    return [*channels.values(), *guessed], losses


def restore_runs(found: FoundRows, damaged: bool) -> tuple[list[Segment], list[Loss]]:
    """Lost runs are found from the events and anchors. Every run covers all its samples."""
    ends = dict(found.rows("segments", "t_start, t_end", "t_start"))
    stored = {t_start: bool(done) for t_start, done in found.rows("segments", "t_start, finished")}
    starts = sorted({0.0, *ends})
    if damaged:
        for t in _signs_of_new_runs(found):
            if all(abs(t - start) > _SHORTEST_RUN_S for start in starts):
                starts = sorted([*starts, t])
    segments = []
    for number, (start, next_start) in enumerate(pairwise([*starts, float("inf")]), 1):
        [(last_t,)] = found.db.execute(
            f"SELECT max(t_last) FROM found_{CHUNKS} WHERE t_first >= ? AND t_first < ?",
            (start, next_start),
        )
        end = max(ends.get(start, start), start if last_t is None else last_t + 1e-6)
        segments.append(Segment(number, start, min(end, next_start), stored.get(start, False)))
    detail = "The list of runs was damaged. It was made again from the samples, events and clocks."
    return segments, [Loss("runs", detail)] * damaged


def restore_anchors(
    found: FoundRows, damaged: bool, segments: list[Segment]
) -> tuple[list[ClockAnchor], list[Loss]]:
    """A later run that may have lost all its anchors gets one that leaves its clock unknown."""
    anchors = [
        ClockAnchor(t, unix_s, monotonic_s, boot_id, None if synced is None else bool(synced))
        for _, t, unix_s, monotonic_s, boot_id, synced in found.rows("anchors")
    ]
    if not damaged:
        return anchors, []
    anchors += [
        ClockAnchor(run.t_start, 0.0, synced=False)
        for run in segments[1:]
        if not any(run.t_start <= anchor.t <= run.t_end + 1 for anchor in anchors)
    ]
    detail = "Some readings of the clock may be lost. Check the start of each run with `info`."
    return sorted(anchors, key=lambda anchor: anchor.t), [Loss("clock", detail)]


def _signs_of_new_runs(found: FoundRows) -> list[float]:
    resumed = [t for t, kind in found.rows("event_log", "t, kind") if kind == "resumed"]
    for (before_t, before), (t, boot_id) in pairwise(list(found.rows("anchors", "t, boot_id"))):
        if boot_id != before and not any(before_t < start <= t for start in resumed):
            [(first_t,)] = found.db.execute(
                "SELECT min(t_first) FROM found_chunks WHERE t_last >= ?", (t,)
            )
            resumed.append(min(t, first_t or t))
    return resumed
