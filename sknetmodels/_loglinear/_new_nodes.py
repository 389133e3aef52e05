"""The mixture from which a new node's effects, and its block, are drawn."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .._utils import Array, check_dense_size
from ..base import MOST_DONORS, RowMixture
from ..network import NewNodes
from ._layout import Covariates, Layout
from ._predictive import EffectsPredictive, Nodes

_GRID = np.linspace(-5, 5, 101)  # in standard deviations; a row says much about its sender effect
_HERMITE = {-(3**0.5): 1 / 6, 0.0: 2 / 3, 3**0.5: 1 / 6}  # and little about the others


def donors(nodes: Nodes) -> tuple[Array, Array]:
    """Return fitted nodes that stand for all, and the shares that they stand for."""
    effects, blocks = nodes.ends
    keys = np.array([*effects, blocks])
    for width in np.ptp(effects) / MOST_DONORS * 2.0 ** np.arange(12):
        _, members, counts = np.unique(keys, axis=1, return_index=True, return_counts=True)
        if len(members) <= MOST_DONORS:
            break
        keys[:3] = np.round(effects / width / [[1], [16], [16]])
    return members, counts / counts.sum()


def normal_points(covariance: Array, matter: bool) -> tuple[Array, Array]:
    """Return [role, point] and weights for N(0, Σ). Unless they ``matter`` to the ties sent, the
    effects after the first stand at their conditional mean."""
    others = _HERMITE if matter else {0.0: 1.0}
    grid = dict(zip(_GRID, np.exp(-(_GRID**2) / 2), strict=True))
    axes = [grid, *[others] * (len(covariance) - 1)]
    weights = np.prod(list(itertools.product(*(axis.values() for axis in axes))), axis=1)
    points = np.array(list(itertools.product(*axes)))
    return np.linalg.cholesky(covariance) @ points.T, weights / weights.sum()


def place(
    predictive: EffectsPredictive, types: Nodes, weights: Array, features: Array, rows: NewNodes
) -> RowMixture:
    layout, received = predictive.layout, rows._received
    may_receive = received.possible if layout.mutual and received else None
    by_row = layout.has_covariates or may_receive is not None
    covariates = _tabulated(layout, rows) if layout.has_covariates else predictive.covariates
    sent = replace(predictive, covariates=covariates, may_send=None, may_receive=may_receive)
    n_rows = rows.shape[0] if by_row else 1
    components = (replace(sent, senders=types.at(np.full(n_rows, k))) for k in range(len(weights)))
    modes = 1 + layout.modes[types.ends.blocks]
    return RowMixture.of(weights, components, features, rows, by_row, modes=modes)


def _tabulated(layout: Layout, rows: NewNodes) -> Callable[[Array, Array], Covariates]:
    """Evaluate the covariates of the new rows once, for all the types."""
    n_rows, n_columns = rows.shape
    size = n_rows * n_columns * (20 + 2 * layout.n_coefficients)
    check_dense_size(size, "Placing new nodes with covariates", "Pass fewer rows at a time.")
    new, fitted = np.ogrid[n_columns : n_columns + n_rows, :n_columns]
    tables = layout._with_new_nodes(rows).covariates(new, fitted)
    return lambda i, j: [None if table is None else table[:, i, j] for table in tables]
