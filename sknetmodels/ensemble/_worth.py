"""What each member and feature adds to the score of the inner held-out dyads."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from .._utils import Array
from ..base import WaldEstimates
from ._combiner import Combiner, fit_combiner
from ._features import BUILT_IN
from ._inputs import MEMBER, Table
from ._learners import Additive
from ._logistic import log_losses
from ._mixture import fit_weights

_MOST_ROWS, _MOST_SHUFFLES = 40_000, 10


@dataclass(frozen=True)
class Worth:
    losses: WaldEstimates
    more: dict[str, list[float]]

    def table(self, level: float) -> pd.DataFrame:
        table = self.losses.table(level).assign(**self.more)
        return table.sort_values("estimate", ascending=False, kind="stable")


def worth_of_inputs(table: Table, combiner: Combiner, n_variables: int) -> Worth:
    """Shuffle each input among the rows of a fold, and see how much the score falls."""
    rng, table = np.random.default_rng(0), _thinned(table)
    groups, n_shuffles = (
        _groups(table.names),
        int(np.clip(_MOST_ROWS // len(table.ties), 1, _MOST_SHUFFLES)),
    )

    def losses(values: Array) -> Array:
        outputs = combiner.held_out_outputs(table._replace(values=values))
        return log_losses(combiner.pooled(outputs), table.ties)

    whole, falls, alone = losses(table.values), [], []
    for name, places in groups.items():
        fall = -whole
        for _ in range(n_shuffles):
            values = table.values.copy()
            for own in (np.flatnonzero(table.folds == fold) for fold in np.unique(table.folds)):
                others = rng.choice(own, len(own), p=table.weights[own] / table.weights[own].sum())
                values[own[:, None], places] = table.values[others[:, None], places]
            fall = fall + losses(values) / n_shuffles
        falls.append(fall)
        part = table._replace(
            names=[table.names[k] for k in places], values=table.values[:, places]
        )
        if name.startswith(MEMBER):
            log_odds = part.values[:, 0]
        else:
            log_odds = fit_combiner(part, Additive.trained, [0] * (int(table.folds.max()) + 1))[1]
        alone.append(-float(table.weights @ log_losses(log_odds, table.ties)) / n_variables)
    return Worth(_estimates([*groups], falls, table, n_variables), {"alone": alone})


def worth_of_members(table: Table, shares: Array, n_variables: int) -> Worth:
    """Leave each member out of the mixture, weigh the others anew, and see how the score falls."""
    logs = np.maximum(table.values, -1e300)
    whole, falls = special.logsumexp(logs, axis=1, b=shares), []
    for member in range(len(shares)):
        others = np.delete(logs, member, axis=1) if len(shares) > 1 else logs
        falls.append(
            whole - special.logsumexp(others, axis=1, b=fit_weights(others, table.weights))
        )
    alone = np.einsum("p,pm->m", table.weights, table.values) / n_variables
    more = {"alone": alone.tolist(), "weight": shares.tolist()}
    return Worth(_estimates(table.names, falls, table, n_variables), more)


def _groups(names: list[str]) -> dict[str, list[int]]:
    """A built-in feature's ends and orientations go together."""
    groups: dict[str, list[int]] = {}
    for place, name in enumerate(names):
        stem = name.partition(".")[0]
        groups.setdefault(stem if stem.removeprefix("valued_") in BUILT_IN else name, []).append(
            place
        )
    return groups


def _thinned(table: Table) -> Table:
    """Keep about as many dyads with a tie as without one, if there are too many of either."""
    is_tied = (np.bincount(table.dyads, table.ties) > 0) * 1
    chances = np.minimum(
        _MOST_ROWS / 2 / np.bincount(is_tied[table.dyads], minlength=2).clip(1), 1
    )[is_tied]
    kept = (np.random.default_rng(1).random(len(chances)) < chances)[table.dyads]
    return table._replace(weights=table.weights / chances[table.dyads]).at(kept)


def _estimates(
    names: list[str], falls: list[Array], table: Table, n_variables: int
) -> WaldEstimates:
    """The errors take the dyads as independent."""
    sizes = np.bincount(table.dyads, table.weights)
    totals = np.array([np.bincount(table.dyads, table.weights * fall) for fall in falls]).reshape(
        -1, len(sizes)
    )
    gaps = totals - np.outer(totals.sum(axis=1), sizes / sizes.sum())
    return WaldEstimates(
        names, totals.sum(axis=1) / n_variables, np.linalg.norm(gaps, axis=1) / n_variables
    )
