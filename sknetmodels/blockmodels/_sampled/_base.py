"""The methods of a blockmodel that may average over draws of its partition."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from ..._utils import Array, Sparse, check_dense_size, check_integer
from ...base import (
    AveragedPredictive,
    PosteriorEstimates,
    PredictiveDistribution,
    RowMixture,
    Rows,
    Traits,
    constant_draws,
)
from ...families import draw_block_ties
from ...network import KnownBlocks, NewNodes, pair_positions
from .._base import BlockModel
from .._predictive import BlockPredictive, Placements
from .._propensity_types import discretised_gamma
from ._draws import Draw, Posterior

_MOST_DRAWS, _FEWEST_DRAWS, _MOST_STORED = 200, 20, 4_000_000  # for predictions; and their nodes
_MOST_TYPES = 3000


class AveragingBlockModel(BlockModel):
    """With `_draws`, predictions and samples average over them."""

    method: str
    n_draws: Any
    n_chains: int
    out_propensities_: Any
    in_propensities_: Any

    _draws: list[Draw]
    _blocks_of_draws: list[Array]  # the block, among `labels_`, of each block of each draw
    draws_: dict[str, Array]

    def co_membership(self, pairs: Any = None) -> Any:
        """Return the probability that two nodes share a block.

        Without draws, it is the product of their `memberships_`.

        Parameters
        ----------
        pairs : sequence of pairs of labels, optional
            Return only these, which needs no n-by-n memory.

        Returns
        -------
        DataFrame of shape (n, n), or ndarray of shape (len(pairs),)
        """
        check_is_fitted(self)
        nodes = self.nodes_
        if pairs is None:
            check_dense_size(len(nodes) ** 2, "A table of all pairs", "Pass pairs=.")
            rows, columns = np.ogrid[: len(nodes), : len(nodes)]
        else:
            rows, columns = pair_positions(pairs, nodes, nodes, "pairs")
        if "partition" in self.draws_:
            partitions = self.draws_["partition"].reshape(-1, len(nodes))
            shares = sum(x[rows] == x[columns] for x in partitions) / len(partitions)
        else:
            shares = sum(x[rows] * x[columns] for x in self.memberships_.T)
        shares = np.where(rows == columns, 1.0, shares)
        return shares if pairs is not None else pd.DataFrame(shares, nodes, nodes)

    @property
    def n_blocks_posterior_(self) -> pd.Series:
        """The probability of each number of blocks, or for two modes of each pair of numbers."""
        check_is_fitted(self)
        counts = {name: x.ravel() for name, x in self.draws_.items() if name.startswith("n_blocks")}
        if not counts:
            raise AttributeError("The count of blocks is sampled under 'auto' and method='mcmc'.")
        table = pd.DataFrame(counts).astype(int)
        shares = (table if len(counts) > 1 else table["n_blocks"]).value_counts(normalize=True)
        return shares.sort_index().rename("probability")

    def check_parameters(self) -> None:
        super().check_parameters()
        check_integer(self.n_draws, "n_draws", at_least=10, or_auto=True)
        check_integer(self.n_chains, "n_chains", at_least=1)

    def _lengths(self, usual: Sequence[int], most: int) -> list[int]:
        """Return the lengths to which chains are extended in turn."""
        if not isinstance(self.n_draws, str):
            return [self.n_draws]
        return [length for length in usual if length <= most] or [max(most, _FEWEST_DRAWS)]

    def _convergence_advice(self) -> str:
        if not self.draws_:
            return super()._convergence_advice()
        return (
            f"{self._worst} Predictions still average over all chains. Raise n_draws; if R-hat "
            "stays high, the chains are in different modes, which more n_chains would cover better."
        )

    def _keep_no_draws(self) -> None:
        self._draws, self._blocks_of_draws, self.draws_, self._worst = [], [], {}, ""

    def _keep_draws(self, posterior: Posterior, rng: np.random.Generator) -> None:
        """Report posterior means, in the blocks of the consensus."""
        draws, consensus = list(posterior.draws.flat), posterior.consensus
        n_kept = int(np.clip(_MOST_STORED // len(self.nodes_), _FEWEST_DRAWS, _MOST_DRAWS))
        step = -(-len(draws) // n_kept)
        self._draws, self._blocks_of_draws = draws[::step], consensus.to_consensus[::step]
        self._worst, modes = posterior.worst, self._block_modes
        named: dict[str, list[Array]] = {"block_matrix": [], "block_weight": [], "partition": []}
        theta = np.zeros((1 + self.directed_, len(self.nodes_)))
        for draw, forth, back in zip(draws, *consensus[2:], strict=True):
            named["block_matrix"].append(self._across(draw.in_consensus(forth, back)))
            sizes = rng.standard_gamma(1 + np.bincount(forth[draw.labels], minlength=len(modes)))
            named["block_weight"].append(sizes / np.bincount(modes, sizes)[modes])
            named["partition"].append(draw.labels)
            if draw.propensities is not None:
                theta += draw.propensities / draw.scales()[:, draw.labels] / len(draws)
        by_chain = {
            k: np.reshape(x, (*posterior.draws.shape, *x[0].shape)) for k, x in named.items()
        }
        self.draws_ = by_chain | posterior.traces
        self.block_matrix_ = by_chain["block_matrix"].mean(axis=(0, 1))
        self.block_weights_ = by_chain["block_weight"].mean(axis=(0, 1))
        if draws[0].propensities is not None:
            self.out_propensities_, self.in_propensities_ = theta[0], theta[-1]

    def _at_estimates(self) -> Self:
        if not self._draws:
            return self
        twin, theta = copy.copy(self), None
        if self.out_propensities_ is not None:
            theta = np.array([self.out_propensities_, self.in_propensities_])[: 1 + self.directed_]
        matrix, first = self._square(self.block_matrix_), self._draws[0]
        dispersion = self.fitted_family().dispersion
        twin._draws = [Draw(self.labels_, matrix, matrix, theta, dispersion, first.shapes)]
        twin._blocks_of_draws = [np.arange(len(matrix))]
        means = {name: draws.mean(axis=(0, 1)) for name, draws in self.draws_.items()}
        means["partition"] = self.labels_
        twin.draws_ = {name: constant_draws(mean) for name, mean in means.items()} if means else {}
        return twin

    def _with_other_nodes(self, rng: np.random.Generator) -> Self:
        twin = super(AveragingBlockModel, self._at_estimates())._with_other_nodes(rng)
        if twin._draws:
            twin._draws = [twin._draws[0].in_blocks(twin._draw_labels(rng), slice(None))]
        return twin

    def _take_covariates(self, fitted: Self) -> None:
        super()._take_covariates(fitted)
        moved = np.flatnonzero((self.memberships_ != fitted.memberships_).any(axis=1))
        if self._draws and len(moved):
            # In each draw, a named block is where its known nodes are.
            known = np.flatnonzero(~KnownBlocks.read(fitted.network_, self.blocks).free)
            examples = np.zeros(self._n_features_out, dtype=np.int64)
            examples[self.labels_[known]] = known
            examples = examples[self.memberships_[moved].argmax(axis=1)]
            self._draws = [draw.in_blocks(draw.labels[examples], moved) for draw in self._draws]

    def _given_draw(self, draw: Draw) -> BlockPredictive:
        return draw.predictive(self.fitted_family(), self.directed_)

    def _averaged_predictive(self) -> PredictiveDistribution:
        return _OverPartitions([self._given_draw(draw) for draw in self._draws])

    def _place_over_draws(self, rows: NewNodes) -> RowMixture:
        """A new node is in some block of some draw, with a propensity from a gamma distribution."""
        blocks, weights, components = [], [], []
        for turn in np.random.default_rng(0).permutation(len(self._draws)):
            draw, reported = self._draws[turn], self._blocks_of_draws[turn]
            given, sizes = self._given_draw(draw), np.bincount(draw.labels, None, len(draw.means))
            degrees = abs(draw.means) @ sizes
            for block, size in enumerate(sizes):
                points: Any = [1.0], [1.0]
                if draw.propensities is not None:
                    shape = draw.shapes[self._block_modes[reported[block]] - 1]
                    points = discretised_gamma(shape, degrees[block])
                for theta, share in zip(*points, strict=True):
                    blocks.append(reported[block])
                    weights.append(share * (size + 1) / len(self.nodes_))
                    components.append(replace(given, sources=Placements.certain(block, theta)))
            if len(blocks) > _MOST_TYPES // 2:
                break
        return self._of_types(rows, np.array(blocks), np.array(weights) / sum(weights), components)

    def _draw_over_draws(self, rng: np.random.Generator) -> Sparse:
        turn = int(rng.integers(len(self._draws)))
        draw, modes = self._draws[turn], self._block_modes[self._blocks_of_draws[turn]]
        theta = None if draw.propensities is None else (draw.propensities[0], draw.propensities[-1])
        given = (
            draw.labels.astype(np.int64),
            draw.means,
            self._given_draw(draw).family,
            self.directed_,
        )
        return draw_block_ties(*given, rng, theta, modes if self.network_.mode_sizes else None)

    def _posterior_estimates(self) -> Sequence[Rows]:
        names, (rows, columns) = self._cells()
        columns = columns - (self._n_features_out - self.block_matrix_.shape[1])
        named = dict(zip(names, self.draws_["block_matrix"][:, :, rows, columns].T, strict=True))
        weights = enumerate(self.draws_["block_weight"].T)
        named |= {f"block_weight[{k}]": draws for k, draws in weights}
        scalars = (name for name in self.draws_ if name.startswith(("dispersion", "n_blocks")))
        named |= {name: self.draws_[name].T for name in scalars}
        return [PosteriorEstimates(list(named), np.transpose(list(named.values())))]

    def traits(self) -> Traits:
        if "partition" not in self.draws_:
            return super().traits()
        traces = {name: draws for name, draws in self.draws_.items() if name != "partition"}
        return super().traits()._replace(draws=traces, likelihood="elsewhere")


class _OverPartitions(AveragedPredictive):
    def empty_dyad_factors(self) -> tuple[Array, Array] | None:
        """A few draws serve, since the score corrects the factors' error from a sample."""
        return AveragedPredictive(
            self.components[:: -(-len(self.components) // 4)]
        ).empty_dyad_factors()
