"""What the lines above a table say about it: the rate, the start and the names of the columns."""

import json
import re
from collections.abc import Sequence
from datetime import datetime

from msgspec import Struct

from cuffless.drivers.files import names
from cuffless.drivers.files.tables.dates import from_epoch, parse_written

_NUMBER = r"(\d{1,9}(?:[.,]\d{1,12})?)"
_RATE = re.compile(
    r"(?:sampl\w{0,6}[ _]?(?:rate|freq\w*)|\bfs\b|\bsrate|abtast\w{4,8}|[öo]rnekleme \w{3,8}"
    rf"|^\W*(?:rate|frequency))[ _(\[]*(?:hz)?\W{{1,8}}{_NUMBER} ?(k?)",
    re.IGNORECASE,
)
_BARE_RATE = re.compile(rf"(?:sampled at|@) ?{_NUMBER} ?(k?)hz|{_NUMBER} ?(k?)(?:sps|samples/s)")
_INTERVAL = re.compile(
    rf"(?:interval|sampl\w* period)\W{{1,8}}{_NUMBER} ?(\w+)|{_NUMBER} ?(\w+)/sample", re.IGNORECASE
)
_START = re.compile(r"^\W*(?:[a-z]+ )?(?:start\w*|recorded|date)[a-z _]*[:=,;\t]\W*(.*)", re.I)


class Preamble(Struct, frozen=True):
    rate_hz: float | None = None
    start: datetime | None = None
    column_names: Sequence[str] = ()


def read_preamble(lines: Sequence[str]) -> Preamble:
    if any("OpenSignals" in line for line in lines[:5]) and (described := _opensignals(lines)):
        return described
    short = [line[:300] for line in lines]
    starts = (_moment(found[1]) for line in short if (found := _START.match(line)))
    return Preamble(next(filter(None, map(_rate, short)), None), next(filter(None, starts), None))


def read_bare_preamble(lines: Sequence[str]) -> Preamble | None:
    """A wristband's one column begins with a Unix time and a whole rate, and no word of either."""
    try:
        unix_s, rate_hz, first = map(float, lines)
    except ValueError:
        return None
    start = from_epoch(unix_s)
    is_stated = start and rate_hz.is_integer() and 1 <= rate_hz <= 2048 and first < unix_s / 100
    return Preamble(rate_hz, start) if is_stated else None


def _rate(line: str) -> float | None:
    if found := _RATE.search(line) or _BARE_RATE.search(line.lower()):
        number, kilo = (group for group in found.groups() if group is not None)
        return float(number.replace(",", ".")) * (1000 if kilo else 1)
    if found := _INTERVAL.search(line):
        number, unit = filter(None, found.groups())
        interval_s = float(number.replace(",", ".")) * (names.seconds_in(unit) or 0)
        return 1 / interval_s if 0 < interval_s < 1 else None
    return None


def _moment(text: str) -> datetime | None:
    written = parse_written(text.strip(' ",;\t'))
    if not written or written.seconds is None or written.day is None:
        return None
    return written.on(written.day)


def _opensignals(lines: Sequence[str]) -> Preamble | None:
    """A comment holds a JSON object for each device; their columns stand side by side."""
    try:
        described = next(line for line in lines if "{" in line)
        devices = list(json.loads(described[described.index("{") :]).values())
        devices.sort(key=lambda device: device.get("position", 0))
        column_names = []
        for device in devices:
            sensors = dict(zip(device.get("label", ()), device.get("sensor", ()), strict=False))
            column_names += [_sensor_name(name, sensors.get(name)) for name in device["column"]]
        start = _moment(f"{devices[0].get('date')} {devices[0].get('time')}")
        return Preamble(float(devices[0]["sampling rate"]), start, column_names)
    except (StopIteration, ValueError, LookupError, TypeError, AttributeError, RecursionError):
        return None


def _sensor_name(column: str, sensor: str | None) -> str:
    return f"{column} ({sensor})" if sensor and sensor != "RAW" else str(column)
