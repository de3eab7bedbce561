"""Words a recording's summary, and its readings, for a person."""

from collections.abc import Iterable
from pathlib import Path

from msgspec.structs import replace

from cuffless.cli.output import print_facts, print_json
from cuffless.config.durations import format_duration, format_elapsed
from cuffless.config.plurals import counted
from cuffless.messages.events import Event
from cuffless.messages.pressure import Reading
from cuffless.storage.recording import RecordingReader
from cuffless.storage.summary import Spread, Summary, summarise

MOST_EVENTS = 6
ROUTINE_ENDINGS = ("_upright", "_ok", "in_step", "lead_on", "_awake", "_bedside")
_STATES = {
    "finished": "",
    "recording": ", still being recorded",
    "interrupted": ", cut off: `record --resume` goes on with it",
}


def show_recording(path: Path, *, as_json: bool) -> None:
    with RecordingReader(path) as recording:
        summary, events = summarise(recording), recording.events()
        if warning := recording.missing_log_warning():
            summary = replace(summary, warnings=[*summary.warnings, warning])
    if as_json:
        print_json(summary)
    else:
        print_facts(f"{path}{' (simulated)' * summary.simulated}", _facts(summary, events))


def describe_reading(reading: Reading) -> str:
    return (
        f"{reading.sbp:.0f}/{reading.dbp:.0f} mmHg ({describe_interval(reading)}), "
        f"MAP {reading.map:.0f}, {reading.hr:.0f} bpm{', uncalibrated' * (not reading.calibrated)}"
    )


def describe_interval(reading: Reading) -> str:
    sbp = f"{reading.sbp_low:.0f}–{reading.sbp_high:.0f}"
    return f"{sbp} / {reading.dbp_low:.0f}–{reading.dbp_high:.0f}"


def describe_cuffs(summary: Summary) -> list[str]:
    """The cuff readings that the revision set aside, and what the pulse added to the others."""
    aside = [one for one in summary.cuff_checks if one.status == "set_aside"]
    lines = [
        f"{one.sbp:.0f}/{one.dbp:.0f} at {format_elapsed(one.t)} is far from the other cuff "
        "readings, so it was set aside."
        for one in aside[:MOST_EVENTS]
    ]
    if len(aside) > MOST_EVENTS:
        lines.append(f"So were {len(aside) - MOST_EVENTS} more.")
    return lines + ([summary.cuff_agreement.describe()] if summary.cuff_agreement else [])


def _revised(summary: Summary) -> str | None:
    own = summary.revised
    if not (own and own.calibrated and own.sbp and own.dbp):
        return None
    return (
        f"{own.sbp.mean:.0f}/{own.dbp.mean:.0f} mmHg on average, over "
        f"{counted(own.readings, 'reading')} that use every cuff reading; "
        f"each SBP is good to about ±{own.sbp_margin:.0f}"
    )


def _model(summary: Summary) -> str:
    priors = f", with the {summary.setting} priors" if summary.setting else ""
    chain = f", on the {summary.settings.get('chain')} chain" if summary.channels else ""
    return f"{summary.model.name}{priors}{chain}"


def _facts(summary: Summary, events: list[Event]) -> dict[str, object]:
    channels = (f"{name} {own.rate_hz:.4g} Hz" for name, own in summary.channels.items())
    runs = f" in {len(summary.segments)} runs" if len(summary.segments) > 1 else ""
    facts = {
        "Source": f"{summary.source}: {', '.join(channels) or 'a beat table'}",
        "Start": summary.start and f"{summary.start:%Y-%m-%d %H:%M:%S %Z}".strip(),
        "Length": format_duration(summary.duration_s) + runs + _STATES[summary.state],
        "Patient": summary.patient,
        "Beats": _beats(summary),
        "Rejected": ", ".join(f"{count:,} {why}" for why, count in summary.rejected.items()),
        "PTT2": summary.ptt2_ms and f"{summary.ptt2_ms:.0f} ms on average",
        "Readings": _readings(summary),
        "SBP": _spread(summary.sbp, "mmHg"),
        "DBP": _spread(summary.dbp, "mmHg"),
        "Heart rate": _spread(summary.hr, "bpm"),
        "Calibration": summary.readings and _calibration(summary),
        "Revised": _revised(summary),
        "Cuff check": describe_cuffs(summary),
        "Edits": summary.edits
        and f"{counted(summary.edits, 'change')}: `cuffless edit` lists them",
        "Model": _model(summary),
        "Warnings": summary.warnings,
        "Events": list(_events(events)),
    }
    return {name: value for name, value in facts.items() if value}


def _beats(summary: Summary) -> str:
    if not summary.beats:
        return "none"
    share = summary.accepted / summary.beats
    return f"{summary.beats:,}, with {summary.accepted:,} accepted ({share:.0%})"


def _readings(summary: Summary) -> str:
    if not summary.readings:
        return "none"
    return (
        f"{summary.readings:,}, covering {summary.covered_s / summary.duration_s:.0%} of the time"
    )


def _calibration(summary: Summary) -> str:
    if not summary.cuff_readings:
        return "none, so these are rough guesses. A cuff reading sets this person's level."
    cuffs = counted(summary.cuff_readings, "cuff reading")
    if not summary.calibrated_readings:
        return f"{cuffs}, but no live reading follows them, so the above are rough guesses"
    live = counted(summary.calibrated_readings, "calibrated live reading")
    return f"{cuffs}; the above are of {live}"


def _spread(spread: Spread | None, unit: str) -> str | None:
    if spread is None:
        return None
    if round(spread.low) == round(spread.high):
        return f"{spread.mean:.0f} {unit}"
    return f"{spread.mean:.0f} {unit} on average, {spread.low:.0f} to {spread.high:.0f}"


def _events(events: Iterable[Event]) -> Iterable[str]:
    """The first of each kind."""
    by_kind: dict[str, list[Event]] = {}
    for event in events:
        if not event.kind.endswith(ROUTINE_ENDINGS):
            by_kind.setdefault(event.kind, []).append(event)
    for first, *rest in list(by_kind.values())[:MOST_EVENTS]:
        more = f" (and {len(rest)} more)" if rest else ""
        yield f"{format_elapsed(first.t)} {first.detail}{more}"
    if len(by_kind) > MOST_EVENTS:
        yield f"and {counted(len(by_kind) - MOST_EVENTS, 'other kind')}: see `info --events`"
