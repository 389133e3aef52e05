"""Read what a model of two modes is given, where that does not state its modes."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._utils import Array, entries, from_entries, take
from ._cells import Cells, check_finite
from ._frames import has_labels
from ._graphs import is_graph, read_graph
from ._labels import labels_within_mode, match_labels, same_labels, show, spelled_like
from ._mask import Mask
from ._matrices import read_matrix
from ._modes import with_modes
from ._network import Network
from ._new_nodes import NewNodes
from ._observed import drop_unobserved
from ._table import Table, TieTable, kind_of


def check_same_modes(ties: TieTable, fitted: Network) -> None:
    if bool(ties.mode_sizes) != bool(fitted.mode_sizes):
        given, seen = ("two modes", "one mode")[:: 1 if ties.mode_sizes else -1]
        raise ValueError(
            f"X has {given}, but the model was fitted to a network with {seen}. "
            "Read both with the same Network(..., two_mode=...)."
        )
    if fitted.mode_sizes:
        places = fitted.nodes.get_indexer(ties.columns)
        moved = (places >= 0) & (fitted.modes[places] != ties._column_modes)
        if moved.any():
            raise ValueError(
                f"In X, {show(ties.columns[moved])} is of another mode than in the fit. Put the "
                "same mode first in both."
            )


def read_on_two_modes(X: Any, fitted: Network) -> Network | NewNodes:
    """Read a graph or a square matrix of the fitted nodes, or rows of ties to one fitted mode."""
    cells = read_graph(X, "weight") if is_graph(X) else read_matrix(X, two_mode=True)
    if is_graph(X) or cells.values.shape == fitted.shape:
        return _all_nodes(cells, fitted)
    is_pandas = isinstance(X, pd.DataFrame)
    column_mode, columns = _fitted_mode(cells.columns, fitted, is_pandas)
    row_mode, members = 3 - column_mode, fitted._sides[2 - column_mode]
    rows = _places(cells.rows, fitted, row_mode, is_pandas)
    if rows is None and not has_labels(cells.rows) and len(cells.rows) == len(members):
        rows = members
    check_finite(cells, skip_loops=False)
    senders, receivers, values = entries(cells.values)
    if rows is not None:
        ties = from_entries(rows[senders], columns[receivers], values, fitted.shape)
        # Results come in the order of X, so each mode's places are filled in that.
        order = np.empty(fitted.shape[0], dtype=np.int64)
        order[members], order[fitted._sides[column_mode - 1]] = rows, columns
        nodes = fitted.nodes[order]
        return _all_nodes(Cells(take(ties, order, order), nodes, nodes, True), fitted)
    possible = Mask.across(np.full(len(cells.rows), row_mode), fitted.modes)
    ties = from_entries(senders, columns[receivers], values, possible.shape)
    ties, mask = drop_unobserved(ties, possible)
    kind, no_data = kind_of(ties), pd.DataFrame(index=cells.rows)
    table = Table(cells.rows, fitted.nodes, ties, mask, False, kind, no_data, {}, possible, True)
    return NewNodes._from_table(table)


def _all_nodes(cells: Cells, fitted: Network) -> Network:
    if not cells.labelled:
        cells = replace(cells, rows=fitted.nodes, columns=fitted.nodes, labelled=True)
    order = match_labels(cells.rows, fitted.nodes, "X", "the fitted nodes")
    if not cells.columns.equals(cells.rows):
        columns = match_labels(cells.columns, cells.rows, "the columns of X", "its rows")
        cells = replace(cells, values=cells.values[:, columns].sorted_indices())
    places = np.argsort(order)
    cells = replace(cells, rows=fitted.nodes[places], columns=fitted.nodes[places])
    return Network(with_modes(cells, fitted.modes[places]))


def _fitted_mode(columns: pd.Index, fitted: Network, is_pandas: bool) -> tuple[int, Array]:
    """Return the mode that the columns of a matrix stand for, and their positions in the fit."""
    second = fitted._sides[1]
    is_bare = not has_labels(columns) and len(columns) == len(second)
    for mode in (2,) if is_bare else (2, 1):
        if (places := _places(columns, fitted, mode, is_pandas)) is not None:
            return mode, places
    if not is_bare:
        raise ValueError(
            f"X has {len(columns)} columns, which are not the {len(second)} fitted nodes of mode "
            f"2: {show(fitted.nodes[second])}. Give it one for each, with NaN where a tie was not "
            "observed; or for new nodes of mode 2, label its columns with the nodes of mode 1."
        )
    return 2, second


def _places(labels: pd.Index, fitted: Network, mode: int, is_pandas: bool) -> Array | None:
    """Return the position of each of ``labels``, if they are those of a fitted mode.

    pandas' row numbers are labels where the nodes are those very numbers.
    """
    members = fitted._sides[mode - 1]
    if not (has_labels(labels) or is_pandas):
        return None
    for own in (labels_within_mode(fitted.nodes[members], mode), fitted.nodes[members]):
        if same_labels(spelled := spelled_like(labels, own), own):
            return members[own.get_indexer(spelled)]
    return None
