"""Time zones as they are written: `Z`, `+01:00`, `GMT+1`, `CET` or `Europe/Berlin`."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

from cuffless.messages.errors import UsageError

_HOURS_AHEAD = {
    "wet": 0, "west": 1, "bst": 1, "cet": 1, "cest": 2, "mez": 1, "mesz": 2, "eet": 2,
    "eest": 3, "trt": 3, "msk": 3, "jst": 9, "kst": 9, "aest": 10, "aedt": 11, "est": -5,
    "edt": -4, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7,
}  # fmt: skip
"""CST and IST are left out, because each names several zones."""
_OFFSET = re.compile(r"(?:z|utc|gmt)? ?(?:([+-])(\d\d?)(?::?(\d\d))?)?", re.ASCII)
ZONE_NAME = re.compile(r"[A-Za-z]{3,12}(?:/[A-Za-z][\w+-]{1,30}){1,2}", re.ASCII)


def find_zone(text: str) -> tzinfo | None:
    """The zone that `text` names, or None."""
    text = text.strip(" ()[]").replace("−", "-")
    if text.lower() in _HOURS_AHEAD:
        return timezone(timedelta(hours=_HOURS_AHEAD[text.lower()]))
    if text and (found := _OFFSET.fullmatch(text.lower())):
        if not found[1]:
            return UTC
        offset = timedelta(hours=int(found[2]), minutes=int(found[3] or 0))
        is_possible = offset <= timedelta(hours=18)
        return timezone(-offset if found[1] == "-" else offset) if is_possible else None
    if ZONE_NAME.fullmatch(text):
        for name in (text, text.title()):
            try:
                return ZoneInfo(name)
            except (LookupError, ValueError, OSError):
                continue
    return None


def parse_zone(text: str) -> tzinfo:
    """The zone that --zone names. Raises `UsageError` if it names none."""
    if zone := find_zone(text):
        return zone
    try:
        return ZoneInfo(text.strip())
    except (LookupError, ValueError, OSError) as error:
        raise UsageError(
            f"{text} is not a time zone. Name one like Europe/Istanbul, or an offset like +03:00."
        ) from error


def in_zone(moment: datetime, zone: tzinfo | None) -> datetime:
    """The moment as clocks in `zone` show it. One without a zone is taken to be in `zone`."""
    if zone is None:
        return moment
    return moment.astimezone(zone) if moment.tzinfo else moment.replace(tzinfo=zone)
