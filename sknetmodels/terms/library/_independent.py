"""Dyad-independent terms: a covariate of the pair, times the tie.

In a valued model each takes ``form="sum"``, the tie's value, or ``form="nonzero"``.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY
from typing import Any, ClassVar

import numpy as np
from scipy import sparse

from ..._utils import Array, canonical, entries
from ...network import NEARLY, asymmetric_cell, show_pair
from .._arguments import choice, refuse
from .._context import Context
from .._term import Role, Statistics, Term
from ..graph import n_nodes

_FORMS = ("sum", "nonzero")


def is_form(argument: Any) -> bool:
    return isinstance(argument, str) and argument in _FORMS


class Covariate(Term):
    depends_on = "tie"

    def _statistics(
        self,
        context: Context,
        stem: str,
        endings: Sequence[str],
        change: Callable[..., None],
        *data: Any,
        by: Array,
    ) -> Statistics:
        form = getattr(self, "form", "sum")
        nonzero = choice(form, "form", _FORMS)
        names = [f"{stem}{f'.{form}' * context.valued}{ending}" for ending in endings]
        joined = np.concatenate([np.ravel(part) for part in data])
        return Statistics(
            names, change, joined, reads="nonzero" if nonzero else "value", node_values=by
        )


def add_tie(graph: int, i: int, j: int, y: float, data: Any, out: Any) -> None:
    out[0] += y


class edges(Covariate):
    """The number of non-zero ties, also in a valued model unless ``form="sum"``.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_florentine_families(), "edges").to_dict()
    {'edges': 20.0}
    """

    form: str = "nonzero"

    def build(self, context: Context) -> Statistics:
        role: Role = None if context.valued else "intercept"
        if choice(self.form, "form", ("nonzero", "sum")):
            name = "edges" + ".sum" * context.valued
            return Statistics([name], add_tie, reads="value", role=role)
        return Statistics(["edges"], add_tie, reads="nonzero", role=role)


def _add_share(graph: int, i: int, j: int, y: float, data: Any, out: Any) -> None:
    out[0] += data[0]


class density(Term):
    """The share of the possible ties that are not zero.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_davis(), "density").round(3).to_dict()
    {'density': 0.353}
    """

    depends_on, _reserves_name = "tie", False

    def build(self, context: Context) -> Statistics:
        share = 1 / max(context._n_fitted_variables, 1)
        return Statistics(["density"], _add_share, [share], reads="nonzero")


class meandeg(Term):
    """The mean degree of all nodes, of either mode; if directed, the mean out-degree.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_davis(), "meandeg").to_dict()
    {'meandeg': 5.5625}
    """

    depends_on, _reserves_name = "tie", False

    def build(self, context: Context) -> Statistics:
        share = (2 - context.directed) / context.n_fitted
        return Statistics(["meandeg"], _add_share, [share], reads="nonzero")


def _dense_cell(graph: int, i: int, j: int, y: float, data: Any, out: Any) -> None:
    out[0] += y * data[i * n_nodes(graph) + j]


def _sparse_cell(graph: int, i: int, j: int, y: float, data: Any, out: Any) -> None:
    """``data`` is a CSR matrix: its row starts, then a column and a value for each cell."""
    cells, low, high = n_nodes(graph) + 1, int(data[i]), int(data[i + 1])
    while low < high:
        middle = (low + high) // 2
        if data[cells + 2 * middle] == j:
            out[0] += y * data[cells + 2 * middle + 1]
            return
        low, high = (middle + 1, high) if data[cells + 2 * middle] < j else (low, middle)


class edgecov(Covariate):
    """A covariate of pairs, by its name in the network's ``dyad_data``.

    ``attrname`` may be "weight", which is the covariate's own values. Any other reads the covariate
    that is called "x$attrname".

    Examples
    --------
    >>> from sknetmodels import Network, terms
    >>> network = Network([[0, 1], [0, 0]], dyad_data={"km": [[0, 7], [7, 0]]})
    >>> terms.statistics(network, "edgecov('km')").to_dict()
    {'edgecov.km': 7.0}
    """

    x: str
    form: str = "sum"
    _: KW_ONLY
    attrname: Any = None

    _syntax: ClassVar[Any] = {"x": "matrix"}

    @classmethod
    def _order(cls, arguments: Sequence[Any], in_formula: bool) -> Sequence[str] | None:
        return None if len(arguments) == 2 and is_form(arguments[1]) else ("x", "attrname", "form")

    def build(self, context: Context) -> Statistics:
        name = self.x if self.attrname is None else self.attrname
        source = self.x if self.attrname is None else f"{self.x}${name}"
        if source not in context.dyad_data and name == "weight":
            source = self.x
        elif source not in context.dyad_data:
            refuse(
                self, "attrname", f"is not known. Put that attribute in dyad_data, as {source!r}."
            )
        matrix, nodes = sparse.csr_array(context.matrix(source)), context.node_data.index
        matrix = context._possible.apply(matrix)
        rows, columns, values = entries(matrix)
        if not np.isfinite(values).all():
            first = np.argmin(np.isfinite(values))
            pair = show_pair(nodes, nodes, rows[first], columns[first])
            raise ValueError(f"dyad_data[{source!r}] is not finite at {pair}. Correct it.")
        if not context.directed:
            if asymmetric_cell(matrix, NEARLY) is not None:
                raise ValueError(
                    f"dyad_data[{source!r}] is not symmetric, but the network is. Make it so."
                )
            upper = sparse.triu(matrix, format="csr")
            matrix = canonical(upper + upper.T)
        if 8 * matrix.nnz > context.n_nodes**2:
            return self._statistics(
                context,
                "edgecov",
                [f".{name}"],
                _dense_cell,
                matrix.toarray(),
                by=np.arange(context.n_nodes),
            )
        data = matrix.indptr, np.column_stack([matrix.indices, matrix.data])
        return self._statistics(
            context, "edgecov", [f".{name}"], _sparse_cell, *data, by=np.arange(context.n_nodes)
        )
