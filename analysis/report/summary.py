"""What a reader sees first: who and when, the finding, and how far to trust it."""

from datetime import datetime
from statistics import fmean

from cuffless.analysis.documents.document import (
    Block,
    Callout,
    Card,
    Cards,
    Fact,
    Facts,
    Note,
    Tone,
)
from cuffless.analysis.report import verdict
from cuffless.analysis.report.indices import Both, Period, is_raised
from cuffless.analysis.report.phrases import NOTHING, both, capital, listed, number
from cuffless.analysis.report.study import LONGEST_DAY_S, AmbulatoryStudy, Results
from cuffless.config.durations import format_duration
from cuffless.config.plurals import counted
from cuffless.messages.patient import Patient

SIMULATED = Callout(
    "Simulated recording",
    "These signals came from a simulated wearer. Nothing here describes a real person.",
    "caution",
)
DIP_CAUTION = (
    "Cuffless devices are known to miss the night dip. "
    "Confirm a small dip, or a raised night pressure, with a cuff."
)
_SLEEP_ORIGINS = {
    "given": "as given",
    "diary": "from the diary",
    "marks": "from the wearer’s marks",
    "assumed": "assumed: none was entered",
    "unknown": "no marks, and no clock to go by",
}
_FINDINGS = {
    "normal": "Mean pressures are under their thresholds",
    "24 h hypertension": "The overall mean is in the range of hypertension",
}


def period_names(results: Results) -> dict[str, str]:
    is_a_day = verdict.SHORTEST_S <= results.duration_s <= LONGEST_DAY_S
    return {"overall": "24 h" if is_a_day else "Overall", "awake": "Awake", "asleep": "Asleep"}


def lead(study: AmbulatoryStudy) -> list[Block]:
    results = study.results
    blocks: list[Block] = [SIMULATED] if results.simulated else []
    blocks += [Facts(_particulars(study), across=True), finding(results)]
    if results.overall:
        blocks.append(Cards(cards(results)))
    if results.dip_percent:
        blocks.append(Note(DIP_CAUTION))
    return [*blocks, Facts(trust(study))]


def cards(results: Results) -> list[Card]:
    """Without both a day and a night, heart rate and pulse pressure take their places."""
    if (overall := results.overall) is None:
        return []
    names = period_names(results)
    if results.awake and results.asleep:
        periods = [(names[key], own) for key, own in results.periods.items() if own]
        return [*(_mean_card(*period, results) for period in periods), _dip_card(results)]
    status = "Not judged" if results.calibrated else "Uncalibrated"
    tone: Tone = "plain" if results.calibrated else "caution"
    lack = f"No readings {'asleep' if results.awake else 'awake'}"
    lack = "Sleep not known" if results.sleep.origin == "unknown" else lack
    return [
        Card(names["overall"], both(overall), "mmHg", status, tone, [f"MAP {overall.map:.0f}"]),
        Card("Pulse pressure", number(overall.pp), "mmHg", status, tone),
        Card("Heart rate", number(overall.hr), "beats/min", "From the ECG"),
        Card("Night dip", NOTHING, status="Not measured", lines=[lack]),
    ]


def finding(results: Results) -> Callout:
    if results.why_no_readings:
        return Callout("No readings, and so no category", results.why_no_readings, "caution")
    if results.category is None:
        text = f"This recording gets no category because {listed(results.validity.reasons)}."
        return Callout("No category", text, "caution")
    title = _FINDINGS.get(
        results.category, f"Mean pressures are in the range of {results.category}"
    )
    text = f"The recording is valid. Night-time pattern: {results.dip_category}"
    text += (
        ", if the assumed hours of sleep are right." if results.sleep.origin == "assumed" else "."
    )
    if any(period and _is_close(period) for period in results.periods.values()):
        text += " A threshold is within the estimates’ interval: confirm with a cuff."
    return Callout(title, text, "good" if results.category == "normal" else "high")


def trust(study: AmbulatoryStudy) -> list[Fact]:
    results = study.results
    facts = []
    if results.calibrated and results.overall:
        facts += [Fact("Validity", _validity(results)), Fact("Accuracy", _accuracy(results))]
    elif results.overall:
        text = (
            "None. These are a population’s pressures and not this person’s, so they are held to "
            "no threshold. Give a cuff reading, with “cuffless calibrate” or “analyze --cuff”."
        )
        facts.append(Fact("Calibration", text))
    if results.calibrated:
        facts.append(Fact("Calibration", _calibration(results)))
    if results.overall:
        facts.append(Fact("Track record", _track_record(results)))
    if results.notes:
        facts.append(Fact("Notes", " ".join(results.notes)))
    return facts


def _is_close(period: Period) -> bool:
    """Whether the interval leaves room for the other side of the threshold."""
    sign = -1 if is_raised(period, period.threshold) else 1
    moved = Both(period.sbp + sign * period.sbp_margin, period.dbp + sign * period.dbp_margin)
    return is_raised(moved, period.threshold) != is_raised(period, period.threshold)


def _particulars(study: AmbulatoryStudy) -> list[Fact]:
    results, clock = study.results, study.clock
    length = format_duration(results.duration_s)
    start, end = clock.at(0), clock.at(results.duration_s)
    started = Fact("Start", "No start date", "times are from the start")
    if start and end:
        started = Fact("Start", _date(start), _zone(start))
    how = f"one every {format_duration(study.every_s)}" if study.every_s else "continuous"
    readings = f"{counted(results.readings, 'reading')}{f', {how}' * bool(results.readings)}"
    return [_who(study), started, Fact("Length", length, readings), _sleep(study)]


def _date(moment: datetime) -> str:
    return f"{moment:%a} {moment.day} {moment:%b %Y, %H:%M}"


def _zone(moment: datetime) -> str:
    return str(moment.tzinfo) if moment.tzinfo else "local time"


def _who(study: AmbulatoryStudy) -> Fact:
    if study.anonymous:
        return Fact("Patient", "Withheld")
    if patient := study.results.patient:
        return Fact("Patient", patient.name, _details(patient))
    if study.header.patient:
        return Fact("Patient", study.header.patient, "not in this computer’s register")
    return Fact("Patient", "Not named")


def _details(patient: Patient) -> str:
    parts = [
        patient.age is not None and f"{patient.age} years",
        patient.weight_kg and f"{patient.weight_kg:g} kg",
        patient.height_cm and f"{patient.height_cm:g} cm",
        patient.bmi and f"BMI {patient.bmi:.1f}",
        patient.smoker is not None and ("smoker" if patient.smoker else "non-smoker"),
        *patient.illnesses,
    ]
    return ", ".join([*(part for part in parts if part), patient.id])


def _sleep(study: AmbulatoryStudy) -> Fact:
    sleep, time = study.results.sleep, study.clock.time
    hours = list(dict.fromkeys(f"{time(start)}–{time(end)}" for start, end in sleep.spans))
    text = ", ".join(hours) if len(hours) <= 2 else counted(len(sleep.spans), "period")
    none = "Not known" if sleep.origin == "unknown" else "None in the recording"
    return Fact("Sleep", text or none, _SLEEP_ORIGINS[sleep.origin])


def _mean_card(name: str, period: Period, results: Results) -> Card:
    lines = [f"MAP {period.map:.0f}, heart rate {period.hr:.0f}"]
    if not results.calibrated:
        return Card(name, both(period), "mmHg", "Uncalibrated", "caution", lines)
    limit = both(period.threshold)
    if results.category is None:
        return Card(
            name, both(period), "mmHg", "Not judged", "plain", [f"Threshold {limit}", *lines]
        )
    if is_raised(period, period.threshold):
        return Card(name, both(period), "mmHg", f"At or above {limit}", "high", lines)
    return Card(name, both(period), "mmHg", f"Under {limit}", "good", lines)


def _dip_card(results: Results) -> Card:
    if (dip := results.dip_percent) is None:
        return Card("Night dip", NOTHING, status="Not measured")
    tones: dict[str | None, Tone] = {None: "plain", "dipper": "good"}
    return Card(
        "Night dip",
        f"{number(dip.sbp, 1)}%",
        "systolic",
        capital(results.dip_category or "not judged"),
        tones.get(results.dip_category, "high"),
        [f"Diastolic {number(dip.dbp, 1)}%"],
    )


def _validity(results: Results) -> str:
    found = results.validity
    text = (
        f"At one reading every {format_duration(results.spacing_s)}, {found.good} of "
        f"{found.expected} are good ({int(found.good_percent)}%)"
    )
    if results.sleep.origin != "unknown":
        text += f", {found.awake} awake and {found.asleep} asleep"
    text += (
        f". A valid recording needs {verdict.LEAST_GOOD_PERCENT}%, with "
        f"{verdict.FEWEST_AWAKE} awake and {verdict.FEWEST_ASLEEP} asleep."
    )
    good = f" The signal was good for {fmean(results.quality.accepted_share):.0%} of the time."
    return text + good * bool(results.quality.beats)


def _accuracy(results: Results) -> str:
    assert results.overall
    margins = both(Both(results.overall.sbp_margin, results.overall.dbp_margin))
    text = f"A reading’s 90% interval is ±{margins} mmHg on average, and a mean may be as far off. "
    if found := results.cuff_agreement:
        return (
            f"{text}The estimate differed from {counted(found.checks, 'later cuff reading')} by "
            f"{both(found.mae)} mmHg{' on average' * (found.checks > 1)}."
        )
    return f"{text}No later cuff reading has checked the estimate."


def _track_record(results: Results) -> str:
    if (record := results.track_record) is None:
        return "Not known: this computer has no score for the model that made these readings."
    given, baseline = (
        ("after one cuff reading", "just holding that reading")
        if results.calibrated
        else ("with no cuff", "the population’s mean")
    )
    return (
        f"On {counted(record.patients, 'patient')} (“{record.trained_on}”), each left out of its "
        f"fit, this model missed by {both(record.mae, 1)} mmHg on average {given}; {baseline} "
        f"missed by {both(record.baseline_mae, 1)}. That is no validation for ambulatory use."
    )


def _calibration(results: Results) -> str:
    used = [check for check in results.cuff_checks if check.outcome != "unused"]
    text = f"{counted(len(used), 'cuff reading')}"
    if used:
        times = [check.t for check in used]
        longest_s = max(b - a for a, b in zip(times, [*times[1:], results.duration_s], strict=True))
        text += f"; the longest time without one was {format_duration(max(longest_s, 0))}"
    if questioned := sum(check.outcome == "questioned" for check in used):
        text += f"; {questioned} questioned"
    if early := results.uncalibrated_readings:
        text += f". Left out: {counted(early, 'uncalibrated reading')}"
    return f"{text}."
