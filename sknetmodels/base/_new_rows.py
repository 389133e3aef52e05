"""New nodes: each row of ties is scored jointly, under a mixture over types of node.

Every model but the ERGM places new nodes so, and says only what the types are: its blocks, the
points of a quadrature over a random effect, or some fitted nodes as donors of their parameters. An
ERGM has no parameters of nodes; it samples the row's ties given the network.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from .._utils import Array, entries, lookup
from ..network import NewNodes, show
from ._predictive import NodeType, PredictiveDistribution

MOST_DONORS = 500  # of a large network's nodes, so many stand for all


class RowMixture:
    """The posterior over ``types`` of each of some new nodes, given the ties that it sends.

    A type's distribution is asked about row 0, or if it differs ``by_row``, about each row in turn.

    Examples
    --------
    >>> import numpy as np
    >>> from sknetmodels import ErdosRenyi
    >>> from sknetmodels.base import NodeType
    >>> from sknetmodels.datasets import load_hansell
    >>> network = load_hansell()
    >>> predictive = ErdosRenyi().fit(network[:25, :25]).predictive_distribution()
    >>> RowMixture([NodeType(0.0, predictive, np.ones(1))], network[25:, :25]).mean().shape
    (2, 25)
    """

    def __init__(self, types: Sequence[NodeType], rows: NewNodes, by_row: bool = False) -> None:
        self._types, self._rows, self._by_row = types, rows, by_row
        self._dense = by_row or rows._mask.count() <= 2 * rows.adjacency.nnz
        if self._dense:
            sources, targets = map(np.concatenate, zip(*rows._mask.cells(), strict=True))
            self._listed = sources, targets, lookup(rows.adjacency, sources, targets)
        else:
            self._listed = entries(rows.adjacency)
        # Types are visited one at a time, twice, so that memory does not grow with their number.
        self.log_probability = np.full(rows.shape[0], -np.inf)
        for _, log_joint in self._log_joints():
            self.log_probability = np.logaddexp(self.log_probability, log_joint)

    @classmethod
    def of(
        cls,
        weights: Array,
        components: Iterable[PredictiveDistribution],
        features: Array,
        rows: NewNodes,
        by_row: bool = False,
        *,
        modes: Array | None = None,
    ) -> RowMixture:
        """Build the types from their probabilities, distributions of ties, and features.

        Given the types' ``modes``, a node is one of those of its own mode, in proportion.
        """
        log_weights: Any = np.log(weights)
        if modes is not None and rows.mode_sizes:
            log_weights = log_weights - np.log(np.bincount(modes, weights)[modes])
            log_weights = np.where(modes[:, None] == rows.modes, log_weights[:, None], -np.inf)
        types = zip(log_weights, components, features, strict=True)
        return cls([NodeType(*parts) for parts in types], rows, by_row)

    def features(self) -> Array:
        """Return the posterior mean of the types' features, one row a node."""
        return self._average(lambda node_type, weights: np.outer(weights, node_type.features))

    def mean(self, rows: Array | None = None, columns: Array | None = None) -> Array:
        """Return the expected ties: all of them, or those at ``rows`` and ``columns``."""
        n_rows, n_columns = self._rows.shape
        if rows is None or columns is None:
            sources, targets = np.indices((n_rows if self._by_row else 1, n_columns)).reshape(2, -1)
        else:
            sources, targets = rows * self._by_row, columns

        def share(node_type: NodeType, weights: Array) -> Array:
            means = node_type.predictive.mean(sources, targets)
            if rows is None:
                return weights[:, None] * means.reshape(-1, n_columns)
            return weights[rows] * means

        return self._average(share)

    def _average(self, share: Callable[[NodeType, Array], Array]) -> Array:
        impossible = np.isneginf(self.log_probability)
        if impossible.any():
            raise ValueError(
                f"The ties of the new node(s) {show(self._rows.nodes[impossible])} have "
                "probability zero under the fit. Use a positive prior_strength."
            )
        shares = (
            share(node_type, np.exp(log_joint - self.log_probability))
            for node_type, log_joint in self._log_joints()
        )
        return sum(shares, start=next(shares))

    def _log_joints(self) -> Iterator[tuple[NodeType, Array]]:
        for node_type in self._types:
            yield node_type, node_type.log_weight + self._row_sums(node_type.predictive)

    def _row_sums(self, predictive: PredictiveDistribution) -> Array:
        n_rows, n_columns = self._rows.shape
        sources, targets, values = self._listed

        def log_probability(rows: Array, columns: Array, sent: Array) -> Array:
            return predictive.log_probability(rows, columns, sent, np.full(len(columns), np.nan))

        def over_zeros(per_column: Array) -> Array:
            return self._rows._mask @ per_column - np.bincount(sources, per_column[targets], n_rows)

        sums = np.bincount(
            sources, log_probability(sources * self._by_row, targets, values), n_rows
        )
        if self._dense:
            return sums
        at_zero = log_probability(
            np.zeros(n_columns, int), np.arange(n_columns), np.zeros(n_columns)
        )
        certain = np.isneginf(at_zero)
        sums = sums + over_zeros(np.where(certain, 0, at_zero))
        return np.where(over_zeros(certain * 1.0) > 0, -np.inf, sums) if certain.any() else sums
