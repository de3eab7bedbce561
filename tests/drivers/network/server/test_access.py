import stat

import pytest
import zmq
from msgspec.structs import replace

from cuffless.config.network import Endpoint, NetworkSettings
from cuffless.drivers.network.client.control_client import ControlClient
from cuffless.drivers.network.client.subscriber import Subscriber
from cuffless.drivers.network.keyring import Keyring, Peers
from cuffless.drivers.network.server.access import Access, plan_endpoints
from cuffless.drivers.simulation import SimulatedSource, Wearer
from cuffless.messages.control import Fetch
from cuffless.messages.errors import InputError, UsageError
from cuffless.storage.patients import Register
from cuffless.storage.recording import RecordingReader
from tests.devices import Device, Logger, contents, plain_socket, rows
from tests.processes import PATIENCE_S, until
from tests.proxy import Proxy

PUBLIC = "tcp://192.0.2.1:5555"


def planned(monitor=False, **settings):
    pairs = plan_endpoints(NetworkSettings(**settings), Keyring(), monitor=monitor)
    return [(pair.tap and pair.tap.port, pair.control.port, pair.access) for pair in pairs]


def client_keys(folder, device_key):
    keyring = Keyring(folder)
    keyring.renew()
    keyring.keep(Peers(trusted={"127.0.0.1": device_key}))
    return keyring


@pytest.fixture
def listed(tmp_path):
    """The keys of a PC that this machine, as a device, allows."""
    keyring = client_keys(tmp_path / "listed", Keyring().renew().public)
    Keyring().keep(Peers(allowed={"pc": keyring.own().public}))
    return keyring


@pytest.mark.parametrize("flag", ["tap", "control"])
@pytest.mark.parametrize("endpoint", [PUBLIC, "*:5555", "[::]:5555", "eth0:5555"])
def test_no_address_but_loopback_is_opened_without_keys(flag, endpoint):
    with pytest.raises(UsageError, match=r"cuffless keys.*--insecure"):
        planned(**{flag: endpoint})


def test_loopback_needs_no_set_up():
    assert planned(tap="5555") == [(5555, 0, Access.LOCAL)]
    assert planned(tap="5555", control="5556") == [(5555, 5556, Access.LOCAL)]
    assert planned(control="5556", monitor=True) == [
        (None, 5556, Access.LOCAL),
        (0, 0, Access.LOCAL),
    ]


def test_a_public_tap_has_its_own_catch_up_beside_a_private_control_socket():
    assert planned(tap=PUBLIC, control="5556", insecure=True) == [
        (5555, 0, Access.OPEN),
        (None, 5556, Access.LOCAL),
    ]


def test_with_keys_a_public_tap_asks_for_them_and_the_monitor_need_not(listed):
    assert planned(tap=PUBLIC, monitor=True) == [(5555, 0, Access.KEYED), (0, 0, Access.LOCAL)]


def test_a_listed_key_copies_and_calibrates_and_nothing_travels_in_clear(tmp_path, listed):
    with (
        Device(tmp_path / "a.db", secure=True, linger="60s") as device,
        Proxy(device.tap) as tap,
        Proxy(device.control) as control,
        Logger(tap.endpoint, tmp_path / "pc", control.endpoint, listed) as logger,
    ):
        device.feed(3)
        logger.reach(3)
        with ControlClient(device.tap, listed) as client:
            client.calibrate(120, 80)
        with ControlClient(device.control) as on_the_device:
            on_the_device.mark("sleep")
        logger.see_out(device)
    assert contents(logger.copy) == contents(device.path)
    assert len(control.heard) > 3000
    assert b"recording" not in tap.heard + control.heard


@pytest.mark.parametrize(
    ("stranger", "remedy"), [("unlisted", "keys allow"), ("keyless", "keys trust")]
)
def test_a_client_with_an_unlisted_key_gets_nothing(tmp_path, listed, stranger, remedy):
    keyring = Keyring(tmp_path / stranger)
    if stranger == "unlisted":
        keyring = client_keys(keyring.folder, Keyring().own().public)
    with (
        Device(tmp_path / "a.db", secure=True) as device,
        Subscriber([device.tap], keyring) as outsider,
        Subscriber([device.tap], listed) as insider,
        plain_socket(zmq.SUB, device.tap, "") as plain,
    ):
        got = []
        until(lambda: outsider.links[0].problem, lambda: got.extend(outsider.poll(0.05)))
        until(lambda: insider.poll(0.05))
        device.feed(3)
        until(lambda: insider.poll(0.05) and insider.links[0].status.t == 3)
        for endpoint in (device.control, device.tap):
            with (
                ControlClient(endpoint, keyring, PATIENCE_S) as client,
                pytest.raises(InputError, match=remedy),
            ):
                client.calibrate(120, 80)
        assert got + outsider.poll(0.1) == []
        assert not plain.poll(0)
    assert remedy in outsider.links[0].problem
    assert rows(device.path, "SELECT * FROM cuff") == []


def test_a_wrong_device_key_is_named_as_the_cause(tmp_path, listed):
    listed.keep(Peers(trusted={"127.0.0.1": listed.own().public}))
    with Device(tmp_path / "a.db", secure=True) as device, Subscriber([device.tap], listed) as pc:
        with (
            ControlClient(device.control, listed, PATIENCE_S) as client,
            pytest.raises(InputError, match=r"not to the device key.*keys trust"),
        ):
            client.status()
        assert "not to the device key" in until(lambda: pc.links[0].problem, lambda: pc.poll(0.05))


def test_a_client_that_expects_a_key_takes_nothing_from_a_device_without_it(tmp_path, listed):
    with Device(tmp_path / "a.db") as device, Subscriber([device.tap], listed) as subscriber:
        until(lambda: subscriber.links[0].problem, lambda: subscriber.poll(0.05))
        assert subscriber.links[0].status is None


def test_insecure_allows_catch_up_but_never_calibration_or_marking(tmp_path):
    with Device(tmp_path / "a.db", insecure=True) as device, ControlClient(device.tap) as client:
        device.feed(2)
        assert not client.status().commands
        assert len(client.ask(Fetch(topic="ecg", seq=0)).messages) == 2
        for command in (lambda: client.calibrate(120, 80), lambda: client.mark("sleep")):
            with pytest.raises(InputError, match="--insecure"):
                command()
        assert rows(device.path, "SELECT * FROM cuff UNION SELECT * FROM events") == []


def test_no_name_and_no_path_goes_on_the_wire(tmp_path):
    with Register.open() as register:
        patient = register.add("Ada Quillfeather")
    source = SimulatedSource(Wearer(), 100, block_s=1)
    source.info = replace(source.info, name="quillfeather_rest.csv")
    path = tmp_path / "ada_quillfeather.db"
    with (
        Device(path, patient=patient.id, source=source, linger="60s") as device,
        Proxy(device.tap) as tap,
        Proxy(device.control) as control,
        Subscriber([tap.endpoint]) as subscriber,
        Logger(tap.endpoint, tmp_path / "pc", control.endpoint) as logger,
    ):
        until(lambda: subscriber.poll(0.05))
        device.pipeline.mark("symptom", "Mrs QUILLFEATHER is dizzy")
        device.pipeline.note("disk_full", f"{path} and {path.name} are whole.")
        device.feed(1)
        logger.reach(1)
        logger.see_out(device)
    for heard in (tap.heard, control.heard):
        assert b"is dizzy" in heard
        assert b"quillfeather" not in heard.lower()
        assert str(tmp_path).encode() not in heard
    with RecordingReader(logger.copy) as copy:
        assert (copy.header.patient, copy.header.source) == (patient.id, "file")


def test_keys_are_exchanged_by_their_commands(cuffless, tmp_path):
    pc = tmp_path / "pc.toml"
    pc.write_text(f"[network]\nkeys = '{tmp_path / 'pc'}'")
    device_key = cuffless("keys", "--json").json
    pc_key = cuffless("keys", "new", "--config", pc, "--json").json["public"]
    assert cuffless("keys", "allow", "lab-pc", pc_key, "--json").json["allowed"] == {
        "lab-pc": pc_key
    }
    z85 = device_key["public_z85"]
    assert cuffless("keys", "trust", "--config", pc, "--", "Holter.example", z85).status == 0
    trusting = Keyring(tmp_path / "pc")
    assert trusting.device_key(Endpoint.parse("holter.example:1")) == device_key["public"]
    assert Keyring().allows(pc_key)
    assert cuffless("keys", "remove", "lab-pc").status == 0
    assert not Keyring().allows(pc_key)


def test_the_secret_key_is_private_never_shown_and_never_replaced_unasked(cuffless):
    shown, pair = cuffless("keys").out, Keyring().own()
    assert pair.public in shown
    assert pair.secret not in shown + cuffless("keys", "show", "--json").out
    assert stat.S_IMODE((Keyring().folder / "secret.json").stat().st_mode) == 0o600
    assert "--force" in cuffless("keys", "new").complaint
    assert cuffless("keys", "allow", "pc", "z" * 40 + "!").status == 2
    assert Keyring().own() == pair
