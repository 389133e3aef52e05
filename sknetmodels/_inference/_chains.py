"""The driver of Markov chains: run several side by side, and extend them until they suffice.

An ERGM's chain is not run by it. That is one compiled chain over networks, whose target changes
with every step of the fit.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from tqdm.auto import tqdm

from .._utils import Array, one_blas_thread, run_tasks


class MarkovChain(ABC):
    """A chain carries its own generator, so its draws do not depend on where it runs."""

    target: Any  # the density and its data, which all chains share

    def __getstate__(self) -> dict[str, Any]:
        """A chain travels to a worker without the data, which the worker has already."""
        return vars(self) | {"target": None}

    @abstractmethod
    def warm_up(self, n_iterations: int, tick: Callable[[], Any]) -> None:
        """Tune the proposals, calling ``tick`` after each iteration."""

    @abstractmethod
    def draw(self) -> tuple[Any, ...]:
        """Make one iteration, and return the parts of the state that are to be kept."""


def run_chains(
    chains: Sequence[MarkovChain],
    n_warm: int,
    n_draws: int,
    length_needed: Callable[..., int],
    n_jobs: int | None,
    verbose: Any = False,
) -> list[Array]:
    """Return each kept part as [chain, draw, ...].

    After the first ``n_draws``, and after each extension, ``length_needed(*parts)`` says how long
    the chains should be. They stop when they are that long.
    """
    extend, length = partial(_extend, chains[0].target, verbose), 0
    parts: list[Array] = []
    while n_draws > length:
        tasks = [(chain, 0 if length else n_warm, n_draws - length) for chain in chains]
        chains, *by_part = zip(*run_tasks(extend, tasks, n_jobs), strict=True)
        more = [np.array(part) for part in by_part]
        parts = [np.hstack(both) for both in zip(parts, more, strict=True)] if length else more
        length, n_draws = n_draws, length_needed(*parts)
    return parts


def _extend(
    target: Any, verbose: Any, chain: MarkovChain, n_warm: int, n_draws: int
) -> tuple[Any, ...]:
    """Return the chain, which may have run in another process, and then its new parts."""
    chain.target, draws = target, []
    with one_blas_thread(), tqdm(total=n_warm + n_draws, desc="Draws", disable=not verbose) as bar:
        if n_warm:
            chain.warm_up(n_warm, bar.update)
        for _ in range(n_draws):
            draws.append(chain.draw())
            bar.update()
    return chain, *map(np.array, zip(*draws, strict=True))
