"""What every blockmodel shares: known blocks, restarts, the choice of a count, and labels."""

from __future__ import annotations

import copy
from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator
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
    is_auto,
    one_blas_thread,
    strength_of,
)
from ..base import (
    Estimates,
    LabelsByMode,
    NodeFeatureModel,
    PredictiveDistribution,
    RowMixture,
    Traits,
)
from ..families import Family
from ..network import KnownBlocks, Network, NewNodes, changed_blocks, matching_order
from ._partition import Fit, Settings, Solver, barred_cells

# n_init="auto" spends about this much on restarts, in nodes and ties times blocks.
_RESTART_BUDGET, _MOST_RESTARTS = 400_000, 3


class BlockModel(LabelsByMode, ClassNamePrefixFeaturesOutMixin, NodeFeatureModel):
    """Base of the blockmodels. A model supplies its solver and stores its parameters."""

    n_blocks: Any
    blocks: Any
    prior_strength: Any
    n_init: Any
    max_iter: int
    tol: float
    n_jobs: int | None
    verbose: Any
    block_matrix_: Any

    handles_impossible_ties = True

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
        ndarray of shape (n, K) or (m, K)
            With two modes, the columns are mode 1's blocks and then mode 2's.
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
        2008). Each of two modes has its own term (K - 1) log n.
        """
        check_is_fitted(self)
        return self._icl

    @property
    def _n_features_out(self) -> int:
        return len(self.block_weights_)

    @property
    def _block_modes(self) -> Array:
        """The mode, 1 or 2, of every block."""
        counts = np.atleast_1d(self.n_blocks_)
        return np.repeat(1 + np.arange(len(counts)), counts)

    def _across(self, matrix: Array) -> Array:
        """Return the cells of a matrix of all blocks that can hold ties."""
        if isinstance(self.n_blocks_, int):
            return matrix
        return matrix[: self.n_blocks_[0], self.n_blocks_[0] :].copy()

    def _square(self, matrix: Array) -> Array:
        """Undo `_across`, with zeros within each mode."""
        if isinstance(self.n_blocks_, int):
            return matrix
        first, second = (np.zeros((count, count)) for count in self.n_blocks_)
        return np.block([[first, matrix], [matrix.T, second]])

    def _cells(self) -> tuple[list[str], tuple[Array, Array]]:
        """Name the distinct, possible cells of `block_matrix_`, and place them among all blocks."""
        is_triangle = isinstance(self.n_blocks_, int) and not self.directed_
        everywhere = np.ones(self.block_matrix_.shape)
        rows, columns = np.nonzero(np.triu(everywhere) if is_triangle else everywhere)
        size, shift = self._n_features_out, self._n_features_out - everywhere.shape[1]
        barred, named = np.zeros((size, size), bool), [x is not None for x in self.block_names_]
        known = KnownBlocks.read(self.network_, self.blocks)
        barred[np.ix_(named, named)] = barred_cells(self.network_, known)
        rows, columns = np.array([rows, columns])[:, ~barred[rows, columns + shift]]
        names = [f"block_matrix[{k}, {m}]" for k, m in zip(rows, columns, strict=True)]
        return names, (rows, columns + shift)

    def _features(self) -> Array:
        return self.memberships_.copy()

    def check_parameters(self) -> None:
        if isinstance(self.n_blocks, tuple | list | np.ndarray) and np.shape(self.n_blocks) == (2,):
            for count in self.n_blocks:
                check_integer(count, "Each of a pair of n_blocks", at_least=1)
        else:
            check_integer(self.n_blocks, "n_blocks", at_least=1, or_auto=True)
        check_integer(self.n_init, "n_init", at_least=1, or_auto=True)
        check_integer(self.max_iter, "max_iter", at_least=1)
        strength_of(self.prior_strength)
        check_real(self.tol, "tol")

    def fit_network(self, network: Network, family: Family) -> None:
        known = KnownBlocks.read(network, self.blocks)
        counts = self._counts_to_fit(known)
        settings = Settings(
            network, known, strength_of(self.prior_strength), self.max_iter, self.tol
        )
        with one_blas_thread():
            solver = self._solver(settings, family)
            if self._learns_priors():
                solver, fit = self._find_with_learnt_priors(solver, counts, family)
            else:
                fit = self._find(solver, counts)
            fit = self._averaged(solver, fit, counts)
            self._icl = solver.icl(fit)
            order, names = self._order(fit, len(known.names)), known.names + [None] * len(fit.modes)
            fit, found = _reordered(fit, order), known.per_mode(fit.modes).tolist()
            self.memberships_, self.block_weights_ = fit.memberships, fit.weights
            self.labels_, self.block_names_ = fit.labels, [names[k] for k in order]
            self.n_blocks_ = tuple(found) if network.mode_sizes else found[0]
            self.converged_, self.n_iter_ = bool(fit.converged), fit.n_iter
            self._bound = fit.bound
            n_weights = int(settings.n_weights(fit.modes).sum())
            self._n_free = solver.count_parameters(fit.modes) + n_weights
            self._store(solver, fit.parameters)

    def _find(self, solver: Any, counts: Array | None) -> Fit:
        settings = solver.settings
        if counts is None or settings.n_weights(settings.known.block_modes(counts)).any():
            return self._search(solver, counts)
        return solver.fit(settings.known.coarsest(), int(counts.sum()))

    def _learns_priors(self) -> bool:
        return is_auto(self.prior_strength)

    def _find_with_learnt_priors(
        self, solver: Solver, counts: Array | None, family: Family
    ) -> tuple[Solver, Fit]:
        """The search has the nodes' pooling of a model without blocks. Then all is learnt anew."""
        settings = solver.settings
        labels = settings.known.node_modes
        first = solver.learnt_settings(np.eye(labels.max() + 1)[labels]).node_strength
        fit = self._find(self._solver(settings._replace(node_strength=first), family), counts)
        solver = self._solver(solver.learnt_settings(fit.memberships), family)
        return solver, solver.refit(fit)

    def _averaged(self, solver: Any, fit: Fit, counts: Array | None) -> Fit:
        """Return the fit that averages over partitions from this one on, if the model does."""
        return fit

    def _order(self, fit: Fit, n_named: int) -> Array:
        """Mode by mode, named blocks keep their order and come first."""
        order = _largest_first(fit)
        order = np.r_[np.arange(n_named), order[order >= n_named]]
        order = order[np.argsort(fit.modes[order], kind="stable")]
        if self._reference is not None:
            reference = self._reference.loc[self.nodes_].to_numpy()
            inferred = np.flatnonzero(order >= n_named)
            named = np.flatnonzero(order < n_named)
            own, theirs = fit.memberships[:, order[inferred]], np.delete(reference, named, axis=1)
            order[inferred] = order[inferred][matching_order(own, theirs)]
            order = order[np.argsort(fit.modes[order], kind="stable")]
        return order

    def _search(self, solver: Solver, counts: Array | None) -> Fit:
        searcher = solver.for_search()

        def attempt(rng: np.random.Generator) -> tuple[float, Fit]:
            fit = searcher.search(counts, rng)
            return fit.bound if n_blocks or n_init == 1 else -searcher.icl(fit), fit

        n_blocks = None if counts is None else int(counts.max())
        n_init, rng = self._n_restarts(self.network_, n_blocks), as_generator(self.random_state)
        best = best_of_restarts(attempt, itemgetter(0), n_init, rng, self.n_jobs, self.verbose)[1]
        return solver.adopt(best)

    def _counts_to_fit(self, known: KnownBlocks) -> Array | None:
        """Return the number of blocks in each mode, or None if that is to be chosen."""
        if np.size(self.n_blocks) > known.n_modes:
            raise ValueError(
                f"n_blocks={self.n_blocks!r} is for two modes, but X has one. Give one number, or "
                "read the network with two_mode=True."
            )
        if not known.free.any():
            return known.fewest_blocks
        if isinstance(self.n_blocks, str):
            return None
        n_free, most = known.per_mode(known.node_modes[known.free]), known.most_blocks
        counts = np.maximum(np.multiply(self.n_blocks, n_free > 0), known.fewest_blocks)
        for mode in np.flatnonzero(counts > most):
            limit = f"{f'mode {mode + 1}' if len(most) > 1 else 'X'} has {n_free[mode]} nodes"
            if most[mode] > n_free[mode]:
                limit += f" of unknown block and {most[mode] - n_free[mode]} known block(s)"
            raise ValueError(
                f"n_blocks={self.n_blocks} asks for more blocks than nodes: {limit}. "
                f"Use at most {most[mode]}."
            )
        return counts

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
        return self._of_types(
            rows, blocks, self.block_weights_[blocks], map(sent_from, blocks.tolist())
        )

    def _of_types(
        self,
        rows: NewNodes,
        blocks: Array,
        weights: Array,
        components: Iterable[PredictiveDistribution],
    ) -> RowMixture:
        features, modes = np.eye(self._n_features_out)[blocks], self._block_modes[blocks]
        return RowMixture.of(weights, components, features, rows, modes=modes)

    def _draw_labels(self, rng: np.random.Generator) -> Array:
        cumulative = self.memberships_.cumsum(axis=1)
        return (cumulative <= rng.random((len(cumulative), 1)) * cumulative[:, -1:]).sum(axis=1)

    def draw_ties(self, rng: np.random.Generator) -> Iterator[Array | Sparse]:
        while True:
            yield self._draw(rng)

    def traits(self) -> Traits:
        # Of two modes, each would have one block anyway.
        by_mode = np.bincount(self._block_modes - 1, [name is None for name in self.block_names_])
        n_inferred = 1 + int(np.maximum(by_mode - 1, 0).sum())
        return Traits(
            block_names=self.block_names_,
            block_matrix=self.block_matrix_,
            n_latent_blocks=n_inferred,
            likelihood="bound" if n_inferred > 1 else "maximum",
            has_learnt_prior=self._learns_priors(),
        )

    def _with_other_nodes(self, rng: np.random.Generator) -> Self:
        twin, free = copy.copy(self), KnownBlocks.read(self.network_, self.blocks).free
        twin._move(
            free, self.block_weights_ * (self.network_.modes[free, None] == self._block_modes)
        )
        return twin

    def _take_covariates(self, fitted: Self) -> None:
        labels = changed_blocks(fitted.network_, self.network_, self.blocks)
        if (moved := labels >= 0).any():
            named = np.eye(self._n_features_out)[[name is not None for name in self.block_names_]]
            self._move(moved, named[labels[moved]])

    def _move(self, nodes: Array, memberships: Array) -> None:
        """Give some nodes other memberships, and leave them their own reported parameters."""
        self.memberships_ = self.memberships_.copy()
        self.memberships_[nodes] = memberships

    def fitted_log_likelihood(self) -> float:
        return self._bound

    def count_parameters(self) -> int:
        return self._n_free

    def _weight_estimates(self) -> Estimates:
        modes, names = (
            self._block_modes,
            [f"block_weight[{k}]" for k in range(self._n_features_out)],
        )
        n_nodes = np.bincount(self.network_.modes)[modes]
        # One block has weight 1 for certain.
        size = np.where(np.bincount(modes)[modes] > 1, n_nodes, 1e300)
        shares = self.memberships_.sum(axis=0) / n_nodes
        return Estimates(names, self.block_weights_, (0, 1, -1), size, shares)

    def _require_arcs(self, network: Network, alternative: str) -> None:
        if network.mode_sizes:
            raise ValueError(
                f"{type(self).__name__} is a model of directed ties within one mode, but X has "
                f"two modes. Use {alternative}, with a pair as n_blocks."
            )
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
        modes=fit.modes[order],
        parameters=fit.parameters.reordered(order),
    )
