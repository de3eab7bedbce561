"""`cuffless.subscribe`."""

from collections.abc import Collection, Generator, Iterable
from pathlib import Path
from typing import Any

from cuffless.api.arguments import Duration, FilePath, as_seconds, optional_path
from cuffless.api.calls import public, reworded_errors
from cuffless.api.results import as_json_values
from cuffless.config.network import Endpoint, NetworkSettings
from cuffless.drivers.network.client.subscriber import Subscriber
from cuffless.drivers.network.keyring import Keyring, Peers
from cuffless.drivers.network.running import KeyPair, default_tap
from cuffless.messages import wire
from cuffless.messages.errors import InputError, UsageError

POLL_S = 0.1
_NOT_SAMPLES = {wire.STATUS_TOPIC, *wire.LOG_TOPICS}
_TOPICS = (*sorted(_NOT_SAMPLES), "ecg", "ppg", wire.WAVE_TOPIC, wire.CUFF_TOPIC, "lead_off")
_TOPIC_PREFIXES = ("x_", "accel_")


class _NoKeys(Keyring):
    """An empty keyring, which does not look in the user's configuration folder."""

    def own(self) -> KeyPair | None:
        return None

    def peers(self) -> Peers:
        return Peers()


@public
def subscribe(
    endpoint: str | None = None,
    topics: str | Iterable[str] | None = None,
    *,
    timeout_s: Duration | None = 10,
    keys: FilePath | None = None,
) -> Generator[dict[str, Any], None, None]:
    """Follow a running recorder, and yield each message that its tap publishes.

    The recent beats, readings and events that were missed are fetched too, so they may come
    after newer ones. No message comes twice. The iterator ends when the recording does. Leaving
    the loop, or calling `close()`, closes the sockets.

    Parameters
    ----------
    endpoint : str, optional
        The tap, such as `"tcp://pi.local:5555"`. Without it, the recorder on this machine.
    topics : str or iterable of str, optional
        Only these: `status`, `beat`, `reading`, `event`, `cuff`, `ecg`, `ppg` or `abp`.
    timeout_s : float, str or None
        How long the recorder may be silent. With None, wait for it for ever.
    keys : path, optional
        For an encrypted tap, the folder that `cuffless keys` fills. No keys are read without it.

    Yields
    ------
    dict
        The message's JSON object (docs/wire.md), and its `topic`.

    Raises
    ------
    InputError
        While iterating, if the recorder is silent for `timeout_s` or refuses the connection.

    Examples
    --------
    >>> for message in cuffless.subscribe(tap, "beat"):
    ...     print(message["topic"], message["t"] > 0)
    ...     break
    beat True
    """
    wanted = None if topics is None else {topics} if isinstance(topics, str) else set(topics)
    for topic in wanted or ():
        if topic not in _TOPICS and not str(topic).startswith(_TOPIC_PREFIXES):
            raise UsageError(f"topics cannot hold {topic!r}. Choose from: {', '.join(_TOPICS)}.")
    tap = Endpoint.parse(str(endpoint)).connectable if endpoint else default_tap(NetworkSettings())
    patience_s = float("inf") if timeout_s is None else as_seconds("timeout_s", timeout_s)
    return _messages(tap, optional_path("keys", keys), wanted, patience_s)


def _messages(
    tap: Endpoint, keys: Path | None, topics: Collection[str] | None, timeout_s: float
) -> Generator[dict[str, Any], None, None]:
    keyring = Keyring(keys) if keys else _NoKeys()
    samples = topics is None or not _NOT_SAMPLES.issuperset(topics)
    with reworded_errors(subscribe), Subscriber([tap], keyring, samples=samples) as subscriber:
        [link] = subscriber.links
        while True:
            arrived = subscriber.poll(POLL_S)
            # The caller may be slow, and that time is no silence of the recorder's.
            silent = not arrived and link.silent_s > timeout_s
            for received in arrived:
                topic = wire.topic_of(received.message)
                if topics is None or topic in topics:
                    yield {"topic": topic, **as_json_values(received.message)}
            if link.state == "finished" and (subscriber.caught_up or link.is_silent or silent):
                return
            if link.problem and not keys:
                raise InputError(f"{tap} refused the connection. If it is encrypted, pass keys=.")
            if link.problem or silent:
                raise InputError(
                    link.problem
                    or f"No recorder has answered at {tap} for {timeout_s:g} s. Check that it is "
                    "running and that this is its tap, or pass a longer timeout_s=."
                )
