"""The finding in words: what can be told, what cannot, and why."""

from cuffless.analysis.documents.document import Callout, Tone
from cuffless.analysis.report import verdict
from cuffless.analysis.report.phrases import capital, listed, number
from cuffless.analysis.report.results import Results
from cuffless.analysis.report.study import LONGEST_DAY_S

SESSION_S = verdict.SHORTEST_S / 4
"""A shorter recording is a session in a lab, and was never meant to get a category."""
_TITLES = {
    "normal": "Mean pressures are under their thresholds",
    "24 h hypertension": "The overall mean is in the range of hypertension",
}
_PRESSURE_NAMES = {"sbp": "systolic", "dbp": "diastolic"}
_PERIOD_WORDS = {"awake": "while awake", "asleep": "during sleep"}


def period_names(results: Results) -> dict[str, str]:
    is_a_day = verdict.SHORTEST_S <= results.duration_s <= LONGEST_DAY_S
    return {"overall": "24 h" if is_a_day else "Overall", "awake": "Awake", "asleep": "Asleep"}


def is_session(results: Results) -> bool:
    return results.duration_s < SESSION_S and not (results.awake and results.asleep)


def finding(results: Results) -> Callout:
    if results.why_no_readings and results.basis != "cuff":
        return Callout("No readings, and so no category", results.why_no_readings, "caution")
    if not results.validity.valid:
        return _not_valid(results)
    sentences = ["The recording is valid."]
    if results.basis == "cuff":
        sentences = ["These figures are from the cuff readings alone, which are a valid recording."]
    if results.category:
        title = _TITLES.get(results.category)
        title = title or f"Mean pressures are in the range of {results.category}"
        tone: Tone = "good" if results.category == "normal" else "high"
    elif raised := _periods_at(results, "raised"):
        title, tone = f"{capital(raised)} in the range of hypertension", "high"
        sentences.append("The full category cannot be told.")
    else:
        title, tone = "The category cannot be told", "caution"
    if not results.category:
        sentences += _undecided_means(results)
    sentences += _pattern(results)
    if results.next_cuff:
        sentences.append(results.next_cuff.text)
    elif not (results.category and results.dip_category):
        sentences.append("More cuff readings, or a second day, would narrow the intervals.")
    return Callout(title, " ".join(sentences), tone)


def _not_valid(results: Results) -> Callout:
    text = f"This recording gets no category because {listed(results.validity.reasons)}."
    if results.unknown_runs:
        text += (
            " Day cannot be told from night, so there is no dip either. Give the run’s true start "
            f"with “cuffless edit REC --run-start {results.unknown_runs[0]}=DATETIME”."
        )
    elif is_session(results) and results.calibrated:
        return Callout("A short recording", text, "plain")
    return Callout("No category", text, "caution")


def _periods_at(results: Results, level: verdict.Level) -> str:
    """`the awake mean is`, `the 24 h and awake means are`, or nothing."""
    names = [n.lower() for key, n in period_names(results).items() if results.levels[key] == level]
    return f"the {listed(names)} {'means are' if names[1:] else 'mean is'}" if names else ""


def _undecided_means(results: Results) -> list[str]:
    sentences = []
    if normal := _periods_at(results, "normal"):
        sentences.append(f"{capital(normal)} under the threshold.")
    crossed = [
        f"{period_names(results)[key].lower()} ({listed([_PRESSURE_NAMES[p] for p in pressures])})"
        for key, period in results.periods.items()
        if period and results.levels[key] is None
        if (pressures := verdict.crossing(period, period.threshold))
    ]
    if crossed:
        sentences.append(f"The 90% interval includes the threshold for: {', '.join(crossed)}.")
    return sentences


def _pattern(results: Results) -> list[str]:
    if results.no_cuff:
        lack = " or ".join(_PERIOD_WORDS[name] for name in results.no_cuff)
        return [f"No cuff reading was used {lack}, so the asleep level and the dip cannot be told."]
    if results.dip_category:
        assumed = ", if the assumed hours of sleep are right" * (results.sleep.origin == "assumed")
        return [f"Night-time pattern: {results.dip_category}{assumed}."]
    if results.dip_interval is None:
        return []
    low, high = (round(end, 1) for end in results.dip_interval.ends("sbp"))
    limit = verdict.NON_DIPPER_TO_PERCENT
    known = f", though it is over {limit}%" * (low > limit)
    known += f", though it is no more than {limit}%" * (high <= limit)
    return [
        f"The dip’s class cannot be told{known}: its 90% interval is {number(low, 1)}% to "
        f"{number(high, 1)}%."
    ]
