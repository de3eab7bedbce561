"""Recordings to review, and the viewer's server in a thread of the tests' process."""

import asyncio
import http.client
import json
import queue
import threading
from contextlib import closing, contextmanager, suppress
from datetime import datetime
from pathlib import Path
from urllib.parse import parse_qsl, urlencode, urlsplit

import numpy as np

from cuffless.actors.job import Job
from cuffless.actors.pipeline import Pipeline
from cuffless.actors.pump import Feed
from cuffless.config.analysis import AnalysisSettings
from cuffless.drivers.batches import annotated
from cuffless.drivers.simulation import Profile, SimulatedSource, Trouble, Wearer
from cuffless.messages.beats import BEAT
from cuffless.messages.journal import Entry, Header, ModelIdentity
from cuffless.messages.pressure import CuffReading
from cuffless.messages.samples import Channel, SampleBlock
from cuffless.storage.writer import RecordingWriter, create_recording
from cuffless.viewer.server import serve
from cuffless.workflows.revise import revise_recording
from tests.processes import PATIENCE_S
from tests.signals import new_recording

START = datetime(2025, 3, 4, 9)
LENGTH_S = 600
FINGER_OFF = (300, 340)


def simulate(path):
    """Ten minutes with an inverted ECG, a finger that slips out, and one cuff reading."""
    profile = Profile(ecg_inverted=True, troubles=(Trouble("finger_off", *FINGER_OFF),))
    source = SimulatedSource(Wearer(profile), LENGTH_S, start=START)
    batches = annotated(source.batches(), [CuffReading(120.0, 122.0, 78.0)], ())
    Pipeline(Job(new_recording(path, source), AnalysisSettings()), Feed(batches)).run()
    revise_recording(path)
    return path


def steady_beats(start_t, end_t, rr_s=1.0, **fields):
    beats = np.zeros(len(t := np.arange(start_t, end_t, rr_s)), BEAT)
    for name in ("ptt1_ms", "ptt2_ms", "ptt3_ms", "ptt4_ms"):
        beats[name] = np.nan
    for name, values in {"t": t, "rr_ms": 1000 * rr_s, **fields}.items():
        beats[name] = values
    return beats


def by_hand(path, *runs, rate_hz=100.0, channels=(), start=None, identity="e" * 32):
    """Each run is its start, its end, and the parts of an `Entry`. Samples are `{name: (t, y)}`."""
    header = Header(identity, "by hand", ModelIdentity("gone", "0" * 64), {}, start=start)
    create_recording(path, header, [Channel(name, rate_hz) for name in channels])
    seq = dict.fromkeys([*channels, "beat", "reading", "event"], 0)
    for start_t, end_t, parts in runs:
        samples = tuple(SampleBlock(name, *one) for name, one in parts.get("samples", {}).items())
        entry = Entry(**parts | {"samples": samples}, until_t=end_t, serial=1, seq=dict(seq))
        writer = RecordingWriter(path, start_t, durable=False)
        writer.write([entry])
        writer.close(finished=True)
        seq |= {topic: seq[topic] + count for topic, count in entry.counts().items()}
    return path


class Served:
    def __init__(self, address):
        self.address, parts = address, urlsplit(address)
        self.port, self.token = parts.port, dict(parse_qsl(parts.query))["token"]

    def request(self, path, body=None, headers=None, **query):
        """The response, with its `content`. A `body` is posted. A token of None is left out."""
        query = {k: v for k, v in ({"token": self.token} | query).items() if v is not None}
        with closing(http.client.HTTPConnection("127.0.0.1", self.port)) as connection:
            method, sent = ("GET", None) if body is None else ("POST", json.dumps(body))
            connection.request(method, f"{path}?{urlencode(query)}", sent, headers or {})
            response = connection.getresponse()
            response.content = response.read()
        return response

    def ask(self, name, body=None, **query):
        response = self.request(f"/api/{name}", body, **query)
        assert response.status == 200, response.content
        return json.loads(response.content)

    def refusal(self, path, body=None, **query):
        response = self.request(path, body, **query)
        assert response.status == 400
        [line] = response.content.decode().splitlines()
        return line


@contextmanager
def served(path: Path):
    started = queue.SimpleQueue()

    async def run():
        loop, task = asyncio.get_running_loop(), asyncio.current_task()
        with suppress(asyncio.CancelledError):
            await serve(path, 0, lambda address: started.put((address, loop, task)))

    thread = threading.Thread(target=asyncio.run, args=[run()])
    thread.start()
    address, loop, task = started.get(timeout=PATIENCE_S)
    try:
        yield Served(address)
    finally:
        loop.call_soon_threadsafe(task.cancel)
        thread.join()
