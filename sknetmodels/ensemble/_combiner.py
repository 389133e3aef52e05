"""From a pair's inputs to its calibrated log odds.

Each fold has its own learner, trained on the other folds. Their outputs on the folds themselves
then enter one weighted logistic regression, whose slope is not negative. So any classifier comes
out calibrated, and one that has learnt nothing gives a constant.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._utils import Array, one_blas_thread, run_tasks
from ._inputs import Table
from ._learners import Learner, Trainer
from ._logistic import fit_pool

FEWEST_TO_LEARN = 12  # ties, and absent ones, outside each fold
MOST_LOG_ODDS = 25.0


class Combiner(NamedTuple):
    learners: list[Learner]  # of each fold. Without any, the members' log odds are pooled.
    n_members: int
    intercept: float = 0.0
    slopes: Any = None

    def log_odds(self, fold: int, values: Array) -> Array:
        return self.pooled(self._outputs(fold, values))

    def held_out_outputs(self, table: Table) -> Array:
        """The table's rows are in the order of their folds."""
        return np.vstack(
            [self._outputs(k, table.values[table.folds == k]) for k in np.unique(table.folds)]
        )

    def pooled(self, outputs: Array) -> Array:
        return np.clip(
            self.intercept + (outputs * self.slopes).sum(axis=1), -MOST_LOG_ODDS, MOST_LOG_ODDS
        )

    def _outputs(self, fold: int, values: Array) -> Array:
        if self.learners:
            return self.learners[fold].log_odds(values)[:, None]
        return values[:, : self.n_members]


def fit_combiner(
    table: Table,
    train: Trainer,
    seeds: list[int],
    n_jobs: int | None = None,
    tick: Callable[[], Any] = tuple,
) -> tuple[Combiner, Array]:
    """Return it, and each row's log odds by a learner that did not see it. A fold has one seed."""
    cells = 2 * table.folds.astype(int) + (table.ties > 0)
    counts, learners = np.bincount(cells, minlength=2 * len(seeds)).reshape(-1, 2), []
    if (counts.sum(axis=0) - counts).min() >= FEWEST_TO_LEARN:
        for learner in run_tasks(
            partial(_train_without, table, train), [*enumerate(seeds)], n_jobs
        ):
            learners.append(learner)
            tick()
    combiner = Combiner(learners, table.n_members)
    outputs = combiner.held_out_outputs(table)
    intercept, slopes = fit_pool(outputs, table.ties, table.weights)
    combiner = combiner._replace(intercept=intercept, slopes=slopes)
    return combiner, combiner.pooled(outputs)


def _train_without(table: Table, train: Trainer, fold: int, seed: int) -> Learner:
    with one_blas_thread():
        return train(table.at(table.folds != fold), seed)
