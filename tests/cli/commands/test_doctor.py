"""Every finding of `doctor`, on the emulator."""

import json
import os
from types import SimpleNamespace

import pytest

from cuffless.messages.samples import ClockAnchor
from tests.instruments import Board, counts, in_background

YEAR_2030 = 1_900_000_000.0


@pytest.fixture(autouse=True)
def machine(monkeypatch):
    """A large disk and a clock that is set, until a test says otherwise."""
    state = SimpleNamespace(free=50e9, unix_s=YEAR_2030, synced=True)
    monkeypatch.setattr("cuffless.analysis.checkup.machine.shutil.disk_usage", lambda _: state)
    monkeypatch.setattr(
        "cuffless.analysis.checkup.machine.read_anchor",
        lambda t: ClockAnchor(t, state.unix_s, synced=state.synced),
    )
    return state


@pytest.fixture
def doctor(cuffless, tmp_path):
    """The exit status, the JSON, and the findings that are not good, by kind."""

    def check(*faults, adc="", duration="8s"):
        (tmp_path / "settings.toml").write_text(f"[adc]\n{adc}")
        flags = [f"--simulate={fault}" for fault in faults]
        flags += ["--config", tmp_path / "settings.toml", "--duration", duration]
        outcome = cuffless("doctor", "--source", "emulator", "--speed", "inf", "--json", *flags)
        result = json.loads(outcome.out)
        wrong = {found["kind"]: found for found in result["findings"] if found["kind"]}
        return SimpleNamespace(status=outcome.status, result=result, wrong=wrong)

    return check


def test_a_sound_device_passes_every_check(doctor):
    seen = doctor(adc="cuff_pin = 2\nlead_off_pins = [17, 27]\naccelerometer = true")
    assert (seen.status, seen.result["ok"], seen.result["simulated"]) == (0, True, True)
    assert {found["status"] for found in seen.result["findings"]} == {"ok"}
    assert seen.result["rate_hz"] == pytest.approx(200, abs=0.1)
    assert 0 < seen.result["jitter_ms"] < 0.3


@pytest.mark.parametrize(
    ("fault", "kind", "remedy"),
    [
        ("no_i2c", "no_i2c", "raspi-config"),
        ("no_permission", "no_permission", "usermod -aG i2c"),
        ("no_chip", "no_chip", "SDA"),
        ("wrong_address", "wrong_address", "address = 0x49"),
        ("slow_bus", "slow_bus", "i2c_arm_baudrate=400000"),
        ("bus_errors", "bus_errors", "plug"),
        ("no_gpio", "no_gpio", "gpiodetect"),
        ("gpio_in_use", "gpio_in_use", "running recorder"),
        ("no_accelerometer", "no_accelerometer", "SDA"),
        ("twelve_bit", "twelve_bit", "true ADS1115"),
        ("swapped", "swapped", "ecg_pin = 1 and ppg_pin = 0"),
        ("clipping", "clipping", "Loosen the strap"),
        ("lead_off", "lead_off", "electrodes"),
        ("finger_off", "finger_off", "fingertip"),
        ("digital", "digital", "switch to A"),
        ("movement", "no_heartbeat", "Keep still"),
    ],
)
def test_a_fault_is_named_alone_with_its_remedy(doctor, fault, kind, remedy):
    seen = doctor(fault)
    assert (seen.status, seen.result["ok"], list(seen.wrong)) == (1, False, [kind])
    assert remedy in seen.wrong[kind]["remedy"]


def test_hum_is_a_warning(doctor):
    seen = doctor("hum")
    assert (seen.status, list(seen.wrong)) == (0, ["hum"])
    assert "50 Hz" in seen.wrong["hum"]["detail"]


def test_a_bus_that_slows_at_idle_is_not_told_to_make_the_setting_that_it_has(doctor):
    seen = doctor("idle_clock", duration="2s")
    assert (seen.status, list(seen.wrong)) == (0, ["idle_clock"])
    assert "set to 400 kHz, but runs at about 160 kHz" in seen.wrong["idle_clock"]["detail"]
    assert "core_freq_min" in seen.wrong["idle_clock"]["remedy"]
    assert "baudrate" not in json.dumps(seen.result)


def test_a_refused_priority_is_a_warning_with_its_remedy(cuffless, tmp_path, monkeypatch):
    refusing = "import os\ndef refuse(*_): raise PermissionError\nos.setpriority = refuse"
    (tmp_path / "sitecustomize.py").write_text(refusing)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    outcome = cuffless("doctor", "--source", "emulator", "--duration", "1s", "--json")
    (found,) = (it for it in json.loads(outcome.out)["findings"] if it["check"] == "priority")
    assert (found["status"], found["kind"]) == ("warning", "low_priority")
    assert "limits.d" in found["remedy"]


@pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs a pseudo-terminal")
def test_a_serial_board_is_checked_and_so_is_the_machine(cuffless, tmp_path, monkeypatch):
    monkeypatch.setattr("cuffless.drivers.serial.instrument.OPENING_S", (0.15,))
    board = Board(tmp_path)
    rows = zip(counts("ecg", 250, 24)[1], counts("ppg", 250, 24)[1], strict=True)

    def boot():
        board.await_reader()
        board.print("".join(f"ECG:{ecg:.0f},finger:{ppg:.0f}\n" for ecg, ppg in rows))

    with in_background(boot):
        flags = "--source", f"serial:{board.path}", "--rate", "250", "--ppg", "finger", "--json"
        result = cuffless("doctor", *flags).json
    statuses = {found["check"]: found["status"] for found in result["findings"]}
    assert [statuses[name] for name in ("source", "ecg", "ppg", "disk", "clock")] == ["ok"] * 5
    assert (result["ok"], result["simulated"], result["rate_hz"]) == (True, False, 250)


def test_several_faults_are_all_named(doctor):
    seen = doctor("swapped", "hum", "twelve_bit", "slow_bus")
    assert set(seen.wrong) == {"swapped", "hum", "twelve_bit", "slow_bus"}


def test_a_sensor_on_five_volts_is_told_from_plain_clipping(doctor):
    assert "3.3 V, not 5 V" in doctor("overdriven").wrong["overdriven"]["remedy"]


def test_clipping_at_too_high_a_gain_is_blamed_on_the_gain(doctor):
    seen = doctor(adc="gain = 4")
    assert list(seen.wrong) == ["clipping"]
    assert "gain = 1" in seen.wrong["clipping"]["remedy"]


def test_the_lead_off_pins_are_believed(doctor):
    seen = doctor("lead_off", adc="lead_off_pins = [17, 27]", duration="2s")
    assert "AD8232 says" in seen.wrong["lead_off"]["detail"]


@pytest.mark.parametrize(("data_rate", "status"), [(128, 0), (8, 1)])
def test_the_thesis_rate_is_a_warning_and_a_far_lower_one_a_fault(doctor, data_rate, status):
    seen = doctor(adc=f'data_rate = {data_rate}\ngain = "2/3"')
    assert (seen.status, list(seen.wrong)) == (status, ["low_rate"])


def test_a_rate_that_the_bus_cannot_carry_is_measured_and_not_assumed(doctor):
    seen = doctor("slow_bus", adc="pairs_per_s = 300", duration="2s")
    assert set(seen.wrong) == {"slow_bus", "low_rate"}
    assert 245 < seen.result["rate_hz"] < 265


@pytest.mark.parametrize(("free", "status", "room"), [(50e6, 1, "12 h"), (300e6, 0, "72 h")])
def test_little_disk_is_a_fault_under_a_day(doctor, machine, free, status, room):
    machine.free = free
    seen = doctor(duration="1s")
    assert (seen.status, list(seen.wrong)) == (status, ["little_disk"])
    assert room in seen.wrong["little_disk"]["detail"]


@pytest.mark.parametrize(("unix_s", "status"), [(YEAR_2030, 0), (1e6, 1)])
def test_an_unset_clock_is_a_fault_only_when_plainly_wrong(doctor, machine, unix_s, status):
    machine.unix_s, machine.synced = unix_s, False
    seen = doctor(duration="1s")
    assert (seen.status, list(seen.wrong)) == (status, ["unset_clock"])
    assert "timedatectl" in seen.wrong["unset_clock"]["remedy"]


def test_the_screen_says_that_it_is_simulated_and_gives_a_verdict(cuffless):
    flags = "doctor", "--source", "emulator", "--speed", "inf", "--duration", "2s"
    sound = cuffless(*flags)
    assert "simulated wearer" in sound.out
    assert "Failures are logged in" in sound.out
    assert sound.out.endswith("Ready to record.\n")
    assert "switch to A" in cuffless(*flags, "--simulate", "digital").complaint


def test_without_hardware_it_says_so_and_still_checks_the_machine(cuffless, tmp_path):
    (tmp_path / "settings.toml").write_text("[adc]\nbus = 255")
    outcome = cuffless("doctor", "--config", tmp_path / "settings.toml")
    assert "no I2C bus at /dev/i2c-255" in outcome.complaint
    assert "GB is free" in outcome.out


@pytest.mark.parametrize(
    "flags",
    [
        ("--source", "day.db"),
        ("--simulate", "hum"),
        ("--speed", "2"),
        ("--source", "serial:none", "--speed", "2"),
        ("--source", "emulator", "--ecg", "A2"),
        ("--duration", "0"),
        ("--source", "emulator", "--simulate", "gremlins"),
    ],
)
def test_wrong_usage_is_refused(cuffless, flags):
    assert cuffless("doctor", *flags).status == 2
