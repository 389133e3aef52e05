"""The nodes and covariates that terms are built on."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from .._utils import Array, Sparse
from ..network import Network, NewNodes, show
from ._arguments import as_list, label, nearest


@dataclass(frozen=True, eq=False)
class Context:
    """What a term may know before it sees any tie.

    Attributes
    ----------
    n_nodes : int
    directed : bool
    valued : bool
        Whether the model is of tie values.

    Examples
    --------
    >>> from sknetmodels.datasets import load_hansell
    >>> context = Context.of(load_hansell(), valued=False)
    >>> context.n_nodes, context.categories("sex")[1]
    (27, ['female', 'male'])
    """

    node_data: pd.DataFrame
    dyad_data: Mapping[str, Array | Sparse]
    directed: bool
    valued: bool
    # The first nodes are the fitted ones, and alone define levels. Each later one borrows the
    # effects of a fitted node.
    n_fitted: int
    identities: Array
    highest_degree: int
    # Where the fitted nodes' attributes were changed for a prediction, those that define levels.
    fitted_node_data: pd.DataFrame | None = None
    # For a pickled fit whose `absdiffcat` levels the first release had split by their rounding.
    keeps_split_levels: bool = False

    _unstored = ("fitted_node_data", "keeps_split_levels")

    @classmethod
    def of(cls, network: Network, valued: bool) -> Context:
        size, ties = network.shape[0], network.adjacency
        highest = max(np.diff(ties.indptr).max(), np.bincount(ties.indices, minlength=1).max())
        covariates = network.node_data, dict(network.dyad_data)
        return cls(*covariates, network.directed, valued, size, np.arange(size), int(highest))

    def _with_new_nodes(self, rows: NewNodes, donor: int) -> Context:
        """Append new nodes. Covariates of pairs stand for both directions."""
        dyad_data = {}
        for name, fitted in self.dyad_data.items():
            sent = rows.dyad_data.get(name, np.full(rows.shape, np.nan))
            blocks = [sparse.csr_array(block) for block in (fitted, sent.T, sent)]
            dyad_data[name] = sparse.block_array([blocks[:2], [blocks[2], None]], format="csr")
        return replace(
            self,
            node_data=pd.concat([self.node_data, rows.node_data]),
            dyad_data=dyad_data,
            identities=np.concatenate([self.identities, np.full(rows.shape[0], donor)]),
        )

    def _with_covariates(self, network: Network) -> Context:
        """Give the fitted nodes the covariates that they have in ``network``."""
        covariates = {"node_data": network.node_data, "dyad_data": dict(network.dyad_data)}
        return replace(self, **covariates, fitted_node_data=self._as_fitted().node_data)

    def _as_fitted(self) -> Context:
        if self.fitted_node_data is None:
            return self
        return replace(self, node_data=self.fitted_node_data, fitted_node_data=None)

    @property
    def n_nodes(self) -> int:
        return len(self.identities)

    @property
    def n_variables(self) -> int:
        """The number of tie variables: one a dyad, or two if directed."""
        return self.n_nodes * (self.n_nodes - 1) // (1 if self.directed else 2)

    def numbers(self, attribute: Any) -> Array:
        """Return a numeric node attribute."""
        column = self._column(attribute).infer_objects()
        if not pd.api.types.is_numeric_dtype(column):
            raise ValueError(
                f"The node attribute {attribute!r} is not numeric. Convert it, or use a term for "
                "categories, such as nodefactor or nodematch."
            )
        values = column.to_numpy(dtype=float)
        if not np.isfinite(values).all():
            raise ValueError(f"The node attribute {attribute!r} has infinite values. Correct them.")
        return values

    def categories(self, attribute: Any) -> tuple[Array, list[Any]]:
        """Return each node's level, by number, and the sorted levels. A list crosses attributes.

        Levels that only new nodes have are numbered after the others, and are not listed.
        """
        codes, levels, _ = self._levels(attribute)
        return codes, levels

    def _levels(self, attribute: Any) -> tuple[Array, list[Any], list[Any]]:
        """Return `categories`, and then the levels that the fit never saw."""
        columns = [self._column(name) for name in as_list(attribute) or [attribute]]
        values = columns[0].tolist()
        if len(columns) > 1:
            values = [".".join(map(label, row)) for row in zip(*columns, strict=True)]
        if self.fitted_node_data is not None:
            levels = self._as_fitted().categories(attribute)[1]
        else:
            levels = sorted(set(values[: self.n_fitted]), key=_r_order)
            if len(columns) == 1 and isinstance(columns[0].dtype, pd.CategoricalDtype):
                levels.sort(key=columns[0].cat.categories.get_loc)
        numbers = {level: k for k, level in enumerate(levels)}
        codes = np.array([numbers.setdefault(value, len(numbers)) for value in values])
        return codes, levels, list(numbers)[len(levels) :]

    def matrix(self, name: Any) -> Array | Sparse:
        """Return a covariate of pairs."""
        if not isinstance(name, str) or name not in self.dyad_data:
            raise ValueError(
                f"The network has no dyad_data called {name!r}. {nearest(name, self.dyad_data)} "
                "Add one with Network(X, dyad_data={'name': matrix})."
            )
        return self.dyad_data[name]

    def _column(self, name: Any) -> pd.Series:
        if not pd.api.types.is_hashable(name) or name not in self.node_data.columns:
            raise ValueError(
                f"The network has no node attribute {name!r}. {nearest(name, self.node_data)}"
            )
        return self._complete(self.node_data[name])

    def _complete(self, column: pd.Series) -> pd.Series:
        if column.isna().any():
            raise ValueError(
                f"The node attribute {column.name!r} has missing values, at "
                f"{show(column.index[column.isna()])}. Fill them in, or drop those nodes."
            )
        return column


def _r_order(value: Any) -> tuple[Any, ...]:
    """Sort numbers by size, and text as R's usual locales do: by letter, then by case."""
    if isinstance(value, int | float):
        return 0, value
    return 1, str(value).casefold(), str(value).swapcase()
