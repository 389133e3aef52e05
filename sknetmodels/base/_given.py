"""The covariates of a network that a fitted model is handed, in place of those of its fit."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ..network import Network


def with_covariates_of(fitted: Network, given: Network) -> Network:
    """Return ``fitted`` with each covariate that ``given`` has too; itself, if none differs."""
    old, new = fitted._table, given._table
    if not new.node_data.shape[1] and not new.dyad_data:
        return fitted
    if not given.nodes.equals(fitted.nodes):
        new = Network(given, nodes=fitted.nodes)._table
    of_nodes, of_pairs = (
        {k: x for k, x in theirs.items() if k in own and not is_same(own[k], x)}
        for own, theirs in ((old.node_data, new.node_data), (old.dyad_data, new.dyad_data))
    )
    if not of_nodes and not of_pairs:
        return fitted
    node_data = old.node_data.copy()
    for name, column in of_nodes.items():
        node_data[name] = pd.Series(column).array
    table = replace(old, node_data=node_data, dyad_data=old.dyad_data | of_pairs)
    return Network._from_table(table)


def is_same(own: Any, other: Any) -> bool:
    """Tell whether two covariates are plainly equal. A doubt only costs time."""
    if own is other:
        return True
    if isinstance(own, pd.Series):
        return bool(own.equals(other))
    if sparse.issparse(own) or sparse.issparse(other):
        return sparse.issparse(own) and sparse.issparse(other) and not (own != other).nnz
    return np.array_equal(own, other, equal_nan=True)
