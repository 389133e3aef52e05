"""``P2Model``."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np
from sklearn.utils.validation import check_is_fitted

from .._loglinear import (
    EffectsPredictive,
    Layout,
    Problem,
    check_covariates,
)
from .._utils import (
    Array,
    Sparse,
    as_generator,
    check_integer,
    one_blas_thread,
    strength_of,
)
from ..base import (
    AveragedPredictive,
    PosteriorEstimates,
    Rows,
    Traits,
    constant_draws,
    waic,
)
from ..families import Bernoulli, Family
from ..network import Network
from ..terms import Design
from ._base import EffectsModel
from ._p2_fit import Sampling, sample_posterior

MOST_NODES = 1000
_PREDICTIVE_DRAWS = 500


class P2Model(EffectsModel):
    """p1 with covariates and correlated random sender and receiver effects, fitted by MCMC.

    The dyad {i, j} has probability proportional to exp(η_ij y_ij + η_ji y_ji + ρ_ij y_ij y_ji),
    where η_ij = μ + x_ij·γ + A_i + B_j, ρ_ij = ρ + w_ij·δ, and (A_i, B_i) is normal with
    covariance Σ. An undirected tie has log-odds η_ij with B = A, and each of two modes has its
    own variance. The limit is 1,000 nodes.

    Parameters
    ----------
    covariates : str or terms, optional
        A formula of dyad-independent terms. Those of sending are ``nodeocov`` and ``nodeofactor``,
        those of receiving ``nodeicov`` and ``nodeifactor``, and the rest are of density.
    reciprocity_covariates : str or terms, optional
        Likewise, of terms that are the same in both directions.
    prior_strength : float or "auto", default=1
        Scales the precision of the coefficients' normal prior, which is that of `P1Model`; 0 makes
        it flat. The standard deviations in Σ are half-normal with scale 2.5, and the correlation
        is uniform. "auto" is 1, since the effects are pooled already.
    effective_size : int, default=500
        The chains run until each coefficient and each part of Σ has this many effective draws, and
        an R-hat under 1 + 5 / effective_size.
    n_chains : int, default=2
    max_iter : int, default=20_000
        The most draws that a chain keeps, after its warm-up.
    random_state : int, Generator or RandomState, optional
    n_jobs : int, optional
        Chains to run at once. Results do not depend on it.
    verbose : bool, default=False
        Show a progress bar over the effective draws.

    Attributes
    ----------
    coef_, coef_names_ : ndarray and list
        The posterior means of μ ("density"), γ, ρ ("reciprocity") and δ.
    density_, reciprocity_ : float
        μ and ρ. The latter is zero if undirected.
    sender_, receiver_ : ndarray of shape (n,)
        A and B, which leave out what the covariates explain.
    covariance_ : ndarray of shape (2, 2), or (1, 1) if undirected
        For two modes, the diagonal matrix of their variances.
    draws_ : dict of name to ndarray of shape (n_chains, n_iter_), or (n_chains, n_iter_, n)
        The coefficients and the parts of Σ as `summary` names them, and the effects.

    See `sknetmodels.base.NetworkModel` for the attributes that all models have.

    Notes
    -----
    `summary` gives posterior means and equal-tailed intervals, and adds ``r_hat`` and
    ``effective_size``. Predictions and samples average over up to 500 draws. `log_likelihood` is a
    variational lower bound, with the effects integrated out.

    References
    ----------
    van Duijn, Snijders and Zijlstra (2004), "p2: a random effects model with covariates for
    directed graphs".

    Examples
    --------
    >>> from sknetmodels import Network, P2Model
    >>> from sknetmodels.datasets import load_sampson
    >>> monks = Network(load_sampson(), weight=None)
    >>> model = P2Model("nodematch('group')", random_state=0).fit(monks)
    >>> model.coef_names_
    ['density', 'nodematch.group', 'reciprocity']
    >>> model.coef_.round()
    array([-3.,  2.,  2.])
    """

    def __init__(
        self,
        covariates: Any = None,
        *,
        reciprocity_covariates: Any = None,
        prior_strength: float | str = 1.0,
        effective_size: int = 500,
        n_chains: int = 2,
        max_iter: int = 20_000,
        random_state: Any = None,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.covariates = covariates
        self.reciprocity_covariates = reciprocity_covariates
        self.prior_strength = prior_strength
        self.effective_size = effective_size
        self.n_chains = n_chains
        self.max_iter = max_iter
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    def waic(self) -> float:
        """Return Watanabe's information criterion, as a deviance; lower is better.

        It estimates -2 times the log probability of other dyads among the same nodes, as
        cross-validation on `Dyads` does. So it cannot see a covariate of nodes that their effects
        would stand in for; `aic` can.
        """
        check_is_fitted(self)
        return waic(self.predictive_distribution().components, self.network_)

    def check_parameters(self) -> None:
        super().check_parameters()
        check_integer(self.effective_size, "effective_size", at_least=10)
        check_integer(self.n_chains, "n_chains", at_least=1)
        check_integer(self.max_iter, "max_iter", at_least=10)

    def _choose_family(self, network: Network) -> Family:
        return Bernoulli()

    def _convergence_advice(self) -> str:
        return "See r_hat and effective_size in summary(), and raise max_iter or prior_strength."

    def fit_network(self, network: Network, family: Family) -> None:
        layout, rng = self._lay_out(network), as_generator(self.random_state)
        sampling = Sampling(*(getattr(self, name) for name in Sampling._fields))
        with one_blas_thread():
            strength = strength_of(self.prior_strength)
            problem = Problem(network, family, layout, None, strength, pooled=False)
            check_covariates(problem, random=True)
            means, points, self.draws_ = sample_posterior(problem, self._roles(), sampling, rng)
        self._keep_log_odds(means)
        flat = points.reshape(-1, points.shape[2])
        self._points = flat[:: -(-len(flat) // _PREDICTIVE_DRAWS)].copy()

    def _lay_out(self, network: Network) -> Layout:
        if network.shape[0] > MOST_NODES:
            raise ValueError(
                f"P2Model keeps a matrix of all pairs of effects, and so is limited to "
                f"{MOST_NODES:,} nodes; X has {network.shape[0]:,}. "
                "Use P1Model(node_effects='random')."
            )
        design = Design.read(self.covariates, network, "covariates", reciprocal=True)
        if network.directed:
            mutual = Design.read(
                self.reciprocity_covariates, network, "reciprocity_covariates", True
            )
            return Layout(True, (0, 1), 1, "constant", design, mutual)
        if self.reciprocity_covariates is not None:
            raise ValueError(
                "reciprocity_covariates needs a directed network, but X is undirected or has two "
                "modes: its ties are all mutual. Leave it out."
            )
        return Layout(False, (0,), design=design)

    def traits(self) -> Traits:
        return super().traits()._replace(draws=self.draws_)

    def _roles(self) -> list[str]:
        return ["sender", "receiver"] if self.directed_ else ["effect"]

    def predictive_distribution(self) -> AveragedPredictive:
        covariates = _remembering(self._solution.layout.covariates)
        draws = (self._given_draw(x) for x in self._points)
        return AveragedPredictive([replace(draw, covariates=covariates) for draw in draws])

    def _given_draw(self, x: Array) -> EffectsPredictive:
        return self._solution.predictive_at(x, None, None)

    def draw_ties(self, rng: np.random.Generator) -> Iterator[Sparse]:
        while True:
            yield self._given_draw(self._points[rng.integers(len(self._points))]).draw(rng)

    def _certain_of(self, effects: Array) -> Self:
        twin = super()._certain_of(effects)
        means = {name: draws.mean(axis=(0, 1)) for name, draws in self.draws_.items()}
        means |= dict(zip(self._roles(), effects, strict=True))
        twin.draws_ = {name: constant_draws(mean) for name, mean in means.items()}
        twin._points = twin._solution.fit.x[None]
        return twin

    def parameter_estimates(self) -> Sequence[Rows]:
        names = [name for name, draws in self.draws_.items() if draws.ndim == 2]
        draws = np.concatenate([np.atleast_3d(draws) for draws in self.draws_.values()], axis=2)
        return [PosteriorEstimates(names + self._solution.effect_names(), draws)]


def _remembering(covariates: Callable[[Array, Array], Any]) -> Callable[[Array, Array], Any]:
    """Every draw is asked about the same pairs in turn, whose covariates are thus found once."""
    last: list[Any] = [None, None, None]

    def remembered(rows: Array, columns: Array) -> Any:
        if last[0] is not rows or last[1] is not columns:
            last[:] = rows, columns, covariates(rows, columns)
        return last[2]

    return remembered
