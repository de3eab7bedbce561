"""Host names, with a mock resolver. No name is ever looked up for real."""

import socket
import threading

import pytest

from cuffless.config.network import Endpoint
from cuffless.drivers.network.client import client_socket, resolver
from cuffless.drivers.network.client.control_client import ControlClient
from cuffless.drivers.network.client.subscriber import Subscriber
from cuffless.messages.errors import InputError
from tests.devices import Device
from tests.processes import until


class Names(dict):
    """Gives the addresses that it holds. Any other look-up hangs until `time_out` is set."""

    def __init__(self):
        self.asked, self.time_out = [], threading.Event()

    def getaddrinfo(self, host, *_):
        self.asked.append(host)
        if host not in self:
            self.time_out.wait()
            raise socket.gaierror(socket.EAI_NONAME, "Name or service not known")
        return [(socket.AF_INET, socket.SOCK_STREAM, 0, "", (self[host], 0))]


@pytest.fixture
def names(monkeypatch):
    names = Names()
    monkeypatch.setattr(socket, "getaddrinfo", names.getaddrinfo)
    monkeypatch.setattr(resolver, "LOOK_AGAIN_S", 0.0)
    monkeypatch.setattr(client_socket, "RESOLVER", resolver.Resolver())
    yield names
    names.time_out.set()
    until(lambda: not [t for t in threading.enumerate() if t.name.startswith("Resolver")])


@pytest.fixture
def device(tmp_path):
    with Device(tmp_path / "a.db") as device:
        yield device


def named(host, device):
    return f"{host}:{Endpoint.parse(device.tap).port}"


def test_a_name_that_hangs_stops_no_other_device_and_is_found_later(names, device):
    names["bed-1.invalid"] = "127.0.0.1"
    hosts = ("bed-2.invalid", "bed-1.invalid")
    with Subscriber([named(host, device) for host in hosts]) as subscriber:
        missing, found = subscriber.links
        until(lambda: found.status and missing.name_problem, lambda: subscriber.poll(0.05))
        assert "bed-2.invalid cannot be found" in missing.name_problem
        assert missing.sockets[0].socket.last_endpoint == b""
        assert found.sockets[0].socket.last_endpoint.startswith(b"tcp://127.0.0.1:")
        assert names.asked.count("bed-2.invalid") == 1
        names["bed-2.invalid"] = "127.0.0.1"
        names.time_out.set()
        until(lambda: missing.status, lambda: subscriber.poll(0.05))
        assert missing.name_problem is None


def test_a_command_reaches_a_named_device_and_says_when_the_name_is_unknown(names, device):
    names["bed-1.invalid"] = "127.0.0.1"
    port = Endpoint.parse(device.control).port
    for endpoint in (f"bed-1.invalid:{port}", named("bed-1.invalid", device)):
        with ControlClient(endpoint, find_s=60) as client:
            assert client.mark("sleep").kind == "sleep"
    with (
        ControlClient(named("bed-2.invalid", device), find_s=0.1) as client,
        pytest.raises(InputError, match="Check its spelling"),
    ):
        client.status()
