"""Readers for the files that people have: signals, cuff readings and diaries."""

from cuffless.drivers.files.folder import list_signal_files, record_name
from cuffless.drivers.files.formats import open_signal

__all__ = ["list_signal_files", "open_signal", "record_name"]
