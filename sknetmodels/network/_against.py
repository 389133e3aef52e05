"""Read what a fitted model is given: the fitted nodes again, or rows of new ones."""

from __future__ import annotations

import copy
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._utils import Array, take, warn
from ._against_modes import check_same_modes, read_on_two_modes
from ._cells import Cells, check_finite
from ._containers import Origin
from ._direction import from_triangle
from ._frames import has_labels
from ._graphs import is_graph
from ._labels import match_labels, same_labels, show, spelled_like
from ._mask import Mask
from ._matrices import read_matrix
from ._network import Network
from ._new_nodes import NewNodes
from ._observed import drop_unobserved, with_impossible
from ._rounding import NEARLY
from ._table import NetworkSource, Table, TieTable, kind_of


def read_against(X: Any, fitted: Network, origin: Origin, model: str) -> Network | NewNodes:
    """Read the argument of ``score`` or ``predict``.

    Return a `Network` on the fitted nodes, in the order of ``X``, or `NewNodes` whose columns
    are the fitted nodes in the fitted order. What was impossible in the fit is so in the former.
    """
    ties = _read_against(X, fitted, origin, model)
    if isinstance(ties, NewNodes) or fitted._table.possible is None:
        return ties
    places = ties.nodes.get_indexer(fitted.nodes)
    rows, columns = fitted._structural_zeros()
    return Network._from_table(with_impossible(ties._table, places[rows], places[columns]))


def _read_against(X: Any, fitted: Network, origin: Origin, model: str) -> Network | NewNodes:
    if fitted.mode_sizes and not isinstance(X, TieTable | NetworkSource):
        return read_on_two_modes(X, fitted)
    if isinstance(X, TieTable | NetworkSource) or is_graph(X):
        ties = X if isinstance(X, TieTable) else Network(X, two_mode=False if is_graph(X) else None)
        rows, columns = (spelled_like(x, fitted.nodes) for x in (ties.nodes, ties.columns))
        if not (rows.equals(ties.nodes) and columns.equals(ties.columns)):
            ties = copy.copy(ties)
            ties._table = ties._table.relabelled(rows, columns)
        check_same_modes(ties, fitted)
        if ties.directed != fitted.directed:
            given, seen = ("directed", "undirected")[:: 1 if ties.directed else -1]
            raise ValueError(
                f"X is {given}, but the model was fitted to a network that is {seen}. "
                "Read both with the same Network(..., directed=...)."
            )
        if isinstance(ties, Network):
            match_labels(ties.nodes, fitted.nodes, "X", "the fitted nodes")
            return ties
        return _rows_against(ties._table, fitted, getattr(ties, "_received", None))

    cells = read_matrix(X)
    if cells.labelled:
        header = cells.columns
        cells = replace(cells, columns=spelled_like(header, fitted.nodes))
        could_have_index = isinstance(X, pd.DataFrame) and header.equals(cells.columns)
        if has_labels(cells.rows) or (isinstance(X, pd.DataFrame) and has_labels(X.index)):
            cells = replace(cells, rows=spelled_like(cells.rows, fitted.nodes))
        elif not could_have_index and _could_be_fitted(cells, fitted, origin):
            cells = replace(cells, rows=cells.columns)
        else:
            cells = _with_row_numbers(cells, has_labels(cells.columns), fitted.nodes)
    if cells.labelled:
        if same_labels(cells.rows, fitted.nodes):
            return Network(cells, directed=fitted.directed)
        return _rows_against(_rows(cells, fitted.directed), fitted)
    n_rows, n_columns = cells.values.shape
    if n_columns != fitted.shape[0]:
        raise ValueError(
            f"X has {n_columns} features, but {model} is expecting {fitted.shape[0]} features as "
            "input: give it one column for each fitted node."
        )
    if n_rows == n_columns:
        same_nodes = _as_fitted_nodes(cells, fitted, origin)
        if same_nodes is not None:
            return same_nodes
    return NewNodes._from_table(_rows(replace(cells, columns=fitted.nodes), fitted.directed))


def _with_row_numbers(cells: Cells, labelled_columns: bool, nodes: pd.Index) -> Cells:
    """pandas' default row numbers name no fitted node, so such a frame is a bare matrix."""
    if same_labels(cells.rows, nodes) and not cells.rows.equals(nodes):
        return cells  # unless the fitted nodes are those very numbers, in another order
    is_square = len(cells.rows) == len(nodes) and not cells.rows.equals(nodes)
    if labelled_columns and is_square and not cells.columns.equals(nodes):
        raise ValueError(
            "X labels its columns but not its rows, which could be the fitted nodes or as many "
            "new ones. Give it an index, or a column of ids."
        )
    if not labelled_columns and not same_labels(cells.columns, nodes):
        return replace(cells, labelled=False)
    values = take(cells.values, np.arange(len(cells.rows)), _fitted_columns(cells.columns, nodes))
    return replace(cells, values=values, columns=nodes, labelled=False)


def _fitted_columns(labels: pd.Index, nodes: pd.Index) -> Array:
    columns: Array = labels.get_indexer(nodes)
    if (columns < 0).any():
        raise ValueError(
            f"X has no column for the fitted node(s) {show(nodes[columns < 0])}. Label "
            "its columns with the fitted nodes, and use NaN for ties that were not observed."
        )
    return columns


def _could_be_fitted(cells: Cells, fitted: Network, origin: Origin) -> bool:
    """Tell whether a matrix's rows could be the fitted nodes, in the order of its columns."""
    if cells.values.shape != fitted.shape or (len(cells.loops()) and not origin.had_loops):
        return False
    if fitted.directed or cells.asymmetric_cell(NEARLY) is None:
        return True
    return from_triangle(cells.values, evident=True) is not None


def _as_fitted_nodes(cells: Cells, fitted: Network, origin: Origin) -> Network | None:
    """Read a square bare matrix as the fitted nodes, unless it cannot be them."""
    if not _could_be_fitted(cells, fitted, origin):
        return None
    network = Network(cells, directed=fitted.directed, nodes=fitted.nodes)
    if fitted.directed and not _same_ties(network, fitted):
        warn(
            "X is a square matrix that could hold the fitted nodes or as many new ones (as with "
            "cv=2). It is read as the fitted nodes. Wrap the data in Network, which says which."
        )
    return network


def _same_ties(network: Network, fitted: Network) -> bool:
    """Tell whether ``network`` agrees with the fit on every tie that the fit saw."""
    if fitted.kind == "binary":
        network = network._binarized()
    return bool((fitted._mask.apply(network.adjacency) != fitted.adjacency).nnz == 0)


def _rows(cells: Cells, directed: bool) -> Table:
    mask = Mask.constant(cells.values.shape, True)
    if cells.labelled:
        own = cells.columns.get_indexer(cells.rows)
        mask = mask.without(np.flatnonzero(own >= 0), own[own >= 0])
    adjacency, mask = drop_unobserved(cells.values, mask)
    check_finite(replace(cells, values=adjacency), skip_loops=False)
    no_data = pd.DataFrame(index=cells.rows)
    kind = kind_of(adjacency)
    return Table(cells.rows, cells.columns, adjacency, mask, directed, kind, no_data, {})


def _rows_against(
    table: Table, fitted: Network, received: Table | None = None
) -> Network | NewNodes:
    """Keep the columns of the fitted nodes: ties among new nodes have no prediction."""
    columns = _fitted_columns(table.columns, fitted.nodes)
    if same_labels(table.nodes, fitted.nodes):
        return Network(NewNodes._from_table(table))
    places = np.arange(len(table.nodes)), columns
    rows = NewNodes._from_table(table.take(*places))
    if received is not None and received.possible is not None:
        unseen = Mask.constant(received.mask.shape, False)
        rows._received = received.masked(unseen).take(*places)
    return rows
