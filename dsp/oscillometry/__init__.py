"""Blood pressure from the oscillations in a deflating cuff, in a file or as they arrive."""

from cuffless.dsp.oscillometry.measurement import Measurement, measure
from cuffless.dsp.oscillometry.ratios import Method, Pressures
from cuffless.dsp.oscillometry.refusal import RefusalError
from cuffless.dsp.oscillometry.tracker import Deflation, find_deflations
from cuffless.dsp.oscillometry.watcher import CuffWatcher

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
