"""Draw block-structured networks in time proportional to their ties."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._utils import Array, Sparse, as_adjacency, check_dense_size, each_tie
from ._families import Bernoulli, Family


def draw_block_ties(
    labels: Array,
    block_matrix: Array,
    family: Family,
    directed: bool,
    rng: np.random.Generator,
    propensities: tuple[Array, Array] | None = None,
    modes: Array | None = None,
) -> Sparse:
    """Draw independent ties of parameter ``out[i] * in[j] * block_matrix[z[i], z[j]]``.

    Nodes of one block and like propensity form a class. Pairs are proposed at the highest rate
    that their two classes allow, and thinned to their own. Given the blocks' two ``modes``, only
    pairs across them are drawn.
    """
    sending, receiving = propensities or (np.ones(len(labels)),) * 2
    senders, receivers = _classes(labels, sending), _classes(labels, receiving)
    highest = block_matrix[np.ix_(senders.blocks, receivers.blocks)]
    bounds = family.nonzero_probability(highest * np.outer(senders.highest, receivers.highest))
    bounds[bounds > 0.5] = 1
    if modes is not None:
        bounds *= modes[senders.blocks, None] < modes[receivers.blocks]
    rows, columns, bound = _propose(senders, receivers, bounds, rng)
    wanted = rows != columns if directed or modes is not None else rows < columns
    rows, columns, bound = rows[wanted], columns[wanted], bound[wanted]

    means = sending[rows] * receiving[columns] * block_matrix[labels[rows], labels[columns]]
    present = rng.random(len(rows)) * bound < family.nonzero_probability(means)
    values = family.draw_nonzero(means[present], rng)
    return as_adjacency(rows[present], columns[present], values, len(labels), directed)


def draw_block_dyads(labels: Array, probabilities: Array, rng: np.random.Generator) -> Sparse:
    """Draw directed dyads, with P(y_ij = a, y_ji = b) = ``probabilities[z[i], z[j], a, b]``."""
    states = probabilities.reshape(*probabilities.shape[:2], 4)[:, :, 1:].cumsum(axis=2)
    present = draw_block_ties(labels, np.minimum(states[:, :, -1], 1), Bernoulli(), False, rng)
    rows, columns, _ = each_tie(present, directed=False)
    cumulative = states[labels[rows], labels[columns]]
    state = 1 + (cumulative <= rng.random((len(rows), 1)) * cumulative[:, -1:]).sum(axis=1)
    values = np.concatenate(np.divmod(state, 2))
    return as_adjacency(np.r_[rows, columns], np.r_[columns, rows], values, len(labels), True)


class _Classes(NamedTuple):
    members: Array  # all nodes, class by class
    starts: Array
    sizes: Array
    blocks: Array
    highest: Array


def _classes(labels: Array, propensities: Array) -> _Classes:
    # Propensities within a factor of two share a class, and so do all that are negligible.
    octaves = np.floor(np.log2(np.maximum(propensities, propensities.max() * 1e-6 + 1e-300)))
    members = np.lexsort((octaves, labels))
    changes = (np.diff(labels[members]) != 0) | (np.diff(octaves[members]) != 0)
    starts = np.r_[0, 1 + np.flatnonzero(changes)]
    sizes = np.diff(np.r_[starts, len(labels)])
    highest = np.maximum.reduceat(propensities[members], starts)
    return _Classes(members, starts, sizes, labels[members[starts]], highest)


def _propose(
    senders: _Classes, receivers: _Classes, bounds: Array, rng: np.random.Generator
) -> tuple[Array, Array, Array]:
    """Include each ordered pair independently, with the probability that its classes have."""
    sizes, bounds = np.outer(senders.sizes, receivers.sizes).ravel(), bounds.ravel()
    check_dense_size(float(sizes @ bounds), "A sample of this model", "It is too dense to hold.")
    whole = bounds == 1
    # A pair is hit by a Poisson scatter of rate -log(1 - p) with probability p.
    counts = np.where(whole, sizes, rng.poisson(-sizes * np.log1p(-np.where(whole, 0, bounds))))
    cells = np.repeat(np.arange(len(sizes)), counts)
    in_order = np.arange(len(cells)) - (np.cumsum(counts) - counts)[cells]
    offsets = np.where(whole[cells], in_order, rng.integers(sizes[cells]))
    firsts = np.cumsum(sizes) - sizes
    places = np.sort(firsts[cells] + offsets)  # each stays within its own cell's stretch
    distinct = np.diff(places, prepend=-1) > 0
    cells, offsets = cells[distinct], (places - firsts[cells])[distinct]

    sending, receiving = np.divmod(cells, len(receivers.sizes))
    row, column = np.divmod(offsets, receivers.sizes[receiving])
    rows = senders.members[senders.starts[sending] + row]
    return rows, receivers.members[receivers.starts[receiving] + column], bounds[cells]
