"""Values of the observed arcs of a fitted network, as a user asks for them."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from .._utils import Array, check_dense_size
from ._network import Network


def by_label(
    network: Network, pairs: Any, function: Callable[[Array, Array, Array, Array], Array]
) -> Any:
    """Apply ``function(rows, columns, sent, received)`` to ``pairs``, or to all as a DataFrame.

    An arc that was not observed gets NaN. Of two modes, the table has the first in its rows.
    """

    def values(rows: Array, columns: Array) -> Array:
        return function(rows, columns, network._arcs(rows, columns), network._arcs(columns, rows))

    if pairs is not None:
        rows, columns = network._positions(pairs)
        seen, result = network._mask.contains(rows, columns), np.full(len(rows), np.nan)
        result[seen] = values(rows[seen], columns[seen])
        return result
    check_dense_size(network.shape[0] ** 2, "A table of every arc", "Pass pairs=.")
    table = np.full(network.shape, np.nan)
    for cells in network._mask.cells():
        table[cells] = values(*cells)
    rows, columns = network._sides
    return pd.DataFrame(table[np.ix_(rows, columns)], network.nodes[rows], network.nodes[columns])
