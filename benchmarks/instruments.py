"""Compares PTT through LSL and a serial port, in real time, with PTT from a file.

Run `python -m benchmarks.instruments`. The signals are simulated, LSL stays on this machine, and
the serial port is a pseudo-terminal. The senders pause at random for up to 10 ms. A word such as
`LSL` after the command runs only those cases.
"""

import random
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import zip_longest
from pathlib import Path

import numpy as np

from cuffless.storage.recording import RecordingReader
from tests.instruments import ESP32_BOOT, Board, counts, loopback_lsl, outlet

SECONDS, RATE_HZ, SLOW_HZ = 40, 250, 100
T, ECG = counts("ecg", RATE_HZ, SECONDS + 5)
_, PPG = counts("ppg", RATE_HZ, SECONDS + 5)
LINES = {
    "board's stamps": "{ms},{ecg},{ppg}\n",
    "no stamps, rate measured": "{ecg},{ppg}\n",
    "named values, --rate": ">ecg:{ecg}\n>ppg:{ppg}\n",
    "named values with stamps": ">ecg:{ms}:{ecg}\n>ppg:{ms}:{ppg}\n",
}


def cuffless(*args):
    command = [sys.executable, "-m", "cuffless", *map(str, args)]
    return subprocess.Popen(command, stdout=subprocess.DEVNULL)


def play(process, count, rate_hz, send, began):
    """Hands over the samples that are due, as a driver does, each time a little late."""
    sent, chance = 0, random.Random(rate_hz)
    while sent < count and process.poll() is None:
        due = min(sent + rate_hz // 25, count)
        late_s = 0.01 * chance.random() ** 2
        time.sleep(max(began + (due - 1) / rate_hz + late_s - time.monotonic(), 0))
        send(slice(sent, due))
        sent = due


def through_serial(out, form):
    board = Board(Path(tempfile.mkdtemp(dir=out.parent)))
    flags = ["--rate", RATE_HZ] * ("--rate" in form)
    source = f"serial:{board.path}"
    process = cuffless("record", out, "--source", source, "--duration", SECONDS, *flags)
    lines = [
        LINES[form].format(ms=round(812 + 1000 * t), ecg=int(ecg), ppg=int(ppg))
        for t, ecg, ppg in zip(T, ECG, PPG, strict=True)
    ]
    board.drop_when_full()
    board.await_reader()
    board.print(ESP32_BOOT)
    play(process, len(T), RATE_HZ, lambda part: board.print("".join(lines[part])), time.monotonic())
    process.wait()


def through_lsl(out, streams):
    """The samples are stamped when they are pushed, as most senders do."""
    outlets = [outlet(name, labels, rate_hz) for name, labels, rate_hz, _ in streams]
    names = ",".join(stream[0] for stream in streams)
    process = cuffless("record", out, "--source", f"lsl:{names}", "--duration", SECONDS)
    for each in outlets:
        each.wait_for_consumers(30)
    began = time.monotonic()
    with ThreadPoolExecutor() as pool:
        for each, (_, _, rate_hz, rows) in zip(outlets, streams, strict=True):

            def send(part, each=each, rows=rows):
                each.push_chunk(rows[part].tolist())

            pool.submit(play, process, len(rows), rate_hz, send, began)
    process.wait()


def ptt(path):
    with RecordingReader(path) as recording:
        beats = recording.beats()
    return beats[(beats["rejected"] == "") & (beats["t"] < SECONDS - 2)]


def from_file(folder, ppg_hz):
    path, out = folder / f"{ppg_hz}hz.csv", folder / f"{ppg_hz}hz.db"
    rows = zip_longest(T, ECG, *counts("ppg", ppg_hz, SECONDS + 5), fillvalue="")
    path.write_text("t_ecg,ecg,t_ppg,ppg\n" + "".join(",".join(map(str, r)) + "\n" for r in rows))
    cuffless("analyze", path, "-o", out).wait()
    return ptt(out)


def main():
    loopback_lsl()
    slow = counts("ppg", SLOW_HZ, SECONDS + 5)[1]
    one = [("both", ["ECG", "PPG"], RATE_HZ, np.column_stack([ECG, PPG]))]
    two = [("ecg", ["ECG"], RATE_HZ, ECG[:, None]), ("ppg", ["PPG"], SLOW_HZ, slow[:, None])]
    ways = {f"serial, {form}": (through_serial, form) for form in LINES}
    ways |= {"LSL, one stream": (through_lsl, one), "LSL, two streams": (through_lsl, two)}
    ways = {way: how for way, how in ways.items() if "".join(sys.argv[1:]) in way}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        with ThreadPoolExecutor(len(ways)) as pool:
            runs = [
                pool.submit(run, folder / f"{n}.db", how)
                for n, (run, how) in enumerate(ways.values())
            ]
        usual, mixed = from_file(folder, RATE_HZ), from_file(folder, SLOW_HZ)
        for number, way in enumerate(ways):
            runs[number].result()
            beats, expected = ptt(folder / f"{number}.db"), mixed if "two" in way else usual
            nearest = np.abs(beats["t"][:, None] - expected["t"]).argmin(axis=1)
            errors = beats["ptt2_ms"] - expected["ptt2_ms"][nearest]
            print(
                f"{way}: {len(beats)} of {len(expected)} beats, PTT2 differs by "
                f"{errors.mean():+.2f} ms on average, and {np.abs(errors).max():.2f} ms at most, "
                f"at {beats['t'][np.abs(errors).argmax()]:.0f} s"
            )


if __name__ == "__main__":
    main()
