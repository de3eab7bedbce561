import codecs

import pytest

from cuffless.config.text import decode_text

TURKISH = 'name = "Şükrü Işıldağ"\n'


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1254"]
)
def test_turkish_text_is_the_same_however_it_was_saved(encoding):
    assert decode_text(TURKISH.encode(encoding)) == TURKISH


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("Größe;µV;café €", "cp1252"),
        ("café", "cp1252"),
        ("время;давление", "cp1251"),
        ("Sławek;ból", "cp1250"),
    ],
)
def test_other_windows_code_pages_are_recognised(text, encoding):
    assert decode_text(text.encode(encoding)) == text


def test_a_big_endian_mark_is_obeyed_and_removed():
    assert decode_text(codecs.BOM_UTF16_BE + "a=1".encode("utf-16-be")) == "a=1"


def test_a_letter_from_a_code_page_may_stand_in_a_utf8_text():
    assert decode_text(TURKISH.encode() + b"\xe7\n") == TURKISH + "ç\n"


def test_nothing_decodes_to_nothing():
    assert decode_text(b"") == ""
