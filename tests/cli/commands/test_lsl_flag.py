"""`record --lsl` and `listen --lsl`, with real outlets that are kept to loopback."""

import pytest

from cuffless.messages.errors import InputError
from cuffless.workflows import lsl
from tests.devices import Device
from tests.instruments import loopback_lsl
from tests.processes import PATIENCE_S, running, until


def first_samples(name, step=lambda: None):
    pylsl = loopback_lsl()
    [stream] = pylsl.resolve_byprop("name", name, 1, PATIENCE_S)
    inlet = pylsl.StreamInlet(stream, recover=False)
    inlet.open_stream(PATIENCE_S)
    samples = until(lambda: inlet.pull_chunk(0.1)[0], step)
    inlet.close_stream()
    return samples


def test_a_recorder_publishes_its_signals(tmp_path):
    loopback_lsl()
    with running("record", tmp_path / "a.db", "--source", "emulator", "--lsl"):
        assert 0 < first_samples("cuffless-ppg")[0][0] < 5


def test_a_listener_publishes_what_its_device_sends(tmp_path):
    loopback_lsl()
    with (
        Device(tmp_path / "a.db", block_s=0.1) as device,
        running("listen", device.tap, "-o", tmp_path / "pc", "--lsl"),
    ):
        assert 0 < first_samples("cuffless-ecg", lambda: device.feed(0.1))[0][0] < 5


@pytest.mark.parametrize(
    "command", [("record", "--source", "emulator"), ("listen", "ipc://@none", "-o")]
)
def test_without_the_library_nothing_is_written(cuffless, tmp_path, monkeypatch, command):
    def missing():
        raise InputError("Install pylsl.")

    monkeypatch.setattr(lsl, "load_pylsl", missing)
    assert cuffless(*command, tmp_path / "a.db", "--lsl").complaint == "Install pylsl."
    assert list(tmp_path.iterdir()) == []
