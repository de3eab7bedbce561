"""What the lines above a table say about it: the rate, the start and the names of the columns."""

import re
from collections.abc import Sequence
from datetime import datetime

from msgspec import Struct

from cuffless.drivers.files import names
from cuffless.drivers.files.tables.dates import parse_written

_NUMBER = r"(\d{1,9}(?:[.,]\d{1,12})?)"
_RATE = re.compile(
    r"(?:sampl\w{0,6}[ _]?(?:rate|freq\w*)|\bfs\b|\bsrate|abtast\w{4,8}|[öo]rnekleme \w{3,8}"
    rf"|^\W*(?:rate|frequency))[ _(\[]*(?:hz)?\W{{1,8}}{_NUMBER}"
    r"(?![\d.,]* ?(?:[mg]hz|baud|bps)|\d) ?(k?)",
    re.IGNORECASE,
)
_BARE_RATE = re.compile(rf"(?:sampled at|@) ?{_NUMBER} ?(k?)hz|{_NUMBER} ?(k?)(?:sps|samples/s)")
_INTERVAL = re.compile(
    rf"(?:interval|sampl\w* period)\W{{1,8}}{_NUMBER} ?(\w+)|{_NUMBER} ?(\w+)/sample", re.IGNORECASE
)
_START = re.compile(r"^\W*(?:[a-z]+ )?(?:start\w*|recorded|date)[a-z _]*[:=,;\t]\W*(.*)", re.I)


class Preamble(Struct, frozen=True):
    """What a file states above its table. `first_row` is the number of lines before the rows.

    `start_key` is the text before the start on its line. It comes again with each new block.
    """

    rate_hz: float | None = None
    start: datetime | None = None
    column_names: Sequence[str] = ()
    first_row: int = 0
    other_rates_hz: Sequence[float] = ()
    start_key: str = ""


def read_preamble(lines: Sequence[str]) -> Preamble:
    """The rate and the start, from remarks such as `# fs = 250` and `Start: 2025-03-04 09:00`."""
    short = [line[:300] for line in lines]
    rates_hz = list(filter(None, map(_rate, short)))
    starts = [
        (start, line[: found.start(1)])
        for line in short
        if (found := _START.match(line)) and (start := read_moment(found[1]))
    ]
    start, key = starts[0] if starts else (None, "")
    return Preamble(next(iter(rates_hz), None), start, other_rates_hz=rates_hz[1:], start_key=key)


def _rate(line: str) -> float | None:
    if found := _RATE.search(line) or _BARE_RATE.search(line.lower()):
        number, kilo = (group for group in found.groups() if group is not None)
        return float(number.replace(",", ".")) * (1000 if kilo else 1)
    if found := _INTERVAL.search(line):
        number, unit = filter(None, found.groups())
        interval_s = float(number.replace(",", ".")) * (names.seconds_in(unit) or 0)
        return 1 / interval_s if 0 < interval_s < 1 else None
    return None


def read_moment(text: str) -> datetime | None:
    """A date with a time, if the text is one and can be read in only one way."""
    written = parse_written(text.strip(' ",;\t'))
    if not written or written.seconds is None or written.day is None:
        return None
    return written.on(written.day)
