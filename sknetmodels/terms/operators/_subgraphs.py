"""Terms of the network among some nodes."""

from __future__ import annotations

from dataclasses import KW_ONLY, replace
from typing import Any, ClassVar

import numpy as np
from scipy import sparse

from ..._utils import Array, take
from ...network import Mask
from .. import graph as g
from .._arguments import as_list, dotted, is_number, select
from .._context import Context
from .._expression import Expression
from .._state import Ties
from .._term import Statistics
from ._views import OWN, OnView, Other


def _among(graph: int, i: int, j: int, y: float, data: Any, out: Any) -> None:
    """The map's numbers are each node's place as a tail, or -1, and then its place as a head."""
    heads = OWN + g.n_nodes(graph)
    if not g.is_directed(graph) and min(data[OWN + i], data[heads + j]) < 0:
        i, j = j, i
    out[0], out[1], out[2] = data[OWN + i] if data[heads + j] >= 0 else -1, data[heads + j], y


class S(OnView):
    """Terms of the network among some nodes: those where ``attrs`` is true, or at its positions.

    With other nodes as ``heads``, as in ``tails ~ heads``, it is the two-mode one between them.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> formula = "S(~edges + mutual, ~sex == 'male')"
    >>> terms.statistics(datasets.load_hansell(), formula).round(2).to_dict()
    {'S(sex=="male")~edges': 45.0, 'S(sex=="male")~mutual': 4.0}
    """

    attrs: Any
    _: KW_ONLY
    heads: Any = None

    _syntax: ClassVar[Any] = {"formula": "formula", "attrs": "sides heads"}

    def build(self, context: Context) -> Statistics:
        """An expression learns from the subgraph, and so may have gaps that it has nowhere else."""
        built: Any = super().build(context)
        own = built.formulas[0].context
        for name, _, _, mode in built.formulas[0].readings:
            if isinstance(name, Expression) and own._evaluated(name, mode).hasnans:
                raise ValueError(f"{name!r} has missing values in the subgraph. Fill them in.")
        return built

    def _other(self, context: Context) -> Other:
        given = [self.attrs] if self.heads is None else [self.attrs, self.heads]
        sides = [_chosen(context, x) for x in given]
        if len(sides) == 2 and ((sides[0] & sides[1]).any() or context.two_mode):
            raise ValueError("Tails and heads must be different nodes of a one-mode network.")
        if self.by_node and context.n_nodes > context.n_fitted:
            raise ValueError("A new node has no effect of its own in a subgraph.")
        nodes = np.flatnonzero(sides[0] | sides[-1])
        places = np.where(sides, np.cumsum(sides[0] | sides[-1]) - 1, -1)[[0, -1]]

        def room(ties: Ties) -> Ties:
            ends = places.max(axis=0)[np.array([ties.rows, ties.columns])]
            return Ties(*(x[ends.min(axis=0) >= 0] for x in (*ends, ties.values)))

        own = on_nodes(context, nodes)
        if len(sides) == 2:
            own = _across(own, 1 + sides[1][nodes])
        return Other(f"S({','.join(dotted(x)[1:] for x in given)})", own, _among, places, room)


def _chosen(context: Context, given: Any) -> Array:
    if all(map(is_number, as_list(given))):
        chosen = np.isin(range(context.n_nodes), select(range(context.n_fitted), given, "attrs"))
    else:
        values, fitted = context.numbers(given), context._as_fitted().numbers(given)
        if not np.isin(values, (0, 1)).all():
            raise ValueError(f"{given!r} must be true or false at each node, as ~age > 30 is.")
        if not np.array_equal(values[: len(fitted)], fitted):
            raise ValueError("These covariates change which nodes are in the subgraph. Use F.")
        chosen = values == 1
    if not chosen[: context.n_fitted].any():
        raise ValueError(f"{given!r} leaves no node.")
    return chosen


def on_nodes(context: Context, nodes: Array) -> Context:
    fitted, before = nodes[nodes < context.n_fitted], context.fitted_node_data
    return replace(
        context,
        node_data=context.node_data.iloc[nodes],
        dyad_data={name: take(x, nodes, nodes) for name, x in context.dyad_data.items()},
        n_fitted=len(fitted),
        identities=np.minimum(np.arange(len(nodes)), len(fitted) - 1),
        fitted_node_data=None if before is None else before.iloc[fitted],
        possible=context.possible and context.possible.take(nodes, nodes),
    )


def _across(context: Context, modes: Array) -> Context:
    """A covariate of pairs is read from tail to head."""
    if context._has_zeros:
        raise ValueError("A subgraph between tails and heads takes no structural zeros. Use F.")
    possible, of_pairs = Mask.across(modes, modes), {}
    for name, matrix in context.dyad_data.items():
        sent = possible.apply(sparse.diags_array(1.0 * (modes == 1)) @ sparse.csr_array(matrix))
        of_pairs[name] = (sent + sent.T).tocsr()
    return replace(context, directed=False, two_mode=True, possible=possible, dyad_data=of_pairs)
