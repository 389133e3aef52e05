"""``QuasiIndependence``."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from sklearn.utils.validation import check_is_fitted

from .._loglinear import Layout, Problem, count_parameters
from .._utils import Array, check_real, lookup, one_blas_thread, strength_of
from ..base import Exponentiated, Rows
from ..families import Family, Poisson, Ties, conform, fit_overdispersion
from ..network import Network, by_label
from ._base import EffectsModel

_REMEDY = "Use a model with family='normal', such as StochasticBlockModel"


class QuasiIndependence(EffectsModel):
    """Independent Poisson counts with mean θ α_i β_j, off the diagonal.

    This is the null model in which all arcs are equally strong, and only the nodes differ. An
    undirected count has mean θ α_i α_j. On two modes this is independence in a contingency table,
    and with structural zeros or unobserved cells, Goodman's quasi-independence.

    Parameters
    ----------
    prior_strength : float or "auto", default=1
        Scales the precision of a normal prior with standard deviation 2.5 for log α and log β, and
        5 for log θ around the log of the mean count. 0 is maximum likelihood, in which a node that
        sends nothing has α = 0. "auto" learns the variance of log α and log β from the counts.
    max_iter : int, default=500
        The most Newton steps.
    tol : float, default=1e-6
        The fit stops when a step changes no parameter's log by more than this.
    random_state : int, Generator or RandomState, optional
        Seeds `sample`; the fit is not random.

    Attributes
    ----------
    density_ : float
        θ.
    sender_, receiver_ : ndarray of shape (n,)
        α and β, which are equal if undirected. Those that are not zero have product 1.
    row_effects_, column_effects_ : ndarray of shape (n₁,) and (n₂,)
        For two modes, the α of each, of product 1.
    deviance_ : float
        Twice the log-likelihood that the model loses to one mean for each tie.
    degrees_of_freedom_ : int
        The observed ties less the free parameters. Ties of mean zero do not count, and nor do the
        parameters that only they would determine.

    See `sknetmodels.base.NetworkModel` for the attributes that all models have.

    Notes
    -----
    The intervals of `summary` assume Poisson variation. Where the deviance far exceeds its degrees
    of freedom, they are too narrow.

    References
    ----------
    Sadinle, "The strength of arcs and edges in interaction networks", section 2.

    Examples
    --------
    >>> from sknetmodels import QuasiIndependence
    >>> from sknetmodels.datasets import load_eies
    >>> model = QuasiIndependence(prior_strength=0).fit(load_eies())
    >>> round(model.deviance_, 1), model.degrees_of_freedom_
    (9045.7, 929)
    >>> round(float(model.arc_strength().iloc[0, 1]), 2)
    1.57
    """

    def __init__(
        self,
        *,
        prior_strength: float | str = 1.0,
        max_iter: int = 500,
        tol: float = 1e-6,
        random_state: Any = None,
    ) -> None:
        self.prior_strength = prior_strength
        self.max_iter = max_iter
        self.tol = tol
        self.random_state = random_state

    @property
    def degrees_of_freedom_(self) -> int:
        check_is_fitted(self)
        problem, fit = self._solution.problem(), self._solution.fit
        # At these parameters a tie has mean 1, or none if its fitted mean is zero.
        x = np.zeros(len(fit.x)) if fit.limit is None else 60 * fit.limit.drift
        expansion = problem.likelihood.expand(x)
        n_ties = round(float(expansion.border[0, 0]))
        return n_ties - count_parameters(problem, expansion, random=False)

    def arc_strength(self, *, pairs: Any = None, shrinkage: float | str = 0.0) -> Any:
        """Return each arc's count over its expectation: (y + k) / (mean + k), for shrinkage k.

        This is the posterior mean of a strength with a gamma prior of mean 1 and variance 1 / k.

        Parameters
        ----------
        pairs : sequence of (sender, receiver) labels, optional
            Return only these, which needs no n-by-n memory.
        shrinkage : float or "auto", default=0
            "auto" takes the k under which the counts are most likely, given their fitted means.

        Returns
        -------
        DataFrame of shape (n, n) or (n₁, n₂), or ndarray of shape (len(pairs),)
            NaN from a node to itself, where a tie was not observed, and for 0 / 0.
        """
        check_is_fitted(self)
        if isinstance(shrinkage, str) and shrinkage == "auto":
            shrinkage = self._best_shrinkage()
        check_real(shrinkage, "shrinkage, unless 'auto',")
        predictive, extra = self.predictive_distribution(), float(shrinkage)

        def strengths(rows: Array, columns: Array, sent: Array, received: Array) -> Array:
            with np.errstate(invalid="ignore"):
                return (sent + extra) / (predictive.mean(rows, columns) + extra)

        return by_label(self.network_, pairs, strengths)

    def _best_shrinkage(self) -> float:
        network, predictive = self.network_, self.predictive_distribution()

        def log_likelihood(family: Family) -> float:
            return sum(
                family.log_density(lookup(network.adjacency, *ends), predictive.mean(*ends)).sum()
                for ends in network._mask.ties(self.directed_)
            )

        return 1 / fit_overdispersion(log_likelihood).dispersion

    def check_parameters(self) -> None:
        super().check_parameters()
        check_real(self.tol, "tol")

    def _choose_family(self, network: Network) -> Family:
        self._conform(network)
        return Poisson()

    def _conform(self, ties: Ties) -> Ties:
        return conform(ties, Poisson(), _REMEDY)

    def fit_network(self, network: Network, family: Family) -> None:
        layout = Layout(network.directed, (0, 1)[: 1 + network.directed])
        with one_blas_thread():
            problem = Problem(network, family, layout, None, strength_of(self.prior_strength))
            self._keep(self._fit_fixed(problem, self.tol))
        self.density_ = float(np.exp(self._solution.values.coefficients[0]))
        self.sender_, self.receiver_ = self._features().T[[0, -1]]
        counts = network.adjacency.data
        saturated = family.log_density(counts, counts).sum() / (1 if network.directed else 2)
        self.deviance_ = max(2 * (float(saturated) - self.fitted_log_likelihood()), 0.0)

    def _features(self) -> Array:
        return np.exp(super()._features())

    def parameter_estimates(self) -> Sequence[Rows]:
        return [Exponentiated(estimates) for estimates in self._solution.estimates()]
