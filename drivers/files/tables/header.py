"""Finds the names of a table's columns among the lines above its first row."""

import re
from collections.abc import Sequence
from itertools import pairwise

from cuffless.drivers.files import names
from cuffless.drivers.files.tables.cells import Dialect, is_missing, is_number

_UNIT = re.compile(
    r"|[(\[].*[)\]]|[mµμun]?(s|sec|v)|(milli|micro)?(seconds?|volts?)|mm ?hg|kpa|a\.? ?u\.?|nu|adc"
    r"|adu|lsb|counts?|raw|bpm|%|-|hz|(no.)?units?|sn|min|ohm|h*:?mm:ss\S*|m?g|m/\(?s\^?[2²]\)?",
    re.IGNORECASE,
)
_SETTING = re.compile(r"\w ?[:=] ?[-+]?\d+(?![\w)\]])|\b0x[\da-fA-F]{2}")
"""A name with a value, as in a boot message: `load:0x3fff0030`, `clock div:1`."""
_STATUS = re.compile(
    r"\b(ready|start(ed|ing)|init(iali[sz]\w+)?|found|ok|done|connect(ed|ing)|failed|boot(ing)?"
    r"|setup|waiting|place|press|detected|version|firmware|welcome|hello)\b|\.\.\.$|!$",
    re.IGNORECASE,
)
_INTRODUCTION = re.compile(r"(?i)^(?:\w+ )?(?:columns?|fields|format|header|output)\s*[:=]\s*")


def find_header(
    above: Sequence[str], dialect: Dialect, cells: Sequence[Sequence[str]]
) -> tuple[int, list[str]]:
    """The number of the line after the header, and the names, with any units from a row below.

    `cells` has the first cells of each column. A line that they contradict is not the header.
    """
    rising = [_rises(column) for column in cells]
    rows = [(place, _titles(line, dialect, len(cells))) for place, line in enumerate(above)]
    rows = [(place, _aligned(titles, cells, rising)) for place, titles in rows if titles]
    possible = [(place, titles) for place, titles in rows if _is_header(titles, rising)]
    if not possible:
        return 0, []
    place, titles = max(possible, key=lambda row: (_score(row[1]), row[0]))
    for below, units in rows:
        if below > place and all(map(_UNIT.fullmatch, units)):
            titles = with_units(titles, units)
            break
    return rows[-1][0] + 1, titles


def is_message(text: str) -> bool:
    """Whether it reads like a board's status or a setting, and not like a column's name."""
    return bool(_SETTING.search(text) or _STATUS.search(text))


def with_units(titles: Sequence[str], units: Sequence[str]) -> list[str]:
    """Each title followed by its unit in brackets."""
    bare = [*(re.sub(r"^[(\[](.*)[)\]]$", r"\1", unit) for unit in units), *[""] * len(titles)]
    return [f"{t} ({u})".strip() if u else t for t, u in zip(titles, bare, strict=False)]


def _titles(line: str, dialect: Dialect, width: int) -> list[str]:
    """The line as a name for each column, or for all but one, if it can be that."""
    text = _INTRODUCTION.sub("", line[:20_000].lstrip("#%/ "))
    if " -> " in text:
        text = "time -> " + _INTRODUCTION.sub("", text.partition(" -> ")[2])
    splits = [dialect.split(text)]
    if dialect.delimiter == " " or len(splits[0]) == 1:
        if width > 1 and _SETTING.search(text):
            return []
        splits += [re.split(r"\s{2,}|\t", text.strip()), re.split(r"\s+(?![(\[])", text.strip())]
        splits += [Dialect(delimiter).split(text) for delimiter in ",;"]
    for titles in splits:
        filled = len(titles) - next((i for i, cell in enumerate(titles[::-1]) if cell), 0)
        worded = sum(not is_missing(cell) and not is_number(cell) for cell in titles)
        fits = filled <= width <= len(titles) + 1 and (len(titles) > 1 or width == 1)
        is_prose = titles is not splits[0] and dialect.delimiter != " " and not _known(titles)
        if (
            fits
            and not (is_prose and len(titles) < width)
            and worded > sum(map(is_number, titles))
            and worded >= min(width - 1, 2)
        ):
            return [" ".join(title.split()) for title in titles[:width]]
    return []


def _aligned(
    titles: list[str], cells: Sequence[Sequence[str]], rising: Sequence[bool]
) -> list[str]:
    """With one name too few, the unnamed column may be the first: a timer, or R's row numbers."""
    if len(titles) == len(cells) or not any(cells[-1]) or not rising[0]:
        return titles
    names_a_clock = names.is_time(titles[0]) or names.is_counter(titles[0])
    second_is_clock = rising[1] or ":" in "".join(cells[1][:1])
    return ["", *titles] if second_is_clock or not names_a_clock else titles


def _is_header(titles: Sequence[str], rising: Sequence[bool]) -> bool:
    """A message from a board is none, nor is a line that calls a timer an ECG."""
    named = [names.names_a_channel(title, ("ecg", "ppg")) for title in titles]
    has_clock = any(map(names.is_time, titles))
    if not has_clock and any(a and b for a, b in zip(named, rising, strict=False)):
        return False
    plain = [title for title in titles if not is_message(title)]
    return len(plain) == len(titles) or _known(plain) > 1


def _rises(cells: Sequence[str]) -> bool:
    """Whether a column runs like a timer."""
    numbers = [
        cell.replace(",", ".") for cell in cells if re.fullmatch(r"\d{1,20}([.,]\d*)?", cell)
    ]
    values = [float(number) for number in numbers]
    return len(values) > 20 and sum(a < b for a, b in pairwise(values)) > 0.97 * len(values) - 1


def _known(titles: Sequence[str]) -> int:
    named = (title for title in titles if not _UNIT.fullmatch(title))
    return sum(names.names_a_channel(title) or names.is_time(title) for title in named)


def _score(titles: Sequence[str]) -> tuple[bool, bool, int]:
    """A row of names is better than a title, a row of units or a note such as `Rate: 250`."""
    named = [title for title in titles if not _UNIT.fullmatch(title)]
    is_note = len(titles) == 1 and bool(re.search(r"[:=]|\S+ \S+ \S+ ", titles[0]))
    return not is_note, len(named) > len(titles) / 2 or _known(titles) > 1, _known(titles)
