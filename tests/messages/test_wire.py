import json
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cuffless.messages import wire
from cuffless.messages.control import MAX_REPLY_BYTES, Reply

BEAT = {"v": 1, "recording": "abc", "seq": 3, "t": 1.5}


def beat(**changes):
    return [b"beat", json.dumps(BEAT | changes).encode()]


def test_a_measure_that_was_not_taken_travels_as_null():
    message = wire.BeatMessage(recording="abc", seq=0, t=1.0, rr_ms=float("nan"))
    assert wire.decode(wire.encode(message)).rr_ms is None


def test_a_field_that_a_later_release_adds_is_passed_over():
    assert wire.decode(beat(colour="red")).t == 1.5


@pytest.mark.parametrize(
    "frames",
    [
        [b"beat"],
        [*beat(), b"more"],
        [b"beat", b"\xff\xfe"],
        [b"beat", b"[1]"],
        [b"beat", b'{"x":' + b"[" * 30_000],
        [b"reading", beat()[1]],
        beat(v=2),
        beat(v=True),
        beat(seq=-1),
        beat(t=float("nan")),
        beat(t=1e300),
        beat(recording="../../up"),
        beat(recording="abc\n"),
        beat(rejected="\x1b[2J"),
        beat(padding="x" * wire.MAX_MESSAGE_BYTES),
        [b"ecg", beat(channel="ecg", t=[1, 2], values=[1])[1]],
        [b"ecg", beat(channel="ppg", t=[1], values=[1])[1]],
    ],
    ids=lambda frames: str(frames[-1][-30:]),
)
def test_a_malformed_oversized_or_unknown_version_message_is_refused(frames):
    with pytest.raises(wire.WireError):
        wire.decode(frames)


@given(st.integers(0, 40), st.binary(max_size=4))
def test_a_damaged_message_raises_nothing_but_a_wire_error(at, damage):
    topic, body = beat()
    with suppress(wire.WireError):
        assert wire.decode([topic, body[:at] + damage + body[at + 1 :]]).v == 1


@pytest.mark.parametrize("spoilt", [{"name": "../ecg"}, {"name": "[red]"}, {"rate_hz": 0}])
def test_a_copy_is_not_begun_with_a_channel_that_no_recorder_has(spoilt):
    def read(channel):
        header = {"id": "a", "source": "", "model": {"name": "", "digest": ""}, "settings": {}}
        head = {"format_version": 1, "header": header, "channels": [channel]}
        frame = json.dumps({"v": 1, "recording": "a", "head": head}).encode()
        return wire.read_json(frame, Reply, MAX_REPLY_BYTES)

    channel = {"name": "ecg", "rate_hz": 200}
    assert read(channel).head.channels[0].name == "ecg"
    with pytest.raises(wire.WireError):
        read(channel | spoilt)


def test_no_other_channel_answers_a_subscription_to_a_fixed_topic():
    names = ["ecg", "ppg", "abp", "cuff", "ecg2", "ppg_red", "lead_off"]
    topics = ["ecg", "ppg", "x_abp", "x_cuff", "x_ecg2", "x_ppg_red", "lead_off"]
    assert [wire.channel_topic(name) for name in names] == topics
