"""Beats accepted on real recordings by each chain, and the timing error on the simulated wearer."""

import tempfile
from collections import Counter
from pathlib import Path
from typing import get_args

import numpy as np

from benchmarks import DATA
from cuffless.cli.output import print_table
from cuffless.config.analysis import ChainName
from cuffless.config.columns import Columns
from cuffless.drivers.simulation import Profile, Wearer
from cuffless.storage.recording import RecordingReader
from cuffless.workflows.analyze import AnalysisRequest, analyze_file
from cuffless.workflows.workers import each
from tests.signals import analysed, simulated

HOBBY = Columns({"ecg": "2", "ppg": "4"}, "1")
SIMULATED_S = 600


def beats_of(task: tuple[Path, Columns, str]) -> np.ndarray:
    path, columns, chain = task
    with tempfile.TemporaryDirectory() as folder:
        analyze_file(path, Path(folder) / "out.db", AnalysisRequest(columns, {"chain": chain}))
        with RecordingReader(Path(folder) / "out.db") as recording:
            return recording.beats()[["ptt2_ms", "rejected"]]


def cohort(paths: list[Path], columns: Columns, chain: str) -> list[np.ndarray]:
    return [beats for _, beats in each(beats_of, [(path, columns, chain) for path in paths], None)]


def share(beats: np.ndarray) -> float:
    return float(np.mean(beats["rejected"] == "")) if len(beats) else 0.0


def accepted_ptt(beats: np.ndarray) -> np.ndarray:
    return beats["ptt2_ms"][beats["rejected"] == ""]


def scatter_ms(records: list[np.ndarray]) -> float:
    """The median step in PTT2 from one accepted beat to the next, in the median record."""
    ptts = [ptt for beats in records if len(ptt := accepted_ptt(beats)) > 10]
    return float(np.median([np.median(np.abs(np.diff(ptt))) for ptt in ptts]))


def chain_row(chain: str, every: int) -> tuple[object, ...]:
    icu = cohort(sorted((DATA / "icu").glob("*.hea"))[::every], Columns(), chain)
    captures = [path for path in (DATA / "hobby").glob("*.csv") if "reference" not in path.name]
    hobby = cohort(captures, HOBBY, chain)
    good = sum(share(b) >= 0.7 and 200 <= np.median(accepted_ptt(b)) <= 350 for b in hobby)
    reasons = Counter(np.concatenate(icu)["rejected"].tolist())
    leading = (f"{r} {n / reasons.total():.1%}" for r, n in reasons.most_common(5) if r)
    return (
        f"{chain}, {len(icu)} icu records",
        ", ".join(leading),
        f"{np.median([share(beats) for beats in icu]):.1%}",
        f"{scatter_ms(icu):.1f}",
        f"{good} of {len(hobby)}",
        f"{scatter_ms(hobby):.1f}",
    )


def timing_row(hr_bpm: int, chain: str = "default") -> tuple[object, ...]:
    truth = Wearer(Profile(hr_bpm=hr_bpm)).beats(0, SIMULATED_S)
    found = analysed(simulated(SIMULATED_S, hr_bpm=hr_bpm), chain=chain).accepted
    error_ms = found["ptt2_ms"] - truth["ptt2_ms"][np.searchsorted(truth["t"], found["t"] - 0.1)]
    rms_ms = np.sqrt(np.mean(error_ms**2))
    return (
        f"{hr_bpm}, {chain}",
        f"{len(found) / len(truth):.1%}",
        f"{error_ms.mean():+.2f}",
        f"{rms_ms:.2f}",
    )


def main() -> None:
    rates = (40, 60, 80, 110, 150, 180)
    rows = [*map(timing_row, rates), *(timing_row(80, chain) for chain in get_args(ChainName)[1:])]
    print_table(("Simulated: bpm, chain", "accepted", "PTT2 bias, ms", "RMS, ms"), rows)
    headings = ("Chain", "icu: rejected as", "accepted", "step, ms", "hobby: good", "step, ms")
    rows = [chain_row("default", 1), *(chain_row(chain, 10) for chain in get_args(ChainName))]
    print_table(headings, rows, left=2)


if __name__ == "__main__":
    main()
