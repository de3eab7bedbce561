"""Checks the machine that records: its disk and its clock."""

import shutil
from datetime import UTC, datetime
from pathlib import Path

from cuffless.analysis.checkup.finding import Finding
from cuffless.drivers.clock import read_anchor

_DAY_BYTES = 100e6
_ENOUGH_DAYS = 5
_EARLIEST_CLOCK = datetime(2025, 1, 1, tzinfo=UTC)


def check_disk(folder: Path) -> Finding:
    """Whether `folder` has room for some days of recording."""
    free = shutil.disk_usage(folder).free
    days = free / _DAY_BYTES
    detail = f"{free / 1e9:.2f} GB is free in {folder.resolve()}"
    if days >= _ENOUGH_DAYS:
        return Finding.ok("disk", f"{detail}.")
    finding = Finding.fault if days < 1 else Finding.warning
    return finding(
        "disk",
        "little_disk",
        f"{detail}: room for about {24 * days:.0f} h.",
        "Move old recordings away, or record to another disk. Allow 100 MB a day.",
    )


def check_clock() -> Finding:
    """Whether the wall clock can be trusted."""
    anchor = read_anchor(0.0)
    now = datetime.fromtimestamp(anchor.unix_s, UTC).astimezone()
    says = f"It says {now:%Y-%m-%d %H:%M %Z}"
    remedy = (
        "Join a network and run `sudo timedatectl set-ntp true`, or fit a battery clock. "
        "Until then a recording has readings, but no clock times and no day-and-night result."
    )
    if now < _EARLIEST_CLOCK:
        return Finding.fault("clock", "unset_clock", f"{says}, which cannot be right.", remedy)
    if anchor.synced is False:
        detail = f"{says}, but no time server or clock chip has set it."
        return Finding.warning("clock", "unset_clock", detail, remedy)
    return Finding.ok("clock", f"{says}.")
