"""CURVE keys: this machine's own pair, the clients that it allows, and the devices it trusts."""

from pathlib import Path

import msgspec
import zmq
from msgspec import Struct
from platformdirs import user_config_path
from zmq.utils import z85

from cuffless.config.network import Endpoint, NetworkSettings
from cuffless.drivers.network.running import KeyPair, running
from cuffless.messages.errors import InputError, UsageError
from cuffless.storage.outputs import PRIVATE_FOLDER, whole_file

KEY_BYTES = 32


class Peers(Struct, frozen=True):
    """Public keys: `allowed` by a name for the client, `trusted` by host or by endpoint."""

    allowed: dict[str, str] = {}
    trusted: dict[str, str] = {}


def read_key(text: str) -> str:
    """A key in hex, or in Z85 as other ZeroMQ programs print it, as hex."""
    text = text.strip()
    try:
        raw = z85.decode(text) if len(text) == 40 else bytes.fromhex(text)
    except Exception:  # z85 raises errors of many types.
        raw = b""
    if len(raw) != KEY_BYTES:
        raise UsageError("That is not a key. Give the 64 characters that `cuffless keys` prints.")
    return raw.hex()


def as_z85(key: str) -> bytes:
    return z85.encode(bytes.fromhex(key))


def new_key_pair() -> KeyPair:
    return KeyPair(*(z85.decode(key).hex() for key in zmq.curve_keypair()))


class Keyring:
    """This machine's keys. They are read at each use, so a running recorder follows changes."""

    def __init__(self, folder: Path | None = None) -> None:
        self.folder = folder or user_config_path("cuffless") / "keys"
        self._own, self._peers = self.folder / "secret.json", self.folder / "peers.json"

    @classmethod
    def of(cls, settings: NetworkSettings) -> "Keyring":
        return cls(Path(settings.keys).expanduser() if settings.keys else None)

    def own(self) -> KeyPair | None:
        try:
            pair = msgspec.json.decode(self._own.read_bytes(), type=KeyPair)
            return KeyPair(read_key(pair.public), read_key(pair.secret))
        except FileNotFoundError:
            return None
        except (msgspec.DecodeError, UnicodeDecodeError, UsageError) as error:
            remedy = "Make another with `cuffless keys new --force`."
            raise InputError(f"The key in {self._own} is damaged. {remedy}") from error

    def renew(self) -> KeyPair:
        pair = new_key_pair()
        self._write(self._own, pair)
        return pair

    def peers(self) -> Peers:
        try:
            peers = msgspec.json.decode(self._peers.read_bytes(), type=Peers)
            lists = (peers.allowed, peers.trusted)
            return Peers(*({name: read_key(key) for name, key in keys.items()} for keys in lists))
        except FileNotFoundError:
            return Peers()
        except (msgspec.DecodeError, UnicodeDecodeError, UsageError) as error:
            raise InputError(f"{self._peers} is damaged. Correct it, or delete it.") from error

    def keep(self, peers: Peers) -> None:
        self._write(self._peers, peers)

    def allows(self, key: str) -> bool:
        """Whether a client with this public key may connect. A machine always allows itself."""
        own = self.own()
        return key in self.peers().allowed.values() or (own is not None and key == own.public)

    def device_key(self, *endpoints: Endpoint) -> str | None:
        """The public key to expect of a device. With None, the link is not encrypted."""
        trusted = self.peers().trusted
        names = [*map(str, endpoints), *(each.host for each in endpoints if not each.path)]
        if key := next((trusted[name] for name in names if name in trusted), None):
            return key
        ours = any(each in recorder.locked for recorder in running() for each in endpoints)
        return own.public if ours and (own := self.own()) else None

    def client_keys(self, *endpoints: Endpoint) -> tuple[str, KeyPair] | None:
        """The device's public key, and the pair to connect with. None for a link in clear."""
        for recorder in running():
            if recorder.key and any(each in recorder.private for each in endpoints):
                return recorder.key.public, recorder.key
        if (device_key := self.device_key(*endpoints)) is None:
            return None
        if (own := self.own()) is None:
            raise InputError("This machine has no key. Run `cuffless keys new`.")
        return device_key, own

    def _write(self, path: Path, value: Struct) -> None:
        self.folder.mkdir(PRIVATE_FOLDER, parents=True, exist_ok=True)
        with whole_file(path, force=True) as scratch:
            scratch.write_bytes(msgspec.json.format(msgspec.json.encode(value)) + b"\n")
