"""The Linux path, with the emulated chip standing in for the kernel."""

import ctypes
import errno
import os
import sys
from contextlib import nullcontext
from pathlib import Path
from types import SimpleNamespace

import pytest

from cuffless.config.adc import AdcSettings
from cuffless.drivers.ads1115 import AdcError
from cuffless.drivers.ads1115.board import LinuxBoard
from cuffless.drivers.ads1115.bus_speed import measure_bus_hz
from cuffless.drivers.ads1115.converter import Converter
from cuffless.drivers.simulation.clocks import VirtualClock
from cuffless.drivers.simulation.emulated_ads1115 import EmulatedAds1115
from cuffless.drivers.simulation.emulated_bus import EmulatedBus
from cuffless.drivers.simulation.emulation import Emulation

smbus = pytest.importorskip("Adafruit_PureIO.smbus", reason="needs fcntl")


class Kernel:
    """The file and the two ioctls of /dev/i2c-N."""

    def __init__(self):
        self.clock = VirtualClock()
        chip = EmulatedAds1115(lambda pin, *_: 1.0 + pin)
        self.bus = EmulatedBus({0x48: chip}, self.clock, Emulation())
        self.address = None
        self.opened = 0

    def open(self, *_, **__):
        self.opened += 1
        return self

    def close(self):
        self.opened -= 1

    def fileno(self):
        return -1

    def write(self, data):
        self.bus.transfer(self.address, data, 0)

    def read(self, size):
        return self.bus.transfer(self.address, b"", size)

    def ioctl(self, _, request, argument):
        if request == smbus.I2C_SLAVE:
            self.address = argument
            return
        out, into = argument.msgs[0], argument.msgs[1]
        answer = self.bus.transfer(out.addr, bytes(out.buf[: out.len]), into.len)
        ctypes.memmove(into.buf, answer, into.len)


@pytest.fixture
def kernel(monkeypatch):
    fake = Kernel()
    monkeypatch.setattr(smbus, "open", fake.open, raising=False)
    monkeypatch.setattr(smbus, "ioctl", fake.ioctl)
    monkeypatch.setattr(
        "cuffless.drivers.ads1115.board.lock_address", lambda *_: os.open(os.devnull, os.O_RDONLY)
    )
    return fake


def connect(kernel, **settings):
    return Converter(
        LinuxBoard(AdcSettings(**settings)), kernel.clock, AdcSettings(**settings), "ecg"
    )


def test_both_channels_are_read_through_the_kernels_interface(kernel):
    converter = connect(kernel)
    assert [converter.advance("ppg", 0)[2], converter.collect()[2]] == [8000, 16000]
    converter.close()
    assert kernel.opened == 0


def test_a_failed_connection_finds_the_chip_elsewhere_and_lets_go_of_the_device(kernel):
    with pytest.raises(AdcError, match="a device does at 0x48"):
        connect(kernel, address=0x49)
    assert kernel.opened == 0


def test_lead_off_pins_without_gpiod_name_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "gpiod", None)
    with pytest.raises(AdcError, match="`pi` extra"):
        LinuxBoard(AdcSettings(lead_off_pins=(17, 27))).open_lead_off()


def test_the_bus_clock_is_measured_apart_from_the_kernels_time(kernel):
    slow = Emulation(idle_bus_hz=250_000, kernel_s=0.0004)
    kernel.bus = EmulatedBus({0x48: EmulatedAds1115(lambda *_: 1)}, kernel.clock, slow)
    converter = connect(kernel)
    assert measure_bus_hz(converter.bus, 0x48, kernel.clock) == pytest.approx(250_000)
    converter.close()


def test_the_set_speed_is_read_from_the_device_tree(tmp_path, monkeypatch):
    monkeypatch.setattr("cuffless.drivers.ads1115.board.ADAPTERS", tmp_path)
    (tmp_path / "i2c-1/of_node").mkdir(parents=True)
    (tmp_path / "i2c-1/of_node/clock-frequency").write_bytes(b"\x00\x06\x1a\x80")
    assert [LinuxBoard(AdcSettings(bus=bus)).set_bus_hz() for bus in (1, 2)] == [400_000, None]


@pytest.fixture
def gpiod(tmp_path, monkeypatch):
    """The library, on a Pi 5 whose header is chip 14. Each chip's file holds its label."""
    for number, label in {11: "gpio-brcmstb@107d508500", 14: "pinctrl-rp1", 15: "other"}.items():
        (tmp_path / f"gpiochip{number}").write_text(label)

    def chip(path):
        info = SimpleNamespace(label=Path(path).read_text())
        return nullcontext(SimpleNamespace(get_info=lambda: info))

    def request_lines(path, **_):
        if library.error:
            raise OSError(library.error, os.strerror(library.error))
        library.requested = Path(path).read_text()
        return SimpleNamespace(get_values=lambda: ["low", "high"])

    line = SimpleNamespace(Value=SimpleNamespace(ACTIVE="high"), Direction=SimpleNamespace(INPUT=0))
    library = SimpleNamespace(
        Chip=chip, request_lines=request_lines, LineSettings=dict, line=line, error=None
    )
    monkeypatch.setitem(sys.modules, "gpiod", library)
    monkeypatch.setattr("cuffless.drivers.ads1115.gpio.DEVICES", tmp_path)
    return library


def open_pins(**settings):
    return LinuxBoard(AdcSettings(lead_off_pins=(17, 27), **settings)).open_lead_off()


@pytest.mark.parametrize(("number", "label"), [(None, "pinctrl-rp1"), (15, "other")])
def test_the_gpio_chip_is_found_by_its_label_unless_it_is_set(gpiod, number, label):
    assert open_pins(gpio_chip=number).any_high()
    assert gpiod.requested == label


@pytest.mark.parametrize(
    ("error", "words"),
    [(errno.EBUSY, "running recorder"), (errno.EACCES, "usermod"), (None, "Take gpio_chip out")],
)
def test_pins_that_cannot_be_opened_get_the_remedy_for_their_cause(gpiod, error, words):
    gpiod.error = error
    with pytest.raises(AdcError, match=words) as refusal:
        open_pins(gpio_chip=0)
    assert ("usermod" in str(refusal.value)) == (error == errno.EACCES)
