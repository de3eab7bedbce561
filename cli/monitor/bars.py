"""The rows above and below: the state of the recorder, and the advice."""

from cuffless.cli.monitor.advice import Advice, advise, name_cause
from cuffless.cli.monitor.device import Device
from cuffless.cli.monitor.rows import (
    BAD,
    BADGE,
    GOOD,
    QUIET,
    STRONG,
    Row,
    clipped,
    fitting,
    gap,
    joined,
    length,
    spread,
    words,
)
from cuffless.config.durations import format_duration, format_elapsed


def header(device: Device, width: int, *, one_of_many: bool) -> Row:
    """The top row. What matters least is dropped first, and the word SIMULATED never."""
    status, link, identity = device.status, link_state(device), device.identity
    brand, name = words("cuffless", STRONG), words(device.name, QUIET)
    if identity.label or one_of_many:
        file = identity.path.name if identity.patient and identity.path else ""
        brand, name = words(device.name, STRONG), words(file, QUIET)
    if status is None:
        return fitting(width, spread(joined([brand, name], gap(2)), link, width), link)
    origin = "SIMULATED" if status.simulated else "REPLAY" if status.source == "file" else ""
    badge = words(f" {origin} ", BADGE) if origin else []
    speed = words(f"×{device.playback.speed:.0f}") if device.playback.speed > 1 else []
    clock = joined([words(format_elapsed(max(device.until_t, 0))), speed], gap(1))
    disk = words(describe_disk(status.disk_free_mb), QUIET)
    dropped = words(f"{device.link.dropped} unreadable", BAD) if device.link.dropped else []
    named = bool(identity.label) or one_of_many
    choices = (
        ([brand, badge, name], [dropped, disk, clock, link]),
        ([brand, badge], [dropped, disk, clock, link]),
        ([brand, badge], [clock, link]) if named else ([badge], [disk, clock, link]),
        ([brand, badge], [link]) if named else ([badge], [clock, link]),
        ([clipped(brand, max(width - length(badge + link) - 4, 2)), badge], [link])
        if named
        else ([badge], [link]),
        ([badge], [link]),
    )
    rows = (spread(joined(a, gap(2)), joined(b, gap(3)), width) for a, b in choices)
    return fitting(width, *rows, words(origin, BADGE) or link)


def link_state(device: Device) -> Row:
    state = device.link.state
    if state == "lost":
        return words(f"● lost {format_duration(device.link.silent_s)}", BAD)
    if device.is_live:
        return words("● ", GOOD) + words("live")
    return words("● stopped", BAD) if state == "live" else words(f"● {state}", QUIET)


def describe_disk(free_mb: float | None) -> str:
    if free_mb is None:
        return ""
    return f"{free_mb / 1000:.0f} GB free" if free_mb >= 10_000 else f"{free_mb:.0f} MB free"


def advice_row(device: Device, width: int) -> Row:
    """The advice, and on the right the share of beats that was accepted."""
    whole, *shorter = advice_choices(advise(device))
    if (quality := device.quality) is None:
        return fitting(width, whole, *shorter)
    shares = [f"{quality.share:.0%} of beats accepted", f"{quality.share:.0%} accepted"]
    if quality.cause:
        shares.insert(0, f"{shares[-1]} · rejected: {name_cause(quality.cause)}")
    choices = [spread(whole, words(share, QUIET), width) for share in shares]
    percent = words(f"{quality.share:.0%}", QUIET)
    choices += [spread(whole, percent, width), whole]
    choices += [spread(row, percent, width) for row in shorter]
    return fitting(width, *choices, shorter[-1])


def advice_choices(advice: Advice) -> list[Row]:
    """The advice in two or more forms, the longest first. The last has no remedy."""
    dot = words("● ", advice.tone)
    style = f"{STRONG} {BAD}" if advice.tone == BAD else ""
    state = advice.state.rstrip(".")
    remedies = filter(None, (advice.remedy, advice.short_remedy))
    bare = dot + words(state, style)
    return [
        *([dot + words(f"{state}. ", style) + words(text) for text in remedies] or [bare]),
        bare,
    ]
