"""What every blockmodel shares: known blocks, restarts, the choice of a count, and labels."""

from __future__ import annotations

import copy
from abc import abstractmethod
from collections.abc import Callable, Iterator
from operator import itemgetter
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import ClassNamePrefixFeaturesOutMixin
from sklearn.utils.validation import check_is_fitted

from .._inference import best_of_restarts
from .._utils import (
    Array,
    Sparse,
    as_generator,
    check_integer,
    check_real,
    one_blas_thread,
)
from ..base import Estimates, NodeFeatureModel, PredictiveDistribution, RowMixture, Traits
from ..families import Family
from ..network import KnownBlocks, Network, NewNodes, changed_blocks, matching_order
from ._partition import Fit, Settings, Solver

# n_init="auto" spends about this much on restarts, in nodes and ties times blocks.
_RESTART_BUDGET, _MOST_RESTARTS = 400_000, 3


class BlockModel(ClassNamePrefixFeaturesOutMixin, NodeFeatureModel):
    """Base of the blockmodels. A model supplies its solver and stores its parameters."""

    n_blocks: Any
    blocks: Any
    prior_strength: float
    n_init: Any
    max_iter: int
    tol: float
    n_jobs: int | None
    verbose: Any
    block_matrix_: Any

    _reference: pd.DataFrame | None = None  # memberships to match, during `fit_like`

    def predict(self, X: Any = None) -> Array:
        """Return each node's most probable block; see `predict_proba`."""
        return self.predict_proba(X).argmax(axis=1)

    def predict_proba(self, X: Any = None) -> Array:
        """Return each node's probability of being in each block.

        Parameters
        ----------
        X : a network on the fitted nodes, or rows of m new nodes, optional
            The former only sets the order of the nodes. New nodes are placed by their rows.

        Returns
        -------
        ndarray of shape (n, n_blocks_) or (m, n_blocks_)
        """
        return self._features_of(X)[0]

    def fit_predict(self, X: Any, y: Any = None) -> Array:
        """Fit, and return `labels_`."""
        return self.fit(X).labels_.copy()

    def fit_like(self, X: Any, other: Any) -> Self:
        """Fit, and number the inferred blocks to match those of another fit to the same nodes."""
        check_is_fitted(other)
        self._reference = pd.DataFrame(other.memberships_, other.nodes_)
        try:
            return self.fit(X)
        finally:
            del self._reference

    def log_likelihood(self) -> float:
        """Return the variational lower bound on the log-likelihood of the fitted network.

        It is exact for one block, and where all blocks are known. Known blocks are conditioned
        on, so they add no term of their own.
        """
        return super().log_likelihood()

    def icl(self) -> float:
        """Return the integrated classification likelihood, as a deviance; lower is better.

        This is -2 log p(ties, `labels_`) + (K - 1) log n + p log N, for K blocks, n nodes, p other
        parameters, refitted to the labels, and N observed tie variables (Daudin, Picard and Robin
        2008).
        """
        check_is_fitted(self)
        return self._icl

    @property
    def _n_features_out(self) -> int:
        return self.n_blocks_

    def _features(self) -> Array:
        return self.memberships_.copy()

    def check_parameters(self) -> None:
        check_integer(self.n_blocks, "n_blocks", at_least=1, or_auto=True)
        check_integer(self.n_init, "n_init", at_least=1, or_auto=True)
        check_integer(self.max_iter, "max_iter", at_least=1)
        check_real(self.prior_strength, "prior_strength")
        check_real(self.tol, "tol")

    def fit_network(self, network: Network, family: Family) -> None:
        known = KnownBlocks.read(network, self.blocks)
        n_blocks = self._count_to_fit(known)
        settings = Settings(network, known, self.prior_strength, self.max_iter, self.tol)
        with one_blas_thread():
            solver = self._solver(settings, family)
            if n_blocks == 1 or not known.free.any():
                fit = solver.fit(np.maximum(known.labels, 0), max(len(known.names), 1))
            else:
                fit = self._search(solver, n_blocks)
            fit = _reordered(fit, self._order(fit, len(known.names)))
            self.memberships_, self.block_weights_ = fit.memberships, fit.weights
            self.labels_, self.n_blocks_ = fit.memberships.argmax(axis=1), len(fit.weights)
            self.block_names_ = known.names + [None] * (self.n_blocks_ - len(known.names))
            self.converged_, self.n_iter_ = bool(fit.converged), fit.n_iter
            self._bound = fit.bound
            self._icl = solver.icl(fit)
            self._n_free = solver.n_parameters(self.n_blocks_) + settings.n_weights(self.n_blocks_)
            self._store(solver, fit.parameters)

    def _order(self, fit: Fit, n_named: int) -> Array:
        """Named blocks keep their numbers."""
        if self._reference is None:
            order = _largest_first(fit)
            return np.r_[np.arange(n_named), order[order >= n_named]]
        reference = self._reference.loc[self.nodes_].to_numpy()
        order = matching_order(fit.memberships[:, n_named:], reference[:, n_named:])
        return np.r_[np.arange(n_named), n_named + order]

    def _search(self, solver: Solver, n_blocks: int | None) -> Fit:
        searcher = solver.for_search()

        def attempt(rng: np.random.Generator) -> tuple[float, Fit]:
            fit = searcher.search(n_blocks, rng)
            return fit.bound if n_blocks or n_init == 1 else -searcher.icl(fit), fit

        n_init, rng = self._n_restarts(self.network_, n_blocks), as_generator(self.random_state)
        best = best_of_restarts(attempt, itemgetter(0), n_init, rng, self.n_jobs, self.verbose)[1]
        return solver.adopt(best)

    def _count_to_fit(self, known: KnownBlocks) -> int | None:
        """Return the number of blocks, or None if it is to be chosen."""
        if not known.free.any():
            return len(known.names)
        if isinstance(self.n_blocks, str):
            return None
        if self.n_blocks > known.most_blocks:
            limit = f"X has {known.free.sum()} nodes"
            if known.names:
                limit += f" of unknown block and {len(known.names)} known block(s)"
            raise ValueError(
                f"n_blocks={self.n_blocks} asks for more blocks than nodes: {limit}. "
                f"Use at most {known.most_blocks}."
            )
        return max(int(self.n_blocks), len(known.names))

    def _n_restarts(self, network: Network, n_blocks: int | None) -> int:
        if not isinstance(self.n_init, str):
            return int(self.n_init)
        size = (network.shape[0] + network.n_ties) * (n_blocks or 20)
        return int(np.clip(_RESTART_BUDGET // size, 1, _MOST_RESTARTS))

    def _by_block(
        self, rows: NewNodes, sent_from: Callable[[int], PredictiveDistribution]
    ) -> RowMixture:
        """Return new nodes as a mixture over the blocks, given the ties ``sent_from`` each."""
        blocks = np.flatnonzero(self.block_weights_)
        features, weights = np.eye(self.n_blocks_)[blocks], self.block_weights_[blocks]
        return RowMixture.of(weights, map(sent_from, blocks.tolist()), features, rows)

    def _draw_labels(self, rng: np.random.Generator) -> Array:
        cumulative = self.memberships_.cumsum(axis=1)
        return (cumulative <= rng.random((len(cumulative), 1)) * cumulative[:, -1:]).sum(axis=1)

    def draw_ties(self, rng: np.random.Generator) -> Iterator[Array | Sparse]:
        while True:
            yield self._draw(rng)

    def traits(self) -> Traits:
        n_inferred = self.block_names_.count(None)
        return Traits(
            block_names=self.block_names_,
            block_matrix=self.block_matrix_,
            n_latent_blocks=max(n_inferred, 1),
            likelihood="bound" if n_inferred > 1 else "maximum",
        )

    def _with_other_nodes(self, rng: np.random.Generator) -> Self:
        twin, free = copy.copy(self), KnownBlocks.read(self.network_, self.blocks).free
        twin._move(free, self.block_weights_)
        return twin

    def _take_covariates(self, fitted: Self) -> None:
        labels = changed_blocks(fitted.network_, self.network_, self.blocks)
        if (moved := labels >= 0).any():
            self._move(moved, np.eye(self.n_blocks_)[labels[moved]])

    def _move(self, nodes: Array, memberships: Array) -> None:
        """Give some nodes other memberships, and leave them their own reported parameters."""
        self.memberships_ = self.memberships_.copy()
        self.memberships_[nodes] = memberships

    def fitted_log_likelihood(self) -> float:
        return self._bound

    def count_parameters(self) -> int:
        return self._n_free

    def _weight_estimates(self) -> Estimates:
        names = [f"block_weight[{k}]" for k in range(self.n_blocks_)]
        # One block has weight 1 for certain.
        size = len(self.nodes_) if self.n_blocks_ > 1 else 1e300
        return Estimates(
            names, self.block_weights_, (0, 1, -1), size, self.memberships_.mean(axis=0)
        )

    def _require_arcs(self, network: Network, alternative: str) -> None:
        if not network.directed:
            raise ValueError(
                f"{type(self).__name__} is a model of directed ties, but X is undirected. Use "
                f"{alternative}, or Network(X, directed=True) if X is symmetric by chance."
            )

    @abstractmethod
    def place_new_nodes(self, rows: NewNodes) -> RowMixture:
        """Hook: return the mixture from which new nodes are drawn, with blocks as features."""

    @abstractmethod
    def _draw(self, rng: np.random.Generator) -> Array | Sparse: ...

    @abstractmethod
    def _solver(self, settings: Settings, family: Family) -> Solver: ...

    @abstractmethod
    def _store(self, solver: Any, parameters: Any) -> None:
        """Set the fitted attributes that describe ties given blocks."""


def _largest_first(fit: Fit) -> Array:
    """Order the blocks by falling size, and equal ones by their first node."""
    labels, n_blocks = fit.memberships.argmax(axis=1), len(fit.weights)
    first = np.full(n_blocks, len(labels))
    np.minimum.at(first, labels, np.arange(len(labels)))
    return np.lexsort((first, -np.bincount(labels, minlength=n_blocks)))


def _reordered(fit: Fit, order: Array) -> Fit:
    return fit._replace(
        memberships=np.ascontiguousarray(fit.memberships[:, order]),
        weights=fit.weights[order],
        parameters=fit.parameters.reordered(order),
    )
