"""``CovariateBlockModel``."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np

from ..._loglinear import (
    EffectsPredictive,
    Ends,
    Layout,
    Nodes,
    Solution,
    StoodIn,
    donors,
    place,
    with_stand_ins,
)
from ..._utils import Array, Sparse, check_choice
from ...base import RowMixture, Rows, Traits
from ...families import Family, Ties, choose_family, conform
from ...network import Network, NewNodes
from ...terms import Design, Reading, readings_of
from .._base import BlockModel
from .._mixture import MixturePredictive
from .._partition import Settings
from ._stochastic_em import Point, StochasticEM

_REMEDY = "Use StochasticBlockModel or ValuedERGM"


class CovariateBlockModel(BlockModel):
    """Blocks for the structure that covariates and the nodes' degrees leave unexplained.

    A binary tie has log-odds Θ[z_i, z_j] + α_i + α_j + x_ij·β, and a Poisson count has that log
    mean. In a directed network the second α is a separate receiver effect. Stochastic EM searches
    for the most likely partition, and the parameters are those of that partition.

    **With** ``node_effects="fixed"``, **β is biased** and its intervals can mislead, because the
    parameters grow in number with the nodes. To test a covariate, use ``node_effects=None``, or
    `P2Model`.

    Parameters
    ----------
    n_blocks : int, pair of int for two modes, or "auto", default=2
        "auto" adds blocks to minimise `icl`. Blocks are inferred for up to 5,000 nodes.
    covariates : str or terms, optional
        A formula of dyad-independent terms, such as ``"nodematch('race') + absdiff('grade')"``.
    node_effects : {"fixed", None}, default="fixed"
    family : {"auto", "bernoulli", "poisson"}, default="auto"
    blocks : name of a node attribute, optional
        Known blocks. If every node has a value, `n_blocks` is not used. Otherwise the rest are
        inferred, with at least one block for each value.
    prior_strength : float or "auto", default=1
        Scales the precision of the normal prior of `P1Model`. 0 is maximum likelihood, in which
        parameters may be infinite, and memberships are 0 or 1. "auto" learns the variance of
        the α from the ties.
    n_init : int or "auto", default="auto"
        The number of restarts. "auto" falls from 3 on small networks to 1 on large ones.
    max_iter : int, default=500
        The most Newton steps, and the most rounds of final moves.
    tol : float, default=1e-6
        The last fit stops when a step changes no parameter by more than this.
    random_state : int, Generator or RandomState, optional
    n_jobs : int, optional
        Restarts to run at once. Results do not depend on it.
    verbose : bool, default=False
        Show a progress bar over the restarts.

    Attributes
    ----------
    block_matrix_ : ndarray of shape (K, K), or (K₁, K₂)
        Θ: the log-odds, or the log mean, between typical nodes where all covariates are zero.
    coef_, coef_names_ : ndarray and list
        β. Θ holds the intercept.
    sender_, receiver_ : ndarray of shape (n,)
        The α, equal if undirected. The finite ones sum to zero within each block.
    memberships_ : ndarray of shape (n, K)
        Each node's probabilities given the labels of the others, with its α refitted to each block.
    labels_, row_labels_, column_labels_, n_blocks_, block_names_, block_weights_
        As in `StochasticBlockModel`.

    Notes
    -----
    `log_likelihood` is that of the ties and the inferred `labels_` together, which is a lower bound
    on that of the ties. The intervals of `summary` take the labels as known.

    References
    ----------
    Choi, Wolfe and Airoldi, "Confidence sets for network structure".

    Examples
    --------
    >>> from sknetmodels import CovariateBlockModel
    >>> from sknetmodels.datasets import load_hansell
    >>> model = CovariateBlockModel(covariates="nodematch('sex')", random_state=0)
    >>> model.fit(load_hansell()).coef_names_
    ['nodematch.sex']
    """

    def __init__(
        self,
        n_blocks: int | tuple[int, int] | str = 2,
        *,
        covariates: Any = None,
        node_effects: str | None = "fixed",
        family: str = "auto",
        blocks: Any = None,
        prior_strength: float | str = 1.0,
        n_init: int | str = "auto",
        max_iter: int = 500,
        tol: float = 1e-6,
        random_state: Any = None,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.n_blocks = n_blocks
        self.covariates = covariates
        self.node_effects = node_effects
        self.family = family
        self.blocks = blocks
        self.prior_strength = prior_strength
        self.n_init = n_init
        self.max_iter = max_iter
        self.tol = tol
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    def check_parameters(self) -> None:
        super().check_parameters()
        check_choice(self.node_effects, "node_effects", ("fixed", None))

    def _choose_family(self, network: Network) -> Family:
        family = choose_family(self.family, network.kind)
        if family.has_dispersion:
            raise ValueError(
                f"CovariateBlockModel describes binary ties and Poisson counts, not {family.name} "
                f"ties. {_REMEDY}, or family='bernoulli' to ignore the values."
            )
        if family.kind == "count":
            conform(network, family, _REMEDY)
        return family

    def _conform(self, ties: Ties) -> Ties:
        return conform(ties, self.fitted_family(), _REMEDY)

    def _n_restarts(self, network: Network, n_blocks: int | None) -> int:
        is_large = isinstance(self.n_init, str) and network.shape[0] > 300
        return 1 if is_large else super()._n_restarts(network, n_blocks)

    def _solver(self, settings: Settings, family: Family) -> StochasticEM:
        network = settings.network
        roles = (0, 1)[: 1 + network.directed] if self.node_effects else ()
        design = Design.read(self.covariates, network, "covariates")
        return StochasticEM(settings, family, Layout(network.directed, roles, design=design))

    def _store(self, solver: StochasticEM, parameters: Point) -> None:
        problem = solver.problem(self.labels_, self._n_features_out, modes=self._block_modes - 1)
        fit = solver.solve(problem)
        names = [k for count in np.atleast_1d(self.n_blocks_) for k in range(count)]
        self._solution = solution = Solution(problem, fit, names, intercepts=False)
        self._shifts, self.converged_ = parameters.shifts, self.converged_ and fit.converged
        self.block_matrix_ = solution.cells(0)
        self.coef_ = solution.values.coefficients[: solution.n_coefficients].copy()
        self.coef_names_ = solution.names[: solution.n_coefficients]
        self.sender_, self.receiver_ = solution.effects[[0, int(self.directed_)]]
        solution.warn_of_limits()

    def _take_covariates(self, fitted: Self) -> None:
        super()._take_covariates(fitted)
        self._solution = self._solution.with_covariates(self.network_)

    def _move(self, nodes: Array, memberships: Array) -> None:
        super()._move(nodes, memberships)
        levels = self._solution.block_levels()[: 1 + self.directed_]
        shifts = levels[:, None] - levels[:, self.labels_, None]
        if self._shifts is not None:
            shifts[:, ~nodes] = self._shifts[:, ~nodes]
        self._shifts = shifts

    def _given_blocks(self) -> EffectsPredictive | StoodIn:
        """Return the distribution in which node i, if in block k, stands at i × n_blocks + k."""
        predictive, size = self._solution.predictive(), self._n_features_out
        nodes = predictive.senders.at(np.repeat(np.arange(len(self.nodes_)), size))
        effects = nodes.ends.effects
        if self._shifts is not None:
            effects[: len(self._shifts)] += self._shifts.reshape(len(self._shifts), -1)
        nodes = Nodes(Ends(effects, np.tile(np.arange(size), len(self.nodes_))), nodes.drift)
        placed = replace(
            predictive,
            senders=nodes,
            receivers=nodes,
            covariates=lambda rows, columns: predictive.covariates(rows // size, columns // size),
        )
        is_own_block = np.eye(size, dtype=bool)[self.labels_].ravel()
        return with_stand_ins(placed, self._solution.unseen().repeat(size, axis=1), is_own_block)

    def traits(self) -> Traits:
        return super().traits()._replace(coefficient_names=self.coef_names_)

    def _readings(self) -> Sequence[Reading]:
        return readings_of(*self._solution.layout.designs)

    def predictive_distribution(self) -> MixturePredictive:
        return MixturePredictive.of(self._given_blocks(), self.memberships_)

    def place_new_nodes(self, rows: NewNodes) -> RowMixture:
        predictive = self._solution.predictive()
        members, weights = donors(predictive.senders)
        features = np.eye(self._n_features_out)[self.labels_[members]]
        return place(predictive, predictive.senders.at(members), weights, features, rows)

    def _draw(self, rng: np.random.Generator) -> Sparse:
        places = np.arange(len(self.nodes_)) * self._n_features_out + self._draw_labels(rng)
        nodes = self._given_blocks().one_turn(rng).senders.at(places)
        return replace(self._solution.predictive(), senders=nodes, receivers=nodes).draw(rng)

    def parameter_estimates(self) -> Sequence[Rows]:
        coefficients, effects = self._solution.estimates()
        return [coefficients, self._weight_estimates(), effects]
