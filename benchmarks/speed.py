"""`analyze` on a simulated day and week against NeuroKit2, and how soon commands answer.

Each is a whole process, and reads the same 16-bit WFDB record of ECG and PPG at 250 Hz. A ratio
is the median over runs that were made in turn with those of its baseline.
"""

import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from benchmarks.processes import CUFFLESS, Usage, in_turn
from cuffless.cli.output import print_table
from cuffless.drivers.simulation import Profile, Trouble, Wearer

RATE_HZ = 250
COUNTS_PER_V = 8000
HOUR_S = 3600
RUNS = 5
NEUROKIT = f"""
import sys, neurokit2 as nk, numpy as np
ecg, ppg = np.fromfile(sys.argv[1], "<i2").reshape(-1, 2).T / {COUNTS_PER_V}
nk.ecg_peaks(nk.ecg_clean(ecg, sampling_rate={RATE_HZ}), sampling_rate={RATE_HZ})
nk.ppg_findpeaks(nk.ppg_clean(ppg, sampling_rate={RATE_HZ}), sampling_rate={RATE_HZ})
"""


def write_days(folder: Path, days: int) -> Path:
    """The same simulated day, over and over."""
    wearer = Wearer(Profile(troubles=(Trouble("drift"), Trouble("ectopic", level=0.01))))
    hours = []
    for hour in range(24):
        t = hour * HOUR_S + np.arange(HOUR_S * RATE_HZ) / RATE_HZ
        volts = np.column_stack([wearer.volts("ecg", t), wearer.volts("ppg", t)])
        hours.append(np.rint(volts * COUNTS_PER_V).astype("<i2").tobytes())
    name = f"days{days}"
    with (folder / f"{name}.dat").open("wb") as file:
        file.writelines(hours * days)
    lines = [f"{name} 2 {RATE_HZ} {days * 24 * HOUR_S * RATE_HZ}"]
    lines += [f"{name}.dat 16 {COUNTS_PER_V}/V 16 0 0 0 0 {label}" for label in ("II", "PLETH")]
    (folder / f"{name}.hea").write_text("\n".join(lines) + "\n")
    return folder / f"{name}.hea"


def as_csv(header: Path) -> Path:
    counts = np.fromfile(header.with_suffix(".dat"), "<i2").reshape(-1, 2)
    with header.with_suffix(".csv").open("w") as file:
        file.write("ecg,ppg\n")
        for part in np.array_split(counts, 24):
            file.write("%d,%d\n" * len(part) % tuple(part.ravel().tolist()))
    return header.with_suffix(".csv")


def write_cuffs(folder: Path) -> Path:
    """A reading every half hour, as from a cuff Holter, so that there is something to revise."""
    rows = (f"{t},{120 + t % 7},{78 + t % 5}\n" for t in range(120, 24 * HOUR_S, HOUR_S // 2))
    (path := folder / "cuff.csv").write_text("t,sbp,dbp\n" + "".join(rows))
    return path


def row(name: str, runs: Sequence[Usage], baseline: Sequence[Usage]) -> tuple[str, ...]:
    own, other = ([(one.wall_s, one.cpu_s) for one in side] for side in (runs, baseline))
    figures = *np.median(own, axis=0), *np.median(np.divide(own, other), axis=0)
    peak_mb = max(one.peak_mb for one in runs)
    return name, *(f"{value:.2f}" for value in figures), f"{peak_mb:.0f}"


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        day, week, out = write_days(folder, 1), write_days(folder, 7), folder / "day.db"
        analyze = (*CUFFLESS, "analyze", "--cuff", write_cuffs(folder), "--force", "-o")
        peer, ours, text = in_turn(
            RUNS,
            (sys.executable, "-c", NEUROKIT, day.with_suffix(".dat")),
            (*analyze, out, day),
            (*analyze, folder / "csv.db", as_csv(day), "--rate", RATE_HZ),
        )
        (seven,) = in_turn(1, (*analyze, folder / "week.db", week))
        imports, listing, info = in_turn(
            15,
            (sys.executable, "-c", "import rich.console, numpy"),
            (*CUFFLESS, "--help"),
            (*CUFFLESS, "info", out),
        )
        rows = [
            row("NeuroKit2, 24 h", peer, peer),
            row("analyze, 24 h, against NeuroKit2", ours, peer),
            row("analyze, 24 h from CSV, against NeuroKit2", text, peer),
            row("analyze, 7 days, against 24 h", seven, ours),
            row("import rich.console, numpy", imports, imports),
            row("--help, against that", listing, imports),
            row("info on 24 h, against that", info, imports),
        ]
    print_table(("", "s", "CPU s", "ratio", "CPU ratio", "peak MB"), rows)


if __name__ == "__main__":
    main()
