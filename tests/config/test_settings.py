import pytest

from cuffless.config.durations import format_duration, parse_duration
from cuffless.config.settings import Settings, load_settings, override
from cuffless.messages.errors import InputError, UsageError

TEXT = '# Şule’nin ayarları\n[analysis]\nwindow = "45s"\nmains = 60\n[adc]\naddress = 0x49\n'


def written(tmp_path, text, encoding="utf-8"):
    path = tmp_path / "settings.toml"
    path.write_bytes(text.encode(encoding))
    return path


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1254"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_a_settings_file_reads_the_same_however_it_was_saved(tmp_path, encoding, ending):
    settings = load_settings(written(tmp_path, TEXT.replace("\n", ending), encoding))
    assert (settings.analysis.window_s, settings.analysis.mains) == (45, 60)
    assert settings.adc.address == 0x49


def test_case_and_quotes_do_not_matter(tmp_path):
    text = '[Analysis]\nMains = "50"\nCHAIN = "Thesis-Clean"\nppg-delay-ms = "12,5"\n'
    analysis = load_settings(written(tmp_path, text)).analysis
    assert (analysis.mains, analysis.chain, analysis.ppg_delay_ms) == (50, "thesis-clean", 12.5)


def test_flags_override_the_file_and_leave_the_rest(tmp_path, monkeypatch):
    monkeypatch.setenv("CUFFLESS_CONFIG", str(written(tmp_path, TEXT)))
    analysis = override(load_settings().analysis, {"window": "2m", "mains": None})
    assert (analysis.window_s, analysis.mains) == (120, 60)


def test_with_no_file_there_are_the_defaults():
    assert load_settings() == Settings()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[analysis]\nwindwo = 30", "no setting 'windwo'. Choose from: chain, model, window"),
        ("[analisys]\nwindow = 30", "Choose from: analysis, adc"),
        ("data_rate = 860", r"Put it under \[adc\]"),
        ("adc = 3", "is a table"),
        ('[analysis]\nchain = "best"', "default, thesis-clean, thesis-sensor"),
        ("[analysis]\nmains = 55", "50, 60, auto, off"),
        ('[analysis]\nwindow = "4m"', "15s to 3m"),
        ('[analysis]\nevery = "1m"', "2m to 60m"),
        ("[analysis]\nppg_delay_ms = nan", "Choose from -500 to 2000"),
        ("[adc]\ndata_rate = 500", "475, 860"),
        ('[adc]\nbus = "one"', "a whole number"),
        ("[analysis]\nwindow = 30s", "line 2"),
    ],
)
def test_a_wrong_key_or_value_is_named_with_its_choices(tmp_path, text, words):
    with pytest.raises(UsageError, match=f"settings.toml: .*{words}"):
        load_settings(written(tmp_path, text))


def test_a_named_file_must_exist(tmp_path):
    with pytest.raises(InputError, match="Cannot read"):
        load_settings(tmp_path / "none.toml")


@pytest.mark.parametrize(
    ("text", "seconds"),
    [("90s", 90), ("15m", 900), ("24H", 86400), ("1h 30min", 5400), ("2.5", 2.5)],
)
def test_durations_read_as_people_write_them(text, seconds):
    assert parse_duration(text) == seconds


@pytest.mark.parametrize("text", ["", "soon", "-5s", "5ms", "1h30", "inf"])
def test_anything_else_is_no_duration(text):
    with pytest.raises(UsageError, match="90s, 15m or 24h"):
        parse_duration(text)


def test_durations_show_their_two_largest_units():
    assert [format_duration(s) for s in (45, 160, 93_900)] == ["45 s", "2 min 40 s", "26 h 5 min"]


def test_no_break_spaces_are_spaces(tmp_path):
    (tmp_path / "pasted.toml").write_text("[analysis]\nmains\u00a0=\u00a060\n", encoding="utf-8")
    assert load_settings(tmp_path / "pasted.toml").analysis.mains == 60
