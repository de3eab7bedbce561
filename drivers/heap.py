"""Tunes the C library's allocator for work on minutes of signal at a time."""

import ctypes
import sys

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8
"""From glibc's malloc.h."""
KEPT_BYTES = 32 << 20


def keep_freed_memory() -> None:
    """glibc hands each large array back to the kernel, and pays for its pages again with the next.

    That is a quarter of the time that a day's analysis takes. Elsewhere this does nothing.
    """
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(_M_MMAP_THRESHOLD, KEPT_BYTES)
        mallopt(_M_TRIM_THRESHOLD, KEPT_BYTES)
        # So that what one thread frees, another can use.
        mallopt(_M_ARENA_MAX, 1)
