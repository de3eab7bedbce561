"""Which sockets a recorder opens, and who may do what on each."""

from enum import Enum

from msgspec import Struct

from cuffless.config.network import CONTROL_PORT, Endpoint, NetworkSettings
from cuffless.drivers.network.keyring import Keyring
from cuffless.messages.errors import UsageError


class Access(Enum):
    """Who can use a socket. A client on the device prefers them in this order."""

    LOCAL = "this machine only"
    PRIVATE = "this machine only, and this user"
    KEYED = "encrypted, for allowed keys"
    OPEN = "not encrypted, and only for listening"


class EndpointPair(Struct, frozen=True):
    """A control socket, and the tap that announces it."""

    tap: Endpoint | None
    control: Endpoint
    access: Access


def plan_endpoints(
    settings: NetworkSettings, keyring: Keyring, *, monitor: bool = False
) -> list[EndpointPair]:
    """The sockets that the settings ask for. Raises `UsageError` if they need keys, and lack them.

    A tap always has a control socket that its subscribers can reach in the same way. A `monitor`
    gets a pair of its own if it could not use the others without keys, or could not calibrate.
    """
    tap = Endpoint.parse(settings.tap) if settings.tap else None
    control = Endpoint.parse(settings.control, CONTROL_PORT) if settings.control else None
    if tap and tap == control and (tap.path or tap.port):
        raise UsageError(f"The tap and the control socket cannot share {tap}. Give each its own.")
    wanted: list[tuple[Endpoint | None, Endpoint]] = []
    if tap:
        shared = control is not None and control == tap.beside(control.port)
        wanted.append((tap, control if control and shared else tap.beside()))
    if control and not any(control == taken for _, taken in wanted):
        wanted.append((None, control))
    all_local = all(endpoint.is_local for _, endpoint in wanted)
    pairs = [EndpointPair(*both, _access(both[1], settings, all_local)) for both in wanted]
    for pair in pairs:
        if pair.access is Access.KEYED:
            _check_keys(pair, keyring)
    if monitor and not any(pair.tap and pair.access is Access.LOCAL for pair in pairs):
        pairs.append(EndpointPair(Endpoint(), Endpoint(), Access.LOCAL))
    return pairs


def _access(endpoint: Endpoint, settings: NetworkSettings, all_local: bool) -> Access:
    # `insecure` with only loopback endpoints can only mean that a tunnel leads to them.
    if settings.insecure and (all_local or not endpoint.is_local):
        return Access.OPEN
    return Access.LOCAL if endpoint.is_local and not settings.secure else Access.KEYED


def _check_keys(pair: EndpointPair, keyring: Keyring) -> None:
    if keyring.own() and keyring.peers().allowed:
        return
    why, instead = "can be reached from other machines", "pass --insecure to let anyone listen"
    if pair.control.is_local:
        why, instead = "is to ask for keys", "take `secure` out of the settings"
    raise UsageError(
        f"{pair.tap or pair.control} {why}, and no client's key is allowed yet. Set that up with "
        f"`cuffless keys`, or {instead}."
    )
