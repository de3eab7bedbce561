import html
import re
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from msgspec.structs import replace
from pypdf import PdfReader

from benchmarks.report import simulate
from cuffless.analysis.documents.page import render_page
from cuffless.analysis.report.content import compose
from cuffless.drivers.simulation import Profile, Trouble, Wearer
from cuffless.messages.events import Event
from cuffless.messages.journal import ModelIdentity
from cuffless.messages.pressure import CuffReading
from cuffless.models.pressure.catalogue import find_model
from cuffless.storage.patients import Register, default_path
from cuffless.storage.recording import RecordingReader
from cuffless.workflows.report import study_recording
from tests import browser
from tests.ambulatory import HOUR, sure, two_levels, write

NAME = "Şükrü İğneci <script>alert(1)</script> {nb}"
WEARER = Wearer(Profile(start_hour=22.9, troubles=(Trouble("finger_off", 200, 260),)))
BERLIN = ZoneInfo("Europe/Berlin")


@pytest.fixture(scope="module")
def worn(tmp_path_factory):
    """Twelve minutes through the whole pipeline, from just before bedtime."""
    path = tmp_path_factory.mktemp("worn") / "worn.db"
    marks = [Event(100, "symptom", "dizzy " + "w" * 150), Event(360, "sleep", "")]
    simulate(path, WEARER, 720, datetime(2025, 3, 4, 22, 54), (60, 500), marks)
    return path


@pytest.fixture
def day(tmp_path):
    return write(tmp_path / "day.db", two_levels())


@pytest.fixture
def named(tmp_path):
    with Register.open() as register:
        patient = register.add(NAME, age=58, illnesses=("şeker hastalığı",))
    marks = [Event(HOUR, "symptom", "Ayşe saw me <faint>")]
    parts = {"patient": patient.id, "source": "sukru.csv", "events": marks}
    return write(tmp_path / "named.db", two_levels(), **parts)


def page_text(path):
    page = re.sub(r"<(style|svg).*?</\1>", "", path.read_text(encoding="utf-8"), flags=re.DOTALL)
    return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", page)).split())


def pdf_text(path):
    return " ".join(" ".join(page.extract_text() for page in PdfReader(path).pages).split())


def written(cuffless, recording, *flags, suffix=".html"):
    out = recording.with_suffix(suffix)
    assert cuffless("report", recording, "-o", out, "--force", *flags).status == 0
    return (pdf_text if suffix == ".pdf" else page_text)(out)


def sleep_hours(found):
    return [(start / HOUR, end / HOUR) for start, end in found["sleep"]["spans"]]


def test_the_page_and_the_pdf_both_carry_every_word(cuffless, worn):
    with RecordingReader(worn) as recording:
        document = compose(study_recording(recording))
    assert {"Heart-rate variability", "Sample strips"} < {part.title for part in document.sections}
    for suffix in (".html", ".pdf"):
        text = written(cuffless, worn, suffix=suffix).replace(" ", "").lower()
        assert "simulatedrecording" in text[:120]
        assert [t for t in document.texts() if t.replace(" ", "").lower() not in text] == []
    page = worn.with_suffix(".html").read_text(encoding="utf-8")
    assert not re.search(r"<script|https?:|@import|\ssrc=|url\([^#]", page)
    ids = re.findall(r' id="([^"]+)"', page)
    assert len(ids) == len(set(ids))
    assert set(re.findall(r'(?:href="|url\()#([^")]+)', page)) <= set(ids)


def test_the_page_fits_a_phone_and_a_desk_in_a_real_browser(worn, day, tmp_path):
    with RecordingReader(worn) as recording, RecordingReader(day) as whole_day:
        brief, long = (compose(study_recording(each)) for each in (recording, whole_day))
    tables = [part for part in long.sections if part.title.startswith(("Level", "Hour"))]
    page = render_page(replace(brief, sections=[*brief.sections, *tables]))
    (tmp_path / "worn.html").write_text(page, encoding="utf-8")
    measure = """(document, window) => ({
        spill: [document.documentElement, ...document.querySelectorAll(".scroll, .card")]
            .filter(box => box.scrollWidth > box.clientWidth).length,
        charts: [...document.querySelectorAll("svg")].map(svg => svg.getBoundingClientRect().width
            / svg.viewBox.baseVal.width).filter(scale => scale > 0),
        fetched: window.performance.getEntriesByType("resource").length,
        title: document.querySelector("h1").innerText,
    })"""
    for seen in browser.evaluate(tmp_path / "worn.html", (375, 1200), measure, tmp_path):
        assert (seen["spill"], seen["fetched"]) == (0, 0)
        assert seen["title"] == "Ambulatory blood pressure report"
        assert len(seen["charts"]) == 4
        assert min(seen["charts"]) * 8.5 > 10, "the charts' labels are too small, in pixels"


def test_the_figures_of_a_simulation_are_the_wearers(cuffless, worn):
    found = cuffless("report", worn, "--json").json
    assert found["simulated"]
    assert found["awake"]["hr"] > found["asleep"]["hr"]
    assert found["hrv"]["asleep"]["mean_ms"] > found["hrv"]["awake"]["mean_ms"]
    true_rr_ms = 1000 * np.diff(WEARER.beats(0, 720)["t"])
    assert found["hrv"]["whole"]["mean_ms"] == pytest.approx(true_rr_ms.mean(), rel=0.01)
    quality = found["quality"]
    assert quality["beats"] == pytest.approx(len(true_rr_ms), abs=3)
    assert quality["accepted"] + sum(quality["rejected"].values()) == quality["beats"]
    without_finger, with_finger = (int(t / quality["bin_s"]) for t in (230, 450))
    assert quality["accepted_share"][without_finger] == 0
    assert quality["accepted_share"][with_finger] > 0.85


def test_a_strips_landmarks_lie_on_its_waves(worn):
    with RecordingReader(worn) as recording:
        strips = study_recording(recording).strips
    assert [strip.title.split()[0] for strip in strips] == ["Awake", "Asleep", "Rejected"]
    beats, (t, ppg) = strips[0].beats, strips[0].signals["ppg"]
    beats = beats[(beats["t"] > t[0]) & (beats["t"] < t[-1] - 1)]
    peaks = np.interp(beats["t"] + (beats["ptt1_ms"] + beats["delay_ms"]) / 1000, t, ppg)
    assert peaks.min() > np.percentile(ppg, 85)


@pytest.mark.parametrize("suffix", [".html", ".pdf"])
def test_a_name_is_shown_as_it_was_typed(cuffless, named, suffix):
    text = written(cuffless, named, suffix=suffix)
    assert f"Patient: {NAME}" in text
    assert "şeker hastalığı" in text
    assert "Ayşe saw me <faint>" in text


def test_an_anonymous_report_holds_nothing_that_names_the_patient(cuffless, named, tmp_path):
    out = cuffless("report", named, "-o", tmp_path / "a.html", "--anonymous", "--json")
    with RecordingReader(named) as recording:
        secrets = ("Şükrü", "şeker", "Ayşe", "sukru", "58 years", recording.header.patient)
    everything = out.out + out.err + (tmp_path / "a.html").read_text(encoding="utf-8")
    assert [secret for secret in secrets if secret in everything] == []


@pytest.mark.parametrize("register", [None, b"not a register"])
def test_a_report_is_made_without_the_register(cuffless, tmp_path, register):
    if register:
        default_path().parent.mkdir(parents=True)
        default_path().write_bytes(register)
    path = write(tmp_path / "a.db", two_levels(), patient="p0a1b2c3d", **sure(two_levels()))
    out = cuffless("report", path, "--json")
    assert (out.json["patient"], out.json["dip_category"]) == (None, "dipper")
    assert "p0a1b2c3d is not in this computer's register" in out.err
    assert default_path().exists() == bool(register)


@pytest.mark.parametrize(
    ("readings", "parts", "reason"),
    [
        (two_levels(19), {"hours": 19}, "too short"),
        (two_levels(calibrated=False), {}, "uncalibrated"),
        (two_levels(), {"start": None}, "no start date"),
        (two_levels(nights=((1, 9),)), {}, "heart ran faster in the assumed night"),
        ([], {"events": [Event(0, "no_ppg", "There is no PPG.")]}, "There is no PPG."),
        ([], {"hours": 0, "start": None}, "No heartbeat was found"),
    ],
)
def test_a_report_with_no_category_says_why(cuffless, tmp_path, readings, parts, reason):
    text = written(cuffless, write(tmp_path / "a.db", readings, **parts))
    assert reason in text
    assert "no category" in text
    assert not re.search("dipper|riser|hypertension", text, re.IGNORECASE)


@pytest.mark.parametrize(("calibrated", "protocol"), [(True, "one_cuff"), (False, "no_cuff")])
def test_the_track_record_is_that_of_the_very_model_used(cuffless, tmp_path, calibrated, protocol):
    found = find_model("thesis")
    model, identity = found.file_for(None), found.identity
    sbp, dbp, _ = (merit.mae for merit in model.score if merit.protocol == protocol)
    readings = two_levels(calibrated=calibrated)
    same = write(tmp_path / "same.db", readings, model=identity)
    assert cuffless("report", same, "--json").json["track_record"]["mae"] == {
        "sbp": sbp,
        "dbp": dbp,
    }
    retrained = write(tmp_path / "other.db", readings, model=ModelIdentity("thesis", "0" * 64))
    assert cuffless("report", retrained, "--json").json["track_record"] is None


def test_a_recording_that_is_still_being_written_says_so(cuffless, tmp_path):
    found = cuffless("report", write(tmp_path / "a.db", two_levels(), finished=False), "--json")
    assert found.json["notes"] == ["The recording was cut off, or is still being made."]


def test_sleep_comes_from_the_flag_then_the_diary_then_the_marks(cuffless, tmp_path):
    marks = [Event(15 * HOUR, "sleep", ""), Event(21 * HOUR, "wake", "")]
    path = write(tmp_path / "a.db", two_levels(), events=marks)
    diary = tmp_path / "diary.csv"
    diary.write_text("time,event,note\n12:00,medicine,ramipril\n22:30,sleep,\n06:30,wake,\n")
    assert sleep_hours(cuffless("report", path, "--json").json) == [(15, 21)]
    found = cuffless("report", path, "--json", "--diary", diary).json
    assert (sleep_hours(found), found["marks"][0]["detail"]) == ([(13.5, 21.5)], "ramipril")
    found = cuffless("report", path, "--json", "--diary", diary, "--sleep", "1:00-8:00").json
    assert sleep_hours(found) == [(16, 23)]


@pytest.mark.parametrize(
    "hours", ["23:00-07:00", "23-7", "11pm to 7am", "23.00 – 07.00", "2300-0700"]
)
def test_the_hours_of_sleep_are_read_as_people_write_them(cuffless, day, hours):
    assert sleep_hours(cuffless("report", day, "--json", "--sleep", hours).json) == [(14, 22)]


def test_someone_who_sleeps_by_day_is_a_dipper_too(cuffless, tmp_path):
    readings = two_levels(nights=((0, 7), (23, 24)))
    path = write(tmp_path / "a.db", readings, **sure(readings))
    found = cuffless("report", path, "--json", "--sleep", "08:00-16:00").json
    assert (found["dip_percent"]["sbp"], found["dip_category"]) == (15, "dipper")


@pytest.mark.parametrize(
    ("start", "night_h", "clock"),
    [(datetime(2025, 3, 29, 9), 7, [1, 3, 4]), (datetime(2025, 10, 25, 9), 9, [1, 2, 2])],
)
def test_a_night_on_which_the_clocks_change_has_its_true_length(
    cuffless, tmp_path, start, night_h, clock
):
    readings = two_levels(25, nights=((14, 14 + night_h),))
    zoned = write(tmp_path / "zoned.db", readings, 25, start=start.replace(tzinfo=BERLIN))
    naive = write(tmp_path / "naive.db", readings, 25, start=start)
    undated = write(tmp_path / "undated.db", readings, 25, start=None)
    zone = "--zone", "Europe/Berlin"
    for args in ([zoned], [naive, *zone], [undated, *zone, "--start", start]):
        found = cuffless("report", *args, "--json").json
        assert sleep_hours(found) == [(14, 14 + night_h)]
        assert (found["awake"]["sbp"], found["asleep"]["sbp"]) == (140, 119)
        assert [
            datetime.fromisoformat(hour["start"]).hour for hour in found["hours"][16:19]
        ] == clock
        assert "The clocks went" in found["notes"][-1]


def test_start_mends_a_wrong_clock(cuffless, tmp_path):
    path = write(tmp_path / "a.db", two_levels(), start=datetime(1970, 1, 1), **sure(two_levels()))
    found = cuffless("report", path, "--json", "--start", "2025-03-04T09:00+03:00").json
    assert (found["start"], found["dip_category"]) == ("2025-03-04T09:00:00+03:00", "dipper")


def test_several_days_with_an_empty_one_get_their_own_pages(cuffless, tmp_path):
    readings = two_levels(72, nights=((14, 22), (62, 70)), step=900)
    kept = [r for r in readings if not 23 * HOUR < r.t_start < 49 * HOUR]
    cuffs = [CuffReading(t, 140, 90) for t in range(100, 22 * HOUR, 1000)]
    path = write(tmp_path / "a.db", kept, 72, every="15m", cuffs=cuffs)
    text = written(cuffless, path, suffix=".pdf")
    assert re.findall(r"Hour by hour, from (\w+)", text) == ["Tue", "Thu"]
    assert text.count("Time Cuff Estimate Error") > 1, "a long table repeats its headings"


@pytest.mark.parametrize(
    "flags",
    [
        [],
        ["-o", "report.docx"],
        ["--json", "--sleep", "23:00"],
        ["--json", "--sleep", "25:00-07:00"],
        ["--json", "--sleep", "07:00-07:00"],
        ["--json", "--start", "09:00"],
        ["--json", "--start", "03/04/2025 09:00"],
        ["--json", "--zone", "Mars/Olympus"],
    ],
)
def test_a_wrong_flag_gets_one_line(cuffless, day, flags):
    out = cuffless("report", day, *flags)
    assert (out.status, len(out.err.splitlines())) == (2, 1)


def test_a_report_is_not_overwritten_unasked(cuffless, day, tmp_path):
    (out := tmp_path / "old.pdf").write_text("mine")
    assert "--force" in cuffless("report", day, "-o", out).complaint
    assert out.read_text() == "mine"
