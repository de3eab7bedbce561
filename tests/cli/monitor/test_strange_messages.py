"""Whatever passes the wire's checks is only ever text, and never stops the monitor."""

import io
import json
import re
from contextlib import redirect_stdout

import pyte
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from rich.console import Console

from cuffless.cli.monitor.glyphs import BRAILLE
from cuffless.cli.monitor.keys import Keys
from cuffless.cli.monitor.lines import LineView
from cuffless.cli.monitor.painter import Painter
from cuffless.cli.monitor.rows import length
from cuffless.cli.monitor.trace import MOST_SAMPLES, Trace
from cuffless.messages import wire
from cuffless.messages.errors import InputError
from cuffless.messages.pressure import CuffReading
from cuffless.messages.samples import ABP, Channel
from tests.screens import CHANNELS, INTERVAL, STAMP, Post, calibrated_bed, rows_of

ODD = "[red]a[/x]\x1b]0;b\x07\x9b2J\r\n\u202e:smile:"
SHOWN = "[red]a[/x]\ufffd]0;b\ufffd\ufffd2J\ufffd\ufffd\ufffd:smile:"
OUR_CODES = re.compile(r"\x1b\[([0-9;]*[HKm]|\?2026[hl])")


def painted(*devices, keys=None):
    out = io.StringIO()
    console = Console(file=out, force_terminal=True, _environ={"TERM": "xterm"})
    Painter(console, BRAILLE).paint(rows_of(*devices, size=(120, 30), keys=keys), (120, 30))
    assert OUR_CODES.sub("", out.getvalue()).isprintable()
    screen = pyte.Screen(120, 30)
    pyte.Stream(screen).feed(out.getvalue())
    return "\n".join(screen.display)


@pytest.mark.parametrize("kind", ["actor_restarted", "samples_lost", "cuff_refused"])
def test_an_events_text_is_shown_as_it_is(kind):
    bed = calibrated_bed()
    bed.note(305, kind, ODD)
    assert SHOWN in painted(bed)
    assert SHOWN in painted(bed, calibrated_bed("bed-2"))


def test_so_are_a_unit_a_refusal_and_a_recorders_answer():
    bed = calibrated_bed(channels=(*CHANNELS, Channel(ABP, 125)))
    bed.tell(wire.SamplesMessage, channel=ABP, unit=ODD, t=[309.0], values=[90.0])
    assert SHOWN in painted(bed)
    beds = [calibrated_bed()]
    keys = Keys(beds, Post(InputError(ODD)), "watch")
    for key in "m1":
        keys.press(key)
    assert SHOWN in painted(*beds, keys=keys)
    beds[0].link.problem = ODD.replace("\r\n", "\0\0")
    assert SHOWN in painted(*beds)


def test_in_a_pipe_an_event_stays_on_one_line(capsys):
    bed, event = calibrated_bed(), wire.EventMessage(**STAMP, t=5, kind=ODD, detail=ODD)
    for as_json in (False, True):
        LineView([bed], BRAILLE, as_json=as_json).receive(bed, event)
    text, encoded = capsys.readouterr().out.splitlines()
    assert text == f"0:00:05  {SHOWN}"
    assert encoded.isprintable()
    assert json.loads(encoded)["detail"] == ODD


def test_samples_that_never_move_on_in_time_are_not_hoarded():
    trace = Trace()
    block = wire.SamplesMessage(**STAMP, channel="ecg", t=[1.0] * 50_000, values=[0.0] * 50_000)
    for _ in range(10):
        trace.add(block)
    assert len(trace.between(0, 2)[0]) == MOST_SAMPLES


numbers = st.sampled_from([-1e9, -1.0, 0.0, 1e-300, 300.0, 309.9, 310.0, 1e9]) | st.floats(290, 330)
floats = numbers | st.sampled_from([-1.7e308, 1.7e308, 50.0])
kinds = st.sampled_from(["calibrated", "mains_hum", "resumed", "sleep", "ecg_flat", "ppg_inverted"])
stamp = {name: st.just(value) for name, value in STAMP.items()}
reading = dict.fromkeys(("t_start", "t_end", "sbp", "dbp", "map", "hr", *INTERVAL), numbers)


@st.composite
def samples(draw):
    points = draw(st.lists(st.tuples(numbers, st.none() | floats), max_size=30))
    t, values = sorted(t for t, _ in points), [value for _, value in points]
    if channel := draw(st.sampled_from(["ecg", "ppg", "abp", None])):
        return wire.SamplesMessage(**STAMP, channel=channel, t=t, values=values)
    return wire.WaveMessage(**STAMP, t=t, values=values, calibrated=draw(st.booleans()))


messages = st.one_of(
    samples(),
    st.builds(wire.BeatMessage, **stamp, t=numbers, rr_ms=numbers, ptt2_ms=numbers),
    st.builds(wire.ReadingMessage, **stamp, **reading, n_beats=st.just(0)),
    st.builds(wire.EventMessage, **stamp, t=numbers, kind=kinds, value=floats),
    st.builds(
        wire.Status,
        **stamp,
        **dict.fromkeys(("t", "window_s", "every_s"), numbers),
        run=st.integers(1, 2),
        cuff=st.builds(CuffReading, floats, floats, floats),
    ),
)


@settings(max_examples=60)
@given(st.lists(messages, min_size=1, max_size=8))
def test_no_numbers_break_the_screen(sent):
    bed = calibrated_bed()
    lines = LineView([bed], BRAILLE, as_json=False)
    with redirect_stdout(io.StringIO()):
        for now_s, message in enumerate(sent):
            bed.take(wire.decode(wire.encode(message)), now_s)
            lines.receive(bed, message)
            lines.show(now_s)
    for rows in (rows_of(bed), rows_of(bed, bed)):
        assert len(rows) == 24
        assert max(map(length, rows)) < 80
