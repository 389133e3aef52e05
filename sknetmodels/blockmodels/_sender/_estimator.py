"""``SenderBlockModel`` and ``ReceiverBlockModel``."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np

from ..._utils import Array, Sparse, canonical, check_choice
from ...base import Estimates, RowMixture
from ...families import Bernoulli, Family
from ...network import KnownBlocks, Network, NewNodes, read_partition
from .._base import BlockModel
from .._bilinear import BilinearPredictive, place_by_donors
from .._partition import Fit, Settings, Solver
from ._draws import draw_out_nets
from ._out_nets import OutNetSolver, Profiles
from ._q_statistic import QStatistic, q_statistic


class SenderBlockModel(BlockModel):
    """A tie's probability depends on its sender's block, and on who receives it.

    Node u is in block z_u with probability π, and sends a binary tie to v with probability
    θ[z_u, v]. Rows are then independent, so EM has the exact likelihood, and an iteration costs
    time in proportion to the ties. The diagonal is in no count.

    Parameters
    ----------
    n_blocks : int or "auto", default=2
        "auto" minimises `icl`, which charges heavily for the n parameters of each block.
    init : {"search", "profile", "random"} or partition, default="search"
        "search" disturbs its best fit, anneals the profile likelihood (up to 1,000 nodes) and runs
        EM, for as long as that helps. "profile" is the paper's single greedy search from a random
        partition, and "random" starts EM itself at one. A partition is a label for each node, in
        order or by node in a Series or mapping; EM starts there.
    blocks : name of a node attribute, optional
        Known blocks. If every node has a value, `n_blocks` is not used. Otherwise the rest are
        inferred, with at least one block for each value.
    prior_strength : float or "auto", default=1
        Each θ[k, v] is shrunk to v's own density by half so many pseudo-ties of the rarer outcome.
        0 is maximum likelihood, under which a held-out score is usually -inf. "auto" learns
        how far to shrink these, and how far the nodes' densities to the network's.
    n_init : int or "auto", default="auto"
        The number of restarts. "auto" falls from 3 on small networks to 1 on large ones.
    max_iter : int, default=1000
        The most EM iterations in one run.
    tol : float, default=1e-6
        EM stops when the log-likelihood changes by less than this, per node, twice running.
    random_state : int, Generator or RandomState, optional
    n_jobs : int, optional
        Restarts to run at once. Results do not depend on it.
    verbose : bool, default=False
        Show a progress bar over the restarts.

    Attributes
    ----------
    tie_probabilities_ : ndarray of shape (K, n)
        θ.
    block_matrix_ : ndarray of shape (K, K)
        The observed density of ties from the row's block to the column's, under `labels_`. It is
        NaN where no pair was observed.
    labels_, memberships_, n_blocks_, block_names_, block_weights_
        As in `StochasticBlockModel`.

    Notes
    -----
    `log_likelihood` is exact. `summary` gives the standard errors of the paper's Proposition 2.1,
    which take the memberships as known.

    References
    ----------
    Geng and Nowicki, "Sender- and receiver-specific blockmodels".

    Examples
    --------
    >>> from sknetmodels import SenderBlockModel
    >>> from sknetmodels.datasets import load_krackhardt
    >>> model = SenderBlockModel(3, prior_strength=0, random_state=0).fit(load_krackhardt())
    >>> round(model.log_likelihood(), 3)
    -162.409
    >>> model.block_matrix_.round(2)[0]
    array([0.19, 0.28, 0.16])
    """

    _transposed: ClassVar[bool] = False

    def __init__(
        self,
        n_blocks: int | str = 2,
        *,
        init: Any = "search",
        blocks: Any = None,
        prior_strength: float | str = 1.0,
        n_init: int | str = "auto",
        max_iter: int = 1000,
        tol: float = 1e-6,
        random_state: Any = None,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.n_blocks = n_blocks
        self.init = init
        self.blocks = blocks
        self.prior_strength = prior_strength
        self.n_init = n_init
        self.max_iter = max_iter
        self.tol = tol
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    def q_statistic(self, X: Any = None) -> QStatistic:
        """Compare each node's in-degree (out-degree, for receivers) with its expectation.

        Q = Σ_v (y_v - n_v p_v)² / (n_v p_v (1 - p_v)), where p_v = Σ_k π_k θ[k, v] and n_v ties
        to v were observed. The degrees share the senders' blocks and so are correlated; the
        p-value allows for that by Satterthwaite's approximation. It takes the parameters as true.

        Parameters
        ----------
        X : a network on the fitted nodes, optional
            By default the fitted one. There Q is near zero by construction, and the p-value is NaN.
            The p-value holds only for ties that were drawn independently of the fitted ones.

        Returns
        -------
        named tuple of statistic, degrees_of_freedom and p_value
        """
        network = self._conform(self._read(X))
        if isinstance(network, NewNodes):
            raise ValueError("q_statistic needs a network on the fitted nodes, not new rows.")
        network = Network(network, nodes=self.nodes_)
        ties, mask, fitted = network.adjacency, network._mask, self.network_
        degrees = ties.sum(axis=int(self._transposed))
        sizes = (mask if self._transposed else mask.transpose()) @ np.ones(len(degrees))
        test = q_statistic(degrees, sizes, self._profiles.probabilities, self.block_weights_)
        is_fitted = mask.count() == fitted._mask.count() and (ties != fitted.adjacency).nnz == 0
        return test._replace(p_value=np.nan) if is_fitted else test

    def check_parameters(self) -> None:
        super().check_parameters()
        if isinstance(self.init, str):
            check_choice(
                self.init, "init, unless it is a partition,", ("search", "profile", "random")
            )
            if self.init != "search" and isinstance(self.n_blocks, str):
                raise ValueError(f"n_blocks='auto' needs init='search', not {self.init!r}.")
        elif self.blocks is not None:
            raise ValueError("Give a partition as init, or known blocks, not both.")

    def _choose_family(self, network: Network) -> Family:
        self._require_arcs(network, "StochasticBlockModel")
        return Bernoulli()

    def _solver(self, settings: Settings, family: Family) -> OutNetSolver:
        searches = isinstance(self.init, str) and settings.known.free.any()
        return OutNetSolver(settings, self._transposed, self.init if searches else "random")

    def _search(self, solver: Solver, counts: Array | None) -> Fit:
        if isinstance(self.init, str):
            return super()._search(solver, counts)
        labels, names = read_partition(self.init, self.network_, "init")
        return solver.fit(labels, len(names))

    def _counts_to_fit(self, known: KnownBlocks) -> Array | None:
        counts = super()._counts_to_fit(known)
        if not isinstance(self.init, str):
            given = len(read_partition(self.init, self.network_, "init")[1])
            if counts is not None and counts[0] != given:
                raise ValueError(f"init has {given} blocks, but n_blocks={counts[0]}. Match them.")
        return counts

    def _store(self, solver: OutNetSolver, parameters: Profiles) -> None:
        self._profiles, theta = parameters, parameters.probabilities
        self.tie_probabilities_ = (theta if self._transposed else theta.T).copy()
        network, hard = self.network_, np.eye(self.n_blocks_)[self.labels_]
        with np.errstate(invalid="ignore"):
            self.block_matrix_ = (
                hard.T @ (network.adjacency @ hard) / (hard.T @ (network._mask @ hard))
            )

    def predictive_distribution(self) -> BilinearPredictive:
        blocks, nodes = self.memberships_, self._profiles.probabilities
        senders, receivers = (nodes, blocks) if self._transposed else (blocks, nodes)
        return BilinearPredictive(senders, receivers, directed=True)

    def place_new_nodes(self, rows: NewNodes) -> RowMixture:
        predictive, identity = self.predictive_distribution(), np.eye(self.n_blocks_)
        if self._transposed:
            return place_by_donors(predictive, self.memberships_, self.network_.modes, rows)
        return self._by_block(rows, lambda block: predictive.sent_by(identity[block]))

    def _draw(self, rng: np.random.Generator) -> Sparse:
        ties = draw_out_nets(self._draw_labels(rng), self._profiles.probabilities, rng)
        return canonical(ties.T.tocsr()) if self._transposed else ties

    def parameter_estimates(self) -> Sequence[Estimates]:
        theta, totals, exposures = (part.T for part in self._profiles[:3])
        pattern = "tie_probability[{1}, {0}]" if self._transposed else "tie_probability[{0}, {1}]"
        names = [pattern.format(k, node) for k in range(self.n_blocks_) for node in self.nodes_]
        # The mean of 1 / exposure, since the size of a block is itself random.
        sizes = exposures**2 / np.maximum(exposures + 1 - self.block_weights_[:, None], 1e-9)
        plain = np.where(exposures > 1e-9, totals / np.maximum(exposures, 1e-9), theta)
        rows = Estimates(names, theta.ravel(), (0, 1, -1), sizes.ravel(), plain.ravel())
        return [self._weight_estimates(), rows]


class ReceiverBlockModel(SenderBlockModel):
    """A tie's probability depends on who sends it, and on its receiver's block.

    This is `SenderBlockModel` of the reversed network, and takes the same parameters. Node u sends
    a tie to v with probability ψ[u, z_v]. A new node, which only sends, is a mixture of the fitted
    ones.

    Attributes
    ----------
    tie_probabilities_ : ndarray of shape (n, K)
        ψ.

    Examples
    --------
    >>> from sknetmodels import ReceiverBlockModel
    >>> from sknetmodels.datasets import load_hansell
    >>> model = ReceiverBlockModel(prior_strength=0, random_state=0).fit(load_hansell())
    >>> model.nodes_[model.labels_ == 1].tolist()
    [14, 15, 16, 17, 18, 21, 22, 23, 24, 25]
    """

    _transposed = True
