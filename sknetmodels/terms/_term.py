"""What a term is: its arguments, its traits, and how it changes with one tie."""

from __future__ import annotations

import dataclasses
import functools
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Literal, dataclass_transform

from ._arguments import choice
from ._context import Context

TERMS: dict[str, type[Term]] = {}

Role = Literal["intercept", "squares"] | None


@dataclass(frozen=True)
class Decay:
    """Makes a histogram curved: its k-th count has coefficient θ e^α (1 - (1 - e^-α)^k).

    Parameters
    ----------
    name : str
        Of the coefficient θ.
    start : float
        The α from which a fit starts.

    Examples
    --------
    >>> Decay("gwesp", start=0.5).start
    0.5
    """

    name: str
    start: float


@dataclass(frozen=True)
class Statistics:
    """Some statistics of a term, ready for one network.

    Parameters
    ----------
    names : sequence of str
    change : function (graph, i, j, y, data, out)
        Adds to ``out[k]`` how much the k-th statistic grows when the tie from i to j, which is
        zero in ``graph``, becomes y. numba compiles it; see `sknetmodels.terms.graph`.
    data : sequence of float, optional
        What ``change`` gets as ``data``.
    empty : float or sequence of float, default=0
        The statistics of the network without ties.
    reads : {"positive", "nonzero", "value"}, default="positive"
        ``change`` is called with y = 1 for a positive tie, or a non-zero one, or with its value.
    decay : Decay, optional
    jumps : sequence of float, optional
        Tie values, besides zero, at which a statistic jumps.
    node_values : array of shape (n,), optional
        The covariate that a dyad-independent term reads, which helps the sampler to aim.
    most : float, optional
        The highest value that the statistics can have.
    role : {"intercept", "squares"}, optional
        Declares that the one statistic is the sum of the ties, or of their squares. A fit starts,
        and centres its prior, where these give the network's mean and, if normal, its variance.

    Examples
    --------
    >>> def add_value(graph, i, j, y, data, out):
    ...     out[0] += data[0] * y
    >>> Statistics(["doubled"], add_value, data=[2.0], reads="value").names
    ['doubled']
    """

    names: Sequence[str]
    change: Callable[..., None]
    data: Any = ()
    empty: Any = 0.0
    reads: Literal["positive", "nonzero", "value"] = "positive"
    decay: Decay | None = None
    jumps: Sequence[float] = ()
    node_values: Any = None
    most: float = float("inf")
    role: Role = None

    def __post_init__(self) -> None:
        if self.role is not None:
            choice(self.role, "role", ("intercept", "squares"))
            if len(self.names) != 1:
                raise ValueError(f"A role is that of one statistic, and these are {self.names}.")


@dataclass_transform(frozen_default=True)
class Term(ABC):
    """Base of all terms. A subclass's annotated fields are its arguments, and its name can be
    written in formulas. Terms add up: ``edges() + gwesp(0.5, fixed=True)``. ``a * b`` is their
    `interaction` alone, a formula's ``a:b``.

    Attributes
    ----------
    depends_on : {"network", "dyad", "tie"}
        What a tie's change reads: anything, only the reverse tie, or nothing else. A model without
        "network" terms is fitted exactly.
    directed : bool or None
        The only direction that the term is defined for.
    two_mode : bool or None
        True if it is only for two-mode networks, and False if only for those of one mode, as a
        ``directed`` term is.
    counterpart : str
        The nearest terms for the other of those two kinds of network.
    triadic : bool
        Whether the sampler should propose to close triangles.
    counts : bool
        Whether the statistics are never negative, so that zero is their extreme.
    increasing, decreasing : bool
        Whether they never fall, or never rise, when a tie is added.
    needs_positive : bool
        Whether negative ties leave the term undefined.
    by_node : bool
        Whether it has a statistic for each node, which a new node must borrow.
    remedy : str
        What to do when the term makes a model degenerate.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> class within(terms.Term):
    ...     attribute: str
    ...     def build(self, context):
    ...         return terms.nodematch(self.attribute).build(context)
    >>> terms.statistics(datasets.load_hansell(), "edges + within('sex')").to_dict()
    {'edges': 157.0, 'nodematch.sex': 113.0}
    """

    depends_on: ClassVar[str] = "network"
    directed: ClassVar[bool | None] = None
    two_mode: ClassVar[bool | None] = None
    counterpart: ClassVar[str] = ""
    triadic: ClassVar[bool] = False
    counts: ClassVar[bool] = False
    increasing: ClassVar[bool] = False
    decreasing: ClassVar[bool] = False
    needs_positive: ClassVar[bool] = False
    by_node: ClassVar[bool] = False
    remedy: ClassVar[str] = "Drop it, or add terms for what else shapes the network."
    # A name that came after the first release may be that of a user's term, which then keeps it.
    _reserves_name: ClassVar[bool] = True
    _is_offset: ClassVar[bool] = False
    # How a formula's argument is read, if not as a value, and any further fields that it fills.
    _syntax: ClassVar[Mapping[str, str]] = {}

    def __init_subclass__(cls) -> None:
        dataclass(frozen=True, repr=False)(cls)
        known = TERMS.get(cls.__name__)
        if known is not None and is_ours(known) and known._reserves_name:
            raise ValueError(f"There is a term called {cls.__name__!r} already. Rename yours.")
        if not cls.__name__.startswith("_"):
            TERMS[cls.__name__] = cls
        if is_ours(cls):
            cls.__init__ = _in_statnets_order(cls)  # type: ignore[method-assign]

    @classmethod
    def _order(cls, arguments: Sequence[Any], in_formula: bool) -> Sequence[str] | None:
        """Return the names that statnet gives to unnamed arguments, if not those of the fields."""
        return None

    @abstractmethod
    def build(self, context: Context) -> Statistics | Sequence[Statistics]:
        """Return the term's statistics on the nodes of ``context``."""

    def _check_simulable(self) -> None:  # noqa: B027
        """Refuse to be in a model, if the term can only be counted."""

    def __add__(self, other: Any) -> TermSum:
        return TermSum([self]) + other

    def __mul__(self, other: Any) -> Term:
        return _product(self, other)

    def _parts(self) -> list[Term]:
        """Return it as a sum of terms, if its statistics differ in their traits."""
        return [self]

    def __repr__(self) -> str:
        arguments = []
        for field in dataclasses.fields(self):  # type: ignore[arg-type]
            value = repr(getattr(self, field.name))
            if field.default is dataclasses.MISSING and not field.kw_only:
                arguments.append(value)
            elif value != repr(field.default):
                arguments.append(f"{field.name}={value}")
        return type(self).__name__ + (f"({', '.join(arguments)})" if arguments else "")


class OfOneMode:
    """Comes first among the bases of a term that is about one of two modes."""

    mode: ClassVar[Any]
    two_mode: ClassVar[bool | None] = True
    _reserves_name: ClassVar[bool] = False


def is_ours(definition: Any) -> bool:
    """Tell a class or function of this package from a user's."""
    return str(definition.__module__).startswith(f"{__package__}.")


def argument_order(kind: type[Term], arguments: Sequence[Any], in_formula: bool) -> Sequence[str]:
    """Return the names that a term's unnamed arguments take, in turn."""
    fields = sorted(dataclasses.fields(kind), key=lambda field: field.kw_only is True)  # type: ignore[arg-type]
    return (is_ours(kind) and kind._order(arguments, in_formula)) or [f.name for f in fields]


def _in_statnets_order(kind: type[Term]) -> Callable[..., None]:
    """Return the constructor of one of our terms, whose keyword-only fields may come unnamed."""
    initialise = kind.__init__

    @functools.wraps(initialise)
    def __init__(self: Term, *arguments: Any, **keywords: Any) -> None:
        names = argument_order(kind, arguments, in_formula=False)
        if len(arguments) > len(names):
            raise TypeError(f"{kind.__name__} takes at most {len(names)} argument(s).")
        initialise(self, **dict(zip(names, arguments, strict=False)), **keywords)
        # The class supplies these, so a term that does not use them is stored without them.
        for field in dataclasses.fields(kind):  # type: ignore[arg-type]
            if field.kw_only and vars(self)[field.name] is field.default:
                del vars(self)[field.name]

    return __init__


class TermSum(tuple[Term, ...]):
    """Terms added together."""

    def __add__(self, other: Any) -> TermSum:
        return TermSum((*self, *([other] if isinstance(other, Term) else other)))

    def __mul__(self, other: Any) -> Any:
        return super().__mul__(other) if isinstance(other, int) else _product(self, other)

    def __repr__(self) -> str:
        return " + ".join(map(repr, self))


def _product(left: Any, right: Any) -> Term:
    from ._interaction import interaction  # which is a term in its turn

    return interaction(left, right) if isinstance(right, Term | TermSum) else NotImplemented


class offset(Term):
    """A term whose coefficients are given, in ``offset_coef``, and not fitted.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_florentine_families(), "offset(edges)").to_dict()
    {'edges': 20.0}
    """

    term: Term

    _is_offset = True

    def build(self, context: Context) -> Statistics | Sequence[Statistics]:
        return self.term.build(context)

    def _parts(self) -> list[Term]:
        return [offset(x) for x in self.term._parts()] if isinstance(self.term, Term) else [self]
