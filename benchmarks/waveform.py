"""The speed and memory of `cuffless waveform` on a simulated wearer.

`cuffless evaluate` measures how good the wave is.
"""

import tempfile
from pathlib import Path

from benchmarks.reading import measure
from cuffless.cli.output import print_table
from cuffless.config.analysis import AnalysisSettings
from cuffless.drivers.simulation import SimulatedSource, Wearer
from cuffless.messages.journal import Entry
from cuffless.workflows.headers import new_header
from cuffless.workflows.waveform import files as wave_files

HOURS = (2, 24)
_RUN = "assert not cuffless.cli.app.run([{!r}, str(path), '-o', str(path.with_suffix({!r}))])"


def simulate(path: Path, seconds: float) -> Path:
    source = SimulatedSource(Wearer(), seconds)
    entries = (Entry(batch.blocks, until_t=batch.until_t) for batch in source.batches())
    header = new_header(source.info, AnalysisSettings())
    wave_files.store(path, header, source.info.channels, entries)
    return path


def report(folder: Path) -> None:
    """The whole command, from reading the input to the finished EDF file, beside `analyze`."""
    rows = []
    for hours in HOURS:
        path = simulate(folder / f"{hours}.db", hours * 3600)
        cpu_s, peak_mb = measure(
            path,
            "cuffless.cli.app, cuffless.workflows.waveform.reconstruct",
            _RUN.format("waveform", ".edf"),
        )
        analysis_s, _ = measure(
            path, "cuffless.cli.app, cuffless.workflows.analyze", _RUN.format("analyze", ".out.db")
        )
        speed, cost = hours * 3600 / cpu_s, cpu_s / analysis_s
        rows.append((f"{hours} h", f"{speed:,.0f}", f"{cost:.1f}", f"{peak_mb:.0f}"))
    print_table(("Simulated", "× real time", "CPU, × analyze", "MB"), rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        report(Path(scratch))
