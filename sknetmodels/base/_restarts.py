"""Seeded restarts whose results do not depend on how they are run."""

from __future__ import annotations

import functools
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, TypeVar

import numpy as np
from joblib import Parallel, delayed
from threadpoolctl import ThreadpoolController
from tqdm.auto import tqdm

Result = TypeVar("Result")


def best_of_restarts(
    attempt: Callable[[np.random.Generator], Result],
    merit: Callable[[Result], float],
    n_init: int,
    rng: np.random.Generator,
    n_jobs: int | None,
    verbose: Any,
) -> Result:
    """Call ``attempt`` with ``n_init`` independent generators; the first of the best wins."""
    seeds = spawn_seeds(rng, n_init)
    parallel = Parallel(n_jobs=n_jobs, prefer="threads", return_as="generator")
    results = parallel(delayed(_run)(attempt, seed) for seed in seeds)
    return max(tqdm(results, total=n_init, desc="Restarts", disable=not verbose), key=merit)


def spawn_seeds(rng: np.random.Generator, count: int) -> list[np.random.SeedSequence]:
    return np.random.SeedSequence(rng.integers(2**63, size=2).tolist()).spawn(count)


def _run(attempt: Callable[[np.random.Generator], Result], seed: np.random.SeedSequence) -> Result:
    with one_blas_thread():
        return attempt(np.random.default_rng(seed))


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
