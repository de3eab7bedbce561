"""The Linux path, with the emulated chip standing in for the kernel."""

import ctypes
import os
import sys

import pytest

from cuffless.config.adc import AdcSettings
from cuffless.drivers.ads1115 import AdcError
from cuffless.drivers.ads1115.board import LinuxBoard
from cuffless.drivers.ads1115.clocks import VirtualClock
from cuffless.drivers.ads1115.converter import Converter
from cuffless.drivers.simulation.emulated_bus import EmulatedBus
from cuffless.drivers.simulation.emulated_chip import EmulatedChip
from cuffless.drivers.simulation.emulation import Emulation

smbus = pytest.importorskip("Adafruit_PureIO.smbus", reason="needs fcntl")


class Kernel:
    """The file and the two ioctls of /dev/i2c-N."""

    def __init__(self):
        self.clock = VirtualClock()
        chip = EmulatedChip(lambda pin, *_: 1.0 + pin)
        self.bus = EmulatedBus(chip, 0x48, self.clock, Emulation())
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
        "cuffless.drivers.ads1115.board.claim", lambda *_: os.open(os.devnull, os.O_RDONLY)
    )
    return fake


def connect(kernel, **settings):
    return Converter(LinuxBoard(AdcSettings(**settings)), kernel.clock, AdcSettings(**settings))


def test_both_channels_are_read_through_the_kernels_interface(kernel):
    converter = connect(kernel)
    assert [converter.read(name)[1] for name in ("ecg", "ppg")] == [8000, 16000]
    converter.close()
    assert kernel.opened == 0


def test_a_failed_connection_finds_the_chip_elsewhere_and_lets_go_of_the_device(kernel):
    with pytest.raises(AdcError, match="a device does at 0x48"):
        connect(kernel, address=0x49)
    assert kernel.opened == 0


def test_lead_off_pins_without_gpiod_name_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "gpiod", None)
    with pytest.raises(AdcError, match="`pi` extra"):
        LinuxBoard(AdcSettings(lead_off_pins=(17, 27)))
