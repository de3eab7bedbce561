import pytest
import zmq

from cuffless.config.network import Endpoint
from cuffless.drivers.network.client import link
from cuffless.drivers.network.client.client_socket import announced_control
from cuffless.drivers.network.client.subscriber import Subscriber
from cuffless.messages import wire
from tests.devices import ANY_PORT, Device, rows
from tests.processes import until
from tests.proxy import Proxy


class Heard(list):
    def __init__(self, subscriber):
        self._subscriber = subscriber

    def until(self, condition):
        until(condition, lambda: self.extend(self._subscriber.poll(0.05)))

    def of(self, kind):
        return [each.message for each in self if isinstance(each.message, kind)]

    def reach(self, t):
        self.until(lambda: self._subscriber.caught_up and self.of(wire.Status)[-1].t >= t)


@pytest.fixture
def peer():
    """A tap whose every message the test writes."""
    with zmq.Context() as context, context.socket(zmq.XPUB) as socket:
        socket.linger = 0
        socket.bind(ANY_PORT)
        with Subscriber([socket.last_endpoint.decode()]) as subscriber:
            socket.recv()
            yield socket, subscriber


def status(**fields):
    return wire.encode(wire.Status(**{"recording": "a", "seq": 0, "t": 0} | fields))


def beat(seq, t, run=1):
    return wire.encode(wire.BeatMessage(recording="a", run=run, seq=seq, t=t))


def test_a_late_subscriber_gets_the_trend_the_calibration_and_the_latest_beats(tmp_path):
    with Device(tmp_path / "a.db", block_s=5) as device:
        device.feed(60)
        device.pipeline.calibrate(124, 78)
        device.feed(40)
        with Subscriber([device.tap], recent={"reading": 100, "beat": 10}) as subscriber:
            heard = Heard(subscriber)
            heard.reach(100)
        assert [(m.sbp,) for m in heard.of(wire.ReadingMessage)] == rows(
            device.path, "SELECT sbp FROM readings"
        )
        beats = rows(device.path, "SELECT t FROM beats")
    assert [(m.t,) for m in heard.of(wire.BeatMessage)] == beats[-10:]
    assert heard[0].message.cuff.sbp == 124
    assert all(each.late for each in heard if not isinstance(each.message, wire.Status))


def test_what_a_cut_link_lost_is_fetched_and_nothing_comes_twice(tmp_path, monkeypatch):
    monkeypatch.setattr(link, "SILENT_S", 1.5)
    with (
        Device(tmp_path / "a.db", block_s=5) as device,
        Proxy(device.tap) as proxy,
        Subscriber([proxy.endpoint]) as subscriber,
    ):
        heard, [watched] = Heard(subscriber), subscriber.links
        assert watched.state == "connecting"
        heard.reach(0)
        device.feed(40)
        heard.reach(40)
        proxy.cut = True
        device.feed(60)
        heard.until(lambda: watched.state == "lost")
        proxy.cut = False
        device.feed(10)
        heard.reach(110)
        stored = rows(device.path, "SELECT t FROM beats")
        heard.until(lambda: len(heard.of(wire.BeatMessage)) >= len(stored))
        assert sorted((m.t,) for m in heard.of(wire.BeatMessage))[: len(stored)] == stored
        assert stored[-1][0] > 100


def test_each_device_has_a_link_of_its_own(tmp_path):
    with (
        Device(tmp_path / "a.db") as one,
        Device(tmp_path / "b.db") as other,
        Subscriber([one.tap, other.tap]) as subscriber,
    ):
        heard = Heard(subscriber)
        heard.reach(0)
        other.finish()
        heard.until(lambda: subscriber.links[1].state == "finished")
        assert subscriber.links[0].status.state == "recording"


def test_unreadable_messages_are_dropped_and_counted(peer):
    socket, subscriber = peer
    unreadable = [[b"beat"], [b"beat", b'{"v": 2}'], [b"event", b" " * 10**6], status(control="x")]
    for frames in (status(), *unreadable, beat(0, 1.0)):
        socket.send_multipart(frames)
    heard = Heard(subscriber)
    heard.until(lambda: heard.of(wire.BeatMessage))
    assert (len(heard), subscriber.links[0].dropped) == (2, 4)


def test_numbers_that_a_killed_recorder_never_stored_are_taken_again(peer):
    socket, subscriber = peer
    resumed = status(run=2, first_seq={"beat": 1}, next_seq={"beat": 1})
    for frames in (status(), beat(0, 1), beat(1, 2), beat(1, 2), resumed, beat(1, 9, run=2)):
        socket.send_multipart(frames)
    heard = Heard(subscriber)
    heard.until(lambda: len(heard) == 5)
    assert [message.t for message in heard.of(wire.BeatMessage)] == [1, 2, 9]


@pytest.mark.parametrize(
    ("tap", "announced", "dialled"),
    [
        ("holter.example:1", "tcp://0.0.0.0:7", "tcp://holter.example:7"),
        ("holter.example:1", "tcp://other.example:7", "tcp://holter.example:7"),
        ("ipc:///run/tap", "ipc:///run/other", "ipc:///run/tap.control"),
    ],
)
def test_a_status_cannot_send_a_client_to_another_host_or_path(tap, announced, dialled):
    message = wire.decode(status(control=announced))
    assert str(announced_control(Endpoint.parse(tap), message)) == dialled
