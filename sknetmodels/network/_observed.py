"""Step 4 of reading a network: build the mask of what was observed, and keep those ties."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._utils import Array, Sparse, entries
from ._cells import Cells
from ._labels import pair_positions
from ._mask import Mask
from ._table import Table, kind_of


def build_masks(cells: Cells, missing: Any, observed: Any) -> Table:
    """Leave out the diagonal, NaN, the ``missing`` pairs, and all but the ``observed`` ones."""
    ties, mask = cells.values, cells.mask or Mask.off_diagonal(len(cells.rows))
    if not cells.mask and (cells.had_loops or np.isnan(ties.data).any()):
        ties, mask = drop_unobserved(ties, mask)
    if missing is not None:
        mask = mask.without(*_arcs(missing, cells, "missing"))
    if observed is not None:
        mask = mask.only(*_arcs(observed, cells, "observed"))
    if missing is not None or observed is not None:
        ties = mask.apply(ties)
    directed, kind = bool(cells.directed), cells.kind or kind_of(ties)
    return Table(
        cells.rows, cells.columns, ties, mask, directed, kind, cells.node_data, cells.dyad_data
    )


def drop_unobserved(ties: Sparse, mask: Mask) -> tuple[Sparse, Mask]:
    """Take the NaN cells out of ``mask``, and return the ties that it then observes, and it."""
    rows, columns, values = entries(ties)
    unobserved = np.isnan(values)
    mask = mask.without(rows[unobserved], columns[unobserved])
    return mask.apply(ties), mask


def _arcs(pairs: Any, cells: Cells, what: str) -> tuple[Array, Array]:
    rows, columns = pair_positions(pairs, cells.rows, cells.rows, what)
    if cells.directed:
        return rows, columns
    return np.concatenate([rows, columns]), np.concatenate([columns, rows])
