"""The storage and the read-only view that ``Network`` and ``NewNodes`` share."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np
import pandas as pd

from .._persistence import Stored
from .._utils import Array, Sparse, check_dense_size, entries, read_only, take, with_values
from ._labels import pair_positions
from ._mask import Mask

if TYPE_CHECKING:
    from ._network import Network

Kind = Literal["binary", "count", "real"]


def is_count(values: Array) -> Array:
    return (values >= 0) & (values == np.floor(values))


def kind_of(adjacency: Sparse) -> Kind:
    """Return the narrowest kind that holds the ties."""
    if (adjacency.data == 1).all():
        return "binary"
    return "count" if is_count(adjacency.data).all() else "real"


@dataclass(frozen=True, eq=False)
class Table:
    """Checked and aligned ties from ``nodes`` to ``columns``, with their covariates.

    ``mask`` holds the observed ties, among those that are ``possible``. That is None where only
    self-loops are not. If there are two modes, its groups are the modes, less 1.
    """

    nodes: pd.Index
    columns: pd.Index
    adjacency: Sparse
    mask: Mask
    directed: bool
    kind: Kind
    node_data: pd.DataFrame
    dyad_data: dict[str, Array | Sparse]
    possible: Mask | None = None
    two_mode: bool = False

    def take(self, rows: Array, columns: Array) -> Table:
        return replace(
            self,
            nodes=self.nodes[rows],
            columns=self.columns[columns],
            adjacency=take(self.adjacency, rows, columns),
            mask=self.mask.take(rows, columns),
            possible=self.possible and self.possible.take(rows, columns),
            node_data=self.node_data.iloc[rows],
            dyad_data={name: take(data, rows, columns) for name, data in self.dyad_data.items()},
        )

    def relabelled(self, nodes: pd.Index, columns: pd.Index) -> Table:
        return replace(self, nodes=nodes, columns=columns, node_data=self.node_data.set_axis(nodes))

    def masked(self, mask: Mask) -> Table:
        return replace(self, adjacency=mask.apply(self.adjacency), mask=mask)

    def levels(self) -> Array:
        """Return the distinct values of the observed ties, in rising order; zero if it occurs."""
        has_zeros = self.adjacency.nnz < self.mask.count()
        return np.unique(np.append(self.adjacency.data, [0.0] * has_zeros))

    def binarized(self) -> Table:
        ones = with_values(self.adjacency, np.ones(self.adjacency.nnz))
        return replace(self, adjacency=ones, kind="binary")


class TieTable(Stored):
    """Immutable ties from some nodes (the rows) to some nodes (the columns)."""

    _table: Table

    @classmethod
    def _from_table(cls, table: Table) -> Self:
        self = cls.__new__(cls)
        self._table = table
        return self

    @property
    def nodes(self) -> pd.Index:
        """The labels of the nodes, in the order of the rows."""
        return self._table.nodes.view()

    @property
    def columns(self) -> pd.Index:
        """The labels of the nodes that receive the ties."""
        return self._table.columns.view()

    @property
    def directed(self) -> bool:
        """Whether the tie from i to j is another variable than the tie from j to i."""
        return self._table.directed

    @property
    def kind(self) -> Kind:
        """``"binary"``, ``"count"`` or ``"real"``. A slice keeps the kind of the whole."""
        return self._table.kind

    @property
    def modes(self) -> Array:
        """The mode of each node, 1 or 2. In a one-mode network all are 1."""
        return self._modes(self._possible.row_groups)

    @property
    def mode_sizes(self) -> tuple[int, int] | None:
        """The numbers of nodes in the two modes, or None if there is one."""
        if not self._table.two_mode:
            return None
        return int((self.modes == 1).sum()), int((self.modes == 2).sum())

    @property
    def adjacency(self) -> Sparse:
        """The observed non-zero ties, as a read-only CSR array without NaN."""
        return read_only(self._table.adjacency)

    @property
    def node_data(self) -> pd.DataFrame:
        """A copy of the node attributes, one row a node."""
        return self._table.node_data.copy()

    @property
    def dyad_data(self) -> Mapping[str, Array | Sparse]:
        """The read-only covariates of pairs, by name."""
        views = {name: read_only(data) for name, data in self._table.dyad_data.items()}
        return MappingProxyType(views)

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of rows and columns."""
        return self._table.mask.shape

    def to_numpy(self, *, impossible: float = 0.0) -> Array:
        """Return the ties as a dense array, with NaN where they were not observed.

        Parameters
        ----------
        impossible : float, default=0
            Stands where no tie can be: from a node to itself, within a mode, at a structural zero.
        """
        check_dense_size(self.shape[0] * self.shape[1], "A dense array", "Use `adjacency`.")
        dense = np.full(self.shape, np.nan)
        for rows, columns in self._mask.cells():
            dense[rows, columns] = 0
        if self._table.possible is None:
            own = self.columns.get_indexer(self.nodes)
            dense[np.flatnonzero(own >= 0), own[own >= 0]] = impossible
        else:
            for strip, possible in self._table.possible.strips():
                dense[strip][~possible] = impossible
        rows, columns, values = entries(self._table.adjacency)
        dense[rows, columns] = values
        return dense

    def __sizeof__(self) -> int:
        """Count the ties and covariates, so that Dask sends a large network to a worker once."""
        table = self._table
        matrices = [table.adjacency, table.mask.exceptions, *table.dyad_data.values()]
        of_cells = sum(x.nbytes if isinstance(x, np.ndarray) else 12 * x.nnz for x in matrices)
        return int(of_cells + table.node_data.memory_usage(index=False).sum())

    @property
    def _mask(self) -> Mask:
        return self._table.mask

    @property
    def _possible(self) -> Mask:
        """The ties that can exist, observed or not."""
        return self._table.possible or Mask.constant(self.shape, True)

    @property
    def _column_modes(self) -> Array:
        return self._modes(self._possible.column_groups)

    def _modes(self, groups: Array) -> Array:
        return 1 + groups.astype(np.int64) * self._table.two_mode

    def _positions(self, pairs: Any, what: str = "pairs") -> tuple[Array, Array]:
        """Return the row and the column of each pair of labels."""
        modes = (self.modes, self._column_modes) if self._table.two_mode else None
        return pair_positions(pairs, self.nodes, self.columns, what, modes)

    def _binarized(self) -> Self:
        return self._from_table(self._table.binarized())


def index_positions(key: Any, size: int, what: str) -> tuple[Array, Array]:
    """Return the row and column positions that a NumPy-style ``key`` selects, as a block."""
    parts = key if isinstance(key, tuple) else (key, ...)
    if len(parts) != 2:
        raise IndexError(f"{what} takes one or two indices, not {len(parts)}.")
    positions = []
    for part in parts:
        if part is not ... and not isinstance(part, slice):
            part = np.ravel(part)
            if len(part) and part.dtype.kind not in "biu":
                raise TypeError(
                    f"{what} is indexed by position, as in X[np.ix_(rows, columns)], "
                    f"not by {part[:1].tolist()[0]!r}."
                )
            part = part if len(part) else part.astype(int)
        positions.append(np.arange(size)[part])
    return positions[0], positions[1]


class NetworkSource:
    """An object that stands for a `Network` wherever one is read."""

    @property
    def network(self) -> Network:
        raise NotImplementedError
