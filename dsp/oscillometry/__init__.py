"""Blood pressure from the oscillations in a deflating cuff, in a file or as they arrive."""

from dsp.oscillometry.measurement import Measurement, measure
from dsp.oscillometry.ratios import Method, Pressures
from dsp.oscillometry.refusal import RefusalError
from dsp.oscillometry.tracker import Deflation, find_deflations
from dsp.oscillometry.watcher import CuffWatcher

__all__ = [
    "CuffWatcher",
    "Deflation",
    "Measurement",
    "Method",
    "Pressures",
    "RefusalError",
    "find_deflations",
    "measure",
]
