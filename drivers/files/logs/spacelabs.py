"""Reads the `.abp` file of a Spacelabs ambulatory monitor.

About 50 lines of header hold the first date and end with the number of measurements. Each
measurement is `hour,minute,SBP,MAP,DBP,pulse,"code","comment"`. The patient's details follow as
XML, which is not read.
"""

import re
from datetime import timedelta
from pathlib import Path

from cuffless.drivers.files.logs.cuff_log import CuffLog, CuffRow
from cuffless.drivers.files.logs.placement import RowTime
from cuffless.drivers.files.tables.dates import WrittenTime, parse_written
from cuffless.messages.errors import InputError

_MEASUREMENT = re.compile(r'([01]?\d|2[0-3]),([0-5]?\d),(\d{1,3}),\d+,(\d{1,3}),\d+,"?(\w*)"?,.*')
_FAILED_CODE = re.compile(r"E\w*|AB")
_SIGNATURE = re.compile(rf"(?m)^ *\d+ *\r?\n{_MEASUREMENT.pattern}")


def is_spacelabs(opening: str) -> bool:
    return bool(_SIGNATURE.search(opening))


def read_spacelabs(path: Path, text: str) -> CuffLog:
    lines = [line.strip() for line in text.splitlines()]
    first = next((n for n, line in enumerate(lines) if _MEASUREMENT.fullmatch(line)), 0)
    dates = next((w.dates for line in lines[:first] if (w := parse_written(line)) and w.dates), ())
    if not dates:
        raise InputError(f"{path.name} has no date above its measurements. Export it again.")
    rows, failed, unreadable = [], [], []
    days, before_s = 0, 0
    for number, line in enumerate(lines[first:], first + 1):
        if line.startswith("<"):
            break
        found = _MEASUREMENT.fullmatch(line)
        if found is None:
            unreadable += [number] * bool(line)
            continue
        hour, minute, sbp, dbp = map(int, found.groups()[:4])
        seconds = 3600 * hour + 60 * minute
        # Only a step back of over an hour is midnight. A shorter one is a clock that was set.
        days, before_s = days + (seconds < before_s - 3600), seconds
        if _FAILED_CODE.fullmatch(found[5]) or not dbp:
            failed.append(number)
        else:
            on = tuple(date and date + timedelta(days=days) for date in dates)
            rows.append(CuffRow(RowTime(number, WrittenTime(seconds, on)), sbp, dbp))
    taken = "the time from columns 1 and 2, SBP from column 3, DBP from column 5 (Spacelabs)"
    return CuffLog(rows, taken, failed, unreadable)
