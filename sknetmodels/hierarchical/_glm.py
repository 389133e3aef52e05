"""``NetworkGLM``."""

from __future__ import annotations

from typing import Any

from ._base import HierarchicalModel


class NetworkGLM(HierarchicalModel):
    """A generalized linear model of each tie, with the two ties of a dyad correlated.

    The tie from i to j has the linear predictor

        η_ij = μ + x_ij·β + a_i + b_j + χ A_i B_j + slopes - |z_i - z_j| + u_i·v_j,

    where A and B are a and b plus the parts of x·β that belong to one node. A Gaussian copula of
    correlation tanh(q + w_ij·δ + τ_i + τ_j) joins it to its reverse, and keeps both margins.

    Parameters
    ----------
    family : str, default="auto"
        "bernoulli" and "ordinal" cut η plus noise, first at zero. "poisson" and
        "negative_binomial" have mean exp(η). "normal" has mean η, and so has artanh of a
        "correlation". "auto" is the narrowest of Bernoulli, Poisson and normal.
    link : {"probit", "logit", "robit"}, optional
        The noise of binary and ordinal ties; by default probit. Robit is Student's t of variance 1.
    df : float, optional
        The robit's degrees of freedom, above 2; by default 7.
    node_effects : {"random", "fixed", None}, default="random"
        Random (a_i, b_i) are jointly normal. Fixed ones sum to zero. Undirected, b is a. Each of
        two modes has its own variance, or sum.
    covariates : str or terms, optional
        A formula of dyad-independent terms: ``nodeocov`` for the sender, ``nodeicov`` for the
        receiver, ``nodematch``, ``edgecov`` and so on.
    random_slopes : str, terms or dict, optional
        Covariates, of the dyad or of the partner, whose slopes vary by sender, or by both nodes if
        undirected. ``{"sender": ..., "receiver": ...}`` names the role, and for two modes
        ``{"row": ..., "column": ...}`` the mode. Mean slopes are fitted too.
    reciprocity : {"constant", "node", None}, default="constant"
        "node" adds the normal τ. The default is ignored on an undirected network.
    reciprocity_covariates : str or terms, optional
        The w, which must be the same in both directions.
    assortativity : bool, default=False
        Whether to fit χ.
    n_dimensions : int, default=0
        Of the positions z.
    n_factors : int, default=0
        Of u and v. Undirected, u is v but for the sign of each factor.
    node_dispersion : bool, default=False
        Add a normal term for each of the two nodes to the log variance, or log overdispersion.
    method : {"mcmc", "map"}, default="mcmc"
        "mcmc" takes up to 2,000 nodes. "map" takes 250,000, and finds the mode of the posterior
        blurred by each node's own uncertainty, with variances by EM. Its intervals are rough.
    n_draws : int or "auto", default="auto"
        The draws that each chain keeps, after a warm-up a fifth as long. "auto" takes 1,000, and
        doubles that up to twice while the chains have not converged.
    n_chains : int, default=2
    prior_strength : float or "auto", default=1
        Scales the precision of the priors on coefficients and fixed effects. 0 makes them flat.
        "auto" is 1, but learns the prior of fixed effects, which makes them random ones.
    max_iter : int, default=5000
        The most iterations of the search for the mode, at which chains start too.
    tol : float, default=1e-4
        That search stops when a round of EM gains less than this, per node.
    random_state : int, Generator or RandomState, optional
    n_jobs : int, optional
        Chains to run at once. Results do not depend on it.
    verbose : bool, default=False
        Show a progress bar for each chain.

    Attributes
    ----------
    coef_, coef_names_ : ndarray and list
        μ ("intercept"), β, q ("reciprocity"), δ and χ. Like all below, posterior means or modes.
    sender_, receiver_ : ndarray of shape (n,)
        a and b. `transform` gives these and every other parameter of a node.
    row_effects_, column_effects_ : ndarray of shape (n₁,) and (n₂,)
        For two modes, the a of each.
    dyad_correlation_ : float
        The copula's correlation for typical nodes and covariates.
    dispersion_ : float
        The variance, or α in the negative binomial's variance m + α m².
    levels_, cuts_ : ndarray, or None
        The values of a binary or ordinal tie, and the cuts between them.
    positions_ : ndarray of shape (n, n_dimensions)
        Means of aligned draws, which lie closer together than the draws; see `latent_distances`.
    sender_factors_, receiver_factors_ : ndarray of shape (n, n_factors)
        u and v, likewise means of aligned draws, whose product is nearer zero than theirs. For two
        modes both hold u in the rows of mode 1, and v in those of mode 2.
    factor_sizes_ : ndarray of shape (n_factors,)
        The singular values of u v' over n, or if undirected its signed eigenvalues.
    draws_ : dict of name to ndarray of shape (n_chains, n_draws, ...)
        As ArviZ reads a posterior. It is empty under ``method="map"``.
    converged_ : bool
        Whether every row of `summary` has an effective size of at least 100, and like the
        log-likelihood an R-hat of at most 1.05.

    Notes
    -----
    `score`, `predict_ties` and `sample` average over 200 of the draws, or 32 points near the mode.

    References
    ----------
    Thomas and Blitzstein, "Marginally specified hierarchical models for relational data".

    Examples
    --------
    >>> from sknetmodels import NetworkGLM
    >>> from sknetmodels.datasets import load_hansell
    >>> model = NetworkGLM(covariates="nodematch('sex')", random_state=0).fit(load_hansell())
    >>> model.coef_names_
    ['intercept', 'nodematch.sex', 'reciprocity']
    >>> bool(model.summary().loc["nodematch.sex", "lower"] > 0)
    True
    """

    def __init__(
        self,
        family: str = "auto",
        *,
        link: str | None = None,
        df: float | None = None,
        node_effects: str | None = "random",
        covariates: Any = None,
        random_slopes: Any = None,
        reciprocity: str | None = "constant",
        reciprocity_covariates: Any = None,
        assortativity: bool = False,
        n_dimensions: int = 0,
        n_factors: int = 0,
        node_dispersion: bool = False,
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
        self.family = family
        self.link = link
        self.df = df
        self.node_effects = node_effects
        self.covariates = covariates
        self.random_slopes = random_slopes
        self.reciprocity = reciprocity
        self.reciprocity_covariates = reciprocity_covariates
        self.assortativity = assortativity
        self.n_dimensions = n_dimensions
        self.n_factors = n_factors
        self.node_dispersion = node_dispersion
        self.method = method
        self.n_draws = n_draws
        self.n_chains = n_chains
        self.prior_strength = prior_strength
        self.max_iter = max_iter
        self.tol = tol
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose
