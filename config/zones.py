"""Time zones as a user writes them."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError, available_timezones

from cuffless.messages.errors import UsageError

_OFFSET = re.compile(r"(?:UTC|GMT)? ?([-+])(0?\d|1[0-4])(?::?([0-5]\d))?", re.IGNORECASE)


def parse_zone(text: str) -> tzinfo:
    """The zone for an IANA name (`Europe/Berlin`, in any case) or an offset (`+03:00`, `UTC-5`)."""
    name = text.strip().replace("−", "-")
    if name.upper() == "Z":
        return UTC
    if found := _OFFSET.fullmatch(name):
        offset = timedelta(hours=int(found[2]), minutes=int(found[3] or 0))
        return timezone(-offset if found[1] == "-" else offset)
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError) as error:
        for known in available_timezones():
            if known.lower() == name.lower().replace(" ", "_"):
                return ZoneInfo(known)
        raise UsageError(
            f"{text} is not a time zone. Name one like Europe/Istanbul, or an offset like +03:00."
        ) from error


def in_zone(moment: datetime, zone: tzinfo | None) -> datetime:
    """The moment as clocks in `zone` show it. One without a zone is taken to be in `zone`."""
    if zone is None:
        return moment
    return moment.astimezone(zone) if moment.tzinfo else moment.replace(tzinfo=zone)
