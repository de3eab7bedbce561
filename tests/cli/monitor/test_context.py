"""Whose recording it is, the phase, the change in PTT, the slopes, activity and rhythm."""

from pathlib import Path

import pytest

from cuffless.cli.monitor.advice import advise
from cuffless.cli.monitor.rows import BAD, CAUTION, length
from cuffless.messages.events import Event
from cuffless.messages.pressure import CuffReading
from cuffless.messages.wire import Calibration, TakenBack
from cuffless.workflows.recorders import Identity
from tests.screens import calibrated_bed, rows_of, shown

S01 = Identity(Path("/study/day.db"), "p1", "S01")
CUFF = CuffReading(60, 122, 78)
STATUS = {
    "ops": ("undo",),
    "calibration": Calibration(CUFF, 262.0),
    "slopes_learnt": False,
    "phase": Event(190, "mark", "cold pressor"),
    "moving": False,
}


@pytest.mark.parametrize("size", [(80, 24), (60, 20)])
def test_both_usual_screens_show_all_of_it(size):
    screen = shown(calibrated_bed(identity=S01, **STATUS), size=size)
    assert screen.startswith(" S01  day.db")
    for text in ("PTT −12 ms", "slopes not learnt", "still", "▸ cold pressor", "after stairs"):
        assert text in screen
    learnt = shown(calibrated_bed(**STATUS | {"slopes_learnt": True}), size=size)
    assert ("slopes learnt" in learnt, "stairs" in learnt) == (True, False)


def test_the_name_stays_on_a_narrow_screen_and_wide_letters_fit():
    name, label = "山田 太郎 " * 8, "寒冷昇圧試験\x1b[2J e\u0301" * 3
    status = STATUS | {"phase": Event(190, "mark", label), "simulated": True}
    bed = calibrated_bed(identity=Identity(Path("a.db"), "p1", name), **status)
    bed.note(190, "mark", label)
    for width in (34, 47, 60, 80, 133):
        assert max(map(length, rows_of(bed, size=(width, 24)))) < width
        screen = shown(bed, size=(width, 24))
        assert ("山田" in screen, "SIMULATED" in screen, "\x1b" in screen) == (True, True, False)


def test_the_change_in_ptt_needs_a_used_cuff_reading_and_good_beats():
    assert calibrated_bed(**STATUS | {"calibration": None}).ptt_change_ms is None
    bed = calibrated_bed(**STATUS)
    assert bed.ptt_change_ms == -12
    bed.beat_to(350, lambda _: "noise", **STATUS)
    assert bed.ptt_change_ms is None


def test_a_recorder_of_the_first_release_is_not_said_to_lack_slopes():
    assert not any(word in shown(calibrated_bed()) for word in ("slopes", "PTT", "still"))


def test_movement_shows_from_the_status_and_at_once_from_the_beats():
    assert calibrated_bed(**STATUS | {"moving": True}).activity == "moving"
    bed = calibrated_bed(**STATUS)
    bed.beat_to(345, lambda _: "movement", **STATUS)
    assert bed.activity == "moving"
    bed.note(344, "accelerometer_fault", "The accelerometer is silent. Check its wiring.")
    assert bed.activity is None


def test_an_irregular_rhythm_is_told_calmly():
    bed = calibrated_bed(**STATUS, irregular_rhythm=True)
    assert all(text in shown(bed) for text in ("irregular", "Irregular rhythm. Not a diagnosis"))
    assert advise(bed).tone not in (BAD, CAUTION)
    assert "irreg." in shown(bed, calibrated_bed("bed-2"))


def test_what_was_taken_back_leaves_the_screen():
    bed = calibrated_bed(**STATUS)
    bed.note(150, "mark", "stand")
    bed.note(305, "cuff_questioned")
    assert all(text in shown(bed) for text in ("▾ stand", "▾ cuff", "set aside"))
    taken_back = (TakenBack("mark", 150), TakenBack("cuff", 305), TakenBack("cuff", 60))
    bed.reach(310, **STATUS | {"calibration": None, "taken_back": taken_back})
    assert not any(text in shown(bed) for text in ("stand ", "▾ cuff", "set aside", "122/78"))
    assert "taken back" in shown(bed)
