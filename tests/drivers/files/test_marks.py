"""Marks that were saved with the signals come back as marks."""

import edfio
import pytest

import cuffless
from cuffless.drivers.files import open_signal
from cuffless.messages.events import MARKS, PHASE_MARK, Event
from tests.layouts import ECG, PPG
from tests.saved import events


def marks(path):
    return [event for event in events(path) if event.kind in MARKS]


@pytest.mark.parametrize("name", ["a.csv", "a.edf"])
def test_exported_marks_are_read_back(tmp_path, name):
    recording = cuffless.analyze(ecg=ECG, ppg=PPG, rate_hz=125, cuff=[(10, 120, 80)])
    for t, label in [(0, "rest"), (2, '-5, "cold"'), (4, "symptom dizzy"), (4, "sleep")]:
        recording.mark(t, label)
    recording.export(tmp_path / name, "signals")
    assert set(marks(tmp_path / name)) == {
        Event(0, PHASE_MARK, "rest"),
        Event(2, PHASE_MARK, '-5, "cold"'),
        Event(4, "symptom", "dizzy"),
        Event(4, "sleep", ""),
    }
    assert "skipped_lines" not in [event.kind for event in events(tmp_path / name)]


def test_the_annotations_of_an_edf_are_marks_unless_they_are_beats(tmp_path):
    notes = [(1.5, 30, "Sleep stage W"), (2, None, "N"), (11.9, None, "ayağa kalk")]
    signals = [edfio.EdfSignal(1.0 * ECG, 125, label="ECG")]
    edf = edfio.Edf(signals, annotations=[edfio.EdfAnnotation(*note) for note in notes])
    edf.write(path := tmp_path / "a.edf")
    assert marks(path) == [
        Event(1.5, PHASE_MARK, "Sleep stage W"),
        Event(11.9, PHASE_MARK, "ayağa kalk"),
    ]
    assert "Took 2 markers as marks." in open_signal(path).info.notes
