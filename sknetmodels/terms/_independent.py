"""Dyad-independent terms: a covariate of the pair, times the tie.

In a valued model each takes ``form="sum"``, the tie's value, or ``form="nonzero"``.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, ClassVar

import numpy as np
from scipy import sparse

from ..network._arrays import Array, canonical, entries, with_values
from ..network._labels import show_pair
from ._arguments import as_list, choice, flag, label, number, or_base, select
from ._context import Context
from ._term import Statistics, Term
from .graph import n_nodes

_MAX_LEVELS = 2000


class _Covariate(Term):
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
        nonzero = choice(form, "form", ("sum", "nonzero"))
        names = [f"{stem}{f'.{form}' * context.valued}{ending}" for ending in endings]
        joined = np.concatenate([np.ravel(part) for part in data])
        return Statistics(
            names, change, joined, reads="nonzero" if nonzero else "value", node_values=by
        )


def _name(attribute: Any) -> str:
    return "." + ".".join(map(label, as_list(attribute)))


def _places(chosen: Sequence[int], size: int) -> Array:
    """Return, for each of ``size`` levels, its place among the ``chosen``, or -1."""
    places = np.full(size, -1)
    places[list(chosen)] = np.arange(len(chosen))
    return places


def add_tie(graph: int, i: int, j: int, y: float, data: Any, out: Any) -> None:
    out[0] += y


class edges(_Covariate):
    """The number of non-zero ties, also in a valued model unless ``form="sum"``.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_florentine_families(), "edges").to_dict()
    {'edges': 20.0}
    """

    form: str = "nonzero"

    def build(self, context: Context) -> Statistics:
        if choice(self.form, "form", ("nonzero", "sum")):
            return Statistics(["edges" + ".sum" * context.valued], add_tie, reads="value")
        return Statistics(["edges"], add_tie, reads="nonzero")


def _match(graph: int, i: int, j: int, y: float, data: Any, out: Any) -> None:
    place = int(data[n_nodes(graph) + i])
    if data[i] == data[j] and place >= 0:
        out[place] += y


class nodematch(_Covariate):
    """Ties between nodes of the same level; with ``diff``, one statistic for each level.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_hansell(), "nodematch('sex', diff=TRUE)").to_dict()
    {'nodematch.sex.female': 68.0, 'nodematch.sex.male': 45.0}
    """

    attr: Any
    diff: bool = False
    keep: Any = None
    levels: Any = None
    form: str = "sum"

    def build(self, context: Context) -> Statistics:
        codes, levels = context.categories(self.attr)
        chosen = select(levels, self.keep if self.levels is None else self.levels)
        places, endings = _places(chosen, codes.max() + 1)[codes], [_name(self.attr)]
        if flag(self.diff, "diff"):
            endings = [f"{_name(self.attr)}.{label(levels[k])}" for k in chosen]
        else:
            places = np.minimum(places, 0)
        return self._statistics(context, "nodematch", endings, _match, codes, places, by=codes)


def _mix(graph: int, i: int, j: int, y: float, data: Any, out: Any) -> None:
    place = int(data[1 + n_nodes(graph) + int(data[1 + i] * data[0] + data[1 + j])])
    if place >= 0:
        out[place] += y


def _by_pair_of_levels(codes: Array, table: Array) -> tuple[Any, ...]:
    return _mix, len(table), codes, table


def _check_few(n_levels: int) -> None:
    if n_levels > _MAX_LEVELS:
        raise ValueError(f"The attribute has over {_MAX_LEVELS:,} values. Group them.")


class nodemix(_Covariate):
    """Ties between each pair of levels. ``levels2`` picks cells, column by column.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_hansell(), "nodemix('sex')").to_dict()
    {'mix.sex.male.female': 25.0, 'mix.sex.female.male': 19.0, 'mix.sex.male.male': 45.0}
    """

    attr: Any
    base: Any = None
    levels: Any = None
    levels2: Any = -1
    form: str = "sum"

    def build(self, context: Context) -> Statistics:
        codes, levels = context.categories(self.attr)
        _check_few(codes.max())
        kept = select(levels, self.levels)
        cells = [
            (a, b)
            for column, b in enumerate(kept)
            for a in (kept if context.directed else kept[: column + 1])
        ]
        names = [f"{label(levels[a])}.{label(levels[b])}" for a, b in cells]
        chosen = select(names, or_base(self.levels2, self.base, -1), "levels2")
        table = np.full((codes.max() + 1,) * 2, -1)
        for place, cell in enumerate(chosen):
            table[cells[cell]] = place
        table = table if context.directed else np.maximum(table, table.T)
        endings = [f"{_name(self.attr)}.{names[cell]}" for cell in chosen]
        return self._statistics(
            context, "mix", endings, *_by_pair_of_levels(codes, table), by=codes
        )


class absdiffcat(_Covariate):
    """Ties by the absolute difference of an attribute, one statistic for each non-zero one.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_krackhardt(), "absdiffcat('level')").to_dict()
    {'absdiff.level.1': 73.0, 'absdiff.level.2': 13.0}
    """

    attr: Any
    base: Any = None
    levels: Any = None
    form: str = "sum"

    def build(self, context: Context) -> Statistics:
        values, codes = np.unique(context.numbers(self.attr), return_inverse=True)
        _check_few(len(values))
        # Rounded, so that 0.3 - 0.2 and 0.2 - 0.1 are one level.
        digits = 12 - int(np.log10(np.ptp(values[codes[: context.n_fitted]]) or 1))
        gaps = np.round(abs(values[:, None] - values), digits)
        fitted = np.unique(codes[: context.n_fitted])
        levels = np.unique(gaps[np.ix_(fitted, fitted)])[1:]
        chosen = levels[select(levels.tolist(), or_base(self.levels, self.base, None))]
        table = np.full(gaps.shape, -1)
        for place, gap in enumerate(chosen):
            table[gaps == gap] = place
        endings = [f"{_name(self.attr)}.{label(gap)}" for gap in chosen]
        return self._statistics(
            context, "absdiff", endings, *_by_pair_of_levels(codes, table), by=codes
        )


def _ends(graph: int, i: int, j: int, y: float, data: Any, out: Any) -> None:
    for place in (int(data[i]), int(data[n_nodes(graph) + j])):
        if place >= 0:
            out[place] += y


class _ByEnd(_Covariate):
    ends: ClassVar[tuple[bool, bool]] = (True, True)  # whether the sender and the receiver count

    def _by_level(self, context: Context, endings: Sequence[str], places: Array) -> Statistics:
        by_end = [np.where(counted, places, -1) for counted in self.ends]
        return self._statistics(context, type(self).__name__, endings, _ends, *by_end, by=places)


class nodefactor(_ByEnd):
    """Ends of ties at the nodes of each level, by default all but the first.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_hansell(), "nodefactor('sex')").to_dict()
    {'nodefactor.sex.male': 134.0}
    """

    attr: Any
    base: Any = None
    levels: Any = -1
    form: str = "sum"

    def build(self, context: Context) -> Statistics:
        codes, levels = context.categories(self.attr)
        chosen = select(levels, or_base(self.levels, self.base, -1))
        endings = [f"{_name(self.attr)}.{label(levels[k])}" for k in chosen]
        return self._by_level(context, endings, _places(chosen, codes.max() + 1)[codes])


class nodeofactor(nodefactor):
    """Ties sent by the nodes of each level.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_hansell(), "nodeofactor('sex')").to_dict()
    {'nodeofactor.sex.male': 70.0}
    """

    directed, ends = True, (True, False)


class nodeifactor(nodefactor):
    """Ties received by the nodes of each level.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_hansell(), "nodeifactor('sex')").to_dict()
    {'nodeifactor.sex.male': 64.0}
    """

    directed, ends = True, (False, True)


class _NodeEffects(_ByEnd):
    base: Any = None
    nodes: Any = -1
    form: str = "sum"

    by_node = True

    def build(self, context: Context) -> Statistics:
        labels = context.node_data.index[: context.n_fitted].tolist()
        chosen = select(labels, or_base(self.nodes, self.base, -1), "nodes")
        places = _places(chosen, context.n_fitted)[context.identities]
        return self._by_level(context, [str(node + 1) for node in chosen], places)


class sociality(_NodeEffects):
    """Each node's degree, by default but the first's. Names count nodes from 1.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_florentine_families(), "sociality(nodes=1:2)").to_dict()
    {'sociality1': 1.0, 'sociality2': 6.0}
    """

    directed = False


class sender(_NodeEffects):
    """The ties that each node sends.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_hansell(), "sender(nodes=1:2)").to_dict()
    {'sender1': 6.0, 'sender2': 2.0}
    """

    directed, ends = True, (True, False)


class receiver(_NodeEffects):
    """The ties that each node receives.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_hansell(), "receiver(nodes=1:2)").to_dict()
    {'receiver1': 7.0, 'receiver2': 6.0}
    """

    directed, ends = True, (False, True)


def _sum_of_ends(graph: int, i: int, j: int, y: float, data: Any, out: Any) -> None:
    out[0] += y * (data[i] + data[n_nodes(graph) + j])


class nodecov(_ByEnd):
    """A numeric attribute, summed over both ends of each tie.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_krackhardt(), "nodecov('age')").to_dict()
    {'nodecov.age': 14898.0}
    """

    attr: Any
    form: str = "sum"

    def build(self, context: Context) -> list[Statistics]:
        return [
            self._statistics(
                context,
                type(self).__name__,
                [_name(attribute)],
                _sum_of_ends,
                np.outer(self.ends, context.numbers(attribute)),
                by=context.numbers(attribute),
            )
            for attribute in as_list(self.attr)
        ]


class nodeocov(nodecov):
    """A numeric attribute of each tie's sender.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_krackhardt(), "nodeocov('age')").to_dict()
    {'nodeocov.age': 7384.0}
    """

    directed, ends = True, (True, False)


class nodeicov(nodecov):
    """A numeric attribute of each tie's receiver.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_krackhardt(), "nodeicov('age')").to_dict()
    {'nodeicov.age': 7514.0}
    """

    directed, ends = True, (False, True)


_SIGN_ACTIONS = ("identity", "abs", "posonly", "negonly")
_ABS, _POSITIVE, _NEGATIVE = 1, 2, 3


def _difference(graph: int, i: int, j: int, y: float, data: Any, out: Any) -> None:
    power, action, gap = data[0], data[1], data[2 + i] - data[2 + j]
    if action == _ABS:
        gap = abs(gap)
    elif (action == _POSITIVE and gap < 0) or (action == _NEGATIVE and gap > 0):
        gap = 0.0
    out[0] += y * (gap if power == 1 else np.sign(gap) if power == 0 else gap**power)


class absdiff(_Covariate):
    """The absolute difference of an attribute between each tie's ends, to the power ``pow``.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_krackhardt(), "absdiff('age')").to_dict()
    {'absdiff.age': 1732.0}
    """

    attr: Any
    pow: float = 1
    form: str = "sum"

    def build(self, context: Context) -> Statistics:
        power = number(self.pow, "pow", at_least=1e-9)
        stem, data = "absdiff" + label(power) * (power != 1), context.numbers(self.attr)
        return self._statistics(
            context, stem, [_name(self.attr)], _difference, power, _ABS, data, by=data
        )


class diff(_Covariate):
    """The sender's attribute less the receiver's ("t-h"), or the reverse; ``pow=0`` is its sign.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_krackhardt(), "diff('age')").to_dict()
    {'diff.t-h.age': -130.0}
    """

    attr: Any
    pow: float = 1
    dir: str = "t-h"
    sign_action: str = "identity"
    form: str = "sum"

    directed = True

    def build(self, context: Context) -> Statistics:
        power = number(self.pow, "pow", at_least=0)
        backward = choice(self.dir, "dir", ("t-h", "h-t", "tail-head", "head-tail")) % 2
        action = choice(self.sign_action, "sign.action", _SIGN_ACTIONS)
        if not power.is_integer() and action not in (_ABS, _POSITIVE):
            raise ValueError("A fractional pow needs sign.action='abs' or 'posonly'.")
        ending = f".{self.sign_action}" * (action > 0) + f".{self.dir}" * (action != _ABS)
        stem = "diff" + label(power) * (power != 1)
        data = power, action, context.numbers(self.attr) * (-1 if backward else 1)
        return self._statistics(
            context, stem, [ending + _name(self.attr)], _difference, *data, by=data[2]
        )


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


class edgecov(_Covariate):
    """A covariate of pairs, by its name in the network's ``dyad_data``.

    Examples
    --------
    >>> from sknetmodels import Network, terms
    >>> network = Network([[0, 1], [0, 0]], dyad_data={"km": [[0, 7], [7, 0]]})
    >>> terms.statistics(network, "edgecov('km')").to_dict()
    {'edgecov.km': 7.0}
    """

    x: str
    form: str = "sum"

    def build(self, context: Context) -> Statistics:
        matrix, nodes = sparse.csr_array(context.matrix(self.x)), context.node_data.index
        rows, columns, values = entries(matrix)
        matrix = with_values(matrix, np.where(rows == columns, 0, values))
        rows, columns, values = entries(matrix)
        if not np.isfinite(values).all():
            first = np.argmin(np.isfinite(values))
            pair = show_pair(nodes, nodes, rows[first], columns[first])
            raise ValueError(
                f"dyad_data[{self.x!r}] has missing values, as at {pair}. Fill them in."
            )
        if not context.directed:
            if (abs(matrix - matrix.T) - 1e-12 * abs(matrix)).max() > 0:
                raise ValueError(
                    f"dyad_data[{self.x!r}] is not symmetric, but the network is. Make it so."
                )
            upper = sparse.triu(matrix, format="csr")
            matrix = canonical(upper + upper.T)
        if 8 * matrix.nnz > context.n_nodes**2:
            return self._statistics(
                context,
                "edgecov",
                [f".{self.x}"],
                _dense_cell,
                matrix.toarray(),
                by=np.arange(context.n_nodes),
            )
        data = matrix.indptr, np.column_stack([matrix.indices, matrix.data])
        return self._statistics(
            context, "edgecov", [f".{self.x}"], _sparse_cell, *data, by=np.arange(context.n_nodes)
        )
