"""`cuffless keys`: who may reach a device over the network."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from msgspec.structs import asdict, replace
from typer import Argument

from cuffless.cli.options import Config, Force, Json
from cuffless.cli.output import notice, print_json, say
from cuffless.config.network import Endpoint
from cuffless.messages.errors import InputError, UsageError

if TYPE_CHECKING:
    from cuffless.drivers.network.keyring import Keyring

app = typer.Typer(help="Set up the keys that encrypt a link, and say who may use it.")

Key = Annotated[str, Argument(metavar="KEY", help="What `cuffless keys` prints on that machine.")]
_NEXT_STEPS = (
    "On a device, allow each PC:  cuffless keys allow NAME PC_KEY",
    "On a PC, trust each device:  cuffless keys trust HOST DEVICE_KEY",
)


@app.callback(invoke_without_command=True)
def main(context: typer.Context, config: Config = None, as_json: Json = False) -> None:
    if context.invoked_subcommand is None:
        show(config, as_json)
    elif config or as_json:
        raise UsageError(f"Put the flags after `{context.invoked_subcommand}`.")


@app.command()
def show(config: Config = None, as_json: Json = False) -> None:
    """Print this machine's public key, made if need be, and the keys that it knows."""
    keyring = _keyring(config)
    _show(keyring, as_json=as_json)
    if not as_json and not any(asdict(keyring.peers()).values()):
        for step in _NEXT_STEPS:
            notice(step)


@app.command()
def new(force: Force = False, config: Config = None, as_json: Json = False) -> None:
    """Make this machine's key pair. Its peers must then be given the new public key."""
    keyring = _keyring(config)
    if not force and keyring.own():
        raise InputError("This machine has a key already. Pass --force to replace it.")
    keyring.renew()
    show(config, as_json)


@app.command()
def allow(
    name: Annotated[str, Argument(metavar="NAME", help="What you call the PC.")],
    key: Key,
    config: Config = None,
    as_json: Json = False,
) -> None:
    """On a device: let a PC listen, calibrate and mark."""
    from cuffless.drivers.network.keyring import read_key

    if not name.strip() or not name.isprintable():
        raise UsageError(f"{name!r} cannot be a name. Use something like lab-pc.")
    keyring = _keyring(config)
    peers = keyring.peers()
    keyring.keep(replace(peers, allowed=peers.allowed | {name: read_key(key)}))
    _show(keyring, as_json=as_json)


@app.command()
def trust(
    host: Annotated[
        str, Argument(metavar="HOST", help="The device as you will name it, or one tap of it.")
    ],
    key: Key,
    config: Config = None,
    as_json: Json = False,
) -> None:
    """On a PC: talk to a device only with encryption, and only if it has this key."""
    from cuffless.drivers.network.keyring import read_key

    keyring = _keyring(config)
    peers = keyring.peers()
    keyring.keep(replace(peers, trusted=peers.trusted | {_device(host): read_key(key)}))
    _show(keyring, as_json=as_json)


@app.command()
def remove(
    name: Annotated[str, Argument(metavar="NAME", help="An allowed PC, or a trusted device.")],
    config: Config = None,
    as_json: Json = False,
) -> None:
    """Forget a key. A PC that is connected now stays so until the recorder is restarted."""
    from cuffless.drivers.network.keyring import Peers

    keyring = _keyring(config)
    peers = keyring.peers()
    known = [*peers.allowed, *peers.trusted]
    if name not in known:
        choices = f"Choose from: {', '.join(known)}." if known else "There are none."
        raise InputError(f"There is no key for {name!r}. {choices}")
    lists = (peers.allowed, peers.trusted)
    keyring.keep(Peers(*({n: key for n, key in keys.items() if n != name} for keys in lists)))
    _show(keyring, as_json=as_json)


def _keyring(config: Path | None) -> "Keyring":
    from cuffless.config.settings import load_settings
    from cuffless.drivers.network.keyring import Keyring

    return Keyring.of(load_settings(config).network)


def _device(text: str) -> str:
    endpoint = Endpoint.parse(text, default_port=0)
    return str(endpoint) if endpoint.port or endpoint.path else endpoint.host


def _show(keyring: "Keyring", *, as_json: bool) -> None:
    from cuffless.drivers.network.keyring import as_z85

    public, peers = (keyring.own() or keyring.renew()).public, keyring.peers()
    if as_json:
        own = {"public": public, "public_z85": as_z85(public).decode(), "folder": keyring.folder}
        print_json(own | asdict(peers))
        return
    say("This machine's public key", "bold")
    say(f"  {public}")
    for title, keys in (("Allowed PCs", peers.allowed), ("Trusted devices", peers.trusted)):
        if keys:
            say(title, "bold")
        for name, key in keys.items():
            say(f"  {key}  {name}")
