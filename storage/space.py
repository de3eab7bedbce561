"""Watches the free space on a recording's disk."""

import shutil
from pathlib import Path

MB_PER_HOUR = 4.0
"""The space that ECG and PPG take at 200 pairs a second, rounded up."""
WARNINGS_MB = (500, 100, 20, 5)
RESERVE_MB = 1.0
"""Left free, so that the last transaction and the checkpoint after it both fit."""


def free_mb(path: Path) -> float:
    return shutil.disk_usage(path.resolve().parent).free / 1e6


class SpaceWatch:
    """Warns once at each of `WARNINGS_MB`."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._warnings = list(WARNINGS_MB)
        self.exhausted = False

    def check(self) -> str | None:
        """The warning to give now, if any. It also sets `exhausted`."""
        left_mb = free_mb(self._path)
        self.exhausted = left_mb < RESERVE_MB
        ahead = [limit for limit in self._warnings if limit <= left_mb]
        passed, self._warnings = len(ahead) < len(self._warnings), ahead
        if not passed:
            return None
        return (
            f"The disk has {left_mb:.0f} MB left, enough for about {left_mb / MB_PER_HOUR:.1f} h. "
            "Free some space."
        )
