"""Step 4 of reading a network: build the masks of what can exist and what was observed."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from .._utils import Array, Sparse, entries, lookup
from ._cells import Cells
from ._labels import pair_positions, show_pair
from ._mask import Mask
from ._table import Table, kind_of


def build_masks(cells: Cells, missing: Any, observed: Any, impossible: Any = None) -> Table:
    """Leave out what cannot exist, NaN, the ``missing`` pairs, and all but those ``observed``."""
    ties, possible, modes = cells.values, cells.possible, cells.modes
    if possible is None and modes is not None:
        possible = Mask.across(modes, modes)
    mask = cells.mask or possible or Mask.off_diagonal(len(cells.rows))
    if not cells.mask and (cells.had_loops or np.isnan(ties.data).any()):
        ties, mask = drop_unobserved(ties, mask)
    if missing is not None:
        mask = mask.without(*_arcs(missing, cells, "missing"))
    if observed is not None:
        mask = mask.only(*_arcs(observed, cells, "observed"))
    covariates, directed = (cells.node_data, cells.dyad_data), bool(cells.directed)
    table = Table(
        *(cells.rows, cells.columns, ties, mask, directed, "real", *covariates),
        possible=possible,
        two_mode=modes is not None,
    )
    if impossible is not None:
        table = with_impossible(table, *_arcs(impossible, cells, "impossible"))
    if missing is not None or observed is not None:
        table = table.masked(table.mask)
    return replace(table, kind=cells.kind or kind_of(table.adjacency))


def with_impossible(table: Table, rows: Array, columns: Array) -> Table:
    """Return a network in which some arcs are structural zeros, or refuse a tie among them."""
    rows, columns = rows[rows != columns], columns[rows != columns]
    for k in np.flatnonzero(lookup(table.adjacency, rows, columns))[:1]:
        pair = show_pair(table.nodes, table.columns, rows[k], columns[k])
        raise ValueError(
            f"The tie {pair} is impossible, but X has it. Correct X, or take that pair out of "
            "impossible=."
        )
    if not len(rows):
        return table
    possible = (table.possible or Mask.off_diagonal(len(table.nodes))).without(rows, columns)
    return replace(table, mask=table.mask.without(rows, columns), possible=possible)


def drop_unobserved(ties: Sparse, mask: Mask) -> tuple[Sparse, Mask]:
    """Take the NaN cells out of ``mask``, and return the ties that it then observes, and it."""
    rows, columns, values = entries(ties)
    unobserved = np.isnan(values)
    mask = mask.without(rows[unobserved], columns[unobserved])
    return mask.apply(ties), mask


def _arcs(pairs: Any, cells: Cells, what: str) -> tuple[Array, Array]:
    modes = None if cells.modes is None else (cells.modes, cells.modes)
    rows, columns = pair_positions(pairs, cells.rows, cells.rows, what, modes)
    if cells.directed:
        return rows, columns
    return np.concatenate([rows, columns]), np.concatenate([columns, rows])
