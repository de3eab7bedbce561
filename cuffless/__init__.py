"""A cuffless blood-pressure Holter: ECG and PPG in, blood pressure out.

Start with `analyze`, which gives a `Recording`. Each name is loaded when it is first used, so
importing the package is quick and loads no numpy. See docs/python.md.
"""

import logging as _logging
from pathlib import Path as _Path

if not _Path(__file__).with_name("dsp").is_dir():
    # A clone without symbolic links, as on Windows: the folders are beside this one.
    __path__.append(str(_Path(__file__).parent.parent))

_logging.getLogger(__name__).addHandler(_logging.NullHandler())
