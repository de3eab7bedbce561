"""What the name of a column says: which signal or clock it is, and in what unit."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache

_LEADS = r"i|iii|avr|avl|avf|v[1-6]?|mli|mliii|mcl[1-6]?|cm5|cs5|d[13]"
_PATTERNS = {
    "ecg": (
        r"(lead|ecg|ekg)? ?(ii|mlii|ml2)|(lead|ecg|ekg) ?2 lead|lead ?2",
        r"(raw|filt\w*)?(ecg|ekg|экг)\w*|electrocardio\w+|elektrokardi\w+|ad8232",
        rf"(lead ?)?({_LEADS})$|lead ?\d+",
    ),
    "ppg": (
        r"(raw)?ir(raw|value|count|led)?\d?|infra ?red",
        r"(raw|filt\w*)?(ppg|pleth?|fpg|фпг)\w*|bvp|photopleth\w+|fotoplet\w+|sen0203",
        r"(red|green)(raw|value|count|led)?|pulse( ?(wave|sensor|raw|signal)\w*)?$|nabiz|puls",
    ),
    "abp": (r"abp\d?|art\d?|arterial|aobp", r"ibp\d?|bp|blood pressure|rebap|fiap"),
    "cuff": (r"cuff\w*|manset\w*|manschette\w*", r"pressure|basinc|druck", r"mmhg"),
    "x": (r"vx|(frank|lead|ecg) ?x", r"^x$"),
    "y": (r"vy|(frank|lead|ecg) ?y", r"^y$"),
    "z": (r"vz|(frank|lead|ecg) ?z", r"^z$"),
    "hum": (r"hum|mains|power ?line|[56]0 ?hz",),
}
"""For each channel, the words that name it, best first."""
_SUMMARY = (
    r"sys\w*|dias?|diast\w+|mean|sbp|dbp|map|bpm|rate|peaks?|quality|sqi|status|flags?|valid|"
    r"off|lo|annotations?|markers?|events?|labels?|seq|nseq|index|id|simulated|status\d"
)
_UNRELATED = (
    r"resp\w*|temp\w*|acc\w*|gyr\w*|a[xyz]|g[xyz]|eeg\w*|emg\w*|eog\w*|eda|gsr|audio|mic|sp ?o2|"
    r"sao2|co2|etco2|pap|cvp|icp|lap|rap|batt\w*|flow|awp"
)
_DERIVED = r"hr|pr|rr|rri|ibi|hrv|pi|pvi|ppv|spv|st|qtc?|mbp|sp ?o2|bpm|rate|sqi|quality"
"""Numbers that a monitor works out from a wave, and names after it: `PLETH_HR`, `ECG_RR`."""
_SCALP = r"(fp|af|f|fc|ft|c|cp|t|tp|p|po|o)(z|\d\d?)"
_PROCESSED = r"filt\w*|smooth\w*|clean\w*|norm\w*|processed|bandpass\w*|avg|ac|dc|\w+filtered"
_TIME = (
    r"t|ts|time\w*|\w*time|\w*stamps?|elapsed|clock|millis\w*|micros\w*|sec(ond)?s?|zaman\w*|"
    r"sure|saat|saniye|zeit\w*|uhrzeit|temps|tiempo|tempo|t ?(ecg|ekg|ppg)|время|^(ms|us|s)$"
)
_COUNTER = r"n|no|nr|num\w*|idx|index|samples?|count(er)?|n?seq\w*|frames?|rows?|ornek|packet"
_SECONDS_IN = {
    r"ms|msecs?|millis\w*|milisaniye": 1e-3,
    r"us|usecs?|micros\w*|mikros\w*": 1e-6,
    r"ns|nanos\w*": 1e-9,
    r"s|sn|secs?|seconds?|saniye|sekunden?": 1.0,
    r"mins?|minutes?|dk|dakika": 60.0,
    r"h|hours?": 3600.0,
}
_UNITS = {"mv": "mV", "uv": "uV", "v": "V", "volts": "V", "mmhg": "mmHg", "kpa": "kPa"}
_SPELT_UNITS = {"millivolts": "mV", "microvolts": "uV", "volt": "V", "no units": "", "n a": ""}


@lru_cache(maxsize=4096)
def words(name: str) -> str:
    """Lower-case words without accents: `RelativeTime_µs` gives `relative time us`."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z]|[A-Z]{2})", " ", name[:200])
    plain = unicodedata.normalize("NFKD", spaced.casefold().replace("ı", "i"))
    letters = "".join(c for c in plain if not unicodedata.combining(c)).replace("\u03bc", "u")
    return " ".join(re.findall(r"[^\W_]+", letters))


@lru_cache(maxsize=4096)
def has_word(pattern: str, name: str) -> bool:
    """Whether a whole word of `name` matches, however its letter case divides it."""
    whole = rf"(?<!\w)(?:{pattern})(?!\w)"
    return any(re.search(whole, words(form)) for form in (name, name.lower()))


def rank(channel: str, name: str) -> tuple[bool, int] | None:
    """How well `name` fits `channel`: lower is better, and None is not at all."""
    if is_time(name) or is_unrelated(name) or has_word(_DERIVED, name):
        return None
    bare = re.sub(r"[(\[].*|(?<=\w)[ _][mu]v$", "", name, flags=re.IGNORECASE)
    for place, pattern in enumerate(_PATTERNS.get(channel, (re.escape(channel),))):
        is_lead_letter = channel == "ecg" and place == 2
        if is_lead_letter and not re.fullmatch(pattern, words(bare)):
            continue
        if has_word(pattern, bare) or (not is_lead_letter and has_word(pattern, name)):
            return has_word(_PROCESSED, name), place
    return None


def is_vague(channel: str, name: str) -> bool:
    """Whether `name` does not fit `channel`, or could also mean another thing, as `Pulse` could."""
    found = rank(channel, name)
    return found is None or found[1] == len(_PATTERNS.get(channel, ())) - 1


def is_electrode(name: str) -> bool:
    """Whether it could name a scalp electrode of the 10–20 system, or BioSemi's A1 to H32."""
    return bool(re.fullmatch(rf"(eeg )?({_SCALP}|[a-h]\d\d?)( ref| uv)?", words(name.lower())))


def is_scalp_montage(titles: Sequence[str]) -> bool:
    """Whether these are the channels of an EEG."""
    found = {
        words(title.lower()).removeprefix("eeg ")[:3].strip()
        for title in titles
        if is_electrode(title)
    }
    return {"a1", "b1", "c1"} <= found or any(re.match(r"fp[12]|[fcpo]z", name) for name in found)


def names_a_channel(name: str, among: Sequence[str] = ("ecg", "ppg", "abp", "cuff")) -> bool:
    """Whether `name` fits any of the channels `among`."""
    return any(rank(channel, name) for channel in among)


def is_unrelated(name: str) -> bool:
    """Whether it is known to be something that we never want, such as breathing or a trend."""
    if has_word(r"pleth|ppg ?wave", name):
        return has_word(_DERIVED, name)
    is_derived = has_word(_DERIVED, name) and has_word(r"ecg|ekg|ppg|art|abp", name)
    return is_derived or has_word(f"{_SUMMARY}|{_UNRELATED}", name)


def is_time(name: str) -> bool:
    return has_word(_TIME, name)


def is_counter(name: str) -> bool:
    return has_word(_COUNTER, name) and not is_time(name)


def seconds_in(name: str) -> float | None:
    """The length of the unit of time that `name` mentions. One in brackets comes first.

    A single letter before the word for time is no unit: in `S_01_Timestamp` it names a device.
    """
    bracketed = re.findall(r"[(\[]([^()\[\]]*)", name[:200])
    without_initials = re.sub(r"(?<!\w)[sh](?= .*(time|stamp))", "", words(name))
    rest = name if without_initials == words(name) else without_initials
    found = (s for text in (*bracketed, rest) for p, s in _SECONDS_IN.items() if has_word(p, text))
    return next(found, None)


def standard_unit(unit: str) -> str:
    """The usual symbol for a unit as a program wrote it: `Volts` gives `V`."""
    return (_UNITS | _SPELT_UNITS).get(words(unit.lower()), unit.strip(' *"'))


def unit_in(name: str) -> str:
    """The unit that ends a name such as `ECG (mV)` or `cuff_mmhg`."""
    *before, last = words(name.lower()).replace("mm hg", "mmhg").split() or [""]
    is_lead_v = last == "v" and not (before and re.search(r"[(\[_]v\W*$", name.lower()))
    return "" if is_lead_v else _UNITS.get(last, "")
