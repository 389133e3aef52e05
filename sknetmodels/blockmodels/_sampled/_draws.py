"""Run chains of partitions until they agree, and keep what is needed of their draws."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..._inference import MarkovChain, diagnose, run_chains, varies
from ..._utils import MAX_DENSE_CELLS, Array
from ...base import MODE_NAMES
from ...families import Family
from ...network import KnownBlocks
from .._collapsed import State
from .._predictive import BlockPredictive, Placements
from ._consensus import Consensus

MOST_R_HAT, LEAST_EFFECTIVE = 1.1, 50


@dataclass(frozen=True, eq=False)
class Draw:
    """One partition, with the parameters that belong to it."""

    labels: Array
    means: Array  # of the block matrix, given all else: what predictions use
    rates: Array  # a draw of it
    propensities: Array | None  # [side, node]
    dispersion: float = 1.0
    shapes: Any = None  # of each mode's gamma distribution of propensities

    def in_blocks(self, blocks: Array, nodes: Array | slice) -> Draw:
        labels = self.labels.copy()
        labels[nodes] = blocks
        return replace(self, labels=labels)

    def predictive(self, family: Family, directed: bool) -> BlockPredictive:
        nodes = Placements.of_labels(self.labels, self.propensities)
        return BlockPredictive(nodes, nodes, type(family)(self.dispersion), self.means, directed)

    def in_consensus(self, forth: Array, back: Array) -> Array:
        """Return the rates at mean propensities, pooled over blocks that the consensus joins."""
        scales, sizes = self.scales(), np.bincount(self.labels, None, len(forth))
        rates = self.rates * np.outer(scales[0], scales[-1])
        pairs, nearest = np.outer(sizes, sizes) - np.diag(sizes), rates[np.ix_(back, back)]
        cells = np.add.outer(forth * len(back), forth).ravel()
        totals, n_pairs = (
            np.bincount(cells, x.ravel(), nearest.size) for x in (rates * pairs, pairs)
        )
        return np.divide(totals, n_pairs, nearest.ravel(), where=n_pairs > 0).reshape(nearest.shape)

    def scales(self) -> Array:
        """Return [side, block]: the mean propensity, by which reported ones are divided."""
        if self.propensities is None:
            return np.ones((1, len(self.means)))
        sizes = np.bincount(self.labels)
        return np.array([np.bincount(self.labels, side) / sizes for side in self.propensities])


class Posterior(NamedTuple):
    draws: Array  # of `Draw`, [chain, draw]
    traces: dict[str, Array]  # of what does not depend on the blocks' numbers, [chain, draw]
    consensus: Consensus
    worst: str  # what stands against convergence, if anything
    point: Any = None  # the parameters that a solver fits to the consensus

    def reordered(self, order: Array) -> Posterior:
        point = self.point and self.point.reordered(order)
        return self._replace(consensus=self.consensus.reordered(order), point=point)


def sample_partitions(
    chains: Sequence[MarkovChain],
    lengths: Sequence[int],
    known: KnownBlocks,
    keeps_count: bool,
    n_jobs: int | None,
    verbose: Any,
) -> Posterior:
    """Extend the chains to each length in turn. A chain draws a `Draw`, and its named traces."""

    def length_needed(draws: Array, traces: Array) -> int:
        length, is_full = draws.shape[1], 8 * draws.size * len(known.labels) > MAX_DENSE_CELLS
        if is_full or not _worst(_by_name(draws, traces)):
            return length
        return next((longer for longer in lengths if longer > length), length)

    draws, traces = run_chains(chains, lengths[0] // 2, lengths[0], length_needed, n_jobs, verbose)
    named, partitions = _by_name(draws, traces), [draw.labels for draw in draws.flat]
    # The most probable draw of those with the commonest count of blocks.
    counts = np.array([len(draw.means) for draw in draws.flat])
    is_typical = counts == np.bincount(counts).argmax()
    reference = partitions[np.where(is_typical, named["log_posterior"].ravel(), -np.inf).argmax()]
    consensus = Consensus.of(partitions, named_first(reference, known), known, keeps_count)
    return Posterior(draws, named, consensus, _worst(named))


def count_traces(state: State) -> dict[str, float]:
    """Name the number of blocks, or each mode's."""
    counts = state.counts[1].tolist()
    if not counts[1]:
        return {"n_blocks": counts[0]}
    return {f"n_blocks[{name}]": count for name, count in zip(MODE_NAMES, counts, strict=True)}


def named_first(labels: Array, known: KnownBlocks) -> Array:
    named = np.zeros(len(known.names), dtype=np.int64)
    named[known.labels[~known.free]] = labels[~known.free]
    return np.argsort(np.r_[named, np.setdiff1d(labels, named)])[labels]


def _by_name(draws: Array, traces: Array) -> dict[str, Array]:
    """Add the ``grouping``, a random projection of who shares a block.

    It tells apart partitions that are equally probable.
    """
    named = {name: np.array([[x[name] for x in own] for own in traces]) for name in traces[0, 0]}
    marks = np.random.default_rng(0).integers(-99, 100, len(draws[0, 0].labels))
    grouping = [[(np.bincount(x.labels, marks) ** 2).sum() for x in own] for own in draws]
    return named | {"grouping": np.array(grouping)}


def _worst(traces: dict[str, Array]) -> str:
    """Name the trace on which the chains agree least, unless they have converged."""
    moving = {name: x for name, x in traces.items() if varies(x.reshape(-1, 1))[0]}
    if not moving:
        return ""
    names, (r_hats, sizes) = list(moving), diagnose(np.dstack(list(moving.values())))
    if r_hats.max() <= MOST_R_HAT and sizes.min() >= LEAST_EFFECTIVE:
        return ""
    return (
        f"The largest R-hat is {r_hats.max():.2f} ({names[r_hats.argmax()]}), and the smallest "
        f"effective size {sizes.min():.0f} ({names[sizes.argmin()]})."
    )
