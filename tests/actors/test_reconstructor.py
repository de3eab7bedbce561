import subprocess
import sys

import numpy as np
import pytest
import zmq

from cuffless.drivers.simulation import Profile, SimulatedSource, Trouble, Wearer
from cuffless.messages import wire
from cuffless.messages.wave import RATE_HZ, RECONSTRUCTED
from tests.devices import Device, heard_to_the_end, plain_socket, rows
from tests.processes import ROOT
from tests.waves import between, correlation

PROFILE = Profile(troubles=(Trouble("finger_off", 75, 85),))


def run(path, channels=("ecg", "ppg", "abp"), seconds=(50, 40), **how):
    """What a subscriber hears of a run with a cuff reading in it."""
    source = SimulatedSource(Wearer(PROFILE), 1e6, block_s=2.0, channels=channels)
    with (
        Device(path, block_s=2.0, source=source, **how) as device,
        plain_socket(zmq.SUB, device.tap, "") as socket,
    ):
        socket.recv_multipart()
        for _ in range(seconds[0] // 2):
            device.feed(2)
        device.pipeline.calibrate(170, 100)
        for _ in range(seconds[1] // 2):
            device.feed(2)
        with device.finishing():
            return heard_to_the_end(socket)


def joined(messages):
    t, mmhg = (
        np.concatenate([np.array(m[key], float) for m in messages]) for key in ("t", "values")
    )
    np.testing.assert_allclose(t, np.arange(len(t)) / RATE_HZ)
    return mmhg


@pytest.fixture(scope="module")
def live(tmp_path_factory):
    path = tmp_path_factory.mktemp("live") / "on.db"
    return path, run(path, waveform=True)


def test_the_abp_topic_is_marked_as_reconstructed_and_a_real_line_has_another(live):
    heard = live[1]
    assert {(m["reconstructed"], m["channel"], m["unit"]) for m in heard["abp"]} == {
        (True, RECONSTRUCTED, "mmHg")
    }
    assert [m["seq"] for m in heard["abp"]] == list(range(len(heard["abp"])))
    assert {m["channel"] for m in heard["x_abp"]} == {"abp"}
    assert RECONSTRUCTED in [channel["name"] for channel in heard["status"][-1]["channels"]]


def test_our_own_clients_read_the_wave(live):
    message = wire.decode([b"abp", wire.write_json(live[1]["abp"][-1])])
    assert isinstance(message, wire.WaveMessage)


def test_the_live_wave_follows_the_arterial_line(live):
    t = np.arange(90 * RATE_HZ) / RATE_HZ
    assert (
        correlation(joined(live[1]["abp"]), {"abp": (t, Wearer(PROFILE).volts("abp", t))})[0] > 0.9
    )


def test_a_cuff_reading_sets_its_level_and_bad_signal_leaves_a_gap(live):
    messages = live[1]["abp"]
    wave = joined(messages)
    assert between(wave, 38, 42).max() < 150
    later = between(wave, 62, 70)
    assert (later.max(), later.min()) == pytest.approx((170, 100), abs=12)
    assert {m["calibrated"] for m in messages if m["t"][-1] < 42} == {False}
    assert {m["calibrated"] for m in messages if 62 < m["t"][0] < 70} == {True}
    assert np.isnan(between(wave, 76, 84)).all()


def test_the_recording_is_the_same_with_the_wave_or_without(live, tmp_path):
    assert "abp" not in run(tmp_path / "off.db")
    for table in ("beats", "readings"):
        sql = f"SELECT * FROM {table}"
        assert rows(tmp_path / "off.db", sql) == rows(live[0], sql) != []


def test_with_no_ppg_no_wave_is_promised(tmp_path):
    heard = run(tmp_path / "r.db", ("ecg",), (2, 2), waveform=True)
    assert [channel["name"] for channel in heard["status"][-1]["channels"]] == ["ecg"]


def test_with_the_setting_off_none_of_the_reconstruction_is_loaded(tmp_path):
    script = """
import sys
from cuffless.cli.app import run
assert run(sys.argv[1:]) == 0
assert not [name for name in sys.modules if "waveform" in name or "reconstructor" in name]
"""
    (settings := tmp_path / "s.toml").write_text('[network]\nlinger = "0s"')
    command = [sys.executable, "-c", script, "record", tmp_path / "r.db", "--config", settings]
    command += ["--source", "emulator", "--duration", "1s", "--tap", "tcp://127.0.0.1:*"]
    subprocess.run(command, cwd=ROOT, check=True)
