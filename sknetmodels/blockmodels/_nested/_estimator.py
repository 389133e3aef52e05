"""``NestedBlockModel``."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from sklearn.utils.validation import check_is_fitted

from ..._utils import Array, Sparse, as_generator, check_choice, check_flag, check_integer, is_auto
from ...base import PredictiveDistribution, RowMixture, Rows, Traits
from ...families import Family, Poisson, PoissonThreshold, choose_family
from ...network import Network, NewNodes
from .._partition import Fit, Settings
from .._sampled import AveragingBlockModel, Posterior
from ._solver import NestedSolver

_AUTO_DRAWS = 100, 200, 400
_MOST_WORK, _MOST_ADDED_WORK = 6_000_000, 2_000_000  # draws times nodes and ties


class NestedBlockModel(AveragingBlockModel):
    """Blocks of nodes, blocks of those blocks, and so on, with nothing to tune.

    The ties between blocks are themselves a network, which the next level describes. That prior
    lets the model find many small blocks where the ties support them, and none in a random graph.
    The depth, each level's count of blocks and degree correction are all chosen by the
    `description_length`.

    Parameters
    ----------
    family : {"auto", "bernoulli", "poisson"}, default="auto"
        A count is Poisson with mean λ = θ_i θ_j ``block_matrix_[z_i, z_j]``, and a binary tie has
        probability 1 - exp(-λ).
    degree_corrected : bool or "auto", default="auto"
        "auto" searches with and without θ, and keeps the shorter description. Its predictions
        have θ in either case, shrunk to 1 as far as the blocks explain the degrees. The
        published formula for directed networks favours θ, even in a random graph.
    blocks : name of a node attribute, optional
        Known blocks of the finest level. Nodes without a value may join those, or form others.
    method : {"mcmc", "map"}, default="mcmc"
        "map" returns the hierarchy of the shortest description that it finds. "mcmc" samples
        hierarchies from there, and averages over them, which predicts better.
    n_draws : int or "auto", default="auto"
        The draws that each chain keeps, after a warm-up half as long. "auto" takes 100, and
        doubles that up to twice while the chains disagree; on large networks, fewer.
    n_chains : int, default=2
    n_init : int, default=1
        The number of searches, of which the best is kept, or starts the first chain.
    random_state : int, Generator or RandomState, optional
    n_jobs : int, optional
        Searches or chains to run at once. Results do not depend on it.
    verbose : bool, default=False
        Show progress bars.

    Attributes
    ----------
    levels_ : list of ndarray of shape (n,)
        Each node's block on each level, finest first. The first is `labels_`, and the last has one
        block, or one for each mode. Under "mcmc" they are built on the draws' consensus.
    degree_corrected_ : bool
    labels_, memberships_, n_blocks_, block_names_, block_weights_, block_matrix_
        Of the finest level, as in `StochasticBlockModel`.
    out_propensities_, in_propensities_, row_labels_, column_labels_, draws_, n_blocks_posterior_
        Likewise.

    Notes
    -----
    `log_likelihood` is that of the ties and `labels_` together, at the estimates. Under "map", the
    intervals of `summary` take the labels as known. The limit is 2,000 blocks.

    References
    ----------
    Peixoto (2014), "Hierarchical block structures and high-resolution model selection in large
    networks". Peixoto (2017), "Nonparametric Bayesian inference of the microcanonical stochastic
    block model".

    Examples
    --------
    >>> import networkx as nx
    >>> from sknetmodels import NestedBlockModel
    >>> model = NestedBlockModel(method="map", random_state=0).fit(nx.ring_of_cliques(64, 10))
    >>> model.n_blocks_, len(model.levels_) > 2
    (64, True)
    >>> model.fit(nx.gnp_random_graph(200, 0.05, seed=0)).n_blocks_
    1
    """

    # What the base asks of a blockmodel, and this one does not leave to the user.
    n_blocks, prior_strength, max_iter, tol = "auto", 1.0, 1, 0.0

    def __init__(
        self,
        *,
        family: str = "auto",
        degree_corrected: bool | str = "auto",
        blocks: Any = None,
        method: str = "mcmc",
        n_draws: int | str = "auto",
        n_chains: int = 2,
        n_init: int = 1,
        random_state: Any = None,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.family = family
        self.degree_corrected = degree_corrected
        self.blocks = blocks
        self.method = method
        self.n_draws = n_draws
        self.n_chains = n_chains
        self.n_init = n_init
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    def description_length(self) -> float:
        """Return -log P(ties, `levels_`) in nats, given the number of ties; lower is better."""
        check_is_fitted(self)
        return self._description_length

    def check_parameters(self) -> None:
        super().check_parameters()
        check_integer(self.n_init, "n_init", at_least=1)
        check_choice(self.method, "method", ("mcmc", "map"))
        if not is_auto(self.degree_corrected):
            check_flag(self.degree_corrected, "degree_corrected, unless 'auto',")

    def _choose_family(self, network: Network) -> Family:
        family = choose_family(self.family, network.kind)
        if family.has_dispersion:
            raise ValueError(
                f"NestedBlockModel describes binary ties and Poisson counts, not {family.name} "
                "ties. Use StochasticBlockModel(method='mcmc'), or family='bernoulli' to ignore "
                "the values."
            )
        return family

    def fitted_family(self) -> Family:
        return PoissonThreshold() if self.family_ == "bernoulli" else Poisson()

    def _solver(self, settings: Settings, family: Family) -> NestedSolver:
        given = self.degree_corrected
        corrections = [False, True] if isinstance(given, str) else [bool(given)]
        return NestedSolver(settings, corrections, family.kind == "binary")

    def _find(self, solver: NestedSolver, counts: Array | None) -> Fit:
        network, rng = self.network_, as_generator(self.random_state)
        best = solver.shortest(self.n_init, rng, self.n_jobs, self.verbose)
        if self.method == "map":
            return solver.at_hierarchy(best, rng)
        size = network.shape[0] + network.n_ties
        most = max(min(_MOST_WORK // size, _AUTO_DRAWS[0]), _MOST_ADDED_WORK // size)
        lengths = self._lengths(_AUTO_DRAWS, most)
        return solver.sampled(best, self.n_chains, lengths, rng, self.n_jobs, self.verbose)

    def _store(self, solver: NestedSolver, parameters: Posterior) -> None:
        self.out_propensities_ = self.in_propensities_ = None
        self._keep_draws(parameters, as_generator(self.random_state))
        if self.method == "map":  # these draws differ only in their rates
            self._draws, self._blocks_of_draws = self._draws[:1], self._blocks_of_draws[:1]
            del self.draws_["partition"]
        self.degree_corrected_ = solver.description.is_corrected
        self._description_length, self.levels_ = (
            parameters.point.length,
            parameters.point.of_nodes(),
        )

    def predictive_distribution(self) -> PredictiveDistribution:
        return self._averaged_predictive()

    def place_new_nodes(self, rows: NewNodes) -> RowMixture:
        return self._place_over_draws(rows)

    def _draw(self, rng: np.random.Generator) -> Sparse:
        return self._draw_over_draws(rng)

    def parameter_estimates(self) -> Sequence[Rows]:
        return self._posterior_estimates()

    def traits(self) -> Traits:
        return super().traits()._replace(levels=self.levels_, likelihood="elsewhere")
