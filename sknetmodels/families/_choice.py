"""Choose a family for some ties, and check that it can hold them."""

from __future__ import annotations

from typing import Any, TypeVar

import numpy as np

from .._utils import entries, warn
from ..network import Kind, Network, TieTable, is_count, show_pair
from ._count_margins import Counts, OverdispersedCounts
from ._families import Bernoulli, Family, NegativeBinomial, Normal, Poisson
from ._links import Logit, Probit, Robit
from ._margins import FisherGaussian, Gaussian, Margin, Thresholds

Ties = TypeVar("Ties", bound=TieTable)

FAMILIES: dict[str, type[Family]] = {
    "bernoulli": Bernoulli,
    "poisson": Poisson,
    "negative_binomial": NegativeBinomial,
    "normal": Normal,
}
DENSITIES = ("normal", "correlation")  # the families whose ties have no probabilities
_MOST_LEVELS = 50
_LINKS = {"probit": Probit(), "logit": Logit()}
_MARGINS: dict[str, Margin] = {
    "poisson": Counts(),
    "negative_binomial": OverdispersedCounts(),
    "normal": Gaussian(),
    "correlation": FisherGaussian(),
}
_NARROWEST = {"binary": "bernoulli", "count": "poisson", "real": "normal"}


def choose_family(name: Any, kind: Kind) -> Family:
    """Return the family called ``name``; "auto" is the narrowest that holds ties of ``kind``.

    Examples
    --------
    >>> choose_family("auto", "count").name
    'poisson'
    """
    if not isinstance(name, str) or (name != "auto" and name not in FAMILIES):
        error = ValueError if isinstance(name, str) else TypeError
        raise error(f"family must be one of {['auto', *FAMILIES]}, not {name!r}.")
    return FAMILIES[_NARROWEST[kind] if name == "auto" else name]()


def choose_margin(family: str, link: str, df: float | None, network: Network) -> Margin:
    """Return the same family as a function of a linear predictor; also "ordinal", "correlation"."""
    if family in _MARGINS:
        return _MARGINS[family]
    levels = np.array([0.0, 1.0]) if family == "bernoulli" else network._table.levels()
    if not 2 <= len(levels) <= _MOST_LEVELS:
        raise ValueError(
            f"family='ordinal' needs 2 to {_MOST_LEVELS} distinct values, and the ties have "
            f"{len(levels)}. Group them, or use another family."
        )
    return Thresholds(Robit(df or 7) if link == "robit" else _LINKS[link], levels)


def conform(ties: Ties, family: Family, remedy: str = "Use family='normal'") -> Ties:
    """Return ``ties`` as ``family`` reads them, or refuse them.

    Examples
    --------
    >>> from sknetmodels import Network
    >>> conform(Network([[0, 3], [1, 0]]), Poisson())
    <Network: 2 nodes, 2 directed count ties>
    """
    if family.kind == "binary" and ties.kind != "binary":
        warn(
            "The ties have values, but the model is binary: every non-zero value is read as a "
            "tie. If that is meant, merge any parallel edges and pass weight=None to Network or "
            "Dyads. If a fold of a bare matrix merely looked binary, wrap the matrix in Network."
        )
        return ties._binarized()
    if family.kind == "count" and ties.kind == "real":
        rows, columns, values = entries(ties.adjacency)
        if not is_count(values).all():
            first = np.argmin(is_count(values))
            pair = show_pair(ties.nodes, ties.columns, rows[first], columns[first])
            fault = "negative" if values[first] < 0 else "fractional"
            raise ValueError(
                f"The {family.name} family needs counts, but the tie {pair} is {fault} "
                f"({float(values[first])!r}). {remedy}, or correct the data."
            )
    return ties
