"""``StochasticBlockModel``."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..._utils import Array, Sparse, as_generator, check_choice, check_flag, warn
from ...base import (
    Estimates,
    PredictiveDistribution,
    RowMixture,
    Rows,
    dispersion_estimates,
    mean_estimates,
)
from ...families import FAMILIES, Family, PoissonThreshold, draw_block_dyads, draw_block_ties
from ...network import NewNodes
from .._partition import (
    Fit,
    Parameters,
    Settings,
    StatisticLikelihood,
    StatisticSolver,
    with_gaps_as_zeros,
)
from .._predictive import BlockPredictive, Placements
from .._propensity_types import new_node_types
from .._sampled import AveragingBlockModel, Posterior, sample_partitions
from ._chain import FlatPosterior, start_chains
from ._degree_corrected import DegreeCorrected, DegreeCorrectedOverdispersed
from ._dyad_states import DyadStates
from ._independent import IndependentTies

_MOST_MISPLACED = 0.25  # nodes, in expectation
_AUTO_DRAWS, _MOST_WORK = (250, 500, 1000, 2000), 20_000_000  # draws times nodes and ties


class StochasticBlockModel(AveragingBlockModel):
    """Nodes fall into blocks, and the distribution of a tie depends on its two nodes' blocks.

    Node i is in block z_i with probability π. Given the blocks, ties are independent with mean
    ``block_matrix_[z_i, z_j]``. A spectral start is improved by annealed moves of single nodes,
    and by splits and merges of blocks; variational EM then gives soft memberships. An iteration
    costs time and memory in proportion to the ties.

    On two modes this is the latent block model, or co-clustering: each block lies in one mode.

    Parameters
    ----------
    n_blocks : int, pair of int, or "auto", default=2
        "auto" splits and merges blocks to minimise `icl`. For two modes, a pair gives each its
        count, and one number gives both as many.
    family : {"auto", "bernoulli", "poisson", "negative_binomial", "normal"}, default="auto"
        "auto" is the narrowest of Bernoulli, Poisson and normal that holds the ties. All blocks
        share one dispersion.
    degree_corrected : bool, default=False
        Give each node propensities θ, of mean 1 in its block, to send and to receive. A count has
        mean λ = θ_i θ_j ``block_matrix_[z_i, z_j]``, and a binary tie has probability
        1 - exp(-λ). With the negative binomial, an iteration visits every pair of nodes, and
        the limit is 2,000 nodes, or for two modes two million pairs.
    reciprocity : {None, "block"}, default=None
        "block" gives each pair of blocks its own probabilities for the four states of a directed
        binary dyad. It cannot be combined with `degree_corrected`.
    blocks : name of a node attribute, optional
        Known blocks. If every node has a value, `n_blocks` is not used. Otherwise the rest are
        inferred, with at least one block for each value.
    prior_strength : float or "auto", default=1
        The number of pseudo-ties, at the network's own mean, in each pair of blocks (fewer where
        that mean is above 1), and the shape of the propensities' gamma prior. 0 is maximum
        likelihood, under which a held-out score can be -inf. "auto" learns both from the ties.
    method : {"variational", "mcmc"}, default="variational"
        "mcmc" samples partitions, and under "auto" their number of blocks. Predictions, samples,
        memberships and intervals then average over the draws. It has no reciprocity, and no
        degree-corrected negative binomial.
    n_draws : int or "auto", default="auto"
        The draws that each chain keeps, after a warm-up half as long. "auto" takes 250, and
        doubles that up to three times while the chains disagree; on large networks, fewer.
    n_chains : int, default=2
    n_init : int or "auto", default="auto"
        The number of restarts. "auto" falls from 3 on small networks to 1 on large ones.
    max_iter : int, default=1000
        The most EM iterations in one restart.
    tol : float, default=1e-6
        EM stops when the bound changes by less than this, per node, twice running.
    random_state : int, Generator or RandomState, optional
    n_jobs : int, optional
        Restarts or chains to run at once. Results do not depend on it.
    verbose : bool, default=False
        Show a progress bar over the restarts.

    Attributes
    ----------
    labels_ : ndarray of shape (n,)
        Known blocks come first, in sorted order, and the others by falling size. A block that the
        data do not support may end with no node.
    memberships_ : ndarray of shape (n, K)
    row_labels_, column_labels_ : ndarray of shape (n₁,) and (n₂,)
        For two modes, the blocks within each. `labels_` numbers those of mode 2 from K₁.
    n_blocks_ : int, or (K₁, K₂)
    block_names_ : list of length K
        The value of `blocks` behind each block, or None.
    block_weights_ : ndarray of shape (K,)
        They sum to 1 in each mode.
    block_matrix_ : ndarray of shape (K, K), or (K₁, K₂)
        The mean tie from the row's block to the column's; if degree-corrected, λ at θ = 1.
    dispersion_ : float or None
        The variance of normal ties, or α in the negative binomial's variance μ + αμ².
    out_propensities_, in_propensities_ : ndarray of shape (n,), or None
        Each node's θ in its most probable block. They are equal if undirected.
    dyad_probabilities_ : ndarray of shape (K, K, 2, 2), or None
        With reciprocity, ``[k, l, a, b]`` is P(y_ij = a, y_ji = b) for i in block k and j in l.
    draws_ : dict of name to ndarray of shape (n_chains, n_draws, ...)
        Under "mcmc": ``block_matrix`` and ``block_weight``, numbered as in `labels_`, which is the
        draws' consensus; each ``partition``, in its own numbers; ``log_posterior``; ``grouping``, a
        random projection of who shares a block; and any ``dispersion`` and ``n_blocks``. The
        attributes above are posterior means.
    n_blocks_posterior_ : Series
        Under "mcmc" and "auto", the probability of each count.
    converged_ : bool
        Under "mcmc", whether the last four of those have an R-hat of at most 1.1 and an effective
        size of at least 50.

    See `sknetmodels.base.NetworkModel` for the attributes that all models have.

    Notes
    -----
    The variational intervals of `summary` treat the memberships as known. Where the blocks are
    uncertain they are too narrow, and it warns.

    References
    ----------
    Holland, Laskey and Leinhardt (1983), "Stochastic blockmodels: first steps".
    Nowicki and Snijders (2001), "Estimation and prediction for stochastic blockstructures".
    Daudin, Picard and Robin (2008), "A mixture model for random graphs".
    Karrer and Newman (2011), "Stochastic blockmodels and community structure in networks".
    Govaert and Nadif (2003), "Clustering with block mixture models".

    Examples
    --------
    >>> from sknetmodels import StochasticBlockModel
    >>> from sknetmodels.datasets import make_blockmodel
    >>> network = make_blockmodel([60, 40], [[0.1, 0.5], [0.5, 0.1]], random_state=0)
    >>> model = StochasticBlockModel("auto", random_state=0).fit(network)
    >>> model.block_matrix_.round(1)
    array([[0.1, 0.5],
           [0.5, 0.1]])
    >>> bool((model.labels_ == network.node_data["block"]).all())
    True
    """

    def __init__(
        self,
        n_blocks: int | tuple[int, int] | str = 2,
        *,
        family: str = "auto",
        degree_corrected: bool = False,
        reciprocity: str | None = None,
        blocks: Any = None,
        prior_strength: float | str = 1.0,
        method: str = "variational",
        n_draws: int | str = "auto",
        n_chains: int = 2,
        n_init: int | str = "auto",
        max_iter: int = 1000,
        tol: float = 1e-6,
        random_state: Any = None,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.n_blocks = n_blocks
        self.family = family
        self.degree_corrected = degree_corrected
        self.reciprocity = reciprocity
        self.blocks = blocks
        self.prior_strength = prior_strength
        self.method = method
        self.n_draws = n_draws
        self.n_chains = n_chains
        self.n_init = n_init
        self.max_iter = max_iter
        self.tol = tol
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    def check_parameters(self) -> None:
        super().check_parameters()
        check_flag(self.degree_corrected, "degree_corrected")
        if self.reciprocity not in (None, "block"):
            raise ValueError(f"reciprocity must be None or 'block', not {self.reciprocity!r}.")
        if self.reciprocity and self.degree_corrected:
            raise ValueError(
                "reciprocity='block' is not defined with degree_corrected=True. Choose one of them."
            )
        check_choice(self.method, "method", ("variational", "mcmc"))
        if self.method == "mcmc" and self.prior_strength == 0:
            raise ValueError("method='mcmc' needs a proper prior. Use a positive prior_strength.")
        if self.method == "mcmc" and self.reciprocity:
            raise ValueError("reciprocity='block' has no sampler. Use method='variational'.")

    def _averaged(self, solver: StatisticSolver, fit: Fit, counts: Array | None) -> Fit:
        if self.method == "variational":
            return fit
        size, family = self.network_.shape[0] + self.network_.n_ties, FAMILIES[self.family_]()
        target = FlatPosterior.of(solver.settings, family, self.degree_corrected, counts is None)
        chains = start_chains(
            target, solver, fit, counts, self.n_chains, as_generator(self.random_state)
        )
        lengths, known = self._lengths(_AUTO_DRAWS, _MOST_WORK // size), solver.settings.known
        found = sample_partitions(
            chains, lengths, known, counts is not None, self.n_jobs, self.verbose
        )
        fit = solver.fit_memberships(*found.consensus[:2])
        parameters = found._replace(point=fit.parameters)
        return fit._replace(
            parameters=parameters, n_iter=found.draws.shape[1], converged=not found.worst
        )

    def _solver(self, settings: Settings, family: Family) -> StatisticSolver:
        if self.method == "mcmc" and self.degree_corrected and family.has_dispersion:
            raise ValueError(
                f"The degree-corrected {family.name} has no sampler. Use family='poisson', "
                "degree_corrected=False or method='variational'."
            )
        network = settings.network
        solver = StatisticSolver(settings, self._block_likelihood(settings, family))
        is_searched = (
            np.any(np.array(self.n_blocks, dtype=object) != 1)
            and settings.known.free.any()
            and not family.has_dispersion
        )
        filled = with_gaps_as_zeros(network, self.degree_corrected) if is_searched else None
        if filled is not None:
            settings = settings._replace(network=filled)
            solver.likeness = StatisticSolver(settings, self._block_likelihood(settings, family))
        return solver

    def _block_likelihood(self, settings: Settings, family: Family) -> StatisticLikelihood:
        network, strength = settings.network, settings.prior_strength
        if self.reciprocity:
            if network.mode_sizes:
                raise ValueError(
                    "reciprocity='block' has no meaning for two modes, whose ties have no "
                    "direction. Use reciprocity=None, the latent block model."
                )
            if not network.directed:
                raise ValueError(
                    "reciprocity='block' needs a directed network, but X is undirected. Use "
                    "reciprocity=None, or Network(X, directed=True)."
                )
            if family.kind != "binary":
                raise ValueError(
                    f"reciprocity='block' models binary ties, but the family is {family.name}. "
                    "Use family='bernoulli', or reciprocity=None."
                )
            return DyadStates(network, strength)
        if not self.degree_corrected:
            return IndependentTies(network, family, strength)
        if family.kind == "real":
            raise ValueError(
                "degree_corrected=True models binary ties and counts, but the family is normal. "
                "Use degree_corrected=False, or family='bernoulli' to ignore the values."
            )
        kind = DegreeCorrectedOverdispersed if family.has_dispersion else DegreeCorrected
        return kind(network, family, strength, settings.node_strength)

    def _store(self, solver: StatisticSolver, parameters: Parameters | Posterior) -> None:
        self._keep_no_draws()
        if isinstance(parameters, Posterior):
            self._store(solver, parameters.point)
            self._keep_draws(parameters, as_generator(self.random_state))
            if "dispersion" in self.draws_:
                self.dispersion_: float | None = float(self.draws_["dispersion"].mean())
            return
        likelihood, family = solver.likelihood, parameters.family
        self.block_matrix_ = self._across(parameters.block_matrix + likelihood.offset)
        self.dispersion_ = family.dispersion if family.has_dispersion else None
        self.dyad_probabilities_ = parameters.dyad_probabilities
        self._precision = likelihood.precision(self.memberships_, parameters)
        self._propensities = self.out_propensities_ = self.in_propensities_ = None
        if isinstance(likelihood, DegreeCorrected):
            rates, self._propensities = likelihood.with_true_zeros(parameters)
            self.block_matrix_ = self._across(rates)
            self.out_propensities_, self.in_propensities_ = self._propensities_at(self.labels_)

    def _propensities_at(self, labels: Array) -> tuple[Array, Array]:
        assert self._propensities is not None
        nodes = np.arange(len(labels))
        return self._propensities[0, nodes, labels], self._propensities[-1, nodes, labels]

    def _move(self, nodes: Array, memberships: Array) -> None:
        super()._move(nodes, memberships)
        if self._propensities is not None:
            own = np.array(self._propensities_at(self.labels_))[: len(self._propensities)]
            self._propensities = self._propensities.copy()
            self._propensities[:, nodes] = own[:, nodes, None]

    def fitted_family(self) -> Family:
        if self._propensities is not None and self.family_ == "bernoulli":
            return PoissonThreshold()
        return FAMILIES[self.family_](self.dispersion_ or 1.0)

    def predictive_distribution(self) -> PredictiveDistribution:
        return self._averaged_predictive() if self._draws else self._mean_field_predictive()

    def _mean_field_predictive(self) -> BlockPredictive:
        nodes, family = Placements.of(self.memberships_, self._propensities), self.fitted_family()
        matrix, states = self._square(self.block_matrix_), self.dyad_probabilities_
        return BlockPredictive(nodes, nodes, family, matrix, self.directed_, states)

    def place_new_nodes(self, rows: NewNodes) -> RowMixture:
        if self._draws:
            return self._place_over_draws(rows)
        predictive, precisions = self._mean_field_predictive(), self._precision.propensity_sizes

        def sent_from(block: int, propensity: float = 1.0) -> BlockPredictive:
            return replace(predictive, sources=Placements.certain(block, propensity))

        if self._propensities is None or precisions is None:
            return self._by_block(rows, sent_from)
        degrees, types = predictive.block_matrix @ self.memberships_.sum(axis=0), []
        for mode in np.unique(self._block_modes):
            own = np.flatnonzero(self._block_modes == mode)
            shares, theta, sizes = (
                x[:, own] for x in (self.memberships_, self._propensities[0], precisions[0])
            )
            places, *rest = new_node_types(
                shares, self.block_weights_[own], theta, sizes, degrees[own]
            )
            types.append((own[places], *rest))
        blocks, propensities, weights = map(np.concatenate, zip(*types, strict=True))
        return self._of_types(rows, blocks, weights, map(sent_from, blocks, propensities))

    def _draw(self, rng: np.random.Generator) -> Sparse:
        if self._draws:
            return self._draw_over_draws(rng)
        labels = self._draw_labels(rng)
        if self.dyad_probabilities_ is not None:
            return draw_block_dyads(labels, self.dyad_probabilities_, rng)
        theta = None if self._propensities is None else self._propensities_at(labels)
        matrix, family = self._square(self.block_matrix_), self.fitted_family()
        modes = self._block_modes if self.network_.mode_sizes else None
        return draw_block_ties(labels, matrix, family, self.directed_, rng, theta, modes)

    def parameter_estimates(self) -> Sequence[Rows]:
        if self.draws_:
            return self._posterior_estimates()
        precision, family = self._precision, self.fitted_family()
        self._warn_of_uncertain_blocks()
        names, cells = self._cells()
        values, sizes = self._square(self.block_matrix_)[cells], precision.sizes[cells]
        unshrunk = precision.unshrunk[cells]
        spare = self.network_.n_observed - len(values)
        if precision.relative_variances is None:
            rows = [mean_estimates(names, values, unshrunk, sizes, family, spare)]
        else:
            quadratic = precision.relative_variances[cells] * sizes
            rows = [Estimates(names, values, (0, 1, quadratic), sizes, unshrunk)]
        if self.dyad_probabilities_ is not None:
            upper = np.triu_indices(self.n_blocks_)
            names = [f"mutual[{k}, {m}]" for k, m in zip(*upper, strict=True)]
            parts = (
                self.dyad_probabilities_[:, :, 1, 1],
                precision.dyad_sizes,
                precision.unshrunk_mutual,
            )
            values, sizes, unshrunk = (np.asarray(part)[upper] for part in parts)
            rows.append(Estimates(names, values, (0, 1, -1), sizes, unshrunk))
        rows += dispersion_estimates(family, precision.dispersion_variance, spare)
        return [*rows, self._weight_estimates(), *self._propensity_estimates()]

    def _warn_of_uncertain_blocks(self) -> None:
        n_misplaced = (1 - self.memberships_.max(axis=1)).sum()
        if n_misplaced > _MOST_MISPLACED:
            warn(
                f"The blocks are uncertain, with {n_misplaced:.2g} node(s) expected to be "
                "mislabelled. These intervals take the blocks as known, and so are too narrow. "
                "Use method='mcmc'."
            )

    def _propensity_estimates(self) -> list[Estimates]:
        sizes = self._precision.propensity_sizes
        if sizes is None:
            return []
        prefixes = ["out_", "in_"] if self.directed_ else [""]
        at_labels = sizes[:, np.arange(len(self.nodes_)), self.labels_]
        return [
            Estimates(
                [f"{prefix}propensity[{node}]" for node in self.nodes_],
                theta,
                (0, 1, 0),
                sizes,
            )
            for prefix, theta, sizes in zip(
                prefixes, self._propensities_at(self.labels_), at_labels, strict=False
            )
        ]
