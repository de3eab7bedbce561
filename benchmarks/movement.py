"""Movement vetoes on treadmill runs, and estimated sleep on simulated days.

Name parts to run only those: `python -m benchmarks.movement treadmill sleep`.
"""

import tempfile
import time
from pathlib import Path

import numpy as np
import wfdb

from benchmarks import DATA
from benchmarks.parts import chosen
from cuffless.analysis.activity import activity_of
from cuffless.analysis.sleep_estimate import estimate_sleep
from cuffless.drivers.simulation import Wearer, random_profile
from cuffless.dsp.motion import MotionWatcher
from cuffless.messages.beats import BEAT
from cuffless.messages.journal import Entry, Header, ModelIdentity
from cuffless.messages.samples import ACCELERATION, Channel, SampleBlock
from cuffless.storage.recording import RecordingReader
from cuffless.storage.writer import RecordingWriter, create_recording

HOUR = 3600
REST_S, RUNNING_S = (0, 30), (40, 260)
PEOPLE = 10


def covered(spans, t):
    return np.searchsorted(np.ravel(spans), t, "right") % 2 == 1


def treadmill():
    ways = {
        "in g": ("g", lambda g: g),
        "in unknown counts": ("", lambda g: 1024 * g),
        "in g, without gravity": ("g", lambda g: g - np.median(g, axis=0)),
    }
    runs = [wfdb.rdrecord(str(h.with_suffix(""))) for h in sorted(DATA.glob("motion/*.hea"))]
    for way, (unit, convert) in ways.items():
        shares = []
        for run in runs:
            t, axes = np.arange(run.sig_len) / run.fs, convert(run.p_signal[:, 2:]).T
            watcher = MotionWatcher([Channel(name, run.fs, unit) for name in ACCELERATION])
            vetoes = watcher.feed(list(map(SampleBlock, ACCELERATION, [t] * 3, axes)), np.inf)
            vetoed = covered([(veto.t_start, veto.t_end) for veto in vetoes.spans], t)
            shares.append([vetoed[covered(span, t)].mean() for span in (REST_S, RUNNING_S)])
        rest, running = np.mean(shares, axis=0)
        print(f"TROIKA, {way}: vetoed {running:.0%} of the running, and {rest:.0%} of the rest")


def stored(path, t, axes_g, beat_t=()):
    """A recording of acceleration and beat times."""
    rate_hz = 1 / (t[1] - t[0])
    header = Header("f" * 32, "simulated", ModelIdentity("none", "0" * 64), {}, simulated=True)
    create_recording(path, header, [Channel(name, rate_hz, "g", 0.001) for name in ACCELERATION])
    beats = np.zeros(len(beat_t), BEAT)
    beats["t"], beats["rr_ms"] = beat_t, 1000 * np.diff(beat_t, prepend=np.nan)
    counts = np.rint(1000 * np.array(axes_g)).astype(np.int16)
    writer = RecordingWriter(path, durable=False)
    writer.write([Entry(beats=beats, serial=1, seq={"beat": 0})])
    for number, rows in enumerate(np.array_split(np.arange(len(t)), len(t) // 3000 + 1)):
        blocks = tuple(map(SampleBlock, ACCELERATION, [t[rows]] * 3, counts[:, rows]))
        seq, until_t = dict.fromkeys(ACCELERATION, number), round(t[rows[-1]] + 1 / rate_hz, 6)
        writer.write([Entry(blocks, until_t=until_t, serial=number + 2, seq=seq)])
    writer.close(finished=True)
    return path


def simulated_day(path, profile, hours=24, rate_hz=25):
    wearer, t = Wearer(profile), np.arange(hours * HOUR * rate_hz) / rate_hz
    axes_g = [wearer.volts(name, t) for name in ACCELERATION]
    return stored(path, t, axes_g, wearer.beats(0, hours * HOUR)["t"])


def sleep():
    t, agreement, errors_s = np.arange(0, 24 * HOUR, 60.0), [], []
    for seed in range(PEOPLE):
        random = np.random.default_rng(seed)
        bedtime, length = random.uniform(21, 26), random.uniform(5, 9.5)
        hours = bedtime % 24, (bedtime + length) % 24
        profile = random_profile(seed, 24 * HOUR, start_hour=13.0, sleep_hours=hours)
        truth, assumed = (np.array([[bedtime, bedtime + length], [23, 31]]) - 13) * HOUR
        with tempfile.TemporaryDirectory() as folder:
            path = simulated_day(Path(folder) / "day.db", profile, rate_hz=5 if seed else 25)
            with RecordingReader(path) as recording:
                start = time.process_time()
                activity = activity_of(recording)
                if not seed:
                    print(f"Activity of a day at 25 Hz: {time.process_time() - start:.1f} s of CPU")
                periods = estimate_sleep(recording, activity)
        agreement.append([np.mean(covered(s, t) == covered(truth, t)) for s in (periods, assumed)])
        errors_s += [np.abs(np.subtract(periods[0], truth))] if len(periods) == 1 else []
    estimated, usual = np.mean(agreement, axis=0)
    print(
        f"{PEOPLE} simulated days: {estimated:.1%} of minutes right ({usual:.1%} for 23:00-07:00); "
        f"one night found in {len(errors_s)}, with its edges {np.median(errors_s) / 60:.0f} min "
        f"off at the median and {np.max(errors_s) / 60:.0f} at worst"
    )


if __name__ == "__main__":
    for part in chosen(treadmill, sleep):
        part()
