import pytest

from cuffless.analysis.figures import new_figure, printable, save_figure
from cuffless.messages.errors import InputError, UsageError


def titled(title):
    with new_figure(2, 1) as figure:
        figure.subplots().set_title(printable(title))
    return figure


@pytest.mark.parametrize(
    ("name", "magic"), [("a.PNG", b"\x89PNG"), ("a.svg", b"<?xml"), ("a.pdf", b"%PDF")]
)
def test_the_extension_decides_the_format(tmp_path, name, magic):
    save_figure(titled("a"), tmp_path / name, False)
    assert (tmp_path / name).read_bytes().startswith(magic)


def test_a_users_text_is_not_read_as_mathematics(tmp_path):
    save_figure(titled("$\\nonsense{$\x00"), tmp_path / "a.svg", False)
    assert "$\\nonsense{$\ufffd" in (tmp_path / "a.svg").read_text(encoding="utf-8")


def test_another_extension_is_wrong_usage(tmp_path):
    with pytest.raises(UsageError, match=r"\.png, \.svg, \.pdf"):
        save_figure(titled("a"), tmp_path / "a.doc", False)


def test_an_existing_file_is_kept_without_force(tmp_path):
    (tmp_path / "a.png").write_text("mine")
    with pytest.raises(InputError, match="--force"):
        save_figure(titled("a"), tmp_path / "a.png", False)
    assert (tmp_path / "a.png").read_text() == "mine"


def test_a_letter_that_the_font_lacks_raises_no_warning(tmp_path, recwarn):
    save_figure(titled("日本語.csv"), tmp_path / "a.svg", force=False)
    assert not recwarn.list
