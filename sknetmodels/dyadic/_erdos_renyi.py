"""The baseline: every tie has the same distribution."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from .._utils import Array, Sparse, as_adjacency, check_integer, check_real
from ..base import (
    Estimates,
    IndependentPredictive,
    NetworkModel,
    NodeType,
    PredictiveDistribution,
    RowMixture,
    dispersion_estimates,
    mean_estimates,
)
from ..families import FAMILIES, CellMeans, Family, draw_block_ties
from ..network import Network, NewNodes


class ErdosRenyi(NetworkModel):
    """Independent ties with one common mean: the baseline for every other model.

    Parameters
    ----------
    family : {"auto", "bernoulli", "poisson", "negative_binomial", "normal"}, default="auto"
        "auto" is the narrowest of Bernoulli, Poisson and normal that holds the ties.
    prior_strength : float, default=1
        The prior is centred on the network's own mean, so it only keeps the mean of an empty or
        complete network, and the variance of normal ties, off their limits. 0 is maximum
        likelihood.
    random_state : int, Generator or RandomState, optional
        Seeds `sample`.

    Attributes
    ----------
    mean_ : float
        The expected tie: the density, if binary.
    dispersion_ : float or None
        The variance of normal ties, or α in the negative binomial's variance μ + αμ².

    See `sknetmodels.base.NetworkModel` for the attributes that all models have.

    References
    ----------
    Erdős and Rényi (1959), "On random graphs I"; Gilbert (1959), "Random graphs".

    Examples
    --------
    >>> import networkx as nx
    >>> from sknetmodels import ErdosRenyi
    >>> model = ErdosRenyi().fit(nx.florentine_families_graph())
    >>> round(model.mean_, 4)
    0.1905
    >>> model.sample(n_ties=20, random_state=0).number_of_edges()
    20
    """

    handles_impossible_ties = True

    def __init__(
        self, *, family: str = "auto", prior_strength: float = 1.0, random_state: Any = None
    ) -> None:
        self.family = family
        self.prior_strength = prior_strength
        self.random_state = random_state

    def sample(
        self, n_samples: int | None = None, *, random_state: Any = None, n_ties: int | None = None
    ) -> Any:
        """Draw networks on the fitted nodes, as `NetworkModel.sample` does.

        Parameters
        ----------
        n_samples : int, optional
        random_state : int, Generator or RandomState, optional
        n_ties : int, optional
            Draw from G(n, m): exactly this many non-zero ties, placed uniformly. Valued ties
            follow the fitted distribution, given that they are not zero.
        """
        draws = self.draw_ties if n_ties is None else partial(self._draws_of_size, n_ties)
        return self._sample(draws, n_samples, random_state)

    def check_parameters(self) -> None:
        check_real(self.prior_strength, "prior_strength")

    def fit_network(self, network: Network, family: Family) -> None:
        cells = CellMeans(network, family, self.prior_strength)
        total = np.array([cells.ties.sum() / (1 if network.directed else 2)])
        exposure = np.array([float(network.n_observed)])
        fit = cells.fit(total, exposure)
        self.mean_ = float(fit.means[0] + cells.offset)
        self.dispersion_ = fit.family.dispersion if family.has_dispersion else None
        self.converged_, self.n_iter_ = True, 1
        self._fitted_log_likelihood = fit.log_likelihood
        self._dispersion_variance = cells.dispersion_variance(fit, total, exposure)

    def fitted_family(self) -> Family:
        return FAMILIES[self.family_](self.dispersion_ or 1.0)

    def predictive_distribution(self) -> PredictiveDistribution:
        return _ConstantPredictive(
            self.fitted_family(), self.mean_, len(self.nodes_), self.directed_
        )

    def place_new_nodes(self, rows: NewNodes) -> RowMixture:
        return RowMixture([NodeType(0.0, self.predictive_distribution(), np.zeros(0))], rows)

    def draw_ties(self, rng: np.random.Generator) -> Iterator[Sparse]:
        labels, family = self.network_.modes - 1, self.fitted_family()
        means, modes = np.full((2, 2), self.mean_), np.arange(2) if labels.any() else None
        while True:
            yield draw_block_ties(labels, means, family, self.directed_, rng, modes=modes)

    def _draws_of_size(self, n_ties: int, rng: np.random.Generator) -> Iterator[Sparse]:
        network, per_tie = self.network_, 1 if self.directed_ else 2
        possible, (senders, receivers), n_nodes = (
            network._possible,
            network._sides,
            len(self.nodes_),
        )
        n_variables, n_pairs = (
            x.count() // per_tie for x in (possible, possible.without_exceptions())
        )
        check_integer(n_ties, "n_ties", at_least=0)
        if n_ties > n_variables:
            raise ValueError(f"n_ties={n_ties}, but {n_nodes} nodes allow at most {n_variables}.")
        while True:
            # There is one to spare for each structural zero.
            chosen = rng.choice(n_pairs, n_ties + n_pairs - n_variables, replace=False)
            steps, places = np.divmod(chosen, len(senders))
            # One mode's pairs are numbered by how far round a circle the second node lies from the
            # first. Halfway round, undirected ones run out before any is met twice.
            rows = senders[places]
            columns = receivers[steps] if network.mode_sizes else (rows + steps + 1) % n_nodes
            kept = np.flatnonzero(possible.contains(rows, columns))[:n_ties]
            values = self.fitted_family().draw_nonzero(np.full(n_ties, self.mean_), rng)
            yield as_adjacency(rows[kept], columns[kept], values, n_nodes, self.directed_)

    def fitted_log_likelihood(self) -> float:
        return self._fitted_log_likelihood

    def count_parameters(self) -> int:
        return 1 + self.fitted_family().has_dispersion

    def parameter_estimates(self) -> Sequence[Estimates]:
        family, size = self.fitted_family(), self.network_.n_observed
        unshrunk = self.network_.adjacency.sum() / self.network_._mask.count()
        return [
            mean_estimates(["mean"], self.mean_, unshrunk, size, family, size - 1),
            *dispersion_estimates(family, self._dispersion_variance, size - 1),
        ]


@dataclass(frozen=True)
class _ConstantPredictive(IndependentPredictive):
    family: Family
    common_mean: float
    n_nodes: int
    directed: bool

    def mean(self, rows: Array, columns: Array) -> Array:
        return np.full(len(rows), self.common_mean)

    def log_density(self, rows: Array, columns: Array, ties: Array) -> Array:
        return self.family.log_density(ties, self.common_mean)

    def empty_dyad_factors(self) -> tuple[Array, Array]:
        ones = np.ones((self.n_nodes, 1))
        _, log_zero = self.family.linear_form(self.common_mean)
        return ones * log_zero * (2 if self.directed else 1), ones
