"""Align node and dyad covariates to a network's nodes."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ._arrays import Array, Sparse, take
from ._inputs import as_matrix
from ._labels import match_labels, same_labels, unique_labels


def align_node_data(node_data: Any, nodes: pd.Index) -> pd.DataFrame:
    """Return a copy of ``node_data`` with one row a node, in the order of ``nodes``."""
    if isinstance(node_data, pd.Series):
        if node_data.name is None:
            raise ValueError("node_data is a Series without a name. Pass {'name': series}.")
        node_data = node_data.to_frame()
    if isinstance(node_data, pd.DataFrame):
        if node_data.columns.has_duplicates:
            name = node_data.columns[node_data.columns.duplicated()][0]
            raise ValueError(f"node_data has two columns called {name!r}. Rename one.")
        order = _order(node_data.index, nodes, "node_data")
        return node_data.iloc[order].set_axis(nodes).copy()
    if isinstance(node_data, Mapping):
        columns = {name: _column(values, name, nodes) for name, values in node_data.items()}
        return pd.DataFrame(columns, index=nodes, copy=True)
    raise TypeError(
        "node_data must be a DataFrame or a mapping from attribute names to values, "
        f"not {type(node_data).__name__}."
    )


def align_dyad_data(dyad_data: Any, nodes: pd.Index) -> dict[str, Array | Sparse]:
    """Return a copy of each n-by-n covariate, in the order of ``nodes``."""
    if not isinstance(dyad_data, Mapping):
        raise TypeError(
            "dyad_data must map names to n-by-n matrices, such as {'distance': D}, "
            f"not {type(dyad_data).__name__}."
        )
    aligned = {}
    for name, values in dyad_data.items():
        what = f"dyad_data[{name!r}]"
        matrix = as_matrix(values, what)
        if matrix.shape != (len(nodes), len(nodes)):
            raise ValueError(
                f"{what} has shape {matrix.shape}, but the network has {len(nodes)} nodes. "
                "Give it one row and one column for each node."
            )
        if isinstance(values, pd.DataFrame):
            # Under a header alone, rows are in the order of the columns; and the reverse.
            rows, columns = (
                own if has_labels(own) or same_labels(own, nodes) else other
                for own, other in (values.axes, values.axes[::-1])
            )
            order = _order(rows, nodes, f"the rows of {what}")
            matrix = take(matrix, order, _order(columns, nodes, f"the columns of {what}"))
        aligned[name] = matrix
    return aligned


def has_labels(index: pd.Index) -> bool:
    """Tell whether ``index`` is anything but the row numbers that pandas gives by default."""
    default = isinstance(index, pd.RangeIndex) and index.start == 0 and index.step == 1
    return not default or index.name is not None


def _order(index: pd.Index, nodes: pd.Index, what: str) -> Array:
    if has_labels(index):
        return match_labels(unique_labels(index, what), nodes, what)
    _check_length(len(index), nodes, what)
    # Row numbers are labels only where the nodes are those very numbers.
    order = index.get_indexer(nodes)
    return order if (order >= 0).all() else np.arange(len(nodes))


def _column(values: Any, name: Any, nodes: pd.Index) -> pd.Series:
    what = f"node_data[{name!r}]"
    if isinstance(values, Mapping):
        order = match_labels(unique_labels(list(values), what), nodes, what)
        return pd.Series(list(values.values())).iloc[order].set_axis(nodes)
    if isinstance(values, pd.Series):
        return values.iloc[_order(values.index, nodes, what)].set_axis(nodes)
    if not pd.api.types.is_list_like(values, allow_sets=False) or getattr(values, "ndim", 1) != 1:
        raise ValueError(
            f"{what} has shape {np.shape(values)}. Give it one value for each of the "
            f"{len(nodes)} nodes."
        )
    column = pd.Series(values)
    _check_length(len(column), nodes, what)
    return column.set_axis(nodes)


def _check_length(length: int, nodes: pd.Index, what: str) -> None:
    if length != len(nodes):
        raise ValueError(
            f"{what} has length {length}, but the network has {len(nodes)} nodes. "
            "Give it one value for each node."
        )
