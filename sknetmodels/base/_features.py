"""Models whose nodes have parameters of their own, which can feed a classifier."""

from __future__ import annotations

from abc import abstractmethod
from typing import Any

import pandas as pd
from sklearn import get_config
from sklearn.base import TransformerMixin

from .._utils import Array
from ..network import NewNodes
from ._model import NetworkModel
from ._new_rows import RowMixture


class NodeFeatureModel(TransformerMixin, NetworkModel):
    def transform(self, X: Any) -> Any:
        """Return each node's parameters, in the order of `get_feature_names_out`.

        Parameters
        ----------
        X : a network on the fitted nodes, or rows of m new nodes
            The former only sets the order of the nodes. New nodes get their posterior means given
            their rows, in which an infinite effect counts as the most extreme finite one. A
            blockmodel's features are the memberships.

        Returns
        -------
        ndarray of shape (n, n_features) or (m, n_features)
        """
        return self._labelled(*self._features_of(X))

    def fit_transform(self, X: Any, y: Any = None) -> Any:
        """Fit, and return the nodes' parameters."""
        return self._labelled(self.fit(X)._features(), self.nodes_)

    def _features_of(self, X: Any) -> tuple[Array, pd.Index]:
        self._warn_of_rounds(X)
        ties = self._read(X)
        if isinstance(ties, NewNodes):
            return self.place_new_nodes(self._conform(ties)).features(), ties.nodes
        return self._features()[self.nodes_.get_indexer(ties.nodes)], ties.nodes

    def _labelled(self, features: Array, nodes: pd.Index) -> Any:
        """Under pandas output, scikit-learn would number the rows unless they have labels."""
        chosen = getattr(self, "_sklearn_output_config", {}).get("transform")
        as_frame = (chosen or get_config()["transform_output"]) == "pandas"
        return pd.DataFrame(features, nodes) if as_frame else features

    @abstractmethod
    def _features(self) -> Array: ...

    @abstractmethod
    def place_new_nodes(self, rows: NewNodes) -> RowMixture: ...
