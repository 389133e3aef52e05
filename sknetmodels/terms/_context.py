"""The nodes and covariates that terms are built on."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from .._utils import Array, Sparse, canonical
from ..network import Mask, Network, NewNodes, show
from ._arguments import label, nearest, r_order
from ._expression import Expression, appended, columns_of


@dataclass(frozen=True, eq=False)
class Context:
    """What a term may know before it sees any tie.

    Attributes
    ----------
    n_nodes : int
    directed : bool
    valued : bool
        Whether the model is of tie values.
    two_mode : bool
    modes : ndarray of shape (n_nodes,)
    n_variables : int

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
    # As in a network's table: None if only self-loops are impossible.
    possible: Mask | None = None
    two_mode: bool = False

    _unstored = ("fitted_node_data", "keeps_split_levels")

    @classmethod
    def of(cls, network: Network, valued: bool) -> Context:
        size, ties = network.shape[0], network.adjacency
        highest = max(np.diff(ties.indptr).max(), np.bincount(ties.indices, minlength=1).max())
        covariates = network.node_data, dict(network.dyad_data)
        return cls(
            *(*covariates, network.directed, valued, size, np.arange(size), int(highest)),
            possible=network._table.possible,
            two_mode=network._table.two_mode,
        )

    def _with_new_nodes(self, rows: NewNodes, donor: int) -> Context:
        """Append new nodes. Covariates of pairs stand for both directions."""
        dyad_data = {}
        for name, fitted in self.dyad_data.items():
            sent = rows.dyad_data.get(name, np.full(rows.shape, np.nan))
            blocks = [sparse.csr_array(block) for block in (fitted, sent.T, sent)]
            dyad_data[name] = sparse.block_array([blocks[:2], [blocks[2], None]], format="csr")
        return replace(
            self,
            node_data=appended(self.node_data, rows.node_data),
            dyad_data=dyad_data,
            identities=np.concatenate([self.identities, np.full(rows.shape[0], donor)]),
            possible=self._possible_with(rows),
        )

    def _possible_with(self, rows: NewNodes) -> Mask | None:
        """Return the possible ties once ``rows`` are appended; those among them are never read."""
        if self.possible is None and rows._table.possible is None:
            return None
        own, sent, n_new = self._possible, rows._possible, rows.shape[0]
        received = (rows._received and rows._received.possible) or Mask.constant(rows.shape, True)
        back = (received if self.directed else sent).exceptions.T
        loops = -sparse.eye_array(n_new) * (not self.two_mode)
        blocks = [[own.exceptions, back], [sent.exceptions, loops]]
        groups = np.concatenate([own.row_groups, sent.row_groups])
        return Mask(groups, groups, own.table, canonical(sparse.block_array(blocks, format="csr")))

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
    def modes(self) -> Array:
        """The mode of each node, 1 or 2. In a one-mode network all are 1."""
        return 1 + self._possible.row_groups.astype(np.int64) * self.two_mode

    @cached_property
    def n_variables(self) -> int:
        """The number of ties that can exist: one a dyad, or two if directed."""
        return self._possible.count() // (1 if self.directed else 2)

    @property
    def _n_fitted_variables(self) -> int:
        fitted = np.arange(self.n_fitted)
        return self._possible.take(fitted, fitted).count() // (1 if self.directed else 2)

    @cached_property
    def _possible(self) -> Mask:
        return self.possible or Mask.off_diagonal(self.n_nodes)

    @property
    def _has_zeros(self) -> bool:
        """Whether any tie is impossible by itself, and not as a self-loop or by its modes."""
        return self._possible.exceptions.nnz > self.n_nodes * (not self.two_mode)

    @property
    def _sides(self) -> tuple[Array, Array]:
        """The nodes of mode 1 and of mode 2, or all nodes twice."""
        return self._members(1), self._members(1 + self.two_mode)

    def _members(self, mode: int | None, fitted: bool = False) -> Array:
        """Return the nodes of a mode, or with None of any; or only the ``fitted`` among them."""
        nodes = np.arange(self.n_nodes) if mode is None else np.flatnonzero(self.modes == mode)
        return nodes[nodes < self.n_fitted] if fitted else nodes

    def numbers(self, attribute: Any, mode: int | None = None) -> Array:
        """Return a numeric node attribute. If only one ``mode`` is read, it is 0 on the other."""
        column = self._column(attribute, mode).infer_objects()
        if not pd.api.types.is_numeric_dtype(column):
            raise ValueError(
                f"The node attribute {attribute!r} is not numeric. Convert it, or use a term for "
                "categories, such as nodefactor or nodematch."
            )
        values = column.to_numpy(dtype=float)
        if not np.isfinite(values).all():
            raise ValueError(f"The node attribute {attribute!r} has infinite values. Correct them.")
        return self._spread(values, mode, 0.0)

    def categories(self, attribute: Any, mode: int | None = None) -> tuple[Array, list[Any]]:
        """Return each node's level, by number, and the sorted levels. A list crosses attributes.

        Levels that only new nodes have are numbered after the others, and are not listed. If only
        one ``mode`` is read, the levels are its own, and the other's nodes get -1.
        """
        codes, levels, _ = self._levels(attribute, mode)
        return codes, levels

    def _levels(
        self, attribute: Any, mode: int | None = None
    ) -> tuple[Array, list[Any], list[Any]]:
        """Return `categories`, and then the levels that the fit never saw."""
        columns = [self._column(name, mode) for name in columns_of(attribute) or [attribute]]
        values = columns[0].tolist()
        if len(columns) > 1:
            values = [".".join(map(label, row)) for row in zip(*columns, strict=True)]
        if self.fitted_node_data is not None:
            levels = self._as_fitted().categories(attribute, mode)[1]
        else:
            levels = sorted(set(values[: len(self._members(mode, fitted=True))]), key=r_order)
            if len(columns) == 1 and isinstance(columns[0].dtype, pd.CategoricalDtype):
                levels.sort(key=columns[0].cat.categories.get_loc)
        numbers = {level: k for k, level in enumerate(levels)}
        codes = np.array([numbers.setdefault(value, len(numbers)) for value in values])
        return self._spread(codes, mode, -1), levels, list(numbers)[len(levels) :]

    def _sizes(self, attribute: Any, mode: int | None = None) -> Array:
        """Return the number of fitted nodes in each level."""
        codes, levels, _ = self._as_fitted()._levels(attribute, mode)
        return np.bincount(codes[self._members(mode, fitted=True)], minlength=len(levels))

    def _spread(self, values: Array, mode: int | None, elsewhere: float) -> Array:
        spread = np.full(self.n_nodes, elsewhere)
        spread[self._members(mode)] = values
        return spread

    def matrix(self, name: Any) -> Array | Sparse:
        """Return a covariate of pairs."""
        if not isinstance(name, str) or name not in self.dyad_data:
            raise ValueError(
                f"The network has no dyad_data called {name!r}. {nearest(name, self.dyad_data)} "
                "Add one with Network(X, dyad_data={'name': matrix})."
            )
        return self.dyad_data[name]

    def _column(self, name: Any, mode: int | None) -> pd.Series:
        if mode is not None and (not self.two_mode or mode not in (1, 2)):
            raise ValueError(f"The network has no mode {mode!r} of two. Leave out mode=.")
        if isinstance(name, Expression):
            return self._complete(self._evaluated(name, mode), mode)
        if not pd.api.types.is_hashable(name) or name not in self.node_data.columns:
            raise ValueError(
                f"The network has no node attribute {name!r}. {nearest(name, self.node_data)}"
            )
        return self._complete(self.node_data[name].iloc[self._members(mode)], mode)

    def _evaluated(self, expression: Expression, mode: int | None) -> pd.Series:
        if len(columns := expression._columns()) > 1:
            raise ValueError(f"{expression!r} has several columns, and one is needed here.")
        fitted = self._as_fitted().node_data.iloc[self._members(mode, fitted=True)]
        return columns[0]._evaluate(self.node_data.iloc[self._members(mode)], fitted)

    def _complete(self, column: pd.Series, mode: int | None) -> pd.Series:
        if self.two_mode and column.hasnans:
            modes = self.modes[self._members(mode)]
            for empty in np.setdiff1d(modes, modes[column.notna().to_numpy()])[:1]:
                raise ValueError(
                    f"The node attribute {column.name!r} is empty on mode {empty}. Fill it in, or "
                    f"use a term that reads it on mode {3 - empty} alone, such as "
                    f"b{3 - empty}cov or b{3 - empty}factor."
                )
        if column.isna().any():
            raise ValueError(
                f"The node attribute {column.name!r} has missing values, at "
                f"{show(column.index[column.isna()])}. Fill them in, or drop those nodes."
            )
        return column
