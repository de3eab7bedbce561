"""How fast each format is read, and whether time grows linearly and memory stays flat.

Each file is two channels at 250 Hz, read in a process of its own, at a usual length and at ten
times that. The baseline is the library's own way to load the longer file whole.
"""

import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np

from cuffless.cli.output import print_table

RATE_HZ = 250
_MEASURE = """
import sys, time
from pathlib import Path
from benchmarks.processes import peak_mb
path = Path(sys.argv[1])
{imports}
began = time.process_time()
{work}
print(time.process_time() - began, peak_mb())
"""
_STREAM = "for batch in open_signal(path).batches(): pass"


def counts(hours: float) -> np.ndarray:
    return np.random.default_rng(0).integers(0, 4096, (round(hours * 3600 * RATE_HZ), 2), "<i2")


def write_wfdb(folder: Path, hours: float) -> Path:
    frames = counts(hours)
    frames.tofile(folder / "a.dat")
    signals = "".join(f"a.dat 16 200 16 0 0 0 0 {name}\n" for name in ("II", "PLETH"))
    (folder / "a.hea").write_text(f"a 2 {RATE_HZ} {len(frames)}\n{signals}")
    return folder / "a.hea"


def write_edf(folder: Path, hours: float) -> Path:
    import edfio

    signals = [
        edfio.EdfSignal.from_digital(np.ascontiguousarray(column), RATE_HZ, label=label)
        for column, label in zip(counts(hours).T, ("ECG", "PPG"), strict=True)
    ]
    edfio.Edf(signals).write(folder / "a.edf")
    return folder / "a.edf"


def write_csv(folder: Path, hours: float) -> Path:
    minute = [f"{ecg},{ppg}\n" for ecg, ppg in counts(1 / 60).tolist()]
    with (folder / "a.csv").open("w") as file:
        file.write("time_ms,ecg,ppg\n")
        for first_ms in range(0, round(hours * 3600_000), 60_000):
            file.write("".join(f"{first_ms + 4 * n},{row}" for n, row in enumerate(minute)))
    return folder / "a.csv"


FORMATS: dict[str, tuple[Callable[[Path, float], Path], float, str, str]] = {
    "WFDB": (write_wfdb, 2.4, "wfdb", "wfdb.rdrecord(str(path.with_suffix('')))"),
    "EDF": (write_edf, 2.4, "edfio", "[s.data for s in edfio.read_edf(path).signals]"),
    "CSV": (write_csv, 2.4, "pandas", "pandas.read_csv(path)"),
}


def measure(path: Path, library: str, work: str) -> tuple[float, float]:
    """CPU seconds after the imports, and the peak memory in MB."""
    imports = f"import {library}\nfrom cuffless.drivers.files import open_signal"
    script = _MEASURE.format(imports=imports, work=work)
    run = subprocess.run([sys.executable, "-c", script, path], stdout=subprocess.PIPE, check=True)
    cpu_s, peak_mb = map(float, run.stdout.split()[-2:])
    return cpu_s, peak_mb


def main() -> None:
    rows = []
    for name, (write, hours, library, load_whole) in FORMATS.items():
        with tempfile.TemporaryDirectory() as folder:
            short_s, short_mb = measure(write(Path(folder), hours), library, _STREAM)
            path = write(Path(folder), 10 * hours)
            long_s, long_mb = measure(path, library, _STREAM)
            whole_s, whole_mb = measure(path, library, load_whole)
        rows.append(
            (
                f"{name}, {10 * hours:g} h",
                f"{long_s:.2f}",
                f"{long_s / short_s:.1f}",
                f"{long_s / whole_s:.2f}",
                f"{short_mb:.0f} → {long_mb:.0f}",
                f"{whole_mb:.0f}",
            )
        )
    print_table(("", "CPU s", "× a tenth", "× library", "MB, tenth → all", "library MB"), rows)


if __name__ == "__main__":
    main()
