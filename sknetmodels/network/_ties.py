"""Step 2 of reading a network: get its labels and ties, square and with a direction."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from .._utils import take, warn
from ._cells import Cells
from ._containers import GRAPHS
from ._direction import asymmetry, settle_direction
from ._frames import has_labels
from ._graphs import read_graph
from ._labels import labels_of_two_modes, match_labels, same_labels, show, unique_labels
from ._matrices import read_matrix
from ._modes import check_two_mode, from_rectangle, is_pair, warn_if_of_all_nodes
from ._new_nodes import NewNodes
from ._table import NetworkSource, Table


def read_ties(
    X: Any, container: str, directed: bool | None, weight: Any, nodes: Any, two_mode: Any
) -> Cells:
    """Return square cells on their final labels, which are symmetric if undirected.

    Where a node attribute is yet to give two modes, the direction is left to `settle_modes`.
    """
    if container == "Network":
        cells = _of_network(X.network if isinstance(X, NetworkSource) else X, weight)
    elif container == "Cells":
        cells = X
    elif two_mode and not isinstance(two_mode, str) and container not in GRAPHS:
        cells = read_matrix(X, weight, two_mode=True)
        warn_if_of_all_nodes(cells)
        cells = from_rectangle(cells, nodes)
    else:
        cells = read_graph(X, weight) if container in GRAPHS else read_matrix(X, weight)
    if cells.modes is not None and (two_mode is None or two_mode):
        check_two_mode(True, directed)
        return _in_order(cells, nodes) if cells.labelled else cells
    if container == "Network":
        return _with_direction(_in_order(cells, nodes), None if two_mode else directed)
    cells = _square(cells, nodes)
    if len(loops := cells.loops()):
        where = show(cells.rows[loops])
        warn(f"Dropped {len(loops)} self-loop(s), at {where}: no model uses them.")
        cells = replace(cells, had_loops=True)
    cells = cells if two_mode else settle_direction(cells, directed)
    return _in_order(cells, nodes) if cells.labelled else cells


def _square(cells: Cells, nodes: Any) -> Cells:
    """Give the rows and the columns the same labels; ``nodes``, if they have none."""
    n_rows, n_columns = shape = cells.values.shape
    if n_columns == 0:  # worded as scikit-learn's checks expect
        raise ValueError(
            f"X has no nodes: 0 feature(s) (shape={shape}) while a minimum of 1 is required. "
            "Give it one row and one column for each node."
        )
    if n_rows != n_columns:
        raise ValueError(
            "X must be a square matrix with one row and one column for each node, but has shape "
            f"{shape}. If its rows and its columns are two kinds of node, pass "
            "Network(X, two_mode=True). For a table of ties, use Network.from_edgelist."
        )
    values, labels, columns = cells.values, cells.rows, cells.columns
    if not cells.labelled and nodes is not None:
        labels = unique_labels(nodes, "nodes")
        if len(labels) != n_rows:
            raise ValueError(
                f"nodes has {len(labels)} labels, but X has {n_rows} rows. Give one label a row."
            )
    elif cells.labelled and labels is not columns:
        if same_labels(columns, labels) or (has_labels(labels) and has_labels(columns)):
            order = match_labels(columns, labels, "the columns of X", "its rows")
            values = take(values, np.arange(n_rows), order)
        elif not has_labels(labels):  # under a header alone, the rows are in its order
            labels = columns
    return replace(cells, values=values, rows=labels, columns=labels)


def _in_order(cells: Cells, nodes: Any) -> Cells:
    if nodes is None:
        return cells
    if cells.modes is not None and is_pair(nodes):
        nodes = labels_of_two_modes(*(unique_labels(part, "nodes") for part in nodes))
    labels = unique_labels(nodes, "nodes")
    order = match_labels(cells.rows, labels, "X", "nodes")
    return replace(
        cells,
        values=take(cells.values, order, order),
        rows=labels,
        columns=labels,
        node_data=None if cells.node_data is None else cells.node_data.iloc[order].set_axis(labels),
        dyad_data={name: take(data, order, order) for name, data in cells.dyad_data.items()},
        modes=None if cells.modes is None else cells.modes[order],
        mask=cells.mask and cells.mask.take(order, order),
        possible=cells.possible and cells.possible.take(order, order),
    )


def _of_network(network: Any, weight: Any) -> Cells:
    table = _among_own_rows(network) if isinstance(network, NewNodes) else network._table
    if weight is None:
        table = table.binarized()
    elif weight != "weight":
        raise ValueError(f"weight={weight!r} has no meaning for a Network. Leave it out.")
    ties = table.adjacency, table.nodes, table.columns, True, table.directed
    return Cells(
        *ties,
        table.node_data,
        dyad_data=table.dyad_data,
        modes=network.modes if table.two_mode else None,
        mask=table.mask,
        kind=table.kind,
        possible=table.possible,
    )


def _among_own_rows(rows: NewNodes) -> Table:
    """Return the network among nodes picked by rows alone, as ``train_test_split`` picks them."""
    own = rows.columns.get_indexer(rows.nodes)
    if (own < 0).any():
        raise ValueError(
            f"X holds ties from {rows.shape[0]} nodes to {rows.shape[1]} others, which is not a "
            "square network. Select the same nodes on both sides: X[np.ix_(train, train)]."
        )
    return rows._table.take(np.arange(len(own)), own)


def _with_direction(cells: Cells, directed: bool | None) -> Cells:
    """A network becomes undirected only if its ties and its mask are exactly symmetric."""
    if directed is None:
        return cells
    if cells.directed and not directed and cells.mask:
        masks = filter(None, (cells.mask, cells.possible))
        for matrix in (cells.values, *(mask.exceptions for mask in masks)):
            rows, columns = (matrix != matrix.T).nonzero()
            if len(rows):
                raise asymmetry(cells.rows, rows[0], columns[0])
    return replace(cells, directed=bool(directed))
