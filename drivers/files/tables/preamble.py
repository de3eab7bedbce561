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
    r"|(?:fr[eé][cq]u\w+|ta[sux]\w|частота|częstotliwość) (?:d\w?\W)?"
    r"(?:[eé]chantillon|muestre|campion|amostra|дискретиз|próbkow)\w+"
    rf"|^\W*(?:rate|frequency|sps))[ _(\[]*(?:hz)?\W{{1,8}}{_NUMBER}"
    r"(?![\d.,]* ?(?:[mg]hz|baud|bps)|\d) ?(k?)",
    re.IGNORECASE,
)
_BARE_RATE = re.compile(rf"(?:sampled at|@) ?{_NUMBER} ?(k?)hz|{_NUMBER} ?(k?)(?:sps|samples/s)")
_INTERVAL_WORDS = r"(?:intervall?|sampl\w* period|\bdt)"
_INTERVAL = re.compile(
    rf"{_INTERVAL_WORDS}\W{{1,8}}{_NUMBER} ?([^\W\d]+)|{_NUMBER} ?(\w+)/sample"
    rf"|{_INTERVAL_WORDS}[ _(\[]+([mµu]?s)\W{{1,8}}{_NUMBER}",
    re.IGNORECASE,
)
_BARE_INTERVAL = re.compile(rf"{_INTERVAL_WORDS}\W{{1,8}}(0[.,]0\d+)\W*$", re.IGNORECASE)
"""With no unit, so small a step can only be in seconds."""
_START = re.compile(
    r"\W*(?:[^\W\d]+ )?"
    r"(?:start|recorded|dat[aeu]|begin|d[eé]but|in[ií][cz]io|fecha|başlang|tarih|начал|дата)"
    r"(?:[^\W\d]|[ /])*(?:[:=,;\t]\W*| (?=\d))(.*)",
    re.IGNORECASE | re.DOTALL,
)
_NOT_THE_START = r"birth|geburt\w*|naissance|nacimiento|export\w*|build|firmware|end|stop"
CLOCK_LINE = (
    r"[^\w\n]*(?i:(?:start ?)?(?:time|(?:uhr)?zeit|heure|h?ora|saat|tijd|время))[^\w\n]+(?=\d)"
)
"""The beginning of a line that gives the time of the date on the line above."""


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
        for remark in re.split(rf"\n(?!{CLOCK_LINE})", "\n".join(short))
        for line in (*remark.split("\n"), remark)
        if (found := _START.match(line)) and (start := read_moment(found[1]))
        if not names.has_word(_NOT_THE_START, line[: found.start(1)])
    ]
    start, key = starts[0] if starts else (None, "")
    return Preamble(next(iter(rates_hz), None), start, other_rates_hz=rates_hz[1:], start_key=key)


def _rate(line: str) -> float | None:
    if found := _RATE.search(line) or _BARE_RATE.search(line.lower()):
        number, kilo = (group for group in found.groups() if group is not None)
        return float(number.replace(",", ".")) * (1000 if kilo else 1)
    if found := _INTERVAL.search(line):
        number, unit = sorted(filter(None, found.groups()))
        interval_s = float(number.replace(",", ".")) * (names.seconds_in(unit) or 0)
        return 1 / interval_s if 0 < interval_s < 1 else None
    if (found := _BARE_INTERVAL.search(line)) and (interval_s := float(found[1].replace(",", "."))):
        return 1 / interval_s
    return None


def read_moment(text: str) -> datetime | None:
    """A date with a time, if the text is one and can be read in only one way."""
    written = parse_written(re.sub(rf"[\",;\t]*\n{CLOCK_LINE}", " ", text).strip(' ",;\t'))
    if not written or written.seconds is None or written.day is None:
        return None
    return written.on(written.day)
