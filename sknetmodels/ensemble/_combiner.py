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
from ._learners import Classifier, Learner, Trainer
from ._logistic import fit_pool

FEWEST_TO_LEARN = 12  # ties, and absent ones, outside each fold
MOST_LOG_ODDS = 25.0

Lessons = Callable[[Table, int, int], Table]  # what to learn from, given a fold and a seed


class Combiner(NamedTuple):
    learners: list[Learner]  # of each fold. Without any, the members' log odds are pooled.
    n_members: int
    intercept: float = 0.0
    slopes: Any = None
    belief: float = 0.0  # that it beats a constant

    def log_odds(self, fold: int, values: Array) -> Array:
        return self.pooled(self._outputs(fold, values))

    def held_out_outputs(self, table: Table) -> Array:
        """The table's rows are in the order of their folds."""
        return np.vstack(
            [self._outputs(k, table.values[table.folds == k]) for k in np.unique(table.folds)]
        )

    def pooled(self, outputs: Array) -> Array:
        log_odds = self.intercept + (outputs * self.slopes).sum(axis=1)
        return np.clip(log_odds, -MOST_LOG_ODDS, MOST_LOG_ODDS)

    def _outputs(self, fold: int, values: Array) -> Array:
        if self.learners:
            return self.learners[fold].log_odds(values)[:, None]
        return values[:, : self.n_members] if self.n_members else np.zeros((len(values), 1))


def fit_combiner(
    table: Table,
    train: Trainer,
    seeds: list[int],
    lessons: Lessons = Table.without,
    n_jobs: int | None = None,
    tick: Callable[[], Any] = tuple,
) -> tuple[Combiner, Array]:
    """Return it, and each row's log odds by a learner that did not see it. A fold has one seed."""
    cells = 2 * table.folds.astype(int) + (table.ties > 0)
    counts, learners = np.bincount(cells, minlength=2 * len(seeds)).reshape(-1, 2), []
    if (counts.sum(axis=0) - counts).min() >= FEWEST_TO_LEARN:
        for learner in run_tasks(
            partial(_train_for, table, train, lessons), [*enumerate(seeds)], n_jobs
        ):
            learners.append(learner)
            tick()
    combiner = Combiner(learners, table.n_members)
    outputs, is_ours = (
        combiner.held_out_outputs(table),
        not any(isinstance(x, Classifier) for x in learners),
    )
    combiner = Combiner(
        learners, table.n_members, *fit_pool(outputs, table.ties, table.weights, is_ours)
    )
    return combiner, combiner.pooled(outputs)


def _train_for(table: Table, train: Trainer, lessons: Lessons, fold: int, seed: int) -> Learner:
    with one_blas_thread():
        learner = train(lessons(table, fold, seed), seed)
        return learner.centred(table.values) if isinstance(learner, Classifier) else learner
