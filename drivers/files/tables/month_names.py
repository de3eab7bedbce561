"""The names of months and weekdays in the European languages and Turkish, from Babel."""

from functools import cache

from cuffless.drivers.files import names

_ENGLISH = ("en",)
_OTHERS = (
    *("de", "de_AT", "fr", "es", "it", "pt", "nl", "tr", "sv", "da", "nb", "nn", "fi", "is", "fo"),
    *("pl", "cs", "sk", "hu", "ro", "bg", "el", "hr", "bs", "sl", "sr", "sr_Latn", "mk", "sq"),
    *("ru", "uk", "be", "et", "lv", "lt", "ga", "cy", "mt", "ca", "gl", "eu", "lb"),
)
_SHORTEST_NAME = 3


@cache
def months_named(word: str) -> tuple[int, ...]:
    """The months that `word` can mean: `listopad` is October in Croatian and November in Polish."""
    return _look_up(names.words(word), "months")


@cache
def is_weekday(word: str) -> bool:
    return bool(_look_up(names.words(word), "days"))


def _look_up(word: str, kind: str) -> tuple[int, ...]:
    """English is tried first, so that the other languages are seldom loaded."""
    for languages in (_ENGLISH, _OTHERS):
        known = _numbers_by_name(languages, kind)
        found = known.get(word, set())
        if not found and len(word) >= _SHORTEST_NAME and (languages is _OTHERS or word == "sept"):
            found = {n for name, numbers in known.items() if name.startswith(word) for n in numbers}
        if found:
            return tuple(sorted(found))
    return ()


@cache
def _numbers_by_name(languages: tuple[str, ...], kind: str) -> dict[str, set[int]]:
    from babel import Locale

    known: dict[str, set[int]] = {}
    for language in languages:
        calendar = getattr(Locale.parse(language), kind)
        for context in ("format", "stand-alone"):
            for width in ("wide", "abbreviated"):
                for number, name in calendar[context][width].items():
                    parts = names.words(name).split()
                    # Catalan puts "de" before a month, and Portuguese "feira" after a weekday.
                    word = parts[-1] if parts[0] in ("de", "d") else parts[0]
                    known.setdefault(word, set()).add(number)
    return known
