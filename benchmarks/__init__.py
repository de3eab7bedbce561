"""Measurements behind the figures in the docs. Run one with `python -m benchmarks.NAME`."""

import os
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# An installed program has its bytecode, as do the peers.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)

DATA = Path(os.environ.get("CUFFLESS_DATA", Path(__file__).parents[2] / "shared" / "data"))
