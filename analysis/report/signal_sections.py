"""The report's sections on activity, rhythm, heart-rate variability and the signals."""

from collections.abc import Iterator
from functools import partial

from cuffless.analysis.documents.document import Block, Chart, Note, Row, Table
from cuffless.analysis.report import signal_charts
from cuffless.analysis.report.phrases import listed, number, share
from cuffless.analysis.report.study import AmbulatoryStudy
from cuffless.analysis.rhythm import RHYTHM_NOTE
from cuffless.config.durations import format_duration
from cuffless.config.plurals import counted
from cuffless.messages.beats import REJECTIONS
from cuffless.messages.samples import ECG

MOST_EPISODES = 20
_HRV_ROWS = {
    "Mean RR interval, ms": ("mean_ms", 0),
    "SDNN, ms": ("sd_ms", 1),
    "RMSSD, ms": ("rmssd_ms", 1),
    "pNN50, %": ("pnn50_percent", 1),
    "LF power, ms²": ("lf_ms2", 0),
    "HF power, ms²": ("hf_ms2", 0),
    "LF/HF": ("lf_hf", 2),
}


def activity_blocks(study: AmbulatoryStudy) -> Iterator[Block]:
    if (found := study.results.activity) is None or found.active_percent is None:
        return
    draw = partial(signal_charts.draw_activity, study=study)
    yield Chart("The share of the time in movement", draw, 1.55, scrolls=True)
    parts = [f"{found.active_percent:g}% of the time"]
    if found.awake_percent is not None and found.asleep_percent is not None:
        parts += [f"{found.awake_percent:g}% of waking", f"{found.asleep_percent:g}% of sleep"]
    yield Note(
        f"By the accelerometer, the wearer moved for {listed(parts)}. There were "
        f"{counted(found.bouts, 'bout')} of movement and "
        f"{counted(found.orientation_changes, 'change')} of orientation."
    )


def rhythm_sentence(study: AmbulatoryStudy) -> str:
    """The share of irregular rhythm and its episodes, or nothing if there was none."""
    if not (found := study.results.rhythm).episodes:
        return ""
    return (
        f"The rhythm was irregular for {share(found.irregular_s, found.observed_s)} of the time "
        f"with beats: {format_duration(found.irregular_s)}, in "
        f"{counted(len(found.episodes), 'episode')}. {RHYTHM_NOTE}"
    )


def rhythm_blocks(study: AmbulatoryStudy) -> Iterator[Block]:
    if not (episodes := study.results.rhythm.episodes):
        return
    longest = sorted(episodes, key=lambda episode: -episode.observed_s)[:MOST_EPISODES]
    when = study.clock.when
    rows = [
        Row([when(e.t_start), when(e.t_end), format_duration(e.observed_s), number(e.mean_hr)])
        for e in sorted(longest, key=lambda episode: episode.t_start)
    ]
    yield Table(["From", "To", "Time with beats", "Heart rate"], rows, words=(0, 1))
    text = rhythm_sentence(study) + " That time is left out of heart-rate variability."
    yield Note(text + f" The {MOST_EPISODES} longest are listed." * (len(episodes) > len(rows)))
    if study.rhythm_strip:
        draw = partial(signal_charts.draw_rhythm_strip, study=study)
        yield Chart("Ten seconds of the irregular rhythm", draw, 1.9, scrolls=True)
        shown = "The ECG, and the" if ECG in study.rhythm_strip.signals else "The"
        yield Note(f"{shown} intervals between beats in ms, in the longest episode.")


def variability_blocks(study: AmbulatoryStudy) -> Iterator[Block]:
    if (hrv := study.results.hrv) is None:
        return
    named = {"Whole": hrv.whole, "5 min": hrv.overall, "Awake": hrv.awake, "Asleep": hrv.asleep}
    columns = {name: measures for name, measures in named.items() if measures}
    rows = [
        Row([name, *(number(getattr(own, field), digits) for own in columns.values())])
        for name, (field, digits) in _HRV_ROWS.items()
    ]
    yield Table(["Normal beats", *columns], rows)
    left_out = sum(hrv.left_out.values())
    text = (
        "“Whole” is over the whole recording; the other columns are medians of 5-minute windows, "
        f"which the chart follows. SDANN is {number(hrv.sdann_ms, 1)} ms. Left out: "
        f"{share(left_out, left_out + hrv.whole.count)} of the intervals."
    )
    yield Note(" ".join([text, *hrv.cautions]))
    draw = partial(signal_charts.draw_variability, study=study)
    yield Chart("Heart rate and its variability in 5-minute windows", draw, 3.0, scrolls=True)


def quality_blocks(study: AmbulatoryStudy) -> Iterator[Block]:
    quality = study.results.quality
    if quality.beats:
        draw = partial(signal_charts.draw_quality, study=study)
        yield Chart(
            "The share of the time with accepted and rejected beats", draw, 1.55, scrolls=True
        )
        accepted = f"{quality.accepted:,} of {counted(quality.beats, 'beat')}"
        yield Note(f"Accepted: {accepted} ({share(quality.accepted, quality.beats)}).")
    if quality.rejected:
        rows = [
            Row([rule, number(count), share(count, quality.beats), REJECTIONS.get(rule, "")])
            for rule, count in quality.rejected.items()
        ]
        yield Table(["Rule", "Beats", "Share", "Rejected because"], rows, words=(0, 3))
    if quality.troubles:
        rows = [Row([study.clock.when(t.t), number(t.count), t.detail]) for t in quality.troubles]
        yield Table(["First at", "Times", "Event"], rows, words=(0, 2))


def strip_blocks(study: AmbulatoryStudy) -> Iterator[Block]:
    if count := len(study.strips):
        draw = partial(signal_charts.draw_strips, study=study)
        yield Chart("ECG and PPG, with their landmarks", draw, 0.75 + 1.1 * count, scrolls=True)
        yield Note(
            "The signals as recorded, each scaled to its own height. Strips come from the middle "
            "of the readings and of the commonest rejection: they are not the best ones."
        )
