"""``ImputeNodeData``."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._utils import Array, check_choice
from ..network import Network, NewNodes, Table
from ._base import NetworkTransformer


class ImputeNodeData(NetworkTransformer):
    """Fill the gaps in node attributes, with values learned from the fitted nodes alone.

    Each of two modes is filled from its own nodes, in the attributes that some of them have.

    Parameters
    ----------
    attributes : name or list of names, optional
        By default all. Leave out an attribute that holds partly known ``blocks``.
    strategy : {"auto", "mean", "median", "most_frequent", "constant"}, default="auto"
        "auto" takes the lower median of numbers, which is a value that occurs, and otherwise the
        most frequent value.
    fill_value : optional
        The value for "constant".

    Attributes
    ----------
    fill_values_ : dict of attribute to value
        With two modes a pair of values, with None for a mode that lacks the attribute.

    Examples
    --------
    >>> from sknetmodels import Network
    >>> network = Network([[0, 1, 0]] + [[0, 0, 0]] * 2, node_data={"age": [30, None, 40]})
    >>> ImputeNodeData(strategy="mean").fit_transform(network).node_data["age"].tolist()
    [30.0, 35.0, 40.0]
    """

    def __init__(
        self, attributes: Any = None, *, strategy: str = "auto", fill_value: Any = None
    ) -> None:
        self.attributes = attributes
        self.strategy = strategy
        self.fill_value = fill_value

    def _learn(self, network: Network) -> None:
        strategies = "auto", "mean", "median", "most_frequent", "constant"
        check_choice(self.strategy, "strategy", strategies)
        if (self.strategy == "constant") != (self.fill_value is not None):
            raise ValueError(
                "strategy='constant' and fill_value go together. Give both or neither."
            )
        data, names = network.node_data, self.attributes
        names = (
            list(data) if names is None else names if isinstance(names, list | tuple) else [names]
        )
        for name in names:
            if name not in data:
                raise ValueError(f"X has no node attribute {name!r}, only {list(data)}.")
        self.fill_values_ = {
            name: self._of_each_mode(data[name], network.modes)
            if network.mode_sizes
            else self._typical(data[name])
            for name in names
        }

    def _of_each_mode(self, column: pd.Series, modes: Array) -> tuple[Any, ...]:
        parts = column[modes == 1], column[modes == 2]
        return tuple(self._typical(x) if x.count() or not column.count() else None for x in parts)

    def _typical(self, column: pd.Series) -> Any:
        values = column.dropna().infer_objects()
        if self.strategy == "constant":
            return self.fill_value
        if values.empty:
            raise ValueError(f"No fitted node has a value of {values.name!r}. Leave it out.")
        types = pd.api.types
        is_number = types.is_numeric_dtype(values) and not types.is_bool_dtype(values)
        if self.strategy == "most_frequent" or (self.strategy == "auto" and not is_number):
            return values.value_counts(sort=False).idxmax()
        if not is_number:
            raise ValueError(f"{values.name!r} is no number, so it has no {self.strategy}.")
        if self.strategy == "auto":
            return values.quantile(0.5, interpolation="lower")
        return values.agg(self.strategy)

    def _apply(self, table: Table) -> Table:
        if table.two_mode != bool(self.network_.mode_sizes):
            raise ValueError(
                "Only one of X and the fitted network has two modes. Read both with the same "
                "Network(..., two_mode=...)."
            )
        data, modes = table.node_data.copy(), NewNodes._from_table(table).modes
        for name in filter(data.columns.__contains__, self.fill_values_):
            values = self.fill_values_[name]
            for mode, value in enumerate(values if table.two_mode else [values], 1):
                if value is not None and (gaps := data[name].isna() & (modes == mode)).any():
                    data[name] = _filled(data[name], gaps, value)
        return replace(table, node_data=data)


def _filled(column: pd.Series, gaps: pd.Series, value: Any) -> pd.Series:
    if isinstance(column.dtype, pd.CategoricalDtype):
        new = [] if value in column.cat.categories else [value]
        return column.cat.add_categories(new).mask(gaps, value)
    # Any gap that is left becomes NaN, beside which numbers stay numbers.
    cells = column.astype(object).where(column.notna(), np.nan)
    return cells.mask(gaps, value).infer_objects()
