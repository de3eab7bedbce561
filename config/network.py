"""The `[network]` table, and endpoints as people write them."""

import ipaddress
import re
from pathlib import Path

from msgspec import Struct

from cuffless.config.durations import parse_duration
from cuffless.messages.errors import UsageError

LOOPBACK = "127.0.0.1"
TAP_PORT, CONTROL_PORT = 5555, 5556
_EVERY_ADDRESS = {"0.0.0.0": LOOPBACK, "[::]": "[::1]"}
_TCP = re.compile(
    r"(?:tcp://)?(?P<host>\[[0-9a-f:.]+\]|[a-z0-9][a-z0-9_.-]*|\*|)(?::(?P<port>[0-9]{1,5}|\*))?/?"
)


class Endpoint(Struct, frozen=True):
    """A TCP host and port, or the `path` of a Unix socket. Port 0 is any free one."""

    host: str = LOOPBACK
    port: int = 0
    path: str | None = None

    @classmethod
    def parse(cls, text: str, default_port: int = TAP_PORT) -> "Endpoint":
        """Reads `tcp://HOST:PORT`, `HOST:PORT`, `HOST`, `PORT` and `ipc://PATH`."""
        text = text.strip()
        if text.startswith("ipc://") and (path := text.removeprefix("ipc://")):
            return cls(path=path if path[0] == "@" else str(Path(path).expanduser().absolute()))
        found = _TCP.fullmatch(f":{text}" if text.isdigit() else text.lower())
        if found and (found["host"] or found["port"]):
            host = {"": LOOPBACK, "localhost": LOOPBACK, "*": "0.0.0.0"}.get(found["host"])
            port = int((found["port"] or str(default_port)).replace("*", "0"))
            if port < 1 << 16:
                return cls(host or found["host"], port)
        raise UsageError(
            f"{text!r} is not an endpoint. Write tcp://HOST:PORT, HOST:PORT or ipc://PATH."
        )

    def __str__(self) -> str:
        return f"ipc://{self.path}" if self.path else f"tcp://{self.host}:{self.port}"

    @property
    def short_name(self) -> str:
        """For a screen: without the scheme, a socket's folder or the usual port."""
        if self.path:
            return Path(self.path).name
        return self.host if self.port == TAP_PORT else f"{self.host}:{self.port}"

    @property
    def is_local(self) -> bool:
        """Whether only this machine can reach it."""
        try:
            return ipaddress.ip_address(self.host.strip("[]")).is_loopback
        except ValueError:
            return False

    @property
    def connectable(self) -> "Endpoint":
        """Where to connect, to reach a socket that was bound here."""
        return Endpoint(_EVERY_ADDRESS.get(self.host, self.host), self.port, self.path)

    def beside(self, port: int = 0) -> "Endpoint":
        """Where this tap's control socket is: on its host, or next to its Unix socket."""
        return Endpoint(path=f"{self.path}.control") if self.path else Endpoint(self.host, port)


class NetworkSettings(Struct, frozen=True, forbid_unknown_fields=True):
    """The network settings. `record` opens `tap` and `control`, and clients look for it there.

    `secure` asks for keys on loopback too. `keys` is the folder that holds them. `linger`
    is how long a recorder that has ended waits for a listener that is cut off. With `waveform`,
    the tap also carries the reconstructed arterial wave.
    """

    tap: str | None = None
    control: str | None = None
    secure: bool = False
    insecure: bool = False
    keys: str | None = None
    linger: str | float = "10s"
    waveform: bool = False

    @property
    def linger_s(self) -> float:
        return parse_duration(str(self.linger))

    def __post_init__(self) -> None:
        _ = self.linger_s
        for text in (self.tap, self.control):
            if text is not None:
                Endpoint.parse(text)
        if self.secure and self.insecure:
            raise UsageError("secure and insecure contradict each other. Choose one.")
