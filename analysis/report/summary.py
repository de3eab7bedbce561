"""What a reader sees first: who and when, the finding, and how far to trust it."""

from datetime import datetime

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
from cuffless.analysis.report.finding import finding, is_session, period_names
from cuffless.analysis.report.indices import Period
from cuffless.analysis.report.phrases import NOTHING, both, capital, interval_text, number, share
from cuffless.analysis.report.results import Results
from cuffless.analysis.report.signal_sections import rhythm_sentence
from cuffless.analysis.report.study import AmbulatoryStudy
from cuffless.analysis.report.trust import trust
from cuffless.config.durations import format_duration
from cuffless.config.plurals import counted
from cuffless.messages.patient import Patient

SIMULATED = Callout(
    "Simulated recording",
    "These signals came from a simulated wearer. Nothing here describes a real person.",
    "caution",
)
DIP_CAUTION = "Cuffless devices are known to miss the night dip."
CONFIRM_DIP = "Confirm a small dip, or a raised night pressure, with a cuff."
_SLEEP_ORIGINS = {
    "given": "as given",
    "diary": "from the diary",
    "marks": "from the wearer’s marks",
    "estimated": "estimated from stillness and heart rate",
    "assumed": "assumed: none was entered",
    "unknown": "no marks, and no known clock",
}


def lead(study: AmbulatoryStudy) -> list[Block]:
    results = study.results
    blocks: list[Block] = [SIMULATED] if results.simulated else []
    blocks += [Facts(_particulars(study), across=True), finding(results)]
    if results.overall:
        blocks.append(Cards(cards(results)))
    if results.dip_percent:
        advice = "This one is from the cuff readings." if results.basis == "cuff" else CONFIRM_DIP
        blocks.append(Note(f"{DIP_CAUTION} {advice}"))
    if sentence := rhythm_sentence(study):
        blocks.append(Callout("Irregular rhythm", sentence))
    return [*blocks, Facts(trust(results))]


def cards(results: Results) -> list[Card]:
    """The headline figures. Without both a day and a night, other figures take their places."""
    if (overall := results.overall) is None:
        return []
    if results.awake and results.asleep:
        means = [_mean_card(key, own, results) for key, own in results.periods.items() if own]
        return [*means, _dip_card(results)]
    mean, quality = _mean_card("overall", overall, results), results.quality
    last = Card("Good beats", share(quality.accepted, quality.beats), status="Accepted")
    if not is_session(results):
        lack = f"No readings {'asleep' if results.awake else 'awake'}"
        lack = "Sleep not known" if results.sleep.origin == "unknown" else lack
        last = Card("Night dip", NOTHING, status="Not measured", lines=[lack])
    return [
        mean,
        Card("Pulse pressure", number(overall.pp), "mmHg", mean.status, mean.tone),
        Card("Heart rate", number(overall.hr), "beats/min", "From the ECG"),
        last,
    ]


def _particulars(study: AmbulatoryStudy) -> list[Fact]:
    results, clock = study.results, study.clock
    length = format_duration(clock.elapsed_s(results.duration_s))
    started = Fact(
        "Start", "Not known" if clock.timeline else "No start date", "times count from 0"
    )
    if start := results.start:
        started = Fact("Start", _date(start), _zone(start))
    elif clock.at(0):
        started = Fact("Start", clock.when(0), "dates are withheld")
    how = f"one every {format_duration(study.every_s)}" if study.every_s else "continuous"
    readings = f"{counted(results.readings, 'reading')}{f', {how}' * bool(results.readings)}"
    last = _sleep(study)
    if is_session(results) and not results.sleep.spans:
        last = Fact("Phases", str(len(results.phases) or "None marked"))
    return [_who(study), started, Fact("Length", length, readings), last]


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


def _mean_card(key: str, period: Period, results: Results) -> Card:
    """The mean with its interval. It is coloured only if the interval is on one side."""
    limit, level = both(period.threshold), results.levels[key]
    lines = [interval_text(period), f"MAP {period.map:.0f}, heart rate {number(period.hr)}"]
    status: tuple[str, Tone] = "Uncalibrated", "caution"
    if level:
        status = (
            (f"At or above {limit}", "high") if level == "raised" else (f"Under {limit}", "good")
        )
    elif results.calibrated:
        status = _undecided(results)
        lines += [f"Threshold {limit}"] * (not is_session(results))
    return Card(period_names(results)[key], both(period), "mmHg", *status, lines)


def _dip_card(results: Results) -> Card:
    if not ((dip := results.dip_percent) and (interval := results.dip_interval)):
        return Card("Night dip", NOTHING, status="Not measured")
    status = _undecided(results)
    if name := results.dip_category:
        status = capital(name), "good" if name == "dipper" else "high"
    lines = [
        f"90% interval: {number(interval.sbp_low, 1)} to {number(interval.sbp_high, 1)}",
        f"Diastolic {number(dip.dbp, 1)}%",
    ]
    return Card("Night dip", f"{number(dip.sbp, 1)}%", "systolic", *status, lines)


def _undecided(results: Results) -> tuple[str, Tone]:
    return ("Cannot be told", "caution") if results.validity.valid else ("Not judged", "plain")
