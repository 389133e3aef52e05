"""What every blockmodel shares: known blocks, restarts, the choice of a count, and labels."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from sklearn.base import ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from ..base import NetworkModel, NodeType, RowMixture
from ..base._known_blocks import KnownBlocks
from ..base._parameters import check_integer, check_real
from ..base._restarts import best_of_restarts, one_blas_thread
from ..base._summary import Estimates
from ..families import Family
from ..network import Network, NewNodes
from ..network._arrays import Array
from ..network._random import as_generator
from ._em import Fit, VariationalEM
from ._emission import Emission, Parameters
from ._search import PartitionSearch

# n_init="auto" spends about this much on restarts, in nodes and ties times blocks.
_RESTART_BUDGET, _MOST_RESTARTS = 400_000, 3


class BlockModel(ClassNamePrefixFeaturesOutMixin, TransformerMixin, NetworkModel):
    """Base of the blockmodels. A model supplies its emission and stores its parameters."""

    n_blocks: Any
    blocks: Any
    prior_strength: float
    n_init: Any
    max_iter: int
    tol: float
    n_jobs: int | None
    verbose: Any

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
        self._warn_of_rounds(X)
        ties = self._read(X)
        if isinstance(ties, NewNodes):
            return self._place(self._conform(ties)).features()
        return self.memberships_[self.nodes_.get_indexer(ties.nodes)]

    def transform(self, X: Any) -> Array:
        """Return the memberships as features, as `predict_proba` does."""
        return self.predict_proba(X)

    def fit_transform(self, X: Any, y: Any = None) -> Array:
        """Fit, and return `memberships_`."""
        return self.fit(X).memberships_.copy()

    def fit_predict(self, X: Any, y: Any = None) -> Array:
        """Fit, and return `labels_`."""
        return self.fit(X).labels_.copy()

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

    def _check_parameters(self) -> None:
        check_integer(self.n_blocks, "n_blocks", at_least=1, or_auto=True)
        check_integer(self.n_init, "n_init", at_least=1, or_auto=True)
        check_integer(self.max_iter, "max_iter", at_least=1)
        check_real(self.prior_strength, "prior_strength")
        check_real(self.tol, "tol")

    def _fit(self, network: Network, family: Family) -> None:
        known = KnownBlocks.read(network, self.blocks)
        n_blocks = self._count_to_fit(known)
        rng = as_generator(self.random_state)
        with one_blas_thread():
            emission = self._emission(network, family)
            em = VariationalEM(emission, known, self.prior_strength, self.max_iter, self.tol)
            if n_blocks == 1 or not known.free.any():
                fit = em.fit(np.maximum(known.labels, 0), max(len(known.names), 1))
            else:
                attempt, n_init = (
                    partial(_attempt, em, n_blocks),
                    self._n_restarts(network, n_blocks),
                )
                _, fit = best_of_restarts(
                    attempt, lambda result: result[0], n_init, rng, self.n_jobs, self.verbose
                )
            fit = _largest_first(fit, len(known.names))
            self.memberships_, self.block_weights_ = fit.memberships, fit.weights
            self.labels_, self.n_blocks_ = fit.memberships.argmax(axis=1), len(fit.weights)
            self.block_names_ = known.names + [None] * (self.n_blocks_ - len(known.names))
            self.converged_, self.n_iter_ = fit.converged, fit.n_iter
            self._bound = fit.bound
            self._icl = em.icl(em.fit_partition(self.labels_, self.n_blocks_))
            self._n_free = emission.n_parameters(self.n_blocks_) + em.n_weights(self.n_blocks_)
            self._store(emission, fit.parameters)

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

    def _place(self, rows: NewNodes) -> RowMixture:
        return RowMixture(self._new_node_types(), rows)

    def _log_likelihood(self) -> float:
        return self._bound

    def _n_parameters(self) -> int:
        return self._n_free

    def _weight_estimates(self) -> Estimates:
        names = [f"block_weight[{k}]" for k in range(self.n_blocks_)]
        # One block has weight 1 for certain.
        size = len(self.nodes_) if self.n_blocks_ > 1 else 1e300
        return Estimates(
            names, self.block_weights_, (0, 1, -1), size, self.memberships_.mean(axis=0)
        )

    @abstractmethod
    def _new_node_types(self) -> Sequence[NodeType]:
        """Return the mixture from which a new node is drawn; its features are its block."""

    @abstractmethod
    def _emission(self, network: Network, family: Family) -> Emission: ...

    @abstractmethod
    def _store(self, emission: Emission, parameters: Parameters) -> None:
        """Set the fitted attributes that describe ties given blocks."""


def _attempt(
    em: VariationalEM, n_blocks: int | None, rng: np.random.Generator
) -> tuple[float, Fit]:
    """Return the merit of one restart, and its fit."""
    search = PartitionSearch(em, rng)
    if n_blocks is not None:
        fit = em.fit(search.with_count(n_blocks), n_blocks)
        return fit.bound, fit
    labels = search.with_best_count()
    fit = em.fit(labels, labels.max() + 1)
    partition = em.fit_partition(fit.memberships.argmax(axis=1), len(fit.weights), rough=True)
    return -em.icl(partition), fit


def _largest_first(fit: Fit, n_named: int) -> Fit:
    """Number the unnamed blocks by falling size, and equal ones by their first node."""
    labels, n_blocks = fit.memberships.argmax(axis=1), len(fit.weights)
    first = np.full(n_blocks, len(labels))
    np.minimum.at(first, labels, np.arange(len(labels)))
    order = np.lexsort((first, -np.bincount(labels, minlength=n_blocks)))
    order = np.r_[np.arange(n_named), order[order >= n_named]]
    return fit._replace(
        memberships=np.ascontiguousarray(fit.memberships[:, order]),
        weights=fit.weights[order],
        parameters=fit.parameters.reordered(order),
    )
