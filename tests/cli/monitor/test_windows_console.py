"""The Windows console, with its system calls mocked."""

from types import SimpleNamespace

import pytest

from cuffless.cli.monitor import tty, windows_console
from cuffless.cli.monitor.glyphs import BRAILLE, CONSOLE, choose


@pytest.fixture
def console(tmp_path, monkeypatch):
    console = SimpleNamespace(mode=0b0011, accepts=0b0111, typed=[])

    def get_mode(_handle, pointer):
        pointer.contents.value = console.mode
        return 1

    def set_mode(_handle, mode):
        if mode & ~console.accepts:
            return 0
        console.mode = mode
        return 1

    kernel32 = SimpleNamespace(GetConsoleMode=get_mode, SetConsoleMode=set_mode)
    msvcrt = SimpleNamespace(
        get_osfhandle=int, kbhit=lambda: bool(console.typed), getwch=lambda: console.typed.pop(0)
    )
    (tmp_path / windows_console.OUTPUT).touch()
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("TERM", "")
    monkeypatch.setattr(windows_console, "system_libraries", lambda: (kernel32, msvcrt))
    monkeypatch.setattr(tty, "ON_WINDOWS", True)
    monkeypatch.setattr(tty, "sys", SimpleNamespace(stdout=SimpleNamespace(isatty=lambda: True)))
    return console


def test_escape_codes_are_switched_on_and_the_mode_is_put_back(console):
    assert tty.has_screen()
    with tty.escape_codes():
        assert console.mode == 0b0111
    assert console.mode == 0b0011


def test_a_console_that_knows_no_escape_codes_gets_plain_lines(console):
    console.accepts = 0b0011
    assert not tty.has_screen()


def test_keys_and_arrows_are_read(console):
    console.typed += "c1\x08\r\xe0H\x00P\xe0K\x03"
    keys = ["c", "1", tty.BACKSPACE, tty.ENTER, tty.UP, tty.DOWN, tty.INTERRUPT]
    assert tty.read_keys(0, 0) == keys


def test_the_classic_console_is_drawn_without_braille():
    assert choose("utf-8", {}, "win32") is CONSOLE
    assert choose("utf-8", {"WT_SESSION": "1"}, "win32") is BRAILLE
