from datetime import datetime, time
from zoneinfo import ZoneInfo

import openpyxl
import pytest

from cuffless.drivers.files.logs.cuff_file import read_cuff_file
from cuffless.drivers.files.logs.diary import read_diary
from cuffless.messages.errors import InputError
from cuffless.messages.pressure import CuffReading
from tests.saved import save

START = datetime(2025, 3, 13, 23, 50)
READINGS = [CuffReading(300, 120, 80), CuffReading(1200, 131.5, 85)]
CLEAN = "time,sbp,dbp\n300,120,80\n1200,131.5,85\n"
HOUR = 3600

CUFF_FORMS = {
    "clean": CLEAN,
    "utf-16": CLEAN.encode("utf-16"),
    "turkish": "Ölçümler\nSAAT;BÜYÜK;KÜÇÜK\n23:55;120;80\n00:10;131,5;85\n".encode("cp1254"),
    "no header": "300\t120\t80\n1200\t131,5\t85",
    "spaces": " time  sbp dbp\n  300  120  80\n 1200 131.5 85\n",
    "title, units and empty rows": "Cuff\n\nTime,SYS,DIA\nmin,mmHg,mmHg\n5,120,80\n,,\n20,131.5,85",
    "other order and columns": "dbp,pulse,sbp,t\n85,70,131.5,1200\n80,71,120,300\n",
    "one pressure column": "time,bp\n5m,120/80\n20m,131.5/85 mmHg\n",
    "twelve hours": "time,sbp,dbp\n11:55 PM,120,80\n12:10 AM,131.5,85\n",
    "newest first": "time,sbp,dbp\n00:10,131.5,85\n23:55,120,80\n",
    "date-times": "time,sbp,dbp\n2025-03-13T23:55:00,120,80\n14.03.2025 00:10,131.5,85\n",
    "a date column": "Date,Time,Systolic (mmHg),Diastolic (mmHg)\n"
    "3/13/25,23:55,120,80\nMar 14 2025,0:10,131.5,85\n",
    "thousands": "time;sbp;dbp\n300,0;120;80\n1.200,0;131,5;85\n",
    "quoted thousands": 'time,sbp,dbp\n300,120,80\n"1,200",131.5,85\n',
    "serial dates": "time,sbp,dbp\n45729.9965277778,120,80\n45730.0069444444,131.5,85\n",
    "averages below": CLEAN + "Average,125.75,82.5\n",
    "on its side": "time,300,1200\nsbp,120,131.5\ndbp,80,85\n",
    "cut off": CLEAN + "1500,125,8",
}


@pytest.mark.parametrize("form", CUFF_FORMS)
def test_every_form_of_a_cuff_file_reads_like_the_clean_one(tmp_path, form):
    assert read_cuff_file(save(tmp_path, CUFF_FORMS[form]), START) == READINGS


def test_a_cuff_file_may_be_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Date", "Time", "SBP", "DBP"])
    book.active.append([datetime(2025, 3, 13), time(23, 55), 120, 80])
    book.active.append([datetime(2025, 3, 14), time(0, 10), 131.5, 85])
    book.save(tmp_path / "cuff.xlsx")
    assert read_cuff_file(tmp_path / "cuff.xlsx", START) == READINGS


def test_failed_measurements_are_skipped_and_reported(tmp_path):
    notices = []
    path = save(tmp_path, CLEAN + "1500,Error,\n")
    assert read_cuff_file(path, None, notices.append) == READINGS
    assert "Skipped 1 line of signal.csv that could not be read: line 4." in notices


@pytest.mark.parametrize(
    ("content", "start", "cause"),
    [
        ("time,sbp,dbp\n0,80,120\n", None, "line 2: 80/120 is not a possible pressure"),
        ("time,sbp,dbp\n0,12O,80\n", None, "line 2: '12O' is not a pressure"),
        ("time,sbp,dbp\nsoon,120,80\n", None, "line 2: 'soon' is not a time"),
        ("time,sbp,dbp\n10:00,120,80\n", None, "no start time. Give seconds"),
        ("time,sbp,dbp\n03/04/2025 10:00,120,80\n", START, "line 2: the date is ambiguous"),
        ("time,sbp,dbp\n2024-03-13 10:00,120,80\n", START, "366 days from the start"),
        ("time;sbp;dbp\n1.200;120;80\n", None, "line 2: 1.200 is ambiguous"),
        ("time,sbp\n0,120\n", None, "no dbp column"),
        ("time,sbp,dbp\n", None, "holds no cuff readings"),
    ],
)
def test_a_faulty_cuff_file_is_refused_with_its_line(tmp_path, content, start, cause):
    with pytest.raises(InputError, match=cause):
        read_cuff_file(save(tmp_path, content), start)


def marks(folder, content, start=START):
    return [(event.t / HOUR, event.kind) for event in read_diary(save(folder, content), start)]


@pytest.mark.parametrize(
    "content",
    [
        "time,event\n00:20,sleep\n07:20,wake\n23:20,sleep\n06:50,wake\n",
        "Saat;Olay\n00:20;Yattı\n07:20;UYANDI\n23:20;uyku\n06:50;kalktı\n",
        "1800,went to bed\n7.5h,woke up\n23h30m,Lights out\n31h,got out of bed\n",
        "sleep,wake\n00:20,07:20\n23:20,06:50\n",
        "Date,Bedtime,Wake time\n2025-03-14,00:20,07:20\n2025-03-14,23:20,06:50\n",
    ],
)
def test_a_diary_runs_on_over_several_nights(tmp_path, content):
    expected = [(0.5, "sleep"), (7.5, "wake"), (23.5, "sleep"), (31, "wake")]
    assert marks(tmp_path, content) == expected


def test_a_diary_keeps_its_notes_and_reports_what_is_no_mark(tmp_path):
    notices = []
    path = save(tmp_path, 'time,event,note\n60,Dizzy,"on the stairs, briefly"\n90,,\n')
    [event] = read_diary(path, None, notices.append)
    assert (event.kind, event.detail) == ("symptom", "Dizzy: on the stairs, briefly")
    assert "line 3" in notices[0]


def test_the_night_when_the_clocks_go_forward_is_an_hour_shorter(tmp_path):
    start = datetime(2025, 3, 29, 22, tzinfo=ZoneInfo("Europe/Berlin"))
    assert marks(tmp_path, "sleep,wake\n23:00,07:00\n", start) == [(1, "sleep"), (8, "wake")]


def test_any_other_label_in_a_diary_is_a_mark(tmp_path):
    path = save(tmp_path, "time,phase,note\n60,Stand up,\n90,tilt,70°\n120,bed rest,\n")
    found = [(event.t, event.kind, event.detail) for event in read_diary(path, None)]
    assert found == [(60, "mark", "Stand up"), (90, "mark", "tilt 70°"), (120, "mark", "bed rest")]


@pytest.mark.parametrize(
    "content",
    [
        "sleep;wake\n00.20;07.20\n",
        "Datum;Zeit;Ereignis\n14. März 2025;0020;schlafen\n14. März 2025;0720;aufgewacht\n",
        "hour,minute,event\n0,20,sleep\n7,20,wake\n",
    ],
)
def test_a_diary_takes_the_same_times_as_a_cuff_log(tmp_path, content):
    assert marks(tmp_path, content) == [(0.5, "sleep"), (7.5, "wake")]
