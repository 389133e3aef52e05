"""``Project``: from two modes to one."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._utils import (
    Array,
    Sparse,
    canonical,
    check_choice,
    check_dense_size,
    check_integer,
    take,
    with_values,
)
from ..network import Dyads, Kind, Mask, Network, NewNodes, Table, labels_within_mode, read_against
from ._base import NetworkTransformer

_KINDS: dict[str, Kind] = {"count": "count", "binary": "binary", "newman": "real"}
_SMALLER = "Drop the largest partners, or model the two-mode network itself."


class Project(NetworkTransformer):
    """Tie the nodes of one mode to each other, by the partners that they share in the other.

    The result is undirected, and keeps that mode's labels and attributes. Its ties depend on each
    other, since a partner ties all its members at once. A pair that could share no partner, for
    their structural zeros, is impossible.

    A held-out node is projected as if it alone joined the fitted network, and held-out nodes of the
    other mode are left out. `Dyads` are refused: project first, and then hold out pairs.

    Parameters
    ----------
    mode : {1, 2}, default=1
        The mode to keep.
    weights : {"count", "binary", "newman", "product"}, default="count"
        The number of shared partners; whether there is one; Newman's sum of 1 / (d - 1) over them,
        for a partner of degree d; or Σ_k y_ik y_jk. Only the last reads the ties' values.
    unobserved : {"propagate", "absent"}, default="propagate"
        By default every pair is unobserved in which a node has an unobserved tie. That does not
        depend on the ties' values, and so does not bias the rest. "absent" counts it as no tie.

    References
    ----------
    Breiger (1974), "The duality of persons and groups", Social Forces 53. Newman (2001),
    "Scientific collaboration networks. II", Physical Review E 64.

    Examples
    --------
    >>> from sknetmodels.datasets import load_davis
    >>> Project().fit_transform(load_davis())
    <Network: 18 nodes, 139 undirected count ties>
    >>> Project(mode=2, weights="binary").fit_transform(load_davis())
    <Network: 14 nodes, 66 undirected binary ties>
    """

    def __init__(
        self, mode: int = 1, *, weights: str = "count", unobserved: str = "propagate"
    ) -> None:
        self.mode = mode
        self.weights = weights
        self.unobserved = unobserved

    def transform(self, X: Any) -> Network | Dyads | NewNodes:
        """Return a one-mode `Network`, or `NewNodes` for new rows."""
        if isinstance(X, Dyads):
            raise ValueError(
                "Project cannot take Dyads: a tie between two modes enters many projected pairs, "
                "so none would be held out. Use Dyads(Project().fit_transform(X)), or hold out "
                "nodes."
            )
        return super().transform(X)

    def _learn(self, network: Network) -> None:
        check_integer(self.mode, "mode", at_least=1)
        if self.mode > 2:
            raise ValueError(f"mode must be 1 or 2, not {self.mode}.")
        check_choice(self.weights, "weights", (*_KINDS, "product"))
        check_choice(self.unobserved, "unobserved", ("propagate", "absent"))
        _check_two_modes(network)

    def _apply(self, table: Table) -> Table:
        network = Network._from_table(table)
        _check_two_modes(network)
        return self._projected(network, network)

    def _apply_to_rows(self, rows: NewNodes) -> NewNodes:
        aligned = read_against(rows, self.network_, self._origin, "Project")
        if isinstance(aligned, Network):
            return NewNodes._from_table(self._apply(aligned._table))
        return NewNodes._from_table(self._projected(aligned, self.network_))

    def _projected(self, rows: Network | NewNodes, network: Network) -> Table:
        """Return the ties from ``rows``, whose columns are the nodes of ``network``, to those."""
        own, members = (np.flatnonzero(x.modes == self.mode) for x in (rows, network))
        partners = np.flatnonzero(network.modes != self.mode)
        if not (len(own) and len(members)):
            raise ValueError(
                f"X has no node of mode {self.mode} to project. Give each fold some, by shuffling "
                "the nodes or by stratifying on their modes."
            )
        left, right = rows._table.take(own, partners), network._table.take(members, partners)
        is_new, table = rows is not network, rows._table.take(own, members)
        ties = self._weighted(left.adjacency, right.adjacency, is_new)

        possible = Mask.constant(ties.shape, True) if is_new else Mask.off_diagonal(len(own))
        apart = _without_a_possible_partner(left, right)
        apart = tuple(end[possible.contains(*apart)] for end in apart)
        possible = possible.without(*apart)
        mask = possible.without(*self._unobserved_pairs(left, right))
        nodes, columns = (labels_within_mode(x, self.mode) for x in (table.nodes, table.columns))
        table = replace(
            table.relabelled(nodes, columns),
            adjacency=ties,
            kind=_KINDS.get(self.weights, "real" if table.kind == "real" else "count"),
            possible=possible if len(apart[0]) else None,
            two_mode=False,
        )
        return _with_own_covariates(table, network, members).masked(mask)

    def _weighted(self, left: Sparse, right: Sparse, is_new: bool) -> Sparse:
        degrees = [
            np.bincount(x.indices, minlength=x.shape[1]).astype(float) for x in (left, right)
        ]
        most = min(degrees[0] @ degrees[1], left.shape[0] * right.shape[0])
        check_dense_size(8 * most, "This projection", _SMALLER)
        if self.weights != "product":
            left, right = (with_values(x, np.ones(x.nnz)) for x in (left, right))
        if self.weights == "newman":
            n_others = np.maximum(degrees[1] - (not is_new), 1)
            left = with_values(left, 1 / n_others[left.indices])
        ties = canonical(left @ right.T.tocsr())
        return with_values(ties, np.ones(ties.nnz)) if self.weights == "binary" else ties

    def _unobserved_pairs(self, left: Table, right: Table) -> tuple[Array, Array]:
        in_rows, in_columns = (_has_gaps(x) & (self.unobserved != "absent") for x in (left, right))
        if self.weights == "newman" and (in_rows.any() or in_columns.any()):
            raise ValueError(
                "Newman's weights need every partner's degree, but X has unobserved ties. Pass "
                "unobserved='absent' to count them as no ties, or use other weights."
            )
        n_cells = in_rows.sum() * len(in_columns) + len(in_rows) * in_columns.sum()
        check_dense_size(8 * n_cells, "Listing the unobserved pairs", "Pass unobserved='absent'.")
        strips = [
            np.broadcast_arrays(np.flatnonzero(rows)[:, None], np.flatnonzero(columns))
            for rows, columns in ((in_rows, np.ones_like(in_columns)), (~in_rows, in_columns))
        ]
        rows, columns = (np.concatenate(x, axis=None) for x in zip(*strips, strict=True))
        return rows, columns


def _check_two_modes(network: Network) -> None:
    if not network.mode_sizes:
        raise ValueError("Project needs two modes, but X has one. Use Network(X, two_mode=True).")


def _has_gaps(block: Table) -> Array:
    assert block.possible
    ones = np.ones(block.mask.shape[1])
    return block.mask @ ones < block.possible @ ones


def _without_a_possible_partner(left: Table, right: Table) -> tuple[Array, ...]:
    """Return the pairs whose structural zeros cover every partner; one then has half of them."""
    assert left.possible
    assert right.possible
    zeros = -left.possible.exceptions, -right.possible.exceptions
    counts, n_partners = [x.sum(axis=1) for x in zeros], zeros[0].shape[1]
    found = []
    for own, other in ((0, 1), (1, 0)):
        barred = np.flatnonzero(2 * counts[own] >= n_partners)
        n_cells = 4 * len(barred) * len(counts[other])
        check_dense_size(n_cells, "Finding the impossible pairs", "Use fewer nodes.")
        in_both = (zeros[own][barred] @ zeros[other].T).toarray()
        at, others = np.nonzero(counts[own][barred, None] + counts[other] - in_both == n_partners)
        found.append((barred[at], others)[:: 1 if own == 0 else -1])
    return tuple(map(np.concatenate, zip(*found, strict=True)))


def _with_own_covariates(table: Table, network: Network, members: Array) -> Table:
    """Leave out the other mode's attributes, and the covariates of pairs between the modes."""
    is_known = network._table.node_data.notna()
    foreign = is_known.columns[is_known.any() & ~is_known.iloc[members].any()]
    within = {x: take(data, members, members) for x, data in network._table.dyad_data.items()}
    between = [name for name, data in within.items() if not (data != 0).sum()]
    node_data: pd.DataFrame = table.node_data.drop(columns=foreign, errors="ignore")
    dyad_data = {name: data for name, data in table.dyad_data.items() if name not in between}
    return replace(table, node_data=node_data, dyad_data=dyad_data)
