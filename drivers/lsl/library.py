"""Loads pylsl, which is an optional dependency."""

import os
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from cuffless.messages.errors import InputError

_CONFIG_FILES = ("lsl_api.cfg", "~/lsl_api/lsl_api.cfg", "/etc/lsl_api/lsl_api.cfg")
"""Where liblsl looks for its settings, after the file that LSLAPICFG names."""
_ONLY_FATAL_ERRORS = "\n[log]\nlevel = -3\n"


@cache
def load_pylsl() -> Any:
    """The module pylsl. Raises `InputError` with the way to install it."""
    try:
        import pylsl
    except ImportError as error:
        raise InputError(
            'Lab Streaming Layer needs pylsl. In the cuffless folder, run: pip install ".[lsl]"'
        ) from error
    except (RuntimeError, OSError) as error:
        raise InputError(
            "pylsl cannot load its library, liblsl. Install liblsl for this machine, "
            "and put the path of the library in the variable PYLSL_LIB."
        ) from error
    settings = _settings()
    # liblsl logs to the terminal, over the monitor. Older versions cannot be given settings.
    with suppress(AttributeError, NotImplementedError):
        if "[log]" not in settings:
            pylsl.set_config_content(settings + _ONLY_FATAL_ERRORS)
    return pylsl


def _settings() -> str:
    """The text of the file that liblsl would read.

    liblsl ignores a wrong LSLAPICFG and uses the whole network, so that is refused here.
    """
    named = os.environ.get("LSLAPICFG")
    usual = (Path(name).expanduser() for name in _CONFIG_FILES)
    path = Path(named) if named else next(filter(os.path.isfile, usual), None)
    try:
        return path.read_text("utf-8-sig", "replace") if path else ""
    except OSError as error:
        raise InputError(
            f"Cannot read the LSL settings in {path}: {error.strerror}. "
            "Check the file, and the variable LSLAPICFG."
        ) from error
