import pytest

from cuffless.cli.monitor.keys import Keys
from cuffless.cli.monitor.rows import length
from cuffless.cli.monitor.tty import split_keys
from cuffless.messages.errors import InputError
from tests.screens import Bed, Post, calibrated_bed, rows_of, shown, text_of

UP, DOWN, ESC, ERASE, CTRL_C = "\x1b[A", "\x1b[B", "\x1b", "\x7f", "\x03"


def typing(text, *devices, role="watch", answer="Stored."):
    post = Post(answer)
    keys = Keys(devices or [calibrated_bed()], post, role)
    for key in split_keys(text):
        keys.press(key)
    return keys, post.sent


def foot(keys):
    return " ".join(map(text_of, keys.rows(78, 1.0)))


@pytest.mark.parametrize(
    "text",
    ["c120/80\r", "C120 80\n", "c120\r80\r\n", f"c129{ERASE}0/80\r", f"c120{UP}{ESC}[5~/80\r"],
)
def test_a_cuff_reading_is_sent_however_it_is_typed(text):
    keys, sent = typing(text)
    assert sent == [("bed-1:7001", 120, 80)]
    assert foot(keys) == "Stored."


@pytest.mark.parametrize(
    "text",
    [
        "c80/120\r",
        "c1200/80\r",
        "c120.5/80\r",
        "c120/\r",
        "c\r",
        f"c120/80{ESC}\r",
        "c\u0661\u0662\u0660/80\r",
    ],
)
def test_a_doubtful_or_cancelled_cuff_reading_is_never_sent(text):
    assert typing(text)[1] == []


def test_an_impossible_reading_and_a_recorders_refusal_are_explained():
    assert "80/120 is not a possible pressure" in foot(typing("c80/120\r")[0])
    assert foot(typing("c120/80\r", answer=InputError("It is busy."))[0]) == "It is busy."


def test_each_mark_has_its_key_and_two_take_a_note():
    keys, sent = typing("m1m2m3quite dizzy\rm4\rm9" + ESC)
    marks = [("sleep", ""), ("wake", ""), ("symptom", "quite dizzy"), ("medicine", "")]
    assert [order[1:] for order in sent] == marks
    assert not keys.quit


def test_quitting_is_confirmed_only_where_it_ends_a_recording():
    assert all(
        typing(key, role=role)[0].quit for key in ("q", CTRL_C) for role in ("watch", "demo")
    )
    assert not any(typing(text, role="record")[0].quit for text in ("q", "qn", "qq", "q\r", CTRL_C))
    assert all(typing(text, role="record")[0].quit for text in ("qy", CTRL_C * 2))


def test_nothing_can_be_entered_for_a_recorder_that_would_not_take_it():
    lost, listening = calibrated_bed(), calibrated_bed(commands=False)
    lost.link.state = "lost"
    for bed, reason in ((lost, "cannot be reached"), (listening, "listening only")):
        assert reason in foot(typing("c", bed)[0])
        assert typing("c120/80\rm1", bed)[1] == []


def test_without_a_keyboard_no_keys_are_offered():
    assert foot(Keys([calibrated_bed()], Post(), "watch", has_keyboard=False)) == "Ctrl-C quit"


def test_several_devices_have_a_row_each():
    good, loose, absent = calibrated_bed(), calibrated_bed("bed-2"), Bed("bed-3")
    loose.note(305, "lead_off")
    absent.link.state = "connecting"
    lines = shown(good, loose, absent).splitlines()
    assert "3 devices, 2 live" in lines[0]
    assert all(text in lines[3] for text in ("bed-1", "124/79", "Good signal"))
    assert all(text in lines[4] for text in ("bed-2", "old", "Loose electrode"))
    assert all(text in lines[5] for text in ("bed-3", "--/--", "Waiting"))


def test_a_reading_goes_to_the_chosen_device_and_the_question_names_it():
    beds = [calibrated_bed(f"bed-{n}") for n in (1, 2, 3)]
    assert "for bed-3" in foot(typing(f"{UP}c", *beds)[0])

    assert typing(f"{DOWN}c{DOWN}120/80\r", *beds)[1] == [("bed-2:7001", 120, 80)]
    opened = shown(*beds, keys=typing("j\r", *beds)[0], size=(60, 20))
    assert ("bed-2" in opened, "bed-1" in opened) == (True, False)
    assert "bed-1" in shown(*beds, keys=typing(f"j\r{ESC}", *beds)[0])


@pytest.mark.parametrize("size", [(80, 24), (60, 20), (30, 8), (20, 4), (200, 60)])
def test_a_long_list_keeps_the_chosen_device_in_view(size):
    beds = [*(Bed(f"bed-{n}") for n in range(29)), calibrated_bed("bed-29")]
    rows = rows_of(*beds, size=size, keys=typing(UP, *beds)[0])
    assert len(rows) == size[1]
    assert max(map(length, rows)) < size[0]
    assert size[0] < 30 or any("▸ bed-29" in text_of(row) for row in rows)


def test_a_phase_needs_a_label():
    assert typing("m5\r \rcold pressor\r")[1] == [("bed-1:7001", "cold pressor", "")]


def test_undo_names_the_entry_and_asks_first():
    entry = "the cuff reading 210/80 at 0:05:00"
    bed = calibrated_bed(last_entry=entry)
    assert "u undo" in foot(typing("", bed)[0])
    assert foot(typing("u", bed)[0]).startswith(f"Take back {entry}?")
    assert [typing(text, bed)[1] for text in ("un", "u\r", "uy")] == [[], [], [(bed.name, entry)]]
    assert "no entry" in foot(typing("u")[0])


@pytest.mark.parametrize(
    ("kind", "heading"),
    [
        ("calibrated", "Used"),
        ("cuff_questioned", "Set aside"),
        ("cuff_unused", "Too few good beats"),
    ],
)
def test_the_outcome_of_a_cuff_reading_follows_with_its_whole_reason(kind, heading):
    bed, reason = calibrated_bed(), "The reason is long, " * 5 + "and ends here."
    keys, _ = typing("c120/80\r", bed)
    assert [foot(keys), foot(keys)] == ["Stored.", "Stored."]
    bed.note(309, kind, reason)
    assert foot(keys) == f"{heading}. {reason}"
    assert shown(bed, keys=keys, size=(60, 20)).endswith(" here.")
