"""``P1Model``."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from .._loglinear import Layout, Problem, Solution, check_covariates
from .._utils import check_choice, check_dense_size, check_real, one_blas_thread, strength_of, warn
from ..base import MODE_NAMES, Rows
from ..families import Bernoulli, Family
from ..network import KnownBlocks, Network, changed_blocks, show
from ..terms import Design
from ._base import EffectsModel
from ._covariance import CovarianceEstimates
from ._variational import Sites, fit_random


class P1Model(EffectsModel):
    """Independent binary dyads, with effects for each node's sending and receiving.

    The dyad {i, j} has probability proportional to exp(η_ij y_ij + η_ji y_ji + ρ_ij y_ij y_ji),
    where η_ij = θ + α_i + β_j + λ[z_i, z_j] + x_ij·γ. An undirected tie has log-odds η_ij with
    β = α, which is the beta model. On two modes that is the Rasch model, or bipartite
    configuration model; random effects then have a variance for each mode. A dyad with an
    impossible arc has only the states without it.

    Parameters
    ----------
    reciprocity : {"constant", None, "node", "block"}, default="constant"
        ρ_ij is ρ, zero, ρ + ρ_i + ρ_j, or ρ + ρ[z_i, z_j]. An undirected network ignores
        "constant", and refuses the last two.
    node_effects : {"fixed", "random", None}, default="fixed"
        "random" draws each node's α, β and any ρ_i from a normal distribution, whose covariance is
        estimated by empirical Bayes. None sets α and β to zero.
    blocks : name of a node attribute, optional
        Every node's block z. Each ordered pair of blocks gets its own λ.
    covariates : str or terms, optional
        A formula of dyad-independent terms, such as ``"nodematch('office') + absdiff('age')"``.
        Fixed effects absorb the covariates of a single node, so those need "random" or None.
    prior_strength : float or "auto", default=1
        Scales the precision of a normal prior, centred on the network's own density, with standard
        deviation 5 for θ and ρ, and 2.5 for effects and for a typical change in a covariate.
        0 is maximum likelihood, in which some parameters may be infinite. "auto" learns the
        variance of fixed effects from the ties.
    max_iter : int, default=500
        The most Newton steps.
    tol : float, default=1e-6
        The fit stops when a step changes no parameter by more than this.
    random_state : int, Generator or RandomState, optional
        Seeds `sample`; the fit is not random.

    Attributes
    ----------
    density_ : float
        θ.
    sender_, receiver_ : ndarray of shape (n,)
        α and β, which are equal if undirected. The finite ones sum to zero, within each block.
    row_effects_, column_effects_ : ndarray of shape (n₁,) and (n₂,)
        For two modes, the α of each. The finite ones sum to zero in each mode.
    reciprocity_ : float
        ρ, a log odds ratio; zero if the model has none.
    node_reciprocity_ : ndarray of shape (n,), or None
        The ρ_i. The finite ones sum to zero.
    block_effects_, block_reciprocity_ : ndarray of shape (K, K), or None
        λ and ρ[k, l], in the order of `block_names_`. The finite distinct cells sum to zero.
    block_names_ : list of length K, or None
    covariance_ : ndarray or None
        Of random effects, in the order of `get_feature_names_out`; for two modes, the diagonal
        matrix of their variances.
    coef_, coef_names_ : ndarray and list
        θ, then γ, then any ρ.

    See `sknetmodels.base.NetworkModel` for the attributes that all models have.

    Notes
    -----
    With fixed effects θ is a mean of noisy logs, so where nodes have few ties it is biased, and its
    interval covers too seldom. With random effects `log_likelihood` is a variational lower bound.
    In large sparse networks the variances are then a little too low, and `summary` warns of it.

    References
    ----------
    Holland and Leinhardt (1981), "An exponential family of probability distributions for directed
    graphs". Fienberg and Wasserman (1981), "Categorical data analysis of single sociometric
    relations". Wong (1987), "Bayesian models for directed graphs". Wang and Wong (1987),
    "Stochastic blockmodels for directed graphs".

    Examples
    --------
    >>> from sknetmodels import Network, P1Model
    >>> from sknetmodels.datasets import load_sampson
    >>> model = P1Model(prior_strength=0).fit(Network(load_sampson(), weight=None))
    >>> model.summary().head(2).round(2)
                 estimate  std_error  lower  upper
    parameter
    density          -2.5       0.33  -3.15  -1.85
    reciprocity       3.7       0.67   2.39   5.01
    """

    def __init__(
        self,
        reciprocity: str | None = "constant",
        *,
        node_effects: str | None = "fixed",
        blocks: Any = None,
        covariates: Any = None,
        prior_strength: float | str = 1.0,
        max_iter: int = 500,
        tol: float = 1e-6,
        random_state: Any = None,
    ) -> None:
        self.reciprocity = reciprocity
        self.node_effects = node_effects
        self.blocks = blocks
        self.covariates = covariates
        self.prior_strength = prior_strength
        self.max_iter = max_iter
        self.tol = tol
        self.random_state = random_state

    def check_parameters(self) -> None:
        super().check_parameters()
        check_real(self.tol, "tol")
        check_choice(self.reciprocity, "reciprocity", ("constant", None, "node", "block"))
        check_choice(self.node_effects, "node_effects", ("fixed", "random", None))
        if self.reciprocity == "block" and self.blocks is None:
            raise ValueError("reciprocity='block' needs blocks=, the name of a node attribute.")

    def _choose_family(self, network: Network) -> Family:
        return Bernoulli()

    def fit_network(self, network: Network, family: Family) -> None:
        known, random = self._read_blocks(network), self.node_effects == "random"
        layout = self._lay_out(network).on_modes(known.block_modes(known.fewest_blocks))
        with one_blas_thread():
            problem = Problem(
                network, family, layout, known.coarsest(), strength_of(self.prior_strength)
            )
            check_covariates(problem, random)
            if random:
                solution = Solution(
                    problem, fit_random(problem, self.max_iter, self.tol), known.names
                )
            else:
                solution = self._fit_fixed(problem, self.tol, known.names)
        self._keep_log_odds(solution)
        self.block_names_ = known.names or None

    def _name_log_odds(self, solution: Solution) -> None:
        super()._name_log_odds(solution)
        self.block_effects_, self.block_reciprocity_ = solution.cells(0), solution.cells(2)
        self.node_reciprocity_ = solution.effects[2].copy() if 2 in solution.layout.roles else None

    def _take_covariates(self, fitted: Self) -> None:
        labels, solution = (
            changed_blocks(fitted.network_, self.network_, self.blocks),
            self._solution,
        )
        if (labels >= 0).any():
            self._solution = solution.with_effects(
                blocks=np.where(labels < 0, solution.blocks, labels)
            )
        super()._take_covariates(fitted)

    def _read_blocks(self, network: Network) -> KnownBlocks:
        known = KnownBlocks.read(network, self.blocks)
        if self.blocks is not None and known.free.any():
            raise ValueError(
                f"blocks={self.blocks!r} has no value for {show(network.nodes[known.free])}, and "
                "P1Model needs every node's block. Fill them in, or use a blockmodel."
            )
        n_cells = 2 * len(known.names) ** 2
        check_dense_size(
            4 * n_cells * (n_cells + 2 * network.shape[0]),
            f"A p1 model of {len(known.names)} blocks",
            "Merge some, or use StochasticBlockModel(blocks=...).",
        )
        return known

    def _lay_out(self, network: Network) -> Layout:
        if network.mode_sizes and self.reciprocity in ("node", "block"):
            raise ValueError(
                f"reciprocity={self.reciprocity!r} has no meaning for two modes, whose ties have "
                "no direction. Leave reciprocity at its default, which gives the Rasch model."
            )
        if not network.directed and self.reciprocity in ("node", "block"):
            raise ValueError(
                f"reciprocity={self.reciprocity!r} needs a directed network, but X is undirected: "
                "its ties are all mutual. Leave reciprocity at its default."
            )
        roles = (0, 1)[: 1 + network.directed] if self.node_effects else ()
        mutual = "constant" if self.reciprocity == "node" else self.reciprocity
        return Layout(
            network.directed,
            (*roles, 2) if self.reciprocity == "node" else roles,
            mutual=mutual if network.directed else None,
            design=Design.read(self.covariates, network, "covariates", reciprocal=bool(mutual)),
        )

    def parameter_estimates(self) -> Sequence[Rows]:
        coefficients, effects = self._solution.estimates()
        fit = self._solution.fit
        if fit.covariance is None:
            return [coefficients, effects]
        layout, likelihood = self._solution.layout, self._solution.problem().likelihood
        sites = Sites.of(likelihood.expand(fit.x, fit.spreads))
        names = [[name] for name in MODE_NAMES] if layout.block_modes else [self._roles()]
        by_mode = (
            layout.by_mode(fit.covariance),
            names,
            sites.by_mode(layout.modes[likelihood.blocks]),
        )
        variances = list(map(CovarianceEstimates, *by_mode))
        if any(rows.sites.shortfall(rows.covariance) > 0.5 for rows in variances):
            warn(
                "Many nodes have few ties, so the variances are up to a tenth too low, the density "
                "is too high, and their intervals cover too seldom. Up to 1,000 nodes, use P2Model."
            )
        return [coefficients, *variances, effects]
