"""Models whose nodes have parameters of their own, which can feed a classifier."""

from __future__ import annotations

from abc import abstractmethod
from typing import Any

from sklearn.base import TransformerMixin

from ..network import NewNodes
from ..network._arrays import Array
from ._model import NetworkModel
from ._new_rows import RowMixture


class NodeFeatureModel(TransformerMixin, NetworkModel):
    def transform(self, X: Any) -> Array:
        """Return each node's parameters, in the order of `get_feature_names_out`.

        Parameters
        ----------
        X : a network on the fitted nodes, or rows of m new nodes
            The former only sets the order of the nodes. New nodes get their posterior means given
            their rows, in which an infinite effect counts as the most extreme finite one.

        Returns
        -------
        ndarray of shape (n, n_features) or (m, n_features)
        """
        self._warn_of_rounds(X)
        ties = self._read(X)
        if isinstance(ties, NewNodes):
            return self._place(self._conform(ties)).features()
        return self._features()[self.nodes_.get_indexer(ties.nodes)]

    def fit_transform(self, X: Any, y: Any = None) -> Array:
        """Fit, and return the nodes' parameters."""
        return self.fit(X)._features()

    @abstractmethod
    def _features(self) -> Array: ...

    @abstractmethod
    def _place(self, rows: NewNodes) -> RowMixture: ...
