"""Compiled moves over partitions: single nodes, annealed, and greedy merges of blocks.

A partition is scored with its block parameters profiled out, as

    ½ Σ_kl cell_score(cells[k, l]) + Σ_k n_k log n_k,

where ``cells[k, l, c]`` sums channel c over the nodes of block k and their partners in block l.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..families import Family
from ..families._compile import compiled, inlined
from ..families._densities import BERNOULLI, NORMAL, log_zero, slope
from ..network._arrays import Array
from ._channels import Channels

_TINY = 1e-9


class Objective(NamedTuple):
    """The data and the family behind the score of a partition."""

    channels: Channels
    scales: Array  # [channel, node]: a cell (i, j) counts scales[c, i] * scales[mirror[c], j] times
    code: int
    dispersion: float
    heat: float  # the temperature at which scores differ about as log-likelihoods do
    degree_corrected: bool
    size_weight: float = 1.0  # of the term in the blocks' sizes

    @classmethod
    def of(
        cls,
        channels: Channels,
        family: Family,
        propensities: Array | None = None,
        heat: float = 1.0,
    ) -> Objective:
        scales = np.ones((len(channels.mirror), channels.n_nodes))
        if propensities is not None:
            scales[channels.exposure] = propensities
        corrected = propensities is not None
        return cls(channels, scales, family.code, float(family.dispersion), heat, corrected)


@compiled
def _xlogx(x: float) -> float:
    return x * math.log(x) if x > _TINY else 0.0


@inlined
def _cell_score(cell: Array, exposure: Array, code: int, dispersion: float) -> float:
    """Return the log-likelihood of one cell at its own means, less constants."""
    score = 0.0
    if code == BERNOULLI:
        # Channels that share an exposure are the states of one multinomial.
        for side in range(len(exposure), len(cell)):
            rest = cell[side]
            for channel in range(len(exposure)):
                if exposure[channel] == side:
                    score += _xlogx(cell[channel])
                    rest -= cell[channel]
            if rest < cell[side]:
                score += _xlogx(rest) - _xlogx(cell[side])
        return score
    for channel in range(len(exposure)):
        total, size = cell[channel], cell[exposure[channel]]
        if size > _TINY and code == NORMAL:
            score += total * total / (2 * size * dispersion)
        elif size > _TINY and total > _TINY:
            mean = total / size
            score += total * slope(code, mean, dispersion) + size * log_zero(code, mean, dispersion)
    return score


@compiled
def _reach(objective: Objective, labels: Array, n_blocks: int) -> Array:
    """Return, for each group, the exposure that the table gives it to each block."""
    channels = objective.channels
    n_groups, n_channels = len(channels.table), len(channels.mirror)
    totals = np.zeros((n_groups, n_blocks, n_channels))
    for node in range(len(labels)):
        for c in range(n_channels):
            if channels.spans[c]:
                scale = objective.scales[channels.mirror[c], node]
                totals[channels.groups[node], labels[node], c] += scale
    reach = np.zeros_like(totals)
    for group in range(n_groups):
        for other in range(n_groups):
            if channels.table[group, other]:
                for k in range(n_blocks):
                    for c in range(n_channels):
                        reach[group, k, c] += totals[other, k, c]
    return reach


@inlined
def _node_sums(objective: Objective, node: int, labels: Array, reach: Array, sums: Array) -> None:
    """Set ``sums[l, c]`` to what one node adds to channel c towards block l."""
    channels, scales = objective.channels, objective.scales
    for c in range(len(channels.mirror)):
        own, far = scales[c, node], channels.mirror[c]
        for k in range(len(sums)):
            sums[k, c] = own * reach[channels.groups[node], k, c]
        row = c * len(labels) + node
        scaled = c >= len(channels.exposure)
        for p in range(channels.indptr[row], channels.indptr[row + 1]):
            partner = channels.partners[p]
            scale = own * scales[far, partner] if scaled else 1.0
            sums[labels[partner], c] += scale * channels.values[p]


@compiled
def _tabulate(objective: Objective, labels: Array, reach: Array) -> tuple[Array, Array, Array]:
    """Return the cells, their scores, and the sizes of the blocks."""
    _, n_blocks, n_channels = reach.shape
    cells, sizes = np.zeros((n_blocks, n_blocks, n_channels)), np.zeros(n_blocks)
    sums, scores = np.zeros((n_blocks, n_channels)), np.zeros((n_blocks, n_blocks))
    for node in range(len(labels)):
        _node_sums(objective, node, labels, reach, sums)
        sizes[labels[node]] += 1
        for k in range(n_blocks):
            for c in range(n_channels):
                cells[labels[node], k, c] += sums[k, c]
    exposure, code, dispersion = objective.channels.exposure, objective.code, objective.dispersion
    for k in range(n_blocks):
        for other in range(n_blocks):
            scores[k, other] = _cell_score(cells[k, other], exposure, code, dispersion)
    return cells, scores, sizes


@inlined
def _propose(
    channels: Channels,
    node: int,
    labels: Array,
    n_blocks: int,
    draw: float,
    rng: np.random.Generator,
) -> int:
    """Return the block of a neighbour, of a neighbour's neighbour, or any block."""
    if draw < 0.1:
        return int(rng.random() * n_blocks)
    n_nodes, indptr = len(labels), channels.indptr
    for _ in range(1 if draw < 0.55 else 2):
        degree = 0
        for c in range(len(channels.exposure)):
            degree += indptr[c * n_nodes + node + 1] - indptr[c * n_nodes + node]
        if degree == 0:
            return int(rng.random() * n_blocks)
        pick = int(rng.random() * degree)
        for c in range(len(channels.exposure)):
            row = c * n_nodes + node
            if pick < indptr[row + 1] - indptr[row]:
                node = channels.partners[indptr[row] + pick]
                break
            pick -= indptr[row + 1] - indptr[row]
    return labels[node]


@compiled
def anneal(
    objective: Objective,
    labels: Array,
    n_blocks: int,
    movable: Array,
    temperatures: Array,
    rng: np.random.Generator,
) -> None:
    """Offer each movable node one move at each temperature, in place. No block is emptied."""
    channels, code, dispersion = objective.channels, objective.code, objective.dispersion
    mirror, exposure, n_channels = channels.mirror, channels.exposure, len(channels.mirror)
    reach = _reach(objective, labels, n_blocks)
    cells, scores, sizes = _tabulate(objective, labels, reach)
    sums = np.zeros((n_blocks, n_channels))
    rows, row_scores = np.zeros((2, n_blocks, n_channels)), np.zeros((2, n_blocks))
    for temperature in temperatures:
        for node in movable:
            old = labels[node]
            new = _propose(channels, node, labels, n_blocks, rng.random(), rng)
            if new == old or sizes[old] == 1:
                continue

            # Only the two blocks' rows of cells change, and their mirror images.
            _node_sums(objective, node, labels, reach, sums)
            for k in range(n_blocks):
                for c in range(n_channels):
                    rows[0, k, c] = cells[old, k, c] - sums[k, c]
                    rows[1, k, c] = cells[new, k, c] + sums[k, c]
            for c in range(n_channels):
                rows[0, old, c] -= sums[old, mirror[c]]
                rows[0, new, c] += sums[old, mirror[c]]
                rows[1, old, c] -= sums[new, mirror[c]]
                rows[1, new, c] += sums[new, mirror[c]]
            change = _xlogx(sizes[old] - 1) - _xlogx(sizes[old])
            change += _xlogx(sizes[new] + 1) - _xlogx(sizes[new])
            change *= objective.size_weight
            for end in range(2):
                block = new if end else old
                for k in range(n_blocks):
                    row_scores[end, k] = _cell_score(rows[end, k], exposure, code, dispersion)
                    weight = 0.5 if k in (old, new) else 1.0
                    change += weight * (row_scores[end, k] - scores[block, k])
            if change <= temperature * math.log(1 - rng.random()) + _TINY:
                continue

            labels[node] = new
            for end in range(2):
                block, sign = (new, 1.0) if end else (old, -1.0)
                sizes[block] += sign
                for k in range(n_blocks):
                    scores[block, k] = scores[k, block] = row_scores[end, k]
                    for c in range(n_channels):
                        cells[block, k, c] = cells[k, block, mirror[c]] = rows[end, k, c]
                for group in range(len(reach)):
                    if channels.table[group, channels.groups[node]]:
                        for c in range(n_channels):
                            if channels.spans[c]:
                                reach[group, block, c] += sign * objective.scales[mirror[c], node]


@inlined
def _column_gain(
    objective: Objective, cells: Array, scores: Array, a: int, b: int, column: int, buffer: Array
) -> float:
    """Return what merging blocks a and b adds to the score of their cells with one other block."""
    for c in range(len(buffer)):
        buffer[c] = cells[a, column, c] + cells[b, column, c]
    merged = _cell_score(buffer, objective.channels.exposure, objective.code, objective.dispersion)
    return merged - scores[a, column] - scores[b, column]


@compiled
def _merge_gain(
    objective: Objective, cells: Array, scores: Array, sizes: Array, a: int, b: int, buffer: Array
) -> float:
    gain = _xlogx(sizes[a] + sizes[b]) - _xlogx(sizes[a]) - _xlogx(sizes[b])
    gain *= objective.size_weight
    for column in range(len(sizes)):
        if column != a and column != b and sizes[column] > 0:
            gain += _column_gain(objective, cells, scores, a, b, column, buffer)
    for c in range(len(buffer)):
        buffer[c] = cells[a, a, c] + cells[a, b, c] + cells[b, a, c] + cells[b, b, c]
    merged = _cell_score(buffer, objective.channels.exposure, objective.code, objective.dispersion)
    return gain + (merged - scores[a, a] - scores[b, b]) / 2 - scores[a, b]


@compiled
def merge(objective: Objective, labels: Array, n_blocks: int, n_left: int, n_named: int) -> Array:
    """Merge the best pair of blocks until ``n_left`` remain, and return where each block went.

    A pair keeps its lower number, and no two of the first ``n_named`` blocks are merged.
    """
    cells, scores, sizes = _tabulate(objective, labels, _reach(objective, labels, n_blocks))
    exposure, code, dispersion = objective.channels.exposure, objective.code, objective.dispersion
    buffer, destination = np.zeros(cells.shape[2]), np.arange(n_blocks)
    gains = np.full((n_blocks, n_blocks), -np.inf)
    for b in range(n_named, n_blocks):
        for a in range(b):
            gains[a, b] = _merge_gain(objective, cells, scores, sizes, a, b, buffer)

    for _ in range(n_blocks - n_left):
        kept, lost = divmod(np.argmax(gains), n_blocks)
        gains[lost, :] = gains[:, lost] = -np.inf
        # For other pairs only the two merged columns change.
        for b in range(n_blocks):
            for a in range(b):
                if gains[a, b] > -np.inf and a != kept and b != kept:
                    gains[a, b] -= _column_gain(objective, cells, scores, a, b, kept, buffer)
                    gains[a, b] -= _column_gain(objective, cells, scores, a, b, lost, buffer)
        for k in range(n_blocks):
            for c in range(len(buffer)):
                cells[kept, k, c] += cells[lost, k, c]
        for k in range(n_blocks):
            for c in range(len(buffer)):
                cells[k, kept, c] += cells[k, lost, c]
            scores[k, kept] = _cell_score(cells[k, kept], exposure, code, dispersion)
            scores[kept, k] = scores[k, kept]
            if destination[k] == lost:
                destination[k] = kept
        sizes[kept], sizes[lost] = sizes[kept] + sizes[lost], 0
        for b in range(n_blocks):
            for a in range(b):
                if gains[a, b] == -np.inf:
                    continue
                if kept in (a, b):
                    gains[a, b] = _merge_gain(objective, cells, scores, sizes, a, b, buffer)
                else:
                    gains[a, b] += _column_gain(objective, cells, scores, a, b, kept, buffer)
    return destination
