"""``LatentSpaceModel`` and ``LatentFactorModel``."""

from __future__ import annotations

from typing import Any, Self

import numpy as np
from sklearn.utils.validation import check_is_fitted

from .._utils import Array
from ..base import LabelsByMode, Traits
from ..network import matching_order
from ._base import HierarchicalModel
from ._settings import Settings

_MOST_BLOCKS = 15  # that "auto" tries


class LatentSpaceModel(LabelsByMode, HierarchicalModel):
    """Nodes have latent positions, and a tie has the predictor μ + x_ij·β - |z_i - z_j|.

    On two modes this is unfolding: both lie in one space, and only distances across them count.

    Parameters
    ----------
    n_dimensions : int, default=2
    n_blocks : int or "auto", default=1
        The positions come from so many spherical normal clusters. "auto" takes the least BIC of
        such a mixture, fitted to the mode of the model without clusters. Two modes share them: of
        cluster k, the nodes of mode 1 are block k, and those of mode 2 block K + k.
    family, link, df, node_effects, covariates, reciprocity
        As in `NetworkGLM`, but by default with the logit link, no effects and no reciprocity.
    method, n_draws, n_chains, prior_strength, max_iter, tol, random_state, n_jobs, verbose
        As in `NetworkGLM`.

    Attributes
    ----------
    positions_ : ndarray of shape (n, n_dimensions)
        See `NetworkGLM` for this and the other attributes.
    memberships_ : ndarray of shape (n, n_blocks_)
        Each node's probability of each cluster, the largest cluster first.
    labels_ : ndarray of shape (n,)
    row_labels_, column_labels_ : ndarray of shape (n₁,) and (n₂,)
        For two modes, each node's cluster.
    n_blocks_ : int, or for two modes (K, K)

    References
    ----------
    Hoff, Raftery and Handcock (2002), "Latent space approaches to social network analysis".
    Handcock, Raftery and Tantrum (2007), "Model-based clustering for social networks".

    Examples
    --------
    >>> from sknetmodels import LatentSpaceModel, Network
    >>> from sknetmodels.datasets import load_sampson
    >>> monks = Network(load_sampson(), weight=None)
    >>> model = LatentSpaceModel(n_blocks=3, method="map", random_state=0).fit(monks)
    >>> monks.node_data["group"].groupby(model.labels_).nunique().tolist()
    [1, 1, 1]
    """

    _default_link = "logit"
    memberships_: Array
    labels_: Array

    def __init__(
        self,
        n_dimensions: int = 2,
        *,
        n_blocks: int | str = 1,
        family: str = "auto",
        link: str | None = None,
        df: float | None = None,
        node_effects: str | None = None,
        covariates: Any = None,
        reciprocity: str | None = None,
        method: str = "mcmc",
        n_draws: int | str = "auto",
        n_chains: int = 2,
        prior_strength: float | str = 1.0,
        max_iter: int = 5000,
        tol: float = 1e-4,
        random_state: Any = None,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.n_dimensions = n_dimensions
        self.n_blocks = n_blocks
        self.family = family
        self.link = link
        self.df = df
        self.node_effects = node_effects
        self.covariates = covariates
        self.reciprocity = reciprocity
        self.method = method
        self.n_draws = n_draws
        self.n_chains = n_chains
        self.prior_strength = prior_strength
        self.max_iter = max_iter
        self.tol = tol
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    def fit_like(self, X: Any, other: Any) -> Self:
        """Fit, and number the clusters to match those of another fit to the same nodes."""
        check_is_fitted(other)
        places = other.nodes_.get_indexer(self.fit(X).nodes_)
        own, theirs = self._clusters(), other._clusters()[places]
        order = matching_order(own, theirs)
        self._store_clusters(own[:, order])
        for name in {"block_weight", "block_variance"} & set(self.draws_):
            self.draws_[name] = self.draws_[name][..., order]
        return self

    def traits(self) -> Traits:
        return super().traits()._replace(block_names=[None] * self.memberships_.shape[1])

    def _settings(self) -> Settings:
        settings = super()._settings()
        if np.shape(self.n_blocks) != (2,):
            return settings
        first, second = np.array(self.n_blocks).tolist()
        if first != second:
            raise ValueError(
                f"Two modes share the clusters of one latent space, so n_blocks={self.n_blocks!r} "
                "must be one number. StochasticBlockModel takes a count for each."
            )
        return settings._replace(n_blocks=first)

    def _resolved(self, settings: Settings, rng: np.random.Generator) -> Settings:
        if settings.n_blocks != "auto":
            return settings
        from sklearn.mixture import GaussianMixture  # slow to import

        likelihood, mode = self._find_mode(settings._replace(n_blocks=1), rng)
        model = likelihood.model
        assert model.distance
        precisions = mode.information + model.quadratic(mode.x).diagonal
        points, noise = mode.x[model.distance.at], np.median(1 / precisions[model.distance.at])
        mixture = GaussianMixture(
            covariance_type="spherical", reg_covar=noise, n_init=3, random_state=rng.integers(2**31)
        )
        counts = range(1, int(np.clip(len(points) // 4, 1, _MOST_BLOCKS)) + 1)
        bics = [mixture.set_params(n_components=k).fit(points).bic(points) for k in counts]
        return settings._replace(n_blocks=counts[int(np.argmin(bics))])

    def _store_means(self, means: dict[str, Array]) -> None:
        super()._store_means(means)
        self._store_clusters(means.get("memberships", np.ones((len(self.nodes_), 1))))

    def _store_clusters(self, shares: Array) -> None:
        modes, size = self.network_.modes, shares.shape[1]
        self.memberships_ = np.hstack([shares * (modes == k)[:, None] for k in np.unique(modes)])
        self.labels_ = self.memberships_.argmax(axis=1)
        self.n_blocks_ = (size, size) if self.network_.mode_sizes else size

    def _clusters(self) -> Array:
        """Return each node's share in each cluster, whatever its mode."""
        return self.memberships_.reshape(len(self.nodes_), -1, np.max(self.n_blocks_)).sum(axis=1)


class LatentFactorModel(HierarchicalModel):
    """Nodes have latent factors, and a tie has the predictor μ + x_ij·β + a_i + b_j + u_i·v_j.

    Undirected, the product is z_i' C z_j with a signed diagonal C, so that like may attract or
    repel like. On two modes it is u_i·v_j, for i of one and j of the other.

    Parameters
    ----------
    n_factors : int, default=2
    family, link, df, node_effects, covariates, reciprocity
        As in `NetworkGLM`.
    method, n_draws, n_chains, prior_strength, max_iter, tol, random_state, n_jobs, verbose
        As in `NetworkGLM`.

    Attributes
    ----------
    sender_factors_, receiver_factors_ : ndarray of shape (n, n_factors)
        See `NetworkGLM` for these and the other attributes.

    References
    ----------
    Hoff (2008), "Modeling homophily and stochastic equivalence in symmetric relational data".

    Examples
    --------
    >>> from sknetmodels import LatentFactorModel
    >>> from sknetmodels.datasets import load_davis
    >>> model = LatentFactorModel(1, method="map", random_state=0).fit(load_davis())
    >>> women = model.sender_factors_[model.network_.modes == 1, 0]
    >>> int((women[:7] * women[0] > 0).sum()), int((women[9:15] * women[0] < 0).sum())
    (7, 6)
    """

    def __init__(
        self,
        n_factors: int = 2,
        *,
        family: str = "auto",
        link: str | None = None,
        df: float | None = None,
        node_effects: str | None = "random",
        covariates: Any = None,
        reciprocity: str | None = "constant",
        method: str = "mcmc",
        n_draws: int | str = "auto",
        n_chains: int = 2,
        prior_strength: float | str = 1.0,
        max_iter: int = 5000,
        tol: float = 1e-4,
        random_state: Any = None,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.n_factors = n_factors
        self.family = family
        self.link = link
        self.df = df
        self.node_effects = node_effects
        self.covariates = covariates
        self.reciprocity = reciprocity
        self.method = method
        self.n_draws = n_draws
        self.n_chains = n_chains
        self.prior_strength = prior_strength
        self.max_iter = max_iter
        self.tol = tol
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose
