"""The time and memory that exporting takes, for an hour's signals and for ten hours'."""

import tempfile
from pathlib import Path

import numpy as np

from benchmarks.reading import RATE_HZ, counts, measure
from cuffless.cli.output import print_table
from cuffless.messages.beats import BEAT
from cuffless.messages.journal import Entry, Header, ModelIdentity
from cuffless.messages.samples import Channel, SampleBlock
from cuffless.storage.writer import RecordingWriter, create_recording

BLOCK_S = 300
CHANNELS = (Channel("ecg", RATE_HZ, "mV", 0.005), Channel("ppg", RATE_HZ))
_EXPORT = (
    "assert not cuffless.cli.app.run(['export', str(path), '-o', str(path.with_name({!r})), *{!r}])"
)


def write_recording(path: Path, hours: int) -> Path:
    create_recording(path, Header("benchmark", "noise", ModelIdentity("none", ""), {}), CHANNELS)
    writer = RecordingWriter(path, durable=False)
    values, beats = counts(BLOCK_S / 3600), np.zeros(BLOCK_S, BEAT)
    for number in range(hours * 3600 // BLOCK_S):
        t = (number * len(values) + np.arange(len(values))) / RATE_HZ
        beats["t"] = t[::RATE_HZ]
        blocks = tuple(SampleBlock(c.name, t, v) for c, v in zip(CHANNELS, values.T, strict=True))
        seq = {"ecg": number, "ppg": number, "beat": number * BLOCK_S}
        until_t = (number + 1) * BLOCK_S
        writer.write([Entry(blocks, beats, until_t=until_t, serial=number + 1, seq=seq)])
    writer.close(finished=True)
    return path


def main() -> None:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        paths = [write_recording(Path(folder, f"{hours}.db"), hours) for hours in (1, 10)]
        for name in ("out.edf", "out.hea", "out.csv"):
            work = _EXPORT.format(name, ["--what", "signals", "--force"])
            (short_s, short_mb), (long_s, long_mb) = (
                measure(p, "cuffless.cli.app", work) for p in paths
            )
            rows.append((name, f"{short_s:.1f} → {long_s:.1f}", f"{short_mb:.0f} → {long_mb:.0f}"))
    print_table(("", "CPU s, 1 h → 10 h", "MB, 1 h → 10 h"), rows)


if __name__ == "__main__":
    main()
