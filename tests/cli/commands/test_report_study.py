"""The report of a study: phases, edits, folders, sharing, movement and rhythm."""

import json
import re
import shutil
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest

from cuffless.analysis.activity import Activity
from cuffless.analysis.report import study
from cuffless.analysis.report.signal_sections import activity_blocks
from cuffless.messages.beats import BEAT
from cuffless.messages.events import Event
from cuffless.messages.pressure import CuffReading
from cuffless.storage.recording import RecordingReader
from cuffless.workflows.edit import Changes, edit_recording
from cuffless.workflows.report import make_report
from tests.ambulatory import HOUR, two_levels, write

RELEASED = Path(__file__).parents[2] / "released" / "recording.db"
MARKS = [
    Event(0, "mark", "baseline"),
    Event(100, "symptom", "Ayşe feels cold"),
    Event(300, "mark", "cold pressor"),
    Event(600, "mark", "recovery"),
]


def beats_of(rr_s, ptt_ms):
    beats = np.full(len(rr_s), np.nan, BEAT)
    beats["t"], beats["rr_ms"], beats["rejected"] = rr_s.cumsum(), 1000 * rr_s, ""
    beats["ptt2_ms"], beats["delay_ms"] = ptt_ms(beats["t"]), 0
    return beats


@pytest.fixture
def session(tmp_path):
    """Beats with no signals and no stored revision: 5 min at rest, 5 under stress, 5 irregular."""
    irregular = np.random.default_rng(0).uniform(0.4, 1.0, 420)
    rr_s = np.concatenate([np.full(300, 1.0), np.full(400, 0.75), irregular])
    beats = beats_of(rr_s, lambda t: np.where((t >= 300) & (t < 600), 230, 250))
    cuffs = [CuffReading(t, sbp, 80) for t, sbp in [(120, 120), (240, 121), (420, 140), (540, 141)]]
    return write(tmp_path / "Ayşe.db", [], 0.25, beats=beats, cuffs=cuffs, events=MARKS)


def test_each_phase_has_its_figures_and_its_change_from_the_first(cuffless, session):
    found = cuffless("report", session, "--json").json
    rest, stress, _ = found["phases"]
    assert (found["basis"], rest["t_end"], rest["change"]) == ("revised", 300, None)
    assert (rest["ptt_ms"], rest["hr"], stress["change"]["ptt_ms"]) == (250, 60, -20)
    assert stress["change"]["hr"] == pytest.approx(20, abs=0.2)
    assert stress["change"]["sbp"] == pytest.approx(stress["sbp"] - rest["sbp"], abs=0.02)
    assert 0 < stress["change"]["sbp_low"] < 20 < stress["change"]["sbp_high"]


def test_a_session_without_signals_gets_a_page_with_phases_and_rhythm(session):
    report = make_report(session)
    [episode] = report.results.rhythm.episodes
    assert episode.t_start == pytest.approx(600, abs=10)
    assert report.results.rhythm.irregular_percent == pytest.approx(33, abs=2)
    page = report.render().decode()
    for words in ("2. cold pressor", "not a diagnosis", "Irregular, Tue", "Revised readings"):
        assert words in page
    assert "Hour by hour" not in page


def test_the_report_lists_the_edits_and_follows_them(cuffless, session):
    before = cuffless("report", session, "--json").json
    changes = Changes(add_cuffs=[(180.0, 220, 80)], exclude=[(600.0, 900.0)])
    edit_recording(session, changes)
    found = cuffless("report", session, "--json").json
    assert [edit["action"] for edit in found["edits"]] == ["add_cuff", "exclude"]
    with RecordingReader(session) as recording:
        assert found["quality"]["rejected"] == {"excluded": len(recording.beats(600, 900))}
    assert (found["phases"][2]["sbp"], found["rhythm"]["episodes"]) == (None, [])
    assert [cuff["status"] for cuff in found["cuff_checks"]].index("set_aside") == 1
    assert found["revised_agreement"]["readings"] == before["revised_agreement"]["readings"] == 4
    assert found["cuff_agreement"] == before["cuff_agreement"]


def test_an_anonymous_report_has_no_date_and_no_typed_word(cuffless, session, tmp_path):
    changes = Changes(marks=[(700.0, "Zeynep visits")], run_starts=[(1, datetime(2025, 3, 4, 9))])
    edit_recording(session, changes)
    out = cuffless("report", tmp_path, "-o", tmp_path / "out", "--anonymous", "--json")
    page = (tmp_path / "out" / "recording-1.html").read_text(encoding="utf-8")
    shown = re.sub(r"<[^>]+>", " ", page) + out.out.replace(str(tmp_path), "") + out.err
    assert (
        re.findall(r"Ay(?:ş|\\u015f)e|Zeynep|pressor|\bTue\b|\bMar\b|20\d\d-\d\d|2025\b", shown)
        == []
    )
    assert "Day 1 09:00" in shown
    assert out.json["reports"][0]["phases"][1]["label"] == "phase 2"


def test_a_folder_is_reported_even_if_one_recording_is_damaged(cuffless, tmp_path):
    (folder := tmp_path / "study").mkdir()
    for name in ("a.db", "c.db"):
        write(folder / name, [], 1)
    (folder / "b.db").write_text("not a recording")
    out = cuffless("report", folder, "-o", tmp_path / "out", "--json")
    assert (out.status, [each["name"] for each in json.loads(out.out)["failed"]]) == (1, ["b"])
    assert sorted(file.name for file in (tmp_path / "out").iterdir()) == ["a.html", "c.html"]
    assert "--force" in cuffless("report", folder, "-o", tmp_path / "out").complaint
    cuffless("report", folder, "-o", tmp_path / "all.html")
    assert re.findall(r"<h2>(\w)</h2>", (tmp_path / "all.html").read_text("utf-8")) == ["a", "c"]


def test_a_recording_of_format_1_is_reported_from_its_live_readings(cuffless, tmp_path):
    path = Path(shutil.copy(RELEASED, tmp_path))
    with RecordingReader(path) as recording:
        live = [reading.sbp for reading in recording.readings() if reading.calibrated]
    found = cuffless("report", path, "--json").json
    assert (found["basis"], found["revised"]) == ("live", False)
    assert found["overall"]["highest"]["sbp"] == pytest.approx(max(live), abs=0.01)


def test_sleep_is_estimated_only_if_nothing_gives_it(tmp_path, monkeypatch):
    """Still, with a slow heart, from the third hour to the seventh."""
    rr_s = np.concatenate([np.full(7200, 1.5), np.full(7200, 2.0), np.full(9600, 1.5)])
    t = np.arange(0, 11 * HOUR, 60.0)
    active = np.where((t >= 3 * HOUR) & (t < 7 * HOUR), 0, 0.3)
    monkeypatch.setattr(study, "activity_of", lambda *_: Activity(60.0, t, active, active))
    parts = {"beats": beats_of(rr_s, np.zeros_like), "margin": 5}
    report = make_report(write(tmp_path / "a.db", two_levels(11), 11, **parts))
    found = report.results
    assert found.sleep.origin == "estimated"
    assert found.sleep.spans[0] == pytest.approx((3 * HOUR, 7 * HOUR), abs=180)
    assert any("only in simulation" in note for note in found.notes)
    assert "30% of waking and 0% of sleep" in list(activity_blocks(report.study))[1].text
    marks = [Event(HOUR, "sleep", ""), Event(2 * HOUR, "wake", "")]
    marked = write(tmp_path / "b.db", [], 11, events=marks, **parts)
    assert make_report(marked).results.sleep.origin == "marks"
