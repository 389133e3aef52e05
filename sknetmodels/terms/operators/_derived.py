"""Terms that are sums of others."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
from scipy import sparse

from .. import graph as g
from .._context import Context
from .._formula import Composite, changes_into
from .._stack import on_stack
from .._term import Statistics, Term
from ..library import edgecov, nonzero
from ._base import plain_formula
from ._filters import Symmetrize
from ._linear import combination


class _OfTriads(Term):
    _sum: ClassVar[dict[Any, float]]

    triadic, counts, two_mode, _reserves_name = True, True, False, False
    counterpart = "cycle(4), gwb1dsp or gwb2dsp"
    remedy = "Use gwesp and gwdsp, with fixed decays, in its place."

    def _weights(self, context: Context) -> dict[Any, float]:
        return self._sum

    def build(self, context: Context) -> Statistics:
        weights = self._weights(context)
        return combination(
            [type(self).__name__],
            plain_formula([*weights], context),
            np.array([[*weights.values()]]),
        )


class transitive(_OfTriads):
    """`ttriple`: as in statnet, it counts triples and not triads.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_hansell(), "transitive").round(2).to_dict()
    {'transitive': 400.0}
    """

    directed, increasing, _sum = True, True, {"ttriple": 1}


class intransitive(_OfTriads):
    """The number of paths i → j → k without i → k.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_hansell(), "intransitive").round(2).to_dict()
    {'intransitive': 415.0}
    """

    directed, _sum = True, {"twopath": 1, "ttriple": -1}


class m2star(_OfTriads):
    """`twopath`, of a directed network.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_hansell(), "m2star").to_dict()
    {'m2star': 815.0}
    """

    directed, increasing, triadic, _sum = True, True, False, {"twopath": 1}


class opentriad(_OfTriads):
    """The number of triads with exactly two ties.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_florentine_families(), "opentriad").round(2).to_dict()
    {'opentriad': 38.0}
    """

    directed, _sum = False, {"kstar(2)": 1, "triangle": -3}


class balance(_OfTriads):
    """The number of triads with three ties, or with only one; if directed, all of them mutual.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_hansell(), "balance").round(2).to_dict()
    {'balance': 255.0}
    """

    def _weights(self, context: Context) -> dict[Any, float]:
        return {f"triadcensus({k})": 1 for k in ((2, 15) if context.directed else (1, 3))}


class simmelian(_OfTriads):
    """The number of triads with all six arcs.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_hansell(), "simmelian").round(2).to_dict()
    {'simmelian': 7.0}
    """

    directed, increasing, _sum = True, True, {"triadcensus(15)": 1}


class nearsimmelian(_OfTriads):
    """The number of triads with five arcs.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_hansell(), "nearsimmelian").round(2).to_dict()
    {'nearsimmelian': 28.0}
    """

    directed, _sum = True, {"triadcensus(14)": 1}


class simmelianties(_OfTriads):
    """The number of arcs in at least one `simmelian` triad.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_hansell(), "simmelianties").round(2).to_dict()
    {'simmelianties': 24.0}
    """

    directed, increasing, _sum = True, True, {Symmetrize("transitiveties", "strong"): 2}


class hamming(Term):
    """The number of ties and non-ties that differ from those of a binary covariate of pairs.

    Examples
    --------
    >>> from sknetmodels import Network, terms
    >>> network = Network([[0, 1], [0, 0]], dyad_data={"before": [[0, 1], [1, 0]]})
    >>> terms.statistics(network, "hamming(before)").to_dict()
    {'hamming.before': 1.0}
    """

    x: Any

    depends_on, counts, _reserves_name = "tie", True, False
    _syntax: ClassVar[Any] = {"x": "matrix"}

    def build(self, context: Context) -> Statistics:
        inner = plain_formula([nonzero(), edgecov(self.x, "nonzero")], context)
        other = context._possible.apply(sparse.csr_array(context.matrix(self.x))).data
        if (other != 1).any():
            raise ValueError(f"dyad_data[{self.x!r}] must hold only 0 and 1. Make it binary.")
        return combination(
            [f"hamming.{self.x}"], inner, np.array([[1, -2]]), len(other) / (2 - context.directed)
        )


def _by_state(graph: int, i: int, j: int, y: float, data: Any, out: Any) -> None:
    value = changes_into(on_stack(1), 1, graph, int(data[0]), min(i, j), max(i, j), 1.0)[0]
    if g.has_tie(graph, j, i):
        out[0] += value
        out[2 if j < i else 1] -= value
    else:
        out[2 if i < j else 1] += value


class dyadcov(Term):
    """A symmetric covariate of pairs, summed over the dyads in each state.

    As in statnet, those are "mutual", "utri" with only the arc from the later node, and "ltri" with
    only the other. On an undirected network it is `edgecov`.

    Examples
    --------
    >>> from sknetmodels import Network, terms
    >>> network = Network([[0, 1], [0, 0]], dyad_data={"before": [[0, 1], [1, 0]]})
    >>> terms.statistics(network, "dyadcov(before)").to_dict()
    {'dyadcov.before.mutual': 0.0, 'dyadcov.before.utri': 0.0, 'dyadcov.before.ltri': 1.0}
    """

    x: Any

    depends_on, _reserves_name = "dyad", False
    _syntax: ClassVar[Any] = {"x": "matrix"}

    def build(self, context: Context) -> Statistics:
        possible = context.possible and context.possible.either_arc()
        own = replace(context, directed=False, valued=False, possible=possible)
        inner, stem = plain_formula(edgecov(self.x), own), f"dyadcov.{self.x}"
        if not context.directed:
            return replace(combination([stem], inner, np.eye(1)), reads="positive")
        names = [f"{stem}.{state}" for state in ("mutual", "utri", "ltri")]
        return Composite(names, _by_state, [inner.handle], formulas=(inner,))
