"""Rows of ties from nodes that a model has not seen."""

from __future__ import annotations

from typing import Self

from ._table import Table, TieTable


class NewNodes(TieTable):
    """The ties that some nodes send to others: what ``network[np.ix_(test, train)]`` returns.

    A fitted model reads each row as a new node. ``nodes`` labels the rows and ``columns`` the
    nodes that receive the ties; ``node_data`` is that of the rows.

    Examples
    --------
    >>> import numpy as np
    >>> from sknetmodels.datasets import load_karate_club
    >>> load_karate_club()[np.ix_([32, 33], range(32))]
    <NewNodes: 2 nodes with 27 count ties to 32 nodes>
    """

    # Where they are known, the ties that the rows receive, in the same shape. A model sees only
    # which of them are possible.
    _received: Table | None = None

    def _binarized(self) -> Self:
        twin = super()._binarized()
        twin._received = self._received and self._received.binarized()
        return twin

    def __repr__(self) -> str:
        n_rows, n_columns = self.shape
        ties = f"{self._table.adjacency.nnz} {self.kind} ties"
        return f"<NewNodes: {n_rows} nodes with {ties} to {n_columns} nodes>"
