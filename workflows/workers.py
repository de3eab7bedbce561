"""Does one piece of work for each of many files: on every core, or on a Dask cluster."""

import logging
import multiprocessing
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError, as_completed
from contextlib import nullcontext
from typing import Any, TypeVar

from msgspec import Struct

from cuffless.config.log import LogFile, logging_to
from cuffless.messages.errors import InputError, UsageError

T = TypeVar("T")
R = TypeVar("R")

CONNECT_S = 10


class Failure(Struct, frozen=True):
    cause: str


_LOST = Failure("Its worker process died, perhaps for want of memory. Try it alone, with --jobs 1.")


def each(
    work: Callable[[T], R], items: Sequence[T], jobs: int | None, scheduler: str | None = None
) -> Iterator[tuple[T, R | Failure]]:
    """Each item with its result, in the order in which they finish.

    `work` must be a module-level function. Neither a bad item nor a lost worker stops the rest.
    """
    if scheduler:
        return _on_cluster(work, items, scheduler)
    jobs = min(jobs or _cores(), len(items))
    if jobs <= 1:
        return ((item, _attempt(work, item)) for item in items)
    return _on_cores(work, items, jobs)


def _cores() -> int:
    from joblib import cpu_count

    return int(cpu_count())


def _attempt(work: Callable[[T], R], item: T) -> R | Failure:
    try:
        return work(item)
    except (InputError, OSError) as error:
        return Failure(str(error))
    except UsageError:
        raise
    except Exception as error:
        with logging_to(LogFile()) if multiprocessing.parent_process() else nullcontext():
            logging.getLogger(__name__).exception("A file's analysis failed.")
        return Failure(f"{type(error).__name__}: {error}. This is a fault in cuffless.")


def _on_cores(
    work: Callable[[T], R], items: Sequence[T], jobs: int
) -> Iterator[tuple[T, R | Failure]]:
    """A dying worker breaks its whole pool. The first few items left then run one at a time,
    which finds any that is to blame, and the rest go to a new pool."""
    left = list(range(len(items)))
    suspects = 0
    while left:
        turn = left[:1] if suspects else list(left)
        for index, result in _in_pool(work, {index: items[index] for index in turn}, jobs):
            left.remove(index)
            yield items[index], result
        if suspects and turn[0] in left:
            yield items[left.pop(0)], _LOST
        suspects = suspects - 1 if suspects else 2 * jobs


def _in_pool(
    work: Callable[[T], R], items: dict[int, T], jobs: int
) -> Iterator[tuple[int, R | Failure]]:
    from joblib.externals.loky import ProcessPoolExecutor

    pool = ProcessPoolExecutor(min(jobs, len(items)), env={"OPENBLAS_NUM_THREADS": "1"})
    try:
        futures = {pool.submit(_attempt, work, item): index for index, item in items.items()}
        for future in as_completed(futures):
            if not isinstance(future.exception(), BrokenExecutor):
                yield futures[future], future.result()
    except BrokenExecutor:
        return
    finally:
        pool.shutdown(kill_workers=True)


def _on_cluster(
    work: Callable[[T], R], items: Sequence[T], scheduler: str
) -> Iterator[tuple[T, R | Failure]]:
    try:
        import distributed
    except ImportError as error:
        raise InputError(
            "--scheduler needs Dask. Install cuffless with its `dask` extra."
        ) from error
    try:
        client = distributed.Client(scheduler, timeout=CONNECT_S)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {scheduler}. Check the address, like tcp://host:8786."
        ) from error
    with client:
        # Dask blames every item that waited at a worker when it died, so each is tried alone.
        suspects = []
        for item, result in _submitted(client, work, items):
            if result is _LOST:
                suspects.append(item)
            else:
                yield item, result
        for item in suspects:
            yield from _submitted(client, work, [item])


def _submitted(
    client: Any, work: Callable[[T], R], items: Sequence[T]
) -> Iterator[tuple[T, R | Failure]]:
    import distributed

    futures = {client.submit(_bound(work, item), pure=False): item for item in items}
    for future in distributed.as_completed(futures):
        try:
            yield futures[future], future.result()
        except distributed.KilledWorker:
            yield futures[future], _LOST
        except CancelledError:
            yield futures[future], Failure("The scheduler was lost. Run it again.")


def _bound(work: Callable[[T], R], item: T) -> Callable[[], R | Failure]:
    """A closure keeps Dask from looking inside the item for tasks of its own."""
    return lambda: _attempt(work, item)
