import pytest

from cuffless.analysis.report.clock import TimeLabels
from cuffless.analysis.report.sleep import find_sleep
from cuffless.messages.events import Event
from cuffless.storage.timeline import Timeline
from tests.ambulatory import HOUR, MORNING


@pytest.mark.parametrize(
    ("marks", "hours", "spans", "guesses"),
    [
        ("s14 w22", 24, [(14, 22)], 0),
        ("s4 w5 s14 w22", 24, [(4, 5), (14, 22)], 0),
        ("s14 s19 w22 w23", 24, [(14, 22)], 0),
        ("s6 s14 w22", 24, [(14, 22)], 0),
        ("s14", 20, [(14, 20)], 0),
        ("s14", 26, [(14, 22)], 1),
        ("w3", 24, [(0, 3)], 0),
        ("w22", 24, [(14, 22)], 1),
        ("s14 s38 w45", 48, [(14, 22), (38, 45)], 1),
        ("s14 w21", 72, [(14, 21), (38, 45), (62, 69)], 2),
        ("s17 w25", 26, [(17, 25)], 0),
        ("s-2 w4 s20 w30", 24, [(0, 4), (20, 24)], 0),
    ],
)
def test_marks_are_paired_and_what_is_forgotten_is_said(marks, hours, spans, guesses):
    kinds = {"s": "sleep", "w": "wake"}
    events = [Event(float(mark[1:]) * HOUR, kinds[mark[0]], "") for mark in marks.split()]
    sleep = find_sleep(TimeLabels(Timeline(MORNING), hours * HOUR), None, [], events)
    assert [(start / HOUR, end / HOUR) for start, end in sleep.spans] == spans
    assert (sleep.origin, len(sleep.guesses)) == ("marks", guesses)


def test_with_neither_marks_nor_a_clock_no_time_counts_as_awake():
    sleep = find_sleep(TimeLabels(None, 24 * HOUR), None, [], [])
    assert (sleep.origin, sleep.awake((0, 24 * HOUR))) == ("unknown", [])
