"""Takes out of a recording's facts what could identify a person, and shifts its dates."""

import re
import secrets
import unicodedata
import uuid
from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta

import numpy as np
from msgspec.structs import replace

from cuffless.messages.events import PHASE_MARK, Event
from cuffless.messages.journal import Header
from cuffless.messages.samples import Channel
from cuffless.storage.export.labels import ascii_text
from cuffless.storage.timeline import Timeline

SHIFTS_DAYS = range(-3652, -365)
"""Dates move back by one to ten years."""
REMOVED = "[name]"
SOURCE = "anonymous"
OWN_MODEL = "model"
"""The name given to a model that the user trained. Its file's name could be a person's."""
_SHORTEST_NAME_PART = 3
_SAFE_DETAILS = re.compile(
    r"calibrated|cuff_\w+|no_reading|too_short|slopes_learnt|(ir)?regular_rhythm|movement_\w+"
    r"|orientation|lead_(on|off)|mismatch|in_step|mains_hum|(ecg|ppg)_\w+|gap|resumed"
)
"""The kinds of event whose detail holds only our own words and numbers. Others lose theirs."""
_SAFE_UNITS = re.compile(r"[nuµμm]?V|mmHg|k?Pa|m?g|m/s\^?[2²]|%|NU|a\.?u\.?|adu|counts?", re.I)


class NameRemover:
    """Replaces names, and their words, in text. Case, accents and separators do not matter."""

    def __init__(self, names: Iterable[str]) -> None:
        choices = set()
        for name in names:
            words = re.findall(r"[^\W_]+", _folded(unicodedata.normalize("NFC", name)))
            long = [w for w in words if len(w) >= _SHORTEST_NAME_PART and not w.isdigit()]
            choices |= {r"[\W_]*".join(words), *long} - {""}
        # A digit may follow a name, as in ada2, but S01 is not in S012.
        patterns = [
            (r"(?<![a-z])" if one[0].isalpha() else r"(?<![a-z\d])")
            + one
            + (r"(?!\d)" if one[-1].isdigit() else r"(?![a-z])")
            for one in sorted(choices, key=len, reverse=True)
        ]
        self._pattern = re.compile("|".join(patterns) or "(?!)")

    def __call__(self, text: str) -> str:
        text = unicodedata.normalize("NFC", text)
        for found in reversed(list(self._pattern.finditer(_folded(text)))):
            text = text[: found.start()] + REMOVED + text[found.end() :]
        return text


class Anonymiser:
    """Gives one recording's header, channels, events and dates as they may be shared.

    `own_model` says that the model is a file of the user's. The header gets a new, random id.
    """

    def __init__(
        self, header: Header, shift_days: int, without_names: NameRemover, *, own_model: bool
    ) -> None:
        self.shift = timedelta(days=shift_days)
        self.without_names, self.own_model = without_names, own_model
        self.header = Header(
            id=uuid.uuid4().hex,
            source=SOURCE,
            model=replace(header.model, name=OWN_MODEL) if own_model else header.model,
            settings=header.settings | ({"model": f"{OWN_MODEL}.json"} if own_model else {}),
            simulated=header.simulated,
            slopes=header.slopes,
            software=header.software,
        )

    def shifted(self, local: datetime) -> datetime:
        """The same time of day on the shifted date. It has no zone, which would show the season."""
        return local.replace(tzinfo=None) + self.shift

    def channel(self, channel: Channel) -> Channel:
        unit = channel.unit if _SAFE_UNITS.fullmatch(channel.unit) else ""
        return replace(channel, unit=unit, label=channel.name)

    def event(self, event: Event) -> Event:
        if event.kind == PHASE_MARK:
            return replace(event, detail=self.without_names(event.detail))
        if event.kind.startswith("setting_"):
            return Event(event.t, f"setting_{OWN_MODEL}", "") if self.own_model else event
        if event.kind == "clock_jump":
            # The size of a jump from a known date, such as 1970, would give the true date.
            return Event(event.t, event.kind, "")
        return event if _SAFE_DETAILS.fullmatch(event.kind) else replace(event, detail="")


def choose_shift(timelines: Sequence[Timeline]) -> int:
    """A secret number of days for all of one person's recordings.

    If the clocks change during one, that night is moved onto the same change in an earlier year.
    """
    changing = [hours for timeline in timelines if clocks_change(hours := hourly(timeline))]
    fitting = [
        days
        for days in SHIFTS_DAYS
        if all(keeps_offsets(hours, timedelta(days=days)) for hours in changing)
    ]
    return secrets.choice(fitting or SHIFTS_DAYS)


def hourly(timeline: Timeline) -> list[datetime]:
    """The local time at each hour of each run whose clock is known, and at its end."""
    times = (
        float(t)
        for run in timeline.runs
        if np.isfinite(run.t_end)
        for t in (*np.arange(run.t_start, run.t_end, 3600), run.t_end)
    )
    return [moment for t in times if (moment := timeline.at(t))]


def clocks_change(moments: Sequence[datetime]) -> bool:
    """Whether daylight saving begins or ends among these moments."""
    return len({moment.utcoffset() for moment in moments}) > 1


def keeps_offsets(moments: Sequence[datetime], shift: timedelta) -> bool:
    """Whether each moment has the same offset from UTC after the shift."""
    return all((m + shift).replace(fold=m.fold).utcoffset() == m.utcoffset() for m in moments)


def _folded(text: str) -> str:
    """Lower case without accents, and with the same length."""
    plain = (ascii_text(letter) for letter in text)
    return "".join(
        (own if bare[:1] in ("", "?") else bare[0]).lower()[0]
        for own, bare in zip(text, plain, strict=True)
    )
