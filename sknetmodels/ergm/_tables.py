"""Tabulate the exact likelihood of independent dyads, and the pseudo-likelihood of any model."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
from scipy import sparse

from .._utils import as_positions, entries
from ..network import Mask, Network
from ..terms import Formula, GraphState, Pairs, Ties, each_variable, random_pairs
from . import _conditionals
from ._likelihood import Groups, Likelihood
from ._poisson import PoissonGroups
from ._space import Space, Support

_MOST_CELLS, _MOST_GROUPS, _MOST_EVALUATIONS = 20_000_000, 1 << 21, 1_000_000_000
_CELLS_PER_CALL, _DENSE_BELOW = 1 << 20, 2_000_000


class TooLarge(Exception):
    """A table would not fit in memory."""


class Tabulator:
    def __init__(self, formula: Formula, space: Space, network: Network, level: int = 0) -> None:
        self._formula, self._space, self._network = formula, space, network
        self._ties = Ties.of(network)
        values = self._ties.values
        if network.n_observed > len(values):
            values = np.append(values, 0)
        self.support: Support = space.support(values, formula, level)

    def exact(self) -> Likelihood:
        """Return the likelihood, if no statistic's change depends on the network."""
        network, mask, formula = self._network, self._network._mask, self._formula
        state = formula.state(self._ties)
        observed = formula.statistics(self._ties) - formula.statistics(Ties.none())
        if not (formula.trait("depends_on") == "dyad").any():
            groups = [self._groups(state, self._pairs(mask), network.n_observed)]
        else:
            groups = self._dyads(state)
        log_h = self._space.log_reference(self._ties.values, network.n_observed)
        return Likelihood(groups, observed, log_h)

    def _dyads(self, state: GraphState) -> list[Groups]:
        """Tabulate the dyads that have an observed arc, and then the arcs to be summed out."""
        network, mask = self._network, self._network._mask
        columns, rows = network._structural_zeros()
        lone = mask.contains(rows, columns)  # observed arcs whose reverse is impossible
        rows, columns = rows[lone], columns[lone]
        either = mask.either_arc()
        if len(rows):
            either = either.without(np.append(rows, columns), np.append(columns, rows))
        dyads = ((i[i < j], j[i < j]) for i, j in either.cells())
        groups = [self._groups(state, dyads, either.count() // 2, joint=True)]
        if len(rows):
            arcs = self._groups(state, [(rows, columns)], len(rows))
            groups = [_stacked(groups[0], _as_dyads(arcs))]
        rows, columns, signs = entries(either.exceptions - mask.exceptions)
        if n_gaps := int((signs > 0).sum()):  # unobserved arcs whose reverse was observed
            gaps = rows[signs > 0], columns[signs > 0]
            groups.append(self._groups(state, [gaps], n_gaps, weight=-1))
        return groups

    def regression(self) -> Likelihood:
        """Return the likelihood of a Poisson regression."""
        self.support = Support(np.array([0, 1, 4 * self._ties.values.max()]), np.zeros(3), 3)
        table = self.exact()
        return replace(table, groups=[PoissonGroups(*table.groups[0])])

    def pseudo(
        self, rng: np.random.Generator, ties: Ties | None = None, most_pairs: float = np.inf
    ) -> Likelihood:
        """Return the pseudo-likelihood of the observed pairs, in the network or in other ``ties``.

        If there are over ``most_pairs``, or the table would be too large, a sample of the zeros
        stands for them all.
        """
        ties, mask = self._ties if ties is None else ties, self._network._mask
        state = self._formula.state(ties)
        seen = Ties(*(part[mask.contains(ties.rows, ties.columns)] for part in ties))
        pairs = as_positions(seen.rows, seen.columns)
        handles = state.handle, self._formula.handle
        observed = _conditionals.observed_changes(*handles, *pairs, self._formula.size)
        n_observed = self._network.n_observed
        try:
            if n_observed > most_pairs:
                raise TooLarge
            groups = self._groups(state, self._pairs(mask), n_observed)
        except TooLarge:
            affordable = _MOST_CELLS / len(self.support.values) / min(self._formula.size, 10)
            zeros = self._sample_zeros(seen, int(min(most_pairs, affordable / 4, 500_000)), rng)
            weight = (n_observed - len(seen.values)) / max(len(zeros[0]), 1)
            parts = [
                self._groups(state, [chosen], len(chosen[0]), weight=share, limited=False)
                for chosen, share in ((pairs, 1.0), (zeros, weight))
            ]
            groups = _stacked(*parts)
        return Likelihood([groups], observed, self._space.log_reference(seen.values, n_observed))

    def _pairs(self, mask: Mask) -> Iterator[Pairs]:
        return each_variable(self._formula.context, mask)

    def _sample_zeros(self, ties: Ties, n_wanted: int, rng: np.random.Generator) -> Pairs:
        network, size = self._network, self._network.shape[0]
        rows, columns = random_pairs(self._formula.context, network._mask, n_wanted, rng)
        ends = np.array([ties.rows, ties.columns], dtype=np.int64)
        ends = ends if network.directed else np.sort(ends, axis=0)
        zero = ~np.isin(rows * size + columns, ends[0] * size + ends[1])
        return rows[zero], columns[zero]

    def _groups(
        self,
        state: GraphState,
        chunks: Iterable[Pairs],
        n_pairs: int,
        joint: bool = False,
        weight: float = 1.0,
        limited: bool = True,
    ) -> Groups:
        """Tabulate the states of some pairs, once for all that have the same changes."""
        values, log_base, _ = self.support
        n_states, size = len(values) ** (1 + joint), self._formula.size
        if limited and (n_states * size > _MOST_CELLS or n_states * n_pairs > _MOST_EVALUATIONS):
            raise TooLarge
        most = min(n_pairs, _MOST_GROUPS, _MOST_CELLS // n_states) if limited else n_pairs
        table = np.zeros((1 << (2 * most + 1).bit_length(), 4), dtype=np.int64)
        handles, rest = (state.handle, self._formula.handle), (values, joint, size)
        step, n_groups = max(_CELLS_PER_CALL // (n_states * size), 1), 0
        for rows, columns in chunks:
            for at in range(0, len(rows), step):
                pairs = as_positions(rows[at : at + step], columns[at : at + step])
                n_groups = _conditionals.group_alike(*handles, *pairs, *rest, table, n_groups)
                if n_groups > most:
                    raise TooLarge

        table = table[table[:, 1] > 0]
        table = table[np.lexsort((table[:, 3], table[:, 2]))]
        dense, blocks, n_cells = n_groups * n_states * size < _DENSE_BELOW, [], 0
        for at in range(0, max(n_groups, 1), step):
            pairs = as_positions(table[at : at + step, 2], table[at : at + step, 3])
            block = _conditionals.changes_by_state(*handles, *pairs, *rest)
            blocks.append(block if dense else sparse.csr_array(block))
            n_cells += int(np.count_nonzero(block))
            if limited and n_cells > _MOST_CELLS:
                raise TooLarge
        log_base = np.add.outer(log_base, log_base).ravel() if joint else log_base
        changes = np.concatenate(blocks) if dense else sparse.vstack(blocks, "csr")
        return Groups(
            changes, np.broadcast_to(log_base, (n_groups, n_states)), weight * table[:, 1]
        )


def _stacked(*parts: Groups) -> Groups:
    changes = sparse.vstack([sparse.csr_array(part.changes) for part in parts], "csr")
    return Groups(changes, *(np.concatenate([part[field] for part in parts]) for field in (1, 2)))


def _as_dyads(arcs: Groups) -> Groups:
    """Give single arcs as many states as dyads have, of which the further ones cannot occur."""
    (n_groups, n_values), size = arcs.log_base.shape, arcs.changes.shape[1]
    rows, columns, values = entries(sparse.csr_array(arcs.changes))
    rows = rows.astype(np.int64) // n_values * n_values**2 + rows % n_values
    changes = sparse.csr_array((values, (rows, columns)), (n_groups * n_values**2, size))
    log_base = np.full((n_groups, n_values**2), -np.inf)
    log_base[:, :n_values] = arcs.log_base
    return Groups(changes, log_base, arcs.weights)
