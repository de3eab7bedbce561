"""How far a report's figures can be trusted: their source, validity, accuracy and calibration."""

from itertools import pairwise
from statistics import fmean

from cuffless.analysis.documents.document import Fact
from cuffless.analysis.report import verdict
from cuffless.analysis.report.finding import is_session
from cuffless.analysis.report.indices import Both
from cuffless.analysis.report.phrases import both
from cuffless.analysis.report.results import Results
from cuffless.config.durations import format_duration
from cuffless.config.plurals import counted

_UNCALIBRATED = (
    "None. These are a population’s pressures and not this person’s, so they are compared with no "
    "threshold. Give a cuff reading with “cuffless edit --add-cuff”, “cuffless calibrate” or "
    "“analyze --cuff”."
)


def trust(results: Results) -> list[Fact]:
    """A fact with nothing to say is left out."""
    judged, estimated = results.calibrated and results.overall, bool(results.readings)
    texts = {
        "Readings": results.overall and _source(results),
        "Validity": judged and not is_session(results) and _validity(results),
        "Calibration": estimated and (_calibration(results) if judged else _UNCALIBRATED),
        "Accuracy": judged and estimated and _accuracy(results),
        "Track record": estimated and _track_record(results),
        "Notes": " ".join(results.notes),
    }
    return [Fact(name, text) for name, text in texts.items() if text and isinstance(text, str)]


def _source(results: Results) -> str:
    if results.revised:
        text = "Revised readings: each uses every cuff reading, earlier or later"
        text += f", and follows {counted(len(results.edits), 'edit')}." if results.edits else "."
    else:
        text = (
            "Live readings, as they were shown: this recording has no revised ones. "
            "“cuffless analyze” makes a copy that has."
        )
    if results.basis != "cuff":
        return text
    if not results.readings:
        return f"The cuff readings alone. There are no estimates: {results.why_no_readings}"
    return (
        "The means, the dip and the other indices are those of the cuff readings alone, which are "
        "surer than the estimates or cover more of the time. The chart and the hours show the "
        f"estimates. {text}"
    )


def _validity(results: Results) -> str:
    found = results.validity
    text = (
        f"At one reading every {format_duration(results.spacing_s)}, {found.good} of "
        f"{found.expected} are good ({int(found.good_percent)}%)"
    )
    if results.basis == "cuff":
        text = f"The cuff readings cover {int(found.good_percent)}% of the time"
    if results.sleep.origin != "unknown":
        text += f", {found.awake} awake and {found.asleep} asleep"
    text += (
        f". A valid recording needs {verdict.LEAST_GOOD_PERCENT}%, with "
        f"{verdict.FEWEST_AWAKE} awake and {verdict.FEWEST_ASLEEP} asleep."
    )
    good = f" The signal was good for {fmean(results.quality.accepted_share):.0%} of the time."
    return text + good * bool(results.quality.beats)


def _accuracy(results: Results) -> str:
    text = ""
    if overall := (results.estimates or results).overall:
        margins = both(Both(overall.sbp_margin, overall.dbp_margin))
        text = f"A single reading’s 90% interval is ±{margins} mmHg on average. "
    if results.revised_agreement:
        return text + results.revised_agreement.describe()
    if found := results.cuff_agreement:
        return (
            f"{text}The live estimate differed from {counted(found.checks, 'later cuff reading')} "
            f"by {both(found.mae)} mmHg{' on average' * (found.checks > 1)}."
        )
    return f"{text}No second cuff reading has checked the estimate."


def _track_record(results: Results) -> str:
    if (record := results.track_record) is None:
        return "Not known: this computer has no score for the model that made these readings."
    given, baseline = (
        ("after one cuff reading", "just holding that reading")
        if results.readings > results.uncalibrated_readings
        else ("with no cuff", "the population’s mean")
    )
    people = "1 person" if record.patients == 1 else f"{record.patients:,} people"
    return (
        f"On {people} (“{record.trained_on}”), each left out of its fit, this model missed by "
        f"{both(record.mae, 1)} mmHg on average {given}; {baseline} missed by "
        f"{both(record.baseline_mae, 1)}. That is no validation for ambulatory use."
    )


def _calibration(results: Results) -> str:
    times = [cuff.t for cuff in results.cuff_checks if cuff.is_used]
    text = f"{counted(len(times), 'cuff reading')} used"
    if results.asleep:
        text += f", {sum(map(results.sleep.covers, times)) or 'none'} of them during sleep"
    if times:
        longest_s = max(b - a for a, b in pairwise([0, *times, results.duration_s]))
        text += f"; the longest time without one was {format_duration(longest_s)}"
    if doubted := sum(cuff.outcome == "questioned" for cuff in results.cuff_checks):
        text += f"; {doubted} {'set aside' if results.revised else 'questioned'}"
    if early := results.uncalibrated_readings:
        text += f". Left out: {counted(early, 'uncalibrated reading')}"
    return f"{text}."
