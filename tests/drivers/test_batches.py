import time

import pytest

from cuffless.drivers.batches import anchored, cut, gathered
from cuffless.drivers.simulation import SimulatedSource, Wearer
from cuffless.drivers.source import read_whole
from cuffless.messages.events import Event
from cuffless.messages.samples import Batch, SampleBlock


@pytest.mark.parametrize("jump_s", [3600, -86400])
def test_a_jump_of_the_wall_clock_is_noted_and_moves_no_sample(monkeypatch, jump_s):
    source, now = SimulatedSource(Wearer(), 130, block_s=10), [0.0]
    monkeypatch.setattr(time, "time", lambda: 1.8e9 + now[0] + jump_s * (now[0] >= 30))

    def ticking():
        for batch in source.batches():
            now[0] = batch.until_t
            yield batch

    batches = list(anchored(ticking(), lambda: now[0]))
    assert [anchor.t for batch in batches for anchor in batch.anchors] == [10, 30, 90]
    assert [(e.kind, e.value) for batch in batches for e in batch.events] == [
        ("clock_jump", jump_s)
    ]
    t = SampleBlock.joined([batch.block("ppg") for batch in batches]).t
    assert (t == read_whole(source)["ppg"][0]).all()


def test_gathering_joins_batches_and_drops_none():
    source = SimulatedSource(Wearer(), 25, block_s=1)
    batches = list(gathered(source.batches(), wait_s=600, longest_s=9))
    assert [batch.until_t for batch in batches] == [10, 20, 25]
    assert sum(len(batch.block("ecg").t) for batch in batches) == len(read_whole(source)["ecg"][0])


def test_cutting_gives_each_event_with_its_own_time():
    events = tuple(Event(t, "mark", "") for t in (25.0, 3.0, 10.0, 70.0))
    batches = cut((batch for batch in [Batch((), 100.0, events)]), 10, end_t=30)
    assert [[event.t for event in batch.events] for batch in batches] == [[3], [10], [25]]
