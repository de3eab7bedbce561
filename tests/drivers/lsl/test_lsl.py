import sys
import time
from contextlib import closing

import numpy as np
import pytest
from msgspec.structs import replace

from cuffless.config.analysis import AnalysisSettings
from cuffless.config.columns import Columns
from cuffless.drivers.batches import annotated
from cuffless.drivers.lsl import instrument, library
from cuffless.drivers.lsl.dejitter import Dejitter
from cuffless.drivers.lsl.streams import ClockRepair
from cuffless.drivers.network.server.redactor import Redactor
from cuffless.messages import wire
from cuffless.messages.errors import InputError
from cuffless.messages.events import mark_event
from cuffless.messages.samples import Channel, SampleBlock
from cuffless.storage.recording import RecordingReader
from cuffless.workflows import live
from cuffless.workflows.lsl import TapOutlets, publishing, require_lsl
from cuffless.workflows.sources import start_instrument, start_source
from tests.instruments import counts, in_background, loopback_lsl, outlet
from tests.saved import save, table
from tests.signals import analysed

T, ECG = counts("ecg", 250, 24)
SLOW_T, PPG = counts("ppg", 100, 24)


@pytest.fixture
def pylsl(monkeypatch):
    monkeypatch.setattr(instrument, "_SECOND_ANSWER_S", 0.0)
    try:
        return loopback_lsl()
    except InputError as error:
        pytest.skip(str(error))


def push(to, values, stamps):
    assert to.wait_for_consumers(20)
    to.push_chunk(np.reshape(values, (len(stamps), -1)).tolist(), stamps.tolist())


def inlet(pylsl, name):
    opened = pylsl.StreamInlet(pylsl.resolve_byprop("name", name, timeout=20)[0])
    opened.info(20)
    opened.open_stream(20)
    return opened


def pull(opened, count):
    rows, stamps = opened.pull_chunk(20, count)
    return np.array(rows), np.array(stamps)


def test_two_streams_give_the_ptt_of_a_file_and_markers_are_marks(pylsl, tmp_path, cuffless):
    ecg, ppg = outlet("amp", ["ch1"], 250, "ECG"), outlet("clip", ["Pleth"], 100)
    markers = outlet("task", [""], 0, "Markers", value_type="string")
    zero = pylsl.local_clock() - 20

    def send():
        assert markers.wait_for_consumers(20)
        markers.push_sample(["stand up"], zero + 7)
        push(ppg, PPG, zero + SLOW_T)
        push(ecg, ECG, zero + T)

    with in_background(send):
        done = cuffless("record", tmp_path / "a.db", "--source", "lsl:amp,clip", "--duration", "23")
    assert done.status == 0, done.err
    expected = analysed({"ecg": (T, ECG), "ppg": (SLOW_T, PPG)}).beats[:24]
    with RecordingReader(tmp_path / "a.db") as recording:
        np.testing.assert_allclose(recording.beats()["ptt2_ms"][:24], expected["ptt2_ms"], atol=1)
        [mark] = [event for event in recording.events() if event.kind == "mark"]
        assert recording.anchors()
    assert np.count_nonzero(expected["rejected"] == "") > 15
    assert (mark.detail, mark.t) == ("stand up", pytest.approx(7, abs=0.005))


def test_a_stream_that_vanishes_is_a_gap_and_is_picked_up_again(pylsl):
    rows, zero = np.column_stack([ECG, ECG[::-1]]), pylsl.local_clock() - 20
    outlets = [outlet("both", ["ECG", "PPG"], 250)]
    with in_background(lambda: push(outlets[0], rows[:1000], zero + T[:1000])):
        source = start_instrument("lsl:both", Columns({"ecg": "1", "ppg": "2"}), 11.0)
    outlets.clear()
    outlets.append(outlet("both", ["ECG", "PPG"], 250))
    push(outlets[0], rows[2000:3000], zero + T[2000:3000])
    batches = list(source.batches)
    block = SampleBlock.joined([batch.block("ecg") for batch in batches])
    kept = np.r_[:1000, 2000:2750]
    np.testing.assert_array_equal(block.values[:1750], ECG[kept])
    np.testing.assert_allclose(block.t[:1750], T[kept], atol=0.002)
    events = [(event.kind, round(event.t)) for batch in batches for event in batch.events]
    assert events == [("source_lost", 4), ("source_recovered", 8)]


def test_a_wrong_name_gets_the_streams_that_there_are(pylsl, monkeypatch):
    there = outlet("BioAmp", ["ECG"], 250)
    monkeypatch.setattr(instrument, "SEARCH_S", 0.0)
    resolver = pylsl.ContinuousResolver()
    while there and "BioAmp" not in [stream.name() for stream in resolver.results()]:
        time.sleep(0.01)
    monkeypatch.setattr(pylsl, "ContinuousResolver", lambda: resolver)
    with pytest.raises(InputError, match=r"no LSL stream named 'bio'.*BioAmp"):
        start_instrument("lsl:bio", Columns(), None)


def test_a_recording_is_published_with_its_metadata_and_without_names(pylsl, tmp_path):
    path = save(
        tmp_path, table(T, ECG, counts("ppg", 250, 24)[1], header="t,ecg (mV),ppg"), "Ada.csv"
    )
    with closing(start_source(str(path), None, Columns(), np.inf, None)) as source:
        marked = replace(source, batches=annotated(source.batches, [], [mark_event(5, "Ada sits")]))
        pipeline = live.begin(tmp_path / "Ada.db", marked, AnalysisSettings())
        with publishing(pipeline, Redactor("Ada Byron")):
            ecg, beats, marks = (inlet(pylsl, f"cuffless-{n}") for n in ("ecg", "beats", "marks"))
            metadata = [each.info(20).as_xml() for each in (ecg, beats, marks)]
            with in_background(lambda: live.run(pipeline)):
                values, stamps = pull(ecg, len(T))
                rows, beat_stamps = pull(beats, 20)
                assert pull(marks, 1)[0].tolist() == [["… sits"]]
    with RecordingReader(tmp_path / "Ada.db") as recording:
        stored = recording.beats()[:20]
    np.testing.assert_array_equal(values[:, 0], ECG)
    np.testing.assert_allclose(beat_stamps - stamps[0], stored["t"], atol=1e-5)
    np.testing.assert_allclose(rows[:, 2], stored["ptt2_ms"], atol=0.01)
    assert "<unit>millivolts</unit>" in metadata[0]
    assert "<type>Markers</type>" in metadata[2]
    assert "Ada" not in "".join(metadata)


def test_a_tap_is_published_on_the_local_clock(pylsl):
    common = {"recording": "r1", "seq": 0}
    with closing(TapOutlets(2)) as outlets:
        outlets.publish(wire.Status(**common, t=500, channels=(Channel("ecg", 250, "V"),)))
        ecg, marks = inlet(pylsl, "cuffless2-ecg"), inlet(pylsl, "cuffless2-marks")
        now = pylsl.local_clock()
        outlets.publish(
            wire.SamplesMessage(**common, channel="ecg", t=[499, 500], values=[1, None])
        )
        outlets.publish(wire.EventMessage(**common, t=499, kind="ecg_flat", detail="Flat."))
        outlets.publish(wire.EventMessage(**common, t=499.5, kind="symptom", detail="dizzy"))
    (values, stamps), (texts, mark_stamps) = pull(ecg, 2), pull(marks, 1)
    np.testing.assert_array_equal(values[:, 0], [1, np.nan])
    assert now <= stamps[1] <= pylsl.local_clock()
    assert (texts[0, 0], mark_stamps[0] - stamps[0]) == ("symptom: dizzy", pytest.approx(0.5))


def test_without_pylsl_the_line_that_installs_it_is_given(monkeypatch):
    monkeypatch.setitem(sys.modules, "pylsl", None)
    library.load_pylsl.cache_clear()
    with pytest.raises(InputError, match=r'pip install "\.\[lsl\]"'):
        require_lsl()


def dejittered(stamps, rate_hz=250):
    dejitter = Dejitter(rate_hz)
    parts = [dejitter.times(part) for part in np.array_split(stamps, len(stamps) // 25)]
    return np.concatenate([*parts, dejitter.times(np.empty(0), flush=True)])


@pytest.mark.parametrize("chunk", [1, 10, 60])
def test_late_stamps_are_made_even_and_a_stall_is_no_gap(chunk):
    true = np.arange(6000) / 251.5
    late = np.repeat(np.random.default_rng(0).exponential(0.002, 6000 // chunk), chunk)
    stamps = true + late
    stamps[3000:3120] = np.maximum(stamps[3000:3120], true[3120])
    times = dejittered(stamps)
    assert np.abs(times - true)[750:].max() < 0.002
    assert np.abs(np.diff(times) * 251.5 - 1).max() < 0.11


def test_exact_stamps_are_kept_with_even_one_missing_sample():
    stamps = np.delete(T, [700, *range(2000, 2400), 2410])
    np.testing.assert_allclose(dejittered(stamps), stamps, atol=1e-9)


def test_streams_on_one_wrong_clock_are_moved_by_the_same_amount():
    shifts, unix = [], 1.7e9 + T[:10]
    first, second = ClockRepair(shifts).repaired(unix), ClockRepair(shifts).repaired(unix + 0.25)
    assert first[0] == pytest.approx(time.monotonic(), abs=30)
    np.testing.assert_allclose(second - first, 0.25, atol=1e-6)
