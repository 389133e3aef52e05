"""Draws from a fitted model that were observed as some network was, and fits to them."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from tqdm.auto import tqdm

from .._utils import run_tasks, spawn_seeds, warn
from ..base import NetworkModel
from ..network import Network

Result = TypeVar("Result")

_TIES_PER_BATCH = 1_000_000


def draws_like(
    model: Any, network: Network, count: int, rng: np.random.Generator
) -> Iterator[Network]:
    """Yield draws with the covariates and the unobserved dyads of ``network``.

    They come in batches, so that a Markov chain need not start anew for each.
    """
    size = max(_TIES_PER_BATCH // network.shape[0] ** 2, 1 if network.shape[0] > 5000 else 4)
    for start in range(0, count, size):
        for sample in model.sample(min(size, count - start), random_state=rng):
            ties = Network(sample, directed=network.directed, nodes=network.nodes).adjacency
            yield network._with_ties(ties.copy())._observed_like(network)


def at_estimates(model: Any) -> Any:
    return model._at_estimates() if isinstance(model, NetworkModel) else model


def with_other_nodes(model: Any, rng: np.random.Generator) -> Any:
    return model._with_other_nodes(rng) if isinstance(model, NetworkModel) else model


def as_series(values: Any) -> pd.Series:
    """Name what a user's statistic returns."""
    if isinstance(values, pd.DataFrame):
        return values.stack(future_stack=True).astype(float)
    if isinstance(values, Mapping | pd.Series):
        return pd.Series(values, dtype=float)
    values = np.asarray(values, dtype=float)
    names = [f"statistic{list(at) if at else ''}" for at in np.ndindex(values.shape)]
    return pd.Series(values.ravel(), names)


class NotConvergedError(ValueError):
    def __init__(self) -> None:
        super().__init__("A fit did not converge.")


def replicate(
    work: Callable[[np.random.Generator], Result],
    count: int,
    rng: np.random.Generator,
    n_jobs: int | None,
    verbose: bool,
) -> list[Result]:
    """Call ``work`` with independent generators, and warn of the calls that fail."""
    tasks = [(seed,) for seed in spawn_seeds(rng, count)]
    results = run_tasks(partial(_attempt, work), tasks, n_jobs)
    outcomes = list(tqdm(results, total=count, desc="Bootstrap", disable=not verbose))
    if failures := [x for x in outcomes if isinstance(x, str)]:
        message = f"{len(failures)} of {count} simulated networks could not be fitted"
        if len(failures) == count:
            raise ValueError(f"{message}. The first: {failures[0]}")
        warn(f"{message}, and the result leaves them out. The first: {failures[0]}")
    return [x for x in outcomes if not isinstance(x, str)]


def _attempt(work: Callable[[np.random.Generator], Any], seed: np.random.SeedSequence) -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # infinite effects are usual in draws
        try:
            return work(np.random.default_rng(seed))
        except (ValueError, ArithmeticError) as error:
            return str(error)
