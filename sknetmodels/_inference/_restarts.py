"""Independent attempts at an optimum, of which the best is kept."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from tqdm.auto import tqdm

from .._utils import one_blas_thread, run_tasks, spawn_seeds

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
    tasks = [(seed,) for seed in spawn_seeds(rng, n_init)]
    results = run_tasks(functools.partial(_run, attempt), tasks, n_jobs, prefer="threads")
    return max(tqdm(results, total=n_init, desc="Restarts", disable=not verbose), key=merit)


def _run(attempt: Callable[[np.random.Generator], Result], seed: np.random.SeedSequence) -> Result:
    with one_blas_thread():
        return attempt(np.random.default_rng(seed))
