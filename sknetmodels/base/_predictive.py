"""What a fitted model must say about ties, for the base to score, predict and sample."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import NamedTuple, Protocol

from .._utils import Array


class PredictiveDistribution(ABC):
    """The predictive distribution of the ties from some nodes to the fitted nodes.

    Nodes are given by position: ``rows[p]`` sends the p-th tie and ``columns[p]`` receives it.

    Examples
    --------
    >>> import numpy as np
    >>> class Coin(PredictiveDistribution):
    ...     def mean(self, rows, columns):
    ...         return np.full(len(rows), 0.5)
    ...     def log_probability(self, rows, columns, sent, received):
    ...         return np.log(0.5) * np.isfinite([sent, received]).sum(axis=0)
    >>> Coin().mean([0, 0], [1, 2])
    array([0.5, 0.5])
    """

    @abstractmethod
    def mean(self, rows: Array, columns: Array) -> Array:
        """Return the expected value of each tie."""

    @abstractmethod
    def log_probability(self, rows: Array, columns: Array, sent: Array, received: Array) -> Array:
        """Return the joint log probability of each tie and its reverse.

        NaN marks an arc that is not scored. In an undirected network ``received`` is all NaN.
        """

    def empty_dyad_factors(self) -> tuple[Array, Array] | None:
        """Return U and V such that ``U[i] @ V[j]`` is near the log probability of an empty dyad.

        With them, large networks are scored in time proportional to their ties.
        """
        return None

    def classes(self) -> Array | None:
        """Return labels under which nodes are interchangeable, to score large networks exactly."""
        return None


class PlacedRows(Protocol):
    """What a fitted model says of some new nodes, given the ties that they send.

    Examples
    --------
    >>> import numpy as np
    >>> class Coins:
    ...     log_probability = np.log([0.25])  # one new node, and two fitted ones
    ...     def mean(self, rows=None, columns=None):
    ...         return np.full((1, 2) if rows is None else len(rows), 0.5)
    >>> placed: PlacedRows = Coins()
    >>> placed.mean()
    array([[0.5, 0.5]])
    """

    log_probability: Array  # of each row

    def mean(self, rows: Array | None = None, columns: Array | None = None) -> Array:
        """Return the expected ties: all of them, or those at ``rows`` and ``columns``."""


class NodeType(NamedTuple):
    """One component of the mixture from which a new node is drawn.

    Examples
    --------
    >>> import numpy as np
    >>> from sknetmodels import ErdosRenyi
    >>> from sknetmodels.datasets import load_hansell
    >>> predictive = ErdosRenyi().fit(load_hansell()).predictive_distribution()
    >>> NodeType(np.log(0.5), predictive, features=np.array([1.0, 0.0])).features
    array([1., 0.])
    """

    log_weight: float
    predictive: PredictiveDistribution  # of the ties that such a node, at row 0, sends
    features: Array  # what `transform` would return for it
