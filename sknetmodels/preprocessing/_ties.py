"""Transformers of the ties."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from .._utils import (
    Array,
    Sparse,
    canonical,
    check_choice,
    check_dense_size,
    check_real,
    from_entries,
    lookup,
    warn,
    with_values,
)
from ..network import Kind, Network, NewNodes, Table, kind_of
from ._base import NetworkTransformer

_FUNCTIONS = {"log1p": np.log1p, "sqrt": np.sqrt}
_KINDS: list[Kind] = ["binary", "count", "real"]


class Binarize(NetworkTransformer):
    """Make a tie 1 if it is above a threshold, and else 0.

    Parameters
    ----------
    threshold : float, default=0

    Examples
    --------
    >>> from sknetmodels.datasets import load_karate_club
    >>> Binarize(threshold=3).fit_transform(load_karate_club())
    <Network: 34 nodes, 21 undirected binary ties>
    """

    def __init__(self, threshold: float = 0.0) -> None:
        self.threshold = threshold

    def _learn(self, network: Network) -> None:
        check_real(self.threshold, "threshold", above=-np.inf)

    def _apply(self, table: Table) -> Table:
        return replace(_mapped(table, lambda ties: ties > self.threshold), kind="binary")


class TransformTies(NetworkTransformer):
    """Apply a function to the value of every observed tie, zeros included.

    Parameters
    ----------
    function : {"log1p", "sqrt"} or callable, default="log1p"
        A callable takes an array of values, and must treat each alone: a rank or a z-score would
        let held-out ties reach the fit. If it does not keep 0, the result is dense.

    Examples
    --------
    >>> import numpy as np
    >>> from sknetmodels.datasets import load_eies
    >>> int(TransformTies(lambda y: np.minimum(y, 5)).fit_transform(load_eies()).adjacency.max())
    5
    """

    def __init__(self, function: str | Callable[[Array], Any] = "log1p") -> None:
        self.function = function

    def _learn(self, network: Network) -> None:
        if not callable(self.function):
            check_choice(self.function, "function, unless it is callable,", tuple(_FUNCTIONS))

    def _apply(self, table: Table) -> Table:
        result = _mapped(table, self._evaluate)
        kinds = [kind_of(result.adjacency)]
        if kind_of(table.adjacency) != table.kind:  # a slice, whose whole has other values too
            typical = np.array([1, 2, 3]) / (1 if table.kind == "count" else 4)
            kinds.append(kind_of(Sparse(self._evaluate(typical)[None])))
        return replace(result, kind=max(kinds, key=_KINDS.index))

    def _evaluate(self, values: Array) -> Array:
        function: Any = self.function if callable(self.function) else _FUNCTIONS[self.function]
        with np.errstate(all="ignore"):
            try:
                found = np.asarray(function(values.copy()), dtype=float)
            except (TypeError, ValueError) as error:
                raise ValueError(
                    f"function must take an array, as np.minimum does: {error}"
                ) from error
            if found.shape != values.shape:
                raise ValueError("function must return one number for each value in an array.")
            for k in np.linspace(0, len(values) - 1, min(len(values), 5)).astype(int):
                alone = np.asarray(function(values[[k]]), dtype=float)
                if not np.allclose(alone, found[k], rtol=1e-9, atol=0, equal_nan=True):
                    raise ValueError(
                        "function must treat each tie alone, or held-out ties would reach the "
                        "fit. Use fixed numbers in place of a mean, a maximum or a rank."
                    )
        for k in np.flatnonzero(~np.isfinite(found))[:1]:
            raise ValueError(f"function turns the tie value {values[k]:g} into {found[k]}.")
        return found


def _mapped(table: Table, function: Callable[[Array], Array]) -> Table:
    ties, levels = table.adjacency, table.levels()
    mapped = function(levels)
    if not mapped[levels == 0].any():
        return replace(
            table, adjacency=with_values(ties, mapped[np.searchsorted(levels, ties.data)])
        )
    check_dense_size(6 * table.mask.count(), "Giving every zero a value", "Keep 0 at 0.")
    rows, columns = map(np.concatenate, zip(*table.mask.cells(), strict=True))
    dense = mapped[np.searchsorted(levels, lookup(ties, rows, columns))]
    return replace(table, adjacency=from_entries(rows, columns, dense, ties.shape))


class Symmetrize(NetworkTransformer):
    """Combine the two ties of each dyad into one. An undirected network passes unchanged.

    A dyad with one unobserved tie becomes unobserved. If one tie is impossible, the other stands
    alone; but under "min" the dyad is impossible. New nodes sliced from a `Network` bring the ties
    that they receive. Rows of a bare matrix cannot, and stand as they are, with a warning.

    Parameters
    ----------
    rule : {"max", "min", "sum", "mean"}, default="max"
        For binary ties "max" means either, and "min" both.

    Examples
    --------
    >>> from sknetmodels.datasets import load_hansell
    >>> Symmetrize("min").fit_transform(load_hansell())
    <Network: 27 nodes, 24 undirected binary ties>
    """

    def __init__(self, rule: str = "max") -> None:
        self.rule = rule

    def _learn(self, network: Network) -> None:
        check_choice(self.rule, "rule", ("max", "min", "sum", "mean"))

    def _apply(self, table: Table) -> Table:
        if not table.directed:
            return table
        possible = table.possible and table.possible.transpose()
        reverse = {"adjacency": table.adjacency.T, "mask": table.mask.transpose()}
        return self._combined(table, replace(table, possible=possible, **reverse))

    def _apply_to_rows(self, rows: NewNodes) -> NewNodes:
        table, received = rows._table, rows._received
        if not table.directed:
            return rows
        if received is None:
            warn(
                "These rows hold only the ties that the new nodes send, which stand for both "
                "directions. Wrap the whole matrix in Network before it is split."
            )
            received = table
        return NewNodes._from_table(self._combined(table, received))

    def _combined(self, table: Table, received: Table) -> Table:
        ties, reverse, kind = table.adjacency, received.adjacency, table.kind
        if self.rule in ("max", "min"):
            ties = ties.maximum(reverse) if self.rule == "max" else ties.minimum(reverse)
        elif self.rule == "sum":
            ties, kind = ties + reverse, "count" if kind == "binary" else kind
        else:
            ties, kind = (ties + reverse) / 2, "real"
        seen = table.mask.exceptions, received.mask.exceptions
        observed, possible = seen[0].minimum(seen[1]), table.possible
        if possible and received.possible:
            zeros = possible.exceptions, received.possible.exceptions
            either = (
                zeros[0].minimum(zeros[1]) if self.rule == "min" else zeros[0].maximum(zeros[1])
            )
            possible = replace(possible, exceptions=canonical(either.tocsr()))
            if self.rule != "min":
                is_alone = abs(zeros[0] - zeros[1])
                ties = (
                    ties - ties.multiply(is_alone) + (table.adjacency + reverse).multiply(is_alone)
                )
                observed = observed + abs(seen[0] - seen[1]).multiply(is_alone)
        ties, mask = (
            canonical(ties.tocsr()),
            replace(table.mask, exceptions=canonical(observed.tocsr())),
        )
        table = replace(table, adjacency=ties, directed=False, kind=kind, possible=possible)
        return table.masked(mask)
