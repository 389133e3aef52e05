"""What a fitted model must say about ties, for the base to score, predict and sample."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from .._utils import MAX_DENSE_CELLS, Array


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

    def candidates(self) -> Iterator[tuple[Array, Array, Array]] | None:
        """Yield the dyads that may be among the likeliest: rows, columns, and a rough merit.

        It is for a distribution that is too slow to be asked about every pair of many nodes.
        """
        return None


class IndependentPredictive(PredictiveDistribution):
    """A predictive distribution in which a tie and its reverse are independent.

    Fill `mean` and `log_density`.

    Examples
    --------
    >>> class Coin(IndependentPredictive):
    ...     def mean(self, rows, columns):
    ...         return np.full(len(rows), 0.25)
    ...     def log_density(self, rows, columns, ties):
    ...         return np.log(np.where(ties == 1, 0.25, 0.75))
    >>> np.exp(Coin().log_probability(*np.array([[0], [1]]), np.ones(1), np.zeros(1)))
    array([0.1875])
    """

    @abstractmethod
    def log_density(self, rows: Array, columns: Array, ties: Array) -> Array:
        """Return the log probability of each single tie, with all constants. None is NaN."""

    def log_probability(self, rows: Array, columns: Array, sent: Array, received: Array) -> Array:
        logs = np.zeros(len(rows))
        for ties, senders, receivers in ((sent, rows, columns), (received, columns, rows)):
            seen = ~np.isnan(ties)
            if seen.any():
                logs[seen] += self.log_density(senders[seen], receivers[seen], ties[seen])
        return logs


class AveragedPredictive(PredictiveDistribution):
    """The mixture of some predictive distributions: of a posterior's draws, or of several models.

    Probabilities are averaged, dyad by dyad, so the mixture is proper if its components are.

    Parameters
    ----------
    components : sequence of PredictiveDistribution
        On the same nodes, in the same order.
    weights : array of shape (len(components),), optional
        Not negative. They are scaled to sum to 1, and are equal by default.

    Examples
    --------
    >>> from sknetmodels import ErdosRenyi, P1Model
    >>> from sknetmodels.datasets import load_hansell
    >>> fits = [model.fit(load_hansell()) for model in (ErdosRenyi(), P1Model())]
    >>> both = AveragedPredictive([fit.predictive_distribution() for fit in fits], [1, 3])
    >>> rows, columns = np.array([[0], [20]])
    >>> [part.mean(rows, columns).round(2).item() for part in (*both.components, both)]
    [0.22, 0.42, 0.37]
    """

    def __init__(self, components: Sequence[PredictiveDistribution], weights: Any = None) -> None:
        shares = np.ones(len(components)) if weights is None else np.asarray(weights, dtype=float)
        if (
            shares.shape != (len(components),)
            or (shares < 0).any()
            or not 0 < shares.sum() < np.inf
        ):
            raise ValueError(
                f"An average needs a weight for each of its {len(components)} component(s): "
                f"finite, not negative, and not all zero. These are {shares.tolist()}."
            )
        self.components, self.weights = list(components), shares / shares.sum()

    def mean(self, rows: Array, columns: Array) -> Array:
        means = np.zeros(len(rows))
        highest = np.full(len(rows), -np.inf)
        for weight, component in self._weighted():
            own = component.mean(rows, columns)
            means, highest = means + weight * own, np.maximum(highest, own)
        return np.minimum(means, highest)  # rounding must not lift a probability above 1

    def log_probability(self, rows: Array, columns: Array, sent: Array, received: Array) -> Array:
        logs = np.full(len(rows), -np.inf)
        for weight, component in self._weighted():
            own = component.log_probability(rows, columns, sent, received)
            logs = np.logaddexp(logs, np.log(weight) + own)
        return logs

    def empty_dyad_factors(self) -> tuple[Array, Array] | None:
        """Average the components' factors; where ties are rare, that is near the mixture's."""
        lefts, rights = [], []
        for weight, component in self._weighted():
            if (factors := component.empty_dyad_factors()) is None:
                return None
            lefts.append(weight * factors[0])
            rights.append(factors[1])
            if sum(left.size for left in lefts) > MAX_DENSE_CELLS // 8:
                return None
        return np.hstack(lefts), np.hstack(rights)

    def _weighted(self) -> Iterator[tuple[float, PredictiveDistribution]]:
        return (pair for pair in zip(self.weights, self.components, strict=True) if pair[0] > 0)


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

    log_weight: float | Array  # or one for each new node
    predictive: PredictiveDistribution  # of the ties that such a node, at row 0, sends
    features: Array  # what `transform` would return for it
