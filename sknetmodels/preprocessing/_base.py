"""How a transformer meets every container."""

from __future__ import annotations

import copy
from abc import ABC, abstractmethod
from dataclasses import replace
from typing import Any, Self

import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from .._persistence import Stored
from ..network import (
    Dyads,
    Network,
    NewNodes,
    Table,
    is_graph,
    read_against,
    read_matrix,
    read_network_and_origin,
    same_labels,
    spelled_like,
)


class NetworkTransformer(Stored, BaseEstimator, ABC):
    def fit(self, X: Any, y: Any = None) -> Self:
        """Remember the nodes of ``X``, against which rows of new nodes are read."""
        network, origin = read_network_and_origin(X)
        self._learn(network)
        self.network_, self._origin, self.n_features_in_ = network, origin, network.shape[0]
        return self

    def transform(self, X: Any) -> Network | Dyads | NewNodes:
        """Return a `Dyads` of the same rounds, `NewNodes` for new rows, and else a `Network`."""
        check_is_fitted(self)
        if isinstance(X, Dyads):
            # No dyad's result depends on another dyad, so nothing held out reaches the rest.
            result = copy.copy(X)
            result._whole = Network._from_table(self._apply(X._whole._table))
            return result
        ties = self._read(X)
        if isinstance(ties, NewNodes):
            return self._apply_to_rows(ties)
        return Network._from_table(self._apply(ties._table))

    def fit_transform(self, X: Any, y: Any = None) -> Network | Dyads | NewNodes:
        """Fit, and transform the same network."""
        self.fit(X)
        return self.transform(X if isinstance(X, Dyads) else self.network_)

    def set_output(self, *, transform: Any = None) -> Self:
        """Do nothing: the output is a network, even where a pipeline's is a DataFrame."""
        return self

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.pairwise = tags.input_tags.allow_nan = tags.input_tags.sparse = True
        return tags

    def _read(self, X: Any) -> Network | NewNodes:
        if isinstance(X, Network | NewNodes):
            return X
        name = type(self).__name__
        if self.network_.mode_sizes:
            return read_against(X, self.network_, self._origin, name)
        if is_graph(X):
            network = Network(X)
            keeps_zeros = self.network_._table.possible and same_labels(
                network.nodes, self.network_.nodes
            )
            return (
                read_against(network, self.network_, self._origin, name) if keeps_zeros else network
            )
        cells, fitted = read_matrix(X), self.network_.nodes
        (n_rows, n_columns), header = cells.values.shape, spelled_like(cells.columns, fitted)
        is_square = same_labels(spelled_like(cells.rows, header), header)
        if cells.labelled and is_square and not same_labels(header, fitted):
            return Network(X)
        if n_rows == n_columns != self.n_features_in_:
            return Network(X)
        ties = read_against(X, self.network_, self._origin, name)
        if isinstance(ties, NewNodes) and same_labels(ties.nodes, self.network_.nodes):
            # The next step would take rows with the numbers of the fitted nodes for those nodes.
            nodes = pd.RangeIndex(n_columns, n_columns + n_rows)
            table = replace(ties._table, nodes=nodes, node_data=pd.DataFrame(index=nodes))
            return NewNodes._from_table(table)
        return ties

    def _apply_to_rows(self, rows: NewNodes) -> NewNodes:
        result = NewNodes._from_table(self._apply(rows._table))
        result._received = rows._received and self._apply(rows._received)
        return result

    @abstractmethod
    def _learn(self, network: Network) -> None:
        """Check the settings, and set any fitted attribute."""

    @abstractmethod
    def _apply(self, table: Table) -> Table: ...
