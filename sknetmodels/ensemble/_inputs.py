"""What is known of a pair when its fold is hidden: the members' predictions, and its features."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._utils import Array, Sparse
from ..network import Network, kind_of
from ..terms import Design
from ._features import Describer, Features, covariate_columns, oriented
from ._folds import Folds
from ._members import member_log_odds, with_covariates
from ._neighbourhoods import relative_rates

MEMBER = "member."
_MOST_DESCRIBED_ANEW, _N_PARTS = 5000, 7  # ties


class Table(NamedTuple):
    """The training rows: tie variables, or for valued ties, dyads and their log probabilities."""

    names: list[str]
    values: Array  # [row, name]
    ends: Array  # [row, sender or receiver]
    folds: Array
    dyads: Array  # each row's place among the training dyads
    ties: Array
    weights: Array

    @property
    def n_members(self) -> int:
        return sum(name.startswith(MEMBER) for name in self.names)

    def at(self, rows: Array) -> Table:
        return Table(self.names, *(part[rows] for part in self[1:]))

    def without(self, fold: int, seed: int = 0) -> Table:
        return self.at(self.folds != fold)


@dataclass(frozen=True, eq=False)
class Inputs:
    network: Network
    values: Sparse | None  # of ties that are predicted as binary, for the features
    family: str
    folds: Folds
    features: Features
    design: Design | None
    factors: list[Array | None]  # of each fold
    members: list[dict[str, Any]]  # fitted without each fold

    @cached_property
    def _describers(self) -> dict[int, Describer]:
        return {}

    @cached_property
    def _log_rates(self) -> Array:
        return np.log([relative_rates(self.seen_in(fold))[0] for fold in range(self.folds.size)])

    def seen_in(self, fold: int, with_values: bool = False) -> Network:
        """Return the network without a fold; whole if that would leave nothing, or for no fold."""
        whole = self.network
        if with_values and self.values is not None:
            whole = Network._from_table(
                replace(whole._table, adjacency=self.values, kind=kind_of(self.values))
            )
        inner = self.folds.without(fold, whole)
        return inner if inner.n_observed else whole

    def of_ties(self, fold: int, rows: Array, columns: Array) -> dict[str, Array]:
        """Return the columns that come from ties, the members' first."""
        if fold not in self._describers:
            network = self.seen_in(fold, with_values=True)
            self._describers[fold] = Describer(network, self.features, self.factors[fold])
        ends, members = oriented(self.network, rows, columns), self.members[fold].items()
        found = {MEMBER + name: member_log_odds(x, self.network, *ends) for name, x in members}
        return found | self._describers[fold].describe(rows, columns)

    def of_covariates(self, rows: Array, columns: Array) -> dict[str, Array]:
        return covariate_columns(self.design, self.network, rows, columns)

    def without_features(self, folds: Any, values: Array, rows: Array, columns: Array) -> Array:
        """Put the log of the ends' rates of ties in place of the features."""
        rates = self._log_rates[folds, 0, rows] + self._log_rates[folds, 1, columns]
        first_covariate = values.shape[1] - (len(self.design.names) if self.design else 0)
        return np.column_stack(
            [values[:, : len(self.members[0])], rates, values[:, first_covariate:]]
        )

    def lessons(self, table: Table, fold: int, seed: int) -> Table:
        """Return the rows from which a fold's learner learns.

        The other folds' features have seen this fold's ties. Among few ties a learner would pick
        that up, so there they are found anew without it.
        """
        table = table.without(fold)
        if self.network.n_ties > _MOST_DESCRIBED_ANEW or not any(self.features):
            return table
        network, first = self.seen_in(fold, with_values=True), table.n_members
        parts = Folds.of(network, _N_PARTS, np.random.default_rng(seed))
        turns = parts.of_pairs(*table.ends.T)
        for part in np.unique(turns):
            describer = Describer(parts.without(part, network), self.features)
            found = describer.describe(*table.ends[turns == part].T)
            table.values[turns == part, first : first + len(found)] = np.transpose(
                [*found.values()]
            )
        return table

    def under_covariates(self, network: Network) -> Inputs:
        """``network`` is the fitted one, with other covariates."""
        design = self.design and self.design._with_covariates(network)
        inputs = replace(self, network=network, design=design)
        members = [
            {name: with_covariates(x, inputs.seen_in(fold)) for name, x in own.items()}
            for fold, own in enumerate(self.members)
        ]
        return replace(inputs, members=members)
