import gzip
import io
import time
import zipfile
from contextlib import suppress
from datetime import date, datetime
from zoneinfo import ZoneInfo

import pytest
from babel.dates import format_date

from cuffless.drivers.files.logs import apple_health, cuff_formats
from cuffless.drivers.files.logs.cuff_file import read_cuff_file
from cuffless.drivers.files.tables.dates import parse_written
from cuffless.messages.edits import Edit
from cuffless.messages.errors import InputError
from cuffless.messages.journal import Header, ModelIdentity, Segment
from cuffless.messages.pressure import CuffReading
from cuffless.storage.timeline import Timeline
from tests.drivers.files.test_refusals import ROUNDS, mutations
from tests.saved import save

BERLIN = ZoneInfo("Europe/Berlin")
START = datetime(2025, 3, 14, 21, 30)
READING = [CuffReading(60, 131, 84)]


def record(kind, value, when="2025-03-14 21:31:00 +0100"):
    return (
        f' <Record type="HKQuantityTypeIdentifier{kind}" sourceName="A &amp; B > C" unit="mmHg"'
        f' creationDate="2025-03-15 08:00:00 +0100" startDate="{when}" value="{value}"/>\n'
    )


SYSTOLIC, DIASTOLIC = record("BloodPressureSystolic", 131), record("BloodPressureDiastolic", 84)
APPLE = (
    '<?xml version="1.0"?>\n<!DOCTYPE HealthData [\n<!ATTLIST Broken\n<!ELEMENT Me EMPTY>\n]>\n'
    f'<HealthData locale="de_DE">\n{SYSTOLIC}{record("HeartRate", 70) * 100}{DIASTOLIC}'
    + record("BloodPressureSystolic", 150, "2021-07-01 08:00:00 +0200")
    + record("BloodPressureDiastolic", 95, "2021-07-01 08:00:00 +0200")
    + f'<Correlation type="BloodPressure" note="\v">\n{DIASTOLIC}{SYSTOLIC}</Correlation>\n'
    "</HealthData>\n"
)
SPACELABS = (
    "\n000001\n\n0\n\n13.03.2025\n" + "\n" * 30 + '4\n23,40,140,110,90,70,"",""\n'
    '09,00,120,95,80,70,"",""\n21,30,11,0,0,0,"EB",""\n21,31,131,100,84,68,"",""\n<XML></XML>'
)
WITHINGS = (
    'Date,"Heart rate",Systolic,Diastolic,Comments\n"2025-03-15 07:00:00",61,,,\n'
    '"2025-03-14 21:31:00",68,131,84,\n"2019-12-01 08:00:00",70,90,85,\n'
)


def zipped(**files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in files.items():
            archive.writestr(zipfile.ZipInfo("export/" + name.replace("_", ".")), text, 8)
    return buffer.getvalue()


LOGS = {
    "dot": "Date;Time;Sys;Dia\n14.3.2025;21.31;131;84\n",
    "dot, no date": "time,sbp,dbp\n21.31,131,84\n",
    "dot with seconds": "Date;Time;Sys;Dia\n14.3.2025;21.31.00;131;84\n",
    "dot after the date": "Aika;Yläpaine;Alapaine\n14.3.2025 klo 21.31;131;84\n",
    "decimal comma": "Datum;Zeit;Sys;Dia\n14.03.2025;21,31;131;84\n",
    "four digits": "time,sbp,dbp\n2131,131,84\n",
    "four digits and a date": "date,time,sbp,dbp\n20250314,2131,131,84\n",
    "four digits after the date": "time,sbp,dbp\n14/03/2025 2131,131,84\n",
    "wide digits": "time,sbp,dbp\n\uff16\uff10,\uff11\uff13\uff11,84\n",
    "compact": "time,sbp,dbp\n20250314213100,131,84\n",
    "french": "Date;Heure;Systolique;Diastolique\nven. 14 mars 2025;21h31;131;84\n",
    "spanish": "Día,Hora,SYS,DIA\n14 de marzo de 2025,9:31 p. m.,131,84\n",
    "turkish": "Tarih;Saat;Sistolik;Diyastolik\n14 Mart 2025 Cuma;ÖS 9:31;131;84\n",
    "polish": "Data,Godzina,Skurczowe,Rozkurczowe\n14 marca 2025 r.,21:31,131,84\n",
    "russian": "Дата;Время;Верхнее;Нижнее\n14 марта 2025 г.;21:31;131;84\n",  # noqa: RUF001
    "unknown titles": "Dagsetning,Klukkan,Efri,Neðri\n14. mars 2025,21:31,131,84\n",
    "hour and minute": "Hour,Minute,SYS,DIA\n21,31,131,84\n",
    "every part": "Year,Month,Day,Hour,Min,Sec,SYS,DIA\n2025,3,14,21,31,0,131,84\n",
    "a named month": "Day,Month,Year,Time,SYS,DIA\n14,Mar,2025,21:31,131,84\n"
    "2,Jan,2025,21:31,120,80\n",
    "pm apart": "Date,Time,AM/PM,SYS,DIA\n3/14/2025,9:31,PM,131,84\n",
    "pm apart, no header": "3/14/2025 9:31 PM 131 84\n",
    "minutes and seconds": "min,sec,sbp,dbp\n1,0,131,84\n",
    "no year": "Date,Time,SYS,DIA\n13 Mar,21:31,120,80\n14 Mar,21:31,131,84\n",
    "time and minute": "Time,Minute,SYS,DIA\n21,31,131,84\n",
    "minutes alone": "minutes,SYS,DIA\n1,131,84\n",
    "day and fraction": "Date,Time,SYS,DIA\n45730,0.896527778,131,84\n",
    "map between": "21:31,131,100,84,68\n",
    "map between, no pulse": "21:31,131,100,84\n",
    "map after": "21:31,131,84,100,68\n",
    "pulse after": "21:31,131,84,68\n",
    "pulse first": "21:31,68,131,84\n",
    "diastolic first": "21:31,84,131\n",
    "numbered": "1,14.03.2025,21:31,131,84,68\n",
    "a pair, no header": "21:31,131/84,68\n",
    "began earlier": "time,sbp,dbp\n19:00,120,80\n21:31,131,84\n23:00,125,80\n",
    "failed": "Time,Sys,Dia,Code\n21:30,0,0,EB\n21:30,255,255,\n21:31,131,84,\n21:32,90,70,E2\n",
    "omron": 'Date,Time,Systolic (mmHg),Diastolic (mmHg),Pulse (bpm),Notes\n"Mar 14, 2025",'
    "09:31 pm,131,84,68,-\n",
    "omron with a zone": '"Measurement Date","Timezone","SYS(mmHg)","DIA(mmHg)","Pulse(bpm)",'
    '"IHB detection counts(times)"\n"2025/03/14 20:31","Europe/London","131","84","68","0"\n',
    "omron in japanese": "測定日,タイムゾーン,最高血圧(mmHg),最低血圧(mmHg)\n"
    "2025/03/15 05:31,Asia/Tokyo,131,84\n",
    "zone in the title": "Time (UTC),sbp,dbp\n2025-03-14 20:31,131,84\n",
    "zone by name": "time,sbp,dbp\nFri Mar 14 22:31:00 EET 2025,131,84\n",
    "zone as hours": "time,sbp,dbp\n2025-03-14 23:31 GMT+3,131,84\n",
    "offset column": "time,utc offset,sbp,dbp\n2025-03-14 15:31,-05:00,131,84\n",
    "upload time first": "Upload time,Time,sbp,dbp\n2025-03-15 08:00,2025-03-14 21:31,131,84\n",
    "withings": WITHINGS,
    "withings, zipped": zipped(weight_csv="Date,Weight\n", bp_csv=WITHINGS),
    "spacelabs": SPACELABS,
    "spacelabs from windows": SPACELABS.replace("\n", "\r\n"),
    "apple": APPLE,
    "apple in utf-16": APPLE.encode("utf-16"),
    "apple, zipped": zipped(cda_xml="<ClinicalDocument/>", eksport_xml=APPLE),
    "apple, gzipped": gzip.compress(APPLE.encode(), mtime=0),
}


def read(folder, content, start=START, duration_s=120.0):
    notices = []
    found = read_cuff_file(save(folder, content), start, notices.append, duration_s=duration_s)
    return found, " ".join(notices)


@pytest.fixture
def machine_zone(monkeypatch):
    def set_zone(name):
        monkeypatch.setenv("TZ", name)
        time.tzset()

    yield set_zone
    monkeypatch.undo()
    time.tzset()


@pytest.mark.parametrize("form", LOGS)
def test_every_log_gives_the_one_reading_within_the_recording(tmp_path, form):
    found, told = read(tmp_path, LOGS[form], START.replace(tzinfo=BERLIN))
    assert found == READING
    assert "SBP" in told
    assert "131/84 at 0:01:00" in told


def test_the_columns_and_what_was_left_out_are_told(tmp_path):
    _, told = read(tmp_path, WITHINGS + '"2025-03-14 21:30:10",0,0,0,\n')
    assert "the time from Date, SBP from Systolic, DBP from Diastolic" in told
    assert "failed measurement: line 5" in told
    assert "Left out 1 cuff reading from outside the recording" in told


@pytest.mark.parametrize(
    ("rows", "times"),
    [
        ("120,120,80\n300,120,80", [120, 300]),
        ("2200,120,80", [2200]),
        ("2131,120,80\n2145,120,80", [60, 900]),
        ("2200,120,80\n0030,120,80", [1800, 10800]),
        ("21.4,120,80\n22.15,120,80", [600, 2700]),
        ("10.25,120,80\n300.5,120,80", [10.25, 300.5]),
    ],
)
def test_a_column_of_numbers_is_seconds_or_clock_times_as_a_whole(tmp_path, rows, times):
    found, _ = read(tmp_path, f"time,sbp,dbp\n{rows}\n", duration_s=86400)
    assert [reading.t for reading in found] == times


def test_a_column_that_counts_days_is_used(tmp_path):
    found, _ = read(tmp_path, "day,time,sbp,dbp\n1,21:31,131,84\n3,21:32,120,80\n", duration_s=None)
    assert [reading.t for reading in found] == [60, 2 * 86400 + 120]


def test_a_normal_pulse_is_not_taken_for_the_diastolic_pressure(tmp_path):
    assert read(tmp_path, "60,120,80,60\n")[0] == [CuffReading(60, 120, 80)]


@pytest.mark.parametrize("language", ["cs", "de", "el", "es", "fi", "fr", "hr", "hu", "pt", "tr"])
def test_every_month_is_read_in_its_short_and_long_form(language):
    for day in (date(2025, month, 14) for month in range(1, 13)):
        for pattern in ("d MMM y", "EEEE, d MMMM y"):
            assert day in parse_written(format_date(day, pattern, language)).dates


@pytest.mark.parametrize("written", ["03/11/2025", "11/03/2025", "3 listopada 2025"])
def test_the_recording_decides_an_ambiguous_date(tmp_path, written):
    content = f"date,time,sbp,dbp\n{written},21:31,131,84\n"
    found, told = read(tmp_path, content, datetime(2025, 11, 3, 21, 30))
    assert found == READING
    assert "read as 2025-11-03" in told


def test_a_start_without_a_zone_is_in_the_zone_of_the_machine(tmp_path, machine_zone):
    machine_zone("Europe/Berlin")
    found, told = read(tmp_path, "time,sbp,dbp\n2025-03-14T21:33:00Z,131,84\n", duration_s=4000)
    assert [reading.t for reading in found] == [3780]
    assert "this machine's zone" in told


def test_the_zone_of_the_log_is_taken_if_only_that_fits_but_never_utc(tmp_path, machine_zone):
    machine_zone("America/New_York")
    found, told = read(tmp_path, APPLE)
    assert found == READING
    assert "21:30 +0100" in told
    found, told = read(tmp_path, "time,sbp,dbp\n2025-03-14T21:31:00Z,131,84\n")
    assert found == []
    assert "3 h 59 min before its start" in told


def test_an_apple_export_reads_the_same_wherever_it_is_cut_into_pieces(tmp_path, monkeypatch):
    monkeypatch.setattr(cuff_formats, "_OPENING_BYTES", 50)
    monkeypatch.setattr(cuff_formats, "_PIECE_BYTES", 37)
    assert read(tmp_path, APPLE, START.replace(tzinfo=BERLIN))[0] == READING


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (APPLE[:-300], "cut short"),
        (APPLE.replace("]>", '<!ENTITY a "&b;&b;">]>'), "XML entities"),
        ("<HealthData>" + "<a>" * 99 + "</a>" * 99 + "</HealthData>", "nested more than 32"),
        ("<HealthData><a b='" + "c" * 1_100_000, "tag of over 1 MB"),
        ('<?xml version="1.0"?><ClinicalDocument/>', "not Apple Health's"),
        (zipped(a_csv="1", b_csv="2"), "holds neither"),
        (zipped(a_zip=zipped(a_csv="1")), "another archive"),
        (zipped(a_csv="0" * 17_000_000), "over 16 MB"),
        (zipped(a_xml=APPLE)[:200], "cut short, damaged"),
        (SPACELABS.replace("13.03.2025", ""), "no date"),
        ("time,zone,sbp,dbp\n21:31,Mars/Olympus,131,84\n", "not a time zone"),
        ("time,sbp,dbp\n2025-03-14 21:31 CST,131,84\n", "not a time"),
        ("date,time,sbp,dbp\n31.02.2025,21:31,131,84\n", "not a time"),
        ("date,sbp,dbp\n2025-03-14,131,84\n", "not a time"),
        ("time,sbp,dbp\n21:31,0,0\n", "Every measurement in it failed"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 31 else "",
)
def test_a_bad_log_gets_one_line_with_the_cause(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, content)


def test_an_export_has_a_limit_on_its_unpacked_size(tmp_path, monkeypatch):
    monkeypatch.setattr(apple_health, "MAX_BYTES", 5000)
    with pytest.raises(InputError, match="the limit for such a file"):
        read(tmp_path, LOGS["apple, gzipped"])


@pytest.mark.parametrize(
    "form", ["apple", "apple, zipped", "spacelabs", "every part", "map between", "offset column"]
)
def test_a_damaged_log_is_read_in_order_or_refused(tmp_path, form):
    original = LOGS[form] if isinstance(LOGS[form], bytes) else LOGS[form].encode()
    for content in mutations(original, ROUNDS):
        with suppress(InputError):
            times = [reading.t for reading in read(tmp_path, content)[0]]
            assert times == sorted(times)
            assert all(-60 <= t <= 120 for t in times)


def test_a_clock_time_after_a_power_cut_is_placed_by_the_timeline(tmp_path):
    header = Header("id", "ads1115", ModelIdentity("", ""), {}, start=START)
    runs = [Segment(1, 0, 100, finished=False), Segment(2, 102, 500, finished=True)]
    restart = Edit(action="run_start", t=102, text="2025-03-14T23:00")
    timeline = Timeline.of(header, runs, [], [restart])
    path = save(tmp_path, "time,sbp,dbp\n21:31,131,84\n23:01,120,80\n400,125,80\n")
    found = read_cuff_file(path, START, duration_s=500, timeline=timeline)
    assert [reading.t for reading in found] == [60, 162, 400]


@pytest.mark.parametrize(
    "text",
    [
        "Data,Hora,SYS,DIA\n14/03/2025,21h31min,131,84",
        "Datum;Zeit;SYS;DIA\n14.03.2025;21.31 Uhr;131;84",
        "Pvm;Aika;SYS;DIA\n14.3.2025;klo 21.31;131;84",
        "time,sys,dia\nFri Mar 14 2025 22:31:00 GMT+0200 (Eastern European Standard Time),131,84",
        "time,utc_offset_min,sys,dia\n2025-03-14 22:31,120,131,84",
        "Y,M,D,H,Min,Sys,Dia\n2025,3,14,21,31,131,84",
        "Hr,Min,Sys,Dia,HR\n21,31,131,84,68",
        "HR,Hour,Min,Sys,Dia\n68,21,31,131,84",
        "Min,Sys,Dia,HR\n1,131,84,68",
        "Time,Target Systolic,Target Diastolic,Systolic,Diastolic\n21:31,120,80,131,84",
    ],
)
def test_a_title_or_a_time_with_two_meanings_gets_the_right_one(tmp_path, text):
    path = save(tmp_path, text + "\n")
    assert read_cuff_file(path, START.replace(tzinfo=BERLIN)) == READING


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("21,31,131,84,68", "split over several columns"),
        ("2025,3,14,21,31,131,84", "split over several columns"),
        ("time,offset,sys,dia\n2025-03-14 22:31,120,131,84", "'120' is not a time zone"),
    ],
)
def test_a_time_that_only_a_title_could_explain_is_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read_cuff_file(save(tmp_path, text + "\n"), START)
