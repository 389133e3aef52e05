"""``MixedMembershipBlockModel``."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from ..._utils import Array, Sparse, check_real, is_auto, warn
from ...base import Estimates, RowMixture
from ...families import Bernoulli, Family
from ...network import Network, NewNodes
from .._base import BlockModel
from .._bilinear import BilinearPredictive, place_by_donors
from .._partition import Settings
from ._draws import draw_dirichlet, draw_mixed_ties
from ._report import cell_estimates
from ._solver import MOST_EXACT, MixedSolver, Mixing
from ._sums import LARGEST_CELL


class MixedMembershipBlockModel(BlockModel):
    """Each node belongs to all blocks in some shares, and takes a role anew for each tie.

    Node i has memberships π_i from a Dirichlet(α), and a binary tie has probability π_i' B π_j,
    with a full matrix B. Nothing is stored for a dyad, and on a large sparse network an iteration
    costs time in proportion to the ties. Each of two modes has its own blocks and Dirichlet.

    Parameters
    ----------
    n_blocks : int, pair of int for two modes, or "auto", default=2
        "auto" adds blocks to minimise `icl`.
    concentration : float or "auto", default="auto"
        The α of every block; small values make nodes nearly pure. "auto" estimates one for each.
    blocks : name of a node attribute, optional
        A node with a value belongs wholly to that block. If all have one, `n_blocks` is not used.
    prior_strength : float or "auto", default=1
        The number of pseudo-ties, at the network's own density, in each cell of B; also the
        precision, over 1 / 2.5², of a normal prior on log α around -log K. 0 is no prior.
        "auto" is 1, and keeps an estimated α above 1 / d², for d ties a node: a node's pairs of
        ties are all that could show it to be purer.
    n_init : int or "auto", default="auto"
        The number of restarts. "auto" falls from 3 on small networks to 1 on large ones.
    max_iter : int, default=5000
        The most quasi-Newton iterations in one run.
    tol : float, default=1e-6
        The fit stops when the objective gains less than this, per node and iteration.
    random_state : int, Generator or RandomState, optional
    n_jobs : int, optional
        Restarts to run at once. Results do not depend on it.
    verbose : bool, default=False
        Show a progress bar over the restarts.

    Attributes
    ----------
    memberships_ : ndarray of shape (n, K)
        The posterior mean of each π_i. `labels_` holds the largest share.
    block_matrix_ : ndarray of shape (K, K), or (K₁, K₂)
        B.
    concentration_ : ndarray of shape (K,)
        α.
    block_weights_ : ndarray of shape (K,)
        The mean memberships.
    labels_, row_labels_, column_labels_, n_blocks_, block_names_
        As in `StochasticBlockModel`.

    Notes
    -----
    `log_likelihood` is a variational approximation, with the memberships integrated out, and `icl`
    penalises that. The intervals of `summary` take the memberships as known, and are too narrow.
    α tends to come out too large, by up to a half, and the small cells of B too small.

    References
    ----------
    Airoldi, Blei, Fienberg and Xing (2008), "Mixed membership stochastic blockmodels".

    Examples
    --------
    >>> from sknetmodels import MixedMembershipBlockModel, Network
    >>> from sknetmodels.datasets import load_sampson
    >>> monks = Network(load_sampson(), weight=None)
    >>> model = MixedMembershipBlockModel(3, random_state=0).fit(monks)
    >>> monks.node_data["group"].groupby(model.labels_).nunique().tolist()
    [1, 1, 1]
    """

    def __init__(
        self,
        n_blocks: int | tuple[int, int] | str = 2,
        *,
        concentration: float | str = "auto",
        blocks: Any = None,
        prior_strength: float | str = 1.0,
        n_init: int | str = "auto",
        max_iter: int = 5000,
        tol: float = 1e-6,
        random_state: Any = None,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.n_blocks = n_blocks
        self.concentration = concentration
        self.blocks = blocks
        self.prior_strength = prior_strength
        self.n_init = n_init
        self.max_iter = max_iter
        self.tol = tol
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    def _learns_priors(self) -> bool:
        return False

    def check_parameters(self) -> None:
        super().check_parameters()
        if not is_auto(self.concentration):
            check_real(self.concentration, "concentration, unless 'auto',", above=1e-4, below=1e4)

    def _choose_family(self, network: Network) -> Family:
        return Bernoulli()

    def _solver(self, settings: Settings, family: Family) -> MixedSolver:
        given = None if isinstance(self.concentration, str) else float(self.concentration)
        return MixedSolver(settings, given, is_pooled=is_auto(self.prior_strength))

    def _store(self, solver: MixedSolver, parameters: Mixing) -> None:
        self.block_matrix_ = self._across(parameters.block_matrix)
        self.concentration_, self._free = parameters.concentration, solver.settings.known.free
        self._posteriors = parameters.posteriors
        self._exposures = solver.exposures(self.memberships_)
        is_mixed = self._free.any() and np.max(self.n_blocks_) > 1
        if is_mixed and len(self.nodes_) > MOST_EXACT and self.block_matrix_.max() > LARGEST_CELL:
            warn(
                f"Above {MOST_EXACT:,} nodes the non-ties are summed by an approximation for "
                f"sparse blocks. Cells of block_matrix_ above {LARGEST_CELL} are too low, by up to "
                "a quarter, and their nodes too pure. StochasticBlockModel has no such limit."
            )

    def _with_other_nodes(self, rng: np.random.Generator) -> Self:
        twin = copy.copy(self)
        twin._posteriors = np.where(self._free[:, None], self.concentration_, self._posteriors)
        return twin

    def _move(self, nodes: Array, memberships: Array) -> None:
        super()._move(nodes, memberships)
        self._free = self._free & ~nodes

    def predictive_distribution(self) -> BilinearPredictive:
        means = self.memberships_
        return BilinearPredictive(means @ self._square(self.block_matrix_), means, self.directed_)

    def place_new_nodes(self, rows: NewNodes) -> RowMixture:
        predictive, modes = self.predictive_distribution(), self.network_.modes
        return place_by_donors(predictive, self.memberships_, modes, rows)

    def _draw(self, rng: np.random.Generator) -> Sparse:
        shares = draw_dirichlet(
            self._posteriors, self.network_.modes[:, None] == self._block_modes, rng
        )
        shares[~self._free] = self.memberships_[~self._free]
        return draw_mixed_ties(shares, self._square(self.block_matrix_), self.directed_, rng)

    def parameter_estimates(self) -> Sequence[Estimates]:
        parts = self.network_, self.memberships_, self._square(self.block_matrix_), self._exposures
        return [cell_estimates(*parts, *self._cells()), self._weight_estimates()]
