import pickle
import shutil

import pytest
from pandas.testing import assert_frame_equal

import cuffless
from tests.devices import Device
from tests.processes import ROOT


def test_a_recording_in_memory_can_be_saved_pickled_and_closed(recording, tmp_path):
    with recording:
        beats = recording.beats
        for same in (recording.save("kept.db"), pickle.loads(pickle.dumps(recording))):
            assert_frame_equal(same.beats, beats)
        with pytest.raises(cuffless.InputError, match="Pass force=True"):
            recording.save("kept.db")
    assert repr(recording) == "<Recording, closed>"
    with pytest.raises(cuffless.UsageError, match="has been closed"):
        _ = recording.beats
    assert [path.name for path in tmp_path.iterdir()] == ["kept.db"]


def test_changing_a_table_does_not_change_the_recording(recording):
    table = recording.readings
    table["sbp"] = 0
    assert recording.readings.sbp.min() > 80


def test_empty_tables_have_their_columns_and_types(recording):
    empty = cuffless.analyze(cuffless.simulate(1))
    for name in ("readings", "revised_readings", "cuff"):
        assert_frame_equal(getattr(empty, name), getattr(recording, name).iloc[:0])
    assert "Mean pressure" not in empty._repr_html_()
    assert empty.plot().axes[0].get_title("left") == "No readings"


def test_the_summary_in_a_notebook_shows_users_text_as_text(wearer):
    name = "<img src=x onerror=alert(1)>"
    wearer.samples.loc[:70].rename(columns={"ecg": "ecg <b>"}).to_csv(f"{name}.csv")
    recording = cuffless.analyze(f"{name}.csv", f"{name}.db")
    assert "not calibrated" in recording._repr_html_()
    for shown in (recording, cuffless.read_signals(f"{name}.csv"), cuffless.hrv(f"{name}.csv")):
        page = shown._repr_html_()
        assert "&lt;img" in page
        assert "<img" not in page
        assert "<b>" not in page


def test_the_plot_holds_the_revised_readings_and_shows_itself_in_a_notebook(recording):
    figure = recording.plot()
    lines = {line.get_label(): line.get_ydata() for line in figure.axes[0].lines}
    assert list(lines["SBP"][::2]) == list(recording.revised_readings.sbp)
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_a_recording_of_the_first_release_opens_and_is_not_changed(tmp_path):
    original = ROOT / "tests" / "released" / "recording.db"
    recording = cuffless.open_recording(shutil.copy(original, tmp_path))
    assert len(recording.revised_readings) == len(recording.readings) > 0
    assert recording.path.read_bytes() == original.read_bytes()


def test_a_running_recording_grows_and_its_tap_can_be_followed_to_the_end(tmp_path):
    with Device(tmp_path / "live.db", block_s=10, linger="5s") as device:
        device.feed(40)
        recording = cuffless.open_recording(device.path)
        early = len(recording.beats)
        messages = cuffless.subscribe(str(device.tap), "beat")
        heard = [next(messages)]
        device.feed(10)
        assert len(recording.beats) > early > 0
        with device.finishing():
            heard += messages
    assert sorted(beat["t"] for beat in heard) == pytest.approx(list(recording.beats.t), abs=1e-3)


def test_a_silent_tap_and_an_unknown_topic_are_errors(tmp_path):
    with pytest.raises(cuffless.InputError, match="timeout_s="):
        next(cuffless.subscribe(f"ipc://{tmp_path}/none", timeout_s=0.1))
    with pytest.raises(cuffless.UsageError, match="'beats'"):
        cuffless.subscribe(topics="beats")
