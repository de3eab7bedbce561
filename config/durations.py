"""Durations as people write them: `90s`, `15m`, `24h`, `1h30m`."""

import re

from cuffless.messages.errors import UsageError

_UNIT_S = {"d": 86400, "h": 3600, "min": 60, "m": 60, "s": 1}
_PART = re.compile(r"(\d+(?:\.\d+)?)\s*(d|h|min|m|s)\s*")


def parse_duration(text: str) -> float:
    """Seconds. A bare number is seconds too."""
    cleaned = text.strip().lower()
    if re.fullmatch(r"\d+(\.\d+)?", cleaned):
        return float(cleaned)
    if not cleaned or _PART.sub("", cleaned):
        raise UsageError(f"{text!r} is not a duration. Write it like 90s, 15m or 24h.")
    return sum(float(number) * _UNIT_S[unit] for number, unit in _PART.findall(cleaned))


def format_duration(seconds: float) -> str:
    """The two largest units: `45 s`, `2 min 40 s`, `26 h 5 min`."""
    minutes, rest_s = divmod(round(seconds), 60)
    hours, rest_min = divmod(minutes, 60)
    if hours:
        return f"{hours} h {rest_min} min" if rest_min else f"{hours} h"
    if minutes:
        return f"{minutes} min {rest_s} s" if rest_s else f"{minutes} min"
    return f"{rest_s} s"


def format_elapsed(t: float) -> str:
    """A time within a recording, as `h:mm:ss`."""
    minutes, seconds = divmod(round(t), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
