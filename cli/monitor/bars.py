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
    fitting,
    gap,
    joined,
    spread,
    words,
)
from cuffless.config.durations import format_duration, format_elapsed


def header(device: Device, width: int, *, one_of_many: bool) -> Row:
    """What matters least is dropped first. That numbers are simulated never is."""
    status, link = device.status, link_state(device)
    brand, name = words("cuffless", STRONG), words(device.name, QUIET)
    if one_of_many:
        brand, name = words(device.name, STRONG), []
    if status is None:
        return fitting(width, spread(joined([brand, name], gap(2)), link, width), link)
    origin = "SIMULATED" if status.simulated else "REPLAY" if status.source == "file" else ""
    badge = words(f" {origin} ", BADGE) if origin else []
    speed = words(f"×{device.pace.speed:.0f}") if device.pace.speed > 1 else []
    clock = joined([words(format_elapsed(max(device.until_t, 0))), speed], gap(1))
    disk = words(describe_disk(status.disk_free_mb), QUIET)
    dropped = words(f"{device.link.dropped} unreadable", BAD) if device.link.dropped else []
    choices = (
        ([brand, badge, name], [dropped, disk, clock, link]),
        ([brand, badge], [dropped, disk, clock, link]),
        ([brand, badge], [clock, link]) if one_of_many else ([badge], [disk, clock, link]),
        ([badge], [clock, link]),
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
    whole, brief = advice_choices(advise(device))
    if (quality := device.quality) is None:
        return fitting(width, whole, brief)
    shares = [f"{quality.share:.0%} of beats accepted", f"{quality.share:.0%} accepted"]
    if quality.cause:
        shares.insert(0, f"{shares[-1]} · rejected: {name_cause(quality.cause)}")
    choices = [spread(whole, words(share, QUIET), width) for share in shares]
    choices += [spread(row, words(f"{quality.share:.0%}", QUIET), width) for row in (whole, brief)]
    return fitting(width, *choices, brief)


def advice_choices(advice: Advice) -> tuple[Row, Row]:
    """With its remedy, and without."""
    dot = words("● ", advice.tone)
    style = f"{STRONG} {BAD}" if advice.tone == BAD else ""
    state = advice.state.rstrip(".")
    if not advice.remedy:
        return dot + words(state, style), dot + words(state, style)
    return dot + words(f"{state}. ", style) + words(advice.remedy), dot + words(state, style)
