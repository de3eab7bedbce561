"""A cuffless blood-pressure Holter: ECG and PPG in, blood pressure out."""

from pathlib import Path as _Path

if not _Path(__file__).with_name("dsp").is_dir():
    # A clone without symbolic links, as on Windows: the folders are beside this one.
    __path__.append(str(_Path(__file__).parent.parent))
