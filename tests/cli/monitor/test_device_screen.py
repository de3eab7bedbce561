import numpy as np
import pytest

from cuffless.cli.monitor import digits, plot
from cuffless.cli.monitor.advice import advise
from cuffless.cli.monitor.glyphs import ASCII, BRAILLE, BY_NAME, CONSOLE, choose
from cuffless.cli.monitor.painter import transliterated
from cuffless.cli.monitor.playback import PlaybackClock
from cuffless.cli.monitor.rows import clipped, length, words
from cuffless.cli.monitor.strip import ACCEPTED, REJECTED
from cuffless.messages import wire
from cuffless.messages.beats import REJECTIONS
from cuffless.messages.pressure import CuffReading
from cuffless.messages.samples import ABP, Channel
from cuffless.messages.wave import WAVE_CHANNEL
from tests.screens import CHANNELS, Bed, calibrated_bed, rows_of, shown, text_of


def has_large(text, screen, font=digits.LARGE):
    return all(row in screen for row in digits.spell(text, font))


def plot_under(label, screen, rows=3):
    """The heading of a trace, and the rows below it."""
    lines = screen.splitlines()
    top = next(y for y, line in enumerate(lines) if line.startswith(f" {label}"))
    return lines[top : top + rows]


def columns_with(line, wanted):
    return [x for x, character in enumerate(line) if wanted(character)]


def with_wave(*, calibrated=True):
    bed = calibrated_bed(channels=(*CHANNELS, WAVE_CHANNEL))
    t = np.arange(290, 306, 0.008)
    values = (100 + 20 * np.sin(2 * np.pi * t)).tolist()
    bed.tell(wire.WaveMessage, t=t.tolist(), values=values, unit="mmHg", calibrated=calibrated)
    return bed


@pytest.mark.parametrize(("size", "font"), [((80, 24), digits.LARGE), ((60, 20), digits.SMALL)])
def test_both_usual_screens_show_everything(size, font):
    bed = calibrated_bed()
    screen = shown(bed, size=size)
    assert bed.heart_rate == pytest.approx(72, abs=4)
    assert all(has_large(text, screen, font) for text in ("124/79", "94", f"{bed.heart_rate:.0f}"))
    for text in ("111–137 / 71–87", "4 min ago", "0:05:10", "12 GB free", "live", "100%"):
        assert text in screen
    assert all(plot_under(label, screen)[1].strip() for label in ("ECG", "PPG", "BP"))


@pytest.mark.parametrize("glyphs", BY_NAME.values(), ids=BY_NAME)
def test_at_any_size_it_fits_and_no_number_loses_its_warning(glyphs):
    bed = with_wave(calibrated=False)
    bed.reach(310, simulated=True)
    bed.read(305, sbp=188, dbp=108, map=135, calibrated=False)
    for width in (1, 9, 16, 24, 33, 47, 60, 80, 133):
        for height in (1, 2, 4, 7, 11, 16, 20, 24, 50):
            rows = rows_of(bed, size=(width, height), glyphs=glyphs)
            screen = "\n".join(map(text_of, rows))
            assert len(rows) == height
            assert max(map(length, rows)) <= max(width - 1, 2)
            if "188/108" in screen or any(has_large("188/108", screen, f) for f in glyphs.fonts):
                assert "uncal" in screen.lower()
                assert "SIMULATED" in screen
            assert ("ABP" in screen) == ("reconstructed" in screen)
            assert "?" not in transliterated(screen, glyphs)


def test_r_peaks_are_marked_above_the_spikes_and_pulses_a_transit_time_later():
    screen = shown(calibrated_bed())
    heading, top, _ = plot_under("ECG", screen)
    r_peaks = columns_with(heading, ACCEPTED.__eq__)
    spikes = columns_with(top, lambda character: character != " ")
    assert len(r_peaks) == 5
    assert all(min(abs(x - spike) for spike in spikes) == 0 for x in r_peaks)
    assert all(min(abs(x - spike) for x in r_peaks) <= 1 for spike in spikes)
    pulses = columns_with(plot_under("PPG", screen)[0], ACCEPTED.__eq__)
    assert all(x + 4 in pulses or x + 5 in pulses for x in r_peaks[:-1])


def test_an_upside_down_ecg_is_turned_over():
    upright, inverted = calibrated_bed(), calibrated_bed()
    t, values = upright.traces["ecg"].between(0, 400)
    inverted.tell(wire.SamplesMessage, channel="ecg", t=t.tolist(), values=(-values).tolist())
    inverted.note(0, "ecg_inverted")
    assert shown(inverted) == shown(upright)


def test_one_sample_is_not_missed_between_two_dots_and_a_gap_is_not_bridged():
    t = np.r_[np.arange(0, 2, 0.001), np.arange(3, 4, 0.001)]
    low, high = plot.envelope(t, 1.0 * (np.arange(len(t)) == 777), np.arange(8) / 2 + 0.01, 0.15)
    np.testing.assert_array_equal(high, [0, 1, 0, 0, np.nan, 0, 0])
    assert np.nanmax(low) == 0


def test_a_reading_greys_out_when_the_next_is_overdue_and_then_goes():
    bed = calibrated_bed()

    def at(t):
        bed.beat_to(t)
        ink = digits.spell("124/79", digits.LARGE)[1]
        return [str(part.style) for row in rows_of(bed) for part in row if part.text == ink]

    assert at(370) == ["bold"]
    assert at(380) == ["dim"]
    assert "old, 1 min ago" in shown(bed)
    assert at(440) == []
    assert "124" not in shown(bed)


def test_a_reading_lasts_until_the_next_is_due():
    bed = calibrated_bed()
    bed.beat_to(1400, every_s=1200)
    assert bed.reading_age == "fresh"
    assert "18 min ago" in shown(bed)


def test_without_a_link_the_numbers_grey_out_and_then_go():
    bed = calibrated_bed()
    bed.link.state, bed.link.silent_s = "lost", 5
    assert all(text in shown(bed) for text in ("lost 5 s", "Link lost", "old, ", "124/79"))
    bed.link.silent_s = 31
    assert (bed.reading, bed.heart_rate, bed.quality) == (None, None, None)
    assert "124/79" not in shown(bed)


@pytest.mark.parametrize(
    ("trouble", "cure", "advice", "has_rate"),
    [
        ("ppg_flat", "ppg_ok", "Finger off the sensor", True),
        ("lead_off", "lead_on", "Loose electrode", False),
        ("ecg_flat", "ecg_ok", "No ECG", False),
        ("adc_fault", "adc_recovered", "The ADS1115 is silent", False),
    ],
)
def test_a_trouble_is_named_until_it_is_over(trouble, cure, advice, has_rate):
    bed = calibrated_bed()
    bed.note(305, trouble)
    assert advice in shown(bed, size=(60, 20))
    assert (bed.reading_age, bed.heart_rate is not None) == ("old", has_rate)
    bed.note(308, cure)
    bed.note(290, trouble)
    assert advise(bed).state == "Good signal"


def test_the_leading_cause_of_rejection_is_named():
    few, many = Bed(), Bed()
    few.beat_to(100, lambda n: "ectopic" if n % 10 == 3 else None)
    many.beat_to(100, lambda n: ("noise", "noise", "S3", None)[n % 4])
    assert few.quality.share == pytest.approx(0.9, abs=0.02)
    assert "rejected: early beats" in shown(few, size=(100, 24))
    assert many.quality.share == pytest.approx(0.25, abs=0.03)
    assert "Movement or noise. Keep still." in shown(many)
    assert REJECTED in plot_under("ECG", shown(many))[0]


@pytest.mark.parametrize("cause", REJECTIONS)
def test_every_reason_for_rejection_has_its_advice(cause):
    bed = Bed()
    bed.beat_to(100, lambda _: cause)
    assert not advise(bed).state.startswith(("Rejected", "Good"))


def test_a_cuff_reading_does_not_make_the_reading_before_it_calibrated():
    bed = Bed()
    bed.beat_to(70)
    bed.read(60, calibrated=False)
    assert all(text in shown(bed) for text in ("UNCALIBRATED", "Enter a cuff reading"))
    bed.reach(70, cuff=CuffReading(68, 120, 80))
    bed.note(68, "calibrated")
    assert all(text in shown(bed) for text in ("UNCALIBRATED", "cuff 120/80, just now"))
    assert "calibrated to" not in shown(bed)


def test_a_window_that_gave_no_reading_says_why():
    bed = calibrated_bed()
    bed.beat_to(362)
    bed.note(300, "no_reading", "No reading for 60 s: take a cuff reading.")
    assert "No reading for 60 s: take a cuff reading" in shown(bed)
    bed.beat_to(400)
    assert advise(bed).state == "Good signal"


@pytest.mark.parametrize(
    ("kind", "advice"), [("cuff_unused", "not used"), ("cuff_questioned", "set aside")]
)
def test_a_cuff_reading_that_was_not_used_does_not_renew_the_calibration(kind, advice):
    bed = calibrated_bed(cuff=CuffReading(305, 150, 90))
    bed.note(305, kind)
    assert all(text in shown(bed) for text in ("calibrated 4 min ago", advice))


def test_the_trend_follows_the_pressure_breaks_without_readings_and_shows_the_marks():
    bed = calibrated_bed()
    bed.read(120, sbp=100, dbp=70)
    bed.read(240, sbp=160, dbp=70)
    bed.note(200, "medicine")
    heading, top, *lower = plot_under("BP", shown(bed), 4)
    assert heading.index("cuff") < heading.index("medicine") < heading.index("trend, 10 min")
    assert top.startswith(" 160")
    highest = np.array(columns_with(top[6:], lambda character: character != " ")) * 600 / 73
    assert 170 < highest.min() < highest.max() < 260
    inked = [any(row[6 + x] != " " for row in (top, *lower)) for x in (3, 11, 18, 26, 33, 40)]
    assert inked == [False, True, False, True, True, False]


def test_the_newest_mark_is_never_hidden_by_the_trends_title():
    bed = calibrated_bed()
    bed.beat_to(599)
    bed.note(598, "symptom")
    heading = plot_under("BP", shown(bed))[0]
    assert heading.endswith("symptom ▾")
    assert heading.index("cuff") < heading.index("trend, 10 min")


def test_the_reconstructed_wave_says_what_it_is_and_has_a_scale_only_if_calibrated():
    heading, top, _ = plot_under("ABP", shown(with_wave()))
    assert all(text in heading for text in ("reconstructed", "mmHg", "6 s behind"))
    assert top.startswith(" 120")
    heading, top, _ = plot_under("ABP", shown(with_wave(calibrated=False)))
    assert all(text in heading for text in ("reconstructed", "uncalibrated"))
    assert top.strip()
    assert "120" not in top


def test_a_measured_arterial_line_is_not_called_reconstructed():
    screen = shown(calibrated_bed(channels=(*CHANNELS, Channel(ABP, 125))))
    assert "arterial line" in screen
    assert "reconstructed" not in screen


def test_nothing_of_one_recording_shows_in_the_next():
    bed = calibrated_bed()
    bed.reach(2, recording="r2")
    assert (bed.readings, bed.beats, bed.calibrated_t) == ([], [], None)
    assert all(text in shown(bed) for text in ("0:00:02", "Learning the signal"))


def test_a_fast_replay_scrolls_at_the_speed_of_life():
    playback = PlaybackClock()
    for second in range(4):
        playback.note(15.0 * second, second)
    assert playback.speed == 15
    assert [playback.shown_t(15.0 * s, s) for s in (4, 5, 6, 9)] == [60, 61, 62, 135]


def test_a_number_is_never_cut_in_half():
    assert text_of(clipped(words("Stored 120/100 now"), 13)) == "Stored…"


def test_a_disk_that_is_filling_is_told():
    assert "The disk is full in about" in shown(calibrated_bed(disk_free_mb=30))


@pytest.mark.parametrize(
    ("encoding", "environ", "glyphs"),
    [
        ("utf-8", {"TERM": "xterm", "LANG": "tr_TR.UTF-8"}, BRAILLE),
        ("utf-8", {"TERM": "linux"}, CONSOLE),
        ("utf-8", {"TERM": "xterm", "LC_ALL": "C"}, ASCII),
        ("cp1252", {}, ASCII),
    ],
)
def test_it_draws_with_what_the_terminal_has(encoding, environ, glyphs):
    assert choose(encoding, environ) is glyphs
