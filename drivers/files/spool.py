"""Long series of numbers that are read a slice at a time, and are not held in memory."""

import tempfile
import weakref
from collections.abc import Sequence
from typing import Protocol

import numpy as np
from numpy.typing import DTypeLike

from cuffless.messages.arrays import Floats, Values
from cuffless.messages.errors import InputError

_IN_MEMORY_BYTES = 2**18


class Sliceable(Protocol):
    """An array, or anything else that gives an array for a slice."""

    def __len__(self) -> int: ...

    def __getitem__(self, part: slice, /) -> Values: ...


class Spool:
    """A series in a scratch file, for formats whose channels cannot be read side by side."""

    def __init__(self, dtype: DTypeLike = np.float64) -> None:
        self._dtype = np.dtype(dtype)
        self._file = tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES)  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._bytes = 0

    def append(self, values: Values | bytes) -> None:
        raw = values if isinstance(values, bytes) else values.astype(self._dtype).tobytes()
        try:
            self._file.seek(self._bytes)
            self._file.write(raw)
            self._file.flush()
        except OSError as error:
            raise no_scratch_space(error) from error
        self._bytes += len(raw)

    def truncate(self, count: int) -> None:
        """Keep only the first `count` values."""
        self._bytes = min(self._bytes, count * self._dtype.itemsize)

    def __len__(self) -> int:
        return self._bytes // self._dtype.itemsize

    def __getitem__(self, part: slice, /) -> Values:
        first, last, _ = part.indices(len(self))
        self._file.seek(first * self._dtype.itemsize)
        values = np.frombuffer(
            self._file.read(max(0, last - first) * self._dtype.itemsize), self._dtype
        )
        return values.astype(self._dtype.newbyteorder("="))


class EvenTimes:
    """The times of samples that were taken in runs, each with its own start and rate."""

    def __init__(self, runs: Sequence[tuple[float, float, int]]) -> None:
        """Each run is its start in seconds, its rate in Hz and its number of samples."""
        self._starts_t, self._rates_hz, counts = np.array(runs, dtype=np.float64).reshape(-1, 3).T
        self._firsts = np.concatenate([[0], np.cumsum(counts)])

    def __len__(self) -> int:
        return int(self._firsts[-1])

    def __getitem__(self, part: slice, /) -> Floats:
        rows = np.arange(*part.indices(len(self)))
        run = np.searchsorted(self._firsts, rows, side="right") - 1
        times: Floats = self._starts_t[run] + (rows - self._firsts[run]) / self._rates_hz[run]
        return times


def no_scratch_space(error: OSError) -> InputError:
    """The error for a scratch file that cannot be written."""
    return InputError(
        f"Cannot write a scratch file in {tempfile.gettempdir()}: {error.strerror}. "
        "Free some space there, or set TMPDIR to another folder."
    )
