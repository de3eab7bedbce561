from pathlib import Path

import pytest

from cuffless.config.network import Endpoint
from cuffless.config.settings import load_settings
from cuffless.messages.errors import UsageError


@pytest.mark.parametrize(
    ("written", "meant", "local"),
    [
        ("tcp://127.0.0.1:6000", "tcp://127.0.0.1:6000", True),
        ("LocalHost:6000", "tcp://127.0.0.1:6000", True),
        ("6000", "tcp://127.0.0.1:6000", True),
        (":6000", "tcp://127.0.0.1:6000", True),
        ("[::1]:6000", "tcp://[::1]:6000", True),
        ("ipc:///run/a:b", "ipc:///run/a:b", True),
        ("ipc://tap", f"ipc://{Path.cwd() / 'tap'}", True),
        ("tcp://*:6000", "tcp://0.0.0.0:6000", False),
        ("holter.example", "tcp://holter.example:5555", False),
        ("127.0.0.1.example:1", "tcp://127.0.0.1.example:1", False),
    ],
)
def test_endpoints_are_read_as_people_write_them(written, meant, local):
    endpoint = Endpoint.parse(written)
    assert (str(endpoint), endpoint.is_local) == (meant, local)


@pytest.mark.parametrize("written", ["", "tcp://", "udp://a:1", "a:70000", "a:b", "a:1;b:2", "²"])
def test_what_is_no_endpoint_is_refused(written):
    with pytest.raises(UsageError, match="is not an endpoint"):
        Endpoint.parse(written)


@pytest.mark.parametrize("line", ['tap = "a b"', 'linger = "soon"', "secure=true\ninsecure=true"])
def test_a_wrong_network_setting_names_its_file(tmp_path, line):
    path = tmp_path / "lab.toml"
    path.write_text(f"[network]\n{line}")
    with pytest.raises(UsageError, match=r"lab\.toml"):
        load_settings(path)
