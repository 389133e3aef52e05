"""Terms of shared partners: nodes k that are joined to both nodes of a pair (a, b)."""

from __future__ import annotations

from typing import Any, ClassVar

from ..._utils import inlined
from .. import graph as g
from .._arguments import choice
from .._context import Context
from .._term import Statistics, Term
from ._histograms import Histogram, record

_MUTUAL = 2  # a side: joined in both directions
# The sides of a and of b on which a partner lies.
SIDES = {
    "OTP": (g.OUT, g.IN),
    "ITP": (g.IN, g.OUT),
    "OSP": (g.OUT, g.OUT),
    "ISP": (g.IN, g.IN),
    "RTP": (_MUTUAL, _MUTUAL),
}
TIED, _ALL, _UNTIED = range(3)  # the pairs that are counted
_TABLE = 3


@inlined
def _count(graph: int, a: int, side_a: int, b: int, side_b: int) -> int:
    if side_a != _MUTUAL:
        return g.n_shared(graph, a, side_a, b, side_b)
    count = 0
    for place in range(g.degree(graph, a, g.OUT)):
        k = g.neighbour(graph, a, g.OUT, place)
        count += g.has_tie(graph, k, a) & g.has_tie(graph, b, k) & g.has_tie(graph, k, b)
    return count


@inlined
def _gain_partner(graph: int, node: int, partner: int, first: bool, data: Any, out: Any) -> None:
    """Give ``partner`` to the pairs in which ``node`` comes first, or second."""
    pairs, side_a, side_b = int(data[0]), int(data[1]), int(data[2])
    far = side_b if first else side_a
    back = g.OUT if far == _MUTUAL else 1 - far
    for place in range(g.degree(graph, partner, back)):
        other = g.neighbour(graph, partner, back, place)
        if pairs != _ALL and g.is_neighbour(graph, node, 1 - first, other) != (pairs == TIED):
            continue
        a, b = (node, other) if first else (other, node)
        if other != node and (far != _MUTUAL or g.has_tie(graph, other, partner)):
            count = _count(graph, a, side_a, b, side_b)
            record(data, _TABLE, count, -1.0, out)
            record(data, _TABLE, count + 1, 1.0, out)


def _partner_change(graph: int, i: int, j: int, y: float, data: Any, out: Any) -> None:
    pairs, side_a, side_b = int(data[0]), int(data[1]), int(data[2])
    if pairs == TIED and not g.may_share(graph, i, j):
        record(data, _TABLE, 0, 1.0, out)
        return
    count = _count(graph, i, side_a, j, side_b)
    if pairs != _ALL:
        record(data, _TABLE, count, 1.0 if pairs == TIED else -1.0, out)
    directed = g.is_directed(graph)
    if not directed and pairs == TIED and count == 0:
        return
    # The tie puts j on the OUT side of i, and i on the IN side of j.
    for role in range(4 if directed else 2):
        first, end = role < 2, role % 2
        side = side_a if first else side_b
        if not directed or side == end or (side == _MUTUAL and g.has_tie(graph, j, i)):
            _gain_partner(graph, j if end else i, i if end else j, first, data, out)


def partner_histogram(context: Context, pairs: int, kind: str) -> Histogram:
    sides = SIDES[kind if context.directed else "OSP"]
    # Two nodes can share partners even if they can have no tie.
    n_pairs = context.n_nodes * (context.n_nodes - 1) // (2 - context.directed)
    return Histogram(context, _partner_change, [pairs, *sides], n_pairs * (pairs != TIED))


class _Partners(Term):
    pairs: ClassVar[int]
    stem: ClassVar[str]
    always_typed: ClassVar[bool] = False
    triadic, counts = True, True

    def _prepare(self, context: Context, kind: Any) -> tuple[Histogram, str]:
        """Return the histogram, and the stem of the names."""
        typed = context.directed and (kind is not None or self.always_typed)
        kind = "OTP" if kind is None else kind
        choice(kind, "type", list(SIDES))
        return partner_histogram(context, self.pairs, kind), self.stem + f".{kind}" * typed


class _Exactly(_Partners):
    d: Any
    type: str | None = None

    remedy = "Use gwesp(0.5, fixed=TRUE) or gwdsp(0.5, fixed=TRUE) in its place."

    def build(self, context: Context) -> Statistics:
        histogram, stem = self._prepare(context, self.type)
        return histogram.bars(stem, self.d, context.n_fitted - 2)


class _Geometric(_Partners):
    decay: float | None = None
    fixed: bool = False
    cutoff: int = 30
    type: str | None = None

    remedy = "Try a smaller decay, with fixed=TRUE, and add terms for homophily or degree."

    def build(self, context: Context) -> Statistics:
        histogram, stem = self._prepare(context, self.type)
        return histogram.geometric(self, f"gw{stem}", f"gw{stem}", stem)


class esp(_Exactly):
    """The number of ties whose ends have exactly d shared partners.

    In a directed network, ``type`` says what makes k a partner of the pair (a, b): "OTP" a → k → b,
    the default; "ITP" b → k → a; "OSP" a → k ← b; "ISP" a ← k → b; "RTP" a ↔ k ↔ b.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_florentine_families(), "esp(0:1)").to_dict()
    {'esp0': 12.0, 'esp1': 7.0}
    """

    pairs, stem = TIED, "esp"
    two_mode, counterpart = False, "b1dsp or b2dsp"


class dsp(_Exactly):
    """The number of pairs, tied or not, with exactly d shared partners; see `esp`.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_florentine_families(), "dsp(1:2)").to_dict()
    {'dsp1': 39.0, 'dsp2': 4.0}
    """

    pairs, stem = _ALL, "dsp"


class nsp(_Exactly):
    """The number of untied pairs with exactly d shared partners; see `esp`.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_florentine_families(), "nsp(1:2)").to_dict()
    {'nsp1': 32.0, 'nsp2': 3.0}
    """

    pairs, stem = _UNTIED, "nsp"


class gwesp(_Geometric):
    """The sum over ties of e^α (1 - (1 - e^-α)^partners); see `esp` for ``type``.

    The decay α is fitted, starting from ``decay``, unless ``fixed``.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> network = datasets.load_florentine_families()
    >>> terms.statistics(network, "gwesp(0.5, fixed=TRUE)").round(2).to_dict()
    {'gwesp.fixed.0.5': 8.39}
    """

    pairs, stem, increasing = TIED, "esp", True
    two_mode, counterpart = False, "gwb1dsp or gwb2dsp"


class gwdsp(_Geometric):
    """`gwesp` over all pairs.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> network = datasets.load_florentine_families()
    >>> terms.statistics(network, "gwdsp(0.5, fixed=TRUE)").round(2).to_dict()
    {'gwdsp.fixed.0.5': 44.57}
    """

    pairs, stem, increasing = _ALL, "dsp", True


class gwnsp(_Geometric):
    """`gwesp` over untied pairs.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> network = datasets.load_florentine_families()
    >>> terms.statistics(network, "gwnsp(0.5, fixed=TRUE)").round(2).to_dict()
    {'gwnsp.fixed.0.5': 36.18}
    """

    pairs, stem = _UNTIED, "nsp"


class desp(esp):
    """`esp`, with the type always in its name.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_hansell(), "desp(1)").to_dict()
    {'esp.OTP1': 30.0}
    """

    always_typed = True


class ddsp(dsp):
    """`dsp`, with the type always in its name.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_hansell(), "ddsp(1)").to_dict()
    {'dsp.OTP1': 171.0}
    """

    always_typed = True


class dnsp(nsp):
    """`nsp`, with the type always in its name.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_hansell(), "dnsp(1)").round(2).to_dict()
    {'nsp.OTP1': 141.0}
    """

    always_typed, _reserves_name = True, False


class dgwesp(gwesp):
    """`gwesp`, with the type always in its name.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_hansell(), "dgwesp(0.5, fixed=TRUE)").round(2).to_dict()
    {'gwesp.OTP.fixed.0.5': 185.15}
    """

    always_typed = True


class dgwdsp(gwdsp):
    """`gwdsp`, with the type always in its name.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_hansell(), "dgwdsp(0.5, fixed=TRUE)").round(2).to_dict()
    {'gwdsp.OTP.fixed.0.5': 469.8}
    """

    always_typed = True


class dgwnsp(gwnsp):
    """`gwnsp`, with the type always in its name.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_hansell(), "dgwnsp(0.5, fixed=TRUE)").round(2).to_dict()
    {'gwnsp.OTP.fixed.0.5': 284.65}
    """

    always_typed = True
