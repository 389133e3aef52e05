"""Seeded tasks on any joblib backend, with results that do not depend on how they are run."""

from __future__ import annotations

import functools
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import AbstractContextManager, ExitStack, contextmanager
from typing import Any, TypeVar

import numpy as np
from joblib import Parallel, delayed
from threadpoolctl import ThreadpoolController

Result = TypeVar("Result")


_MOST_RESUBMISSIONS = 3


class _Shared:
    """What all tasks read. joblib's Dask backend sends an argument to each worker once, if it is
    passed directly and its size is over a kilobyte."""

    def __init__(self, work: Callable[..., Any]) -> None:
        self.work = work

    def __sizeof__(self) -> int:
        return 1 << 20


def run_tasks(
    work: Callable[..., Result],
    tasks: Sequence[tuple[Any, ...]],
    n_jobs: int | None,
    prefer: str | None = None,
) -> Iterator[Result]:
    """Yield ``work(*task)`` for each task, in order.

    ``work`` carries the large data, as a closure or a partial, and must not change them.
    """
    if len(tasks) == 1 or (n_jobs is None and _is_on_dask_worker()):
        yield from (work(*task) for task in tasks)
        return
    n_done = 0
    for n_left in range(_MOST_RESUBMISSIONS, -1, -1):
        parallel = Parallel(n_jobs=n_jobs, prefer=prefer, return_as="generator")
        shared = _Shared(work)
        try:
            for result in parallel(delayed(_call)(shared, task) for task in tasks[n_done:]):
                n_done += 1
                yield result
            return
        except CancelledError:  # a cluster lost the only worker that held the shared data
            if n_left == 0:
                raise


def _is_on_dask_worker() -> bool:
    """There joblib would spread each fit of a search over the cluster again, with its network."""
    try:
        return "distributed" in sys.modules and bool(sys.modules["distributed"].get_worker())
    except ValueError:
        return False


def _call(shared: _Shared, task: tuple[Any, ...]) -> Any:
    return shared.work(*task)


def spawn_seeds(rng: np.random.Generator, count: int) -> list[np.random.SeedSequence]:
    return np.random.SeedSequence(rng.integers(2**63, size=2).tolist()).spawn(count)


_lock = threading.Lock()
_limits = ExitStack()
_n_holders = 0


@functools.cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Keep BLAS to one thread, since its rounding depends on their number.

    The limit is the whole process's, so it is lifted only when the last holder leaves.
    """
    global _n_holders
    with _lock:
        if _n_holders == 0:
            _limits.enter_context(_controller().limit(limits=1, user_api="blas"))
        _n_holders += 1
    try:
        yield
    finally:
        with _lock:
            _n_holders -= 1
            if _n_holders == 0:
                _limits.close()


@functools.cache
def _openmp() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="openmp")


def one_openmp_thread() -> AbstractContextManager[Any]:
    """The same for scikit-learn's own loops, whose limit is each calling thread's."""
    return _openmp().limit(limits=1)
