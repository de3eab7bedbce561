"""A cuffless blood-pressure Holter: ECG and PPG in, blood pressure out.

Start with `analyze`, which gives a `Recording`. Each name is loaded when it is first used, so
importing the package is quick and loads no numpy. The manual is docs/python.md.
"""

import importlib as _importlib
import logging as _logging
import typing as _typing
from pathlib import Path as _Path

if not _Path(__file__).with_name("dsp").is_dir():
    # A clone without symbolic links, as on Windows: the folders are beside this one.
    __path__.append(str(_Path(__file__).parent.parent))

_logging.getLogger(__name__).addHandler(_logging.NullHandler())

__all__ = [
    "HrvMeasures",
    "InputError",
    "Recording",
    "Result",
    "Signals",
    "Simulation",
    "UsageError",
    "WaveResult",
    "__version__",
    "analyze",
    "average_ecg",
    "find_pulses",
    "find_r_peaks",
    "hrv",
    "open_recording",
    "oscillometry",
    "read_signals",
    "screen",
    "simulate",
    "subscribe",
    "waveform",
]
_MODULES = {
    "api.analysis": ("analyze",),
    "api.ecg_analyses": ("HrvMeasures", "average_ecg", "hrv"),
    "api.pressure_analyses": ("oscillometry", "screen"),
    "api.recording": ("Recording", "open_recording"),
    "api.results": ("Result",),
    "api.signals": ("Signals", "find_pulses", "find_r_peaks", "read_signals"),
    "api.simulation": ("Simulation", "simulate"),
    "api.tap": ("subscribe",),
    "api.version": ("__version__",),
    "api.wave": ("WaveResult", "waveform"),
    "messages.errors": ("InputError", "UsageError"),
}

if _typing.TYPE_CHECKING:
    from cuffless.api.analysis import analyze
    from cuffless.api.ecg_analyses import HrvMeasures, average_ecg, hrv
    from cuffless.api.pressure_analyses import oscillometry, screen
    from cuffless.api.recording import Recording, open_recording
    from cuffless.api.results import Result
    from cuffless.api.signals import Signals, find_pulses, find_r_peaks, read_signals
    from cuffless.api.simulation import Simulation, simulate
    from cuffless.api.tap import subscribe
    from cuffless.api.version import __version__
    from cuffless.api.wave import WaveResult, waveform
    from cuffless.messages.errors import InputError, UsageError
else:
    # Hidden from type checkers, which would otherwise accept any misspelt name.
    def __getattr__(name):
        for module, names in _MODULES.items():
            if name in names:
                return getattr(_importlib.import_module(f"{__name__}.{module}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__():
        return __all__
