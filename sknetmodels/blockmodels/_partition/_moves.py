"""Compiled moves over partitions: single nodes, annealed, and greedy merges of blocks.

A partition is scored with its block parameters profiled out, as

    ½ Σ_kl cell_score(cells[:, k, l]) + Σ_k n_k log n_k,

where ``cells[c, k, l]`` sums statistic c over the nodes of block k and their partners in block l.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.special import xlogy

from ..._utils import Array, compiled, internal
from ...families import Family
from ._cell_scores import TINY, score_cells, workspace, xlogx
from ._statistics import SufficientStatistics

_HOPELESS = 20  # temperatures: a move that loses more is refused without a draw


class Objective(NamedTuple):
    """The data and the family behind the score of a partition."""

    statistics: SufficientStatistics
    # [statistic, node]: a cell (i, j) counts scales[c, i] * scales[mirror[c], j] times.
    scales: Array
    code: int
    dispersion: float
    temperature_unit: float  # at which scores differ about as log-likelihoods do
    degree_corrected: bool
    size_weight: float = 1.0  # of the term in the blocks' sizes

    @classmethod
    def of(
        cls,
        statistics: SufficientStatistics,
        family: Family,
        propensities: Array | None = None,
        temperature_unit: float = 1.0,
    ) -> Objective:
        scales = np.ones((len(statistics.mirror), statistics.n_nodes))
        if propensities is not None:
            scales[statistics.exposure] = propensities
        corrected = propensities is not None
        return cls(
            statistics, scales, family.code, float(family.dispersion), temperature_unit, corrected
        )


class _Table(NamedTuple):
    """The sums behind the score of one partition."""

    cells: Array
    scores: Array
    sizes: Array
    reach: Array  # [statistic, group, block]: the exposure that the mask's table gives
    modes: Array  # of the blocks


def block_sums(objective: Objective, labels: Array, n_blocks: int) -> tuple[Array, Array]:
    """Return the ``cells`` and the ``reach`` of a partition."""
    statistics = objective.statistics
    shape = len(statistics.mirror), len(statistics.table), n_blocks
    totals, cells = np.zeros(shape), np.zeros((shape[0], n_blocks, n_blocks))
    _sum_by_block(objective, labels, totals, cells)
    reach = (statistics.table @ totals[statistics.mirror]) * statistics.spans[:, None, None]
    cells += totals.swapaxes(1, 2) @ reach
    return cells, reach


def _tabulate(objective: Objective, labels: Array, n_blocks: int) -> _Table:
    cells, reach = block_sums(objective, labels, n_blocks)
    sizes, modes = np.bincount(labels, None, n_blocks) * 1.0, np.zeros(n_blocks, dtype=np.uint8)
    modes[labels] = objective.statistics.modes
    return _Table(cells, _score(objective, cells), sizes, reach, modes)


@compiled
def _sum_by_block(objective: Objective, labels: Array, totals: Array, cells: Array) -> None:
    """Add the nodes' scales to ``totals`` by group and block, and what is stored to ``cells``."""
    for node in range(len(labels)):
        for c in range(len(cells)):
            totals[c, objective.statistics.groups[node], labels[node]] += objective.scales[c, node]
            _add_stored(objective, c, node, labels, cells[c, labels[node]])


def _score(objective: Objective, cells: Array) -> Array:
    """Return the score of each ``cells[:, ...]``."""
    size = cells[0].size
    room, scores = workspace(len(cells), size)
    room[:-1, :size] = cells.reshape(len(cells), size)
    score_cells(room, objective.statistics.exposure, objective.code, objective.dispersion, scores)
    return scores[:size].reshape(cells.shape[1:])


@internal
def _add_stored(objective: Objective, c: int, node: int, labels: Array, sums: Array) -> None:
    """Add to ``sums[l]`` the stored cells of statistic c from one node to block l."""
    statistics, scales = objective.statistics, objective.scales
    row, far = np.uint64(c * len(labels) + node), np.uint64(statistics.mirror[c])
    own, scaled = scales[c, np.uint64(node)], c >= len(statistics.exposure)
    for p in range(
        np.uint64(statistics.indptr[row]), np.uint64(statistics.indptr[row + np.uint64(1)])
    ):
        partner = np.uint32(statistics.partners[p])
        scale = own * scales[far, partner] if scaled else 1.0
        sums[np.uint64(labels[partner])] += scale * statistics.values[p]


@internal
def _pick(draw: float, count: int) -> tuple[int, float]:
    """Turn a uniform draw into one of ``count`` choices, and what is left of it."""
    choice = int(draw * count)
    return choice, draw * count - choice


@internal
def _propose(
    statistics: SufficientStatistics,
    node: int,
    labels: Array,
    n_blocks: int,
    two_mode: bool,
    draw: float,
) -> int:
    """Return the block of a neighbour in its mode, of a neighbour's neighbour, or any block."""
    kind, draw = _pick(draw, 20)
    n_nodes, indptr, n_sides = len(labels), statistics.indptr, len(statistics.exposure)
    for _ in range(1 if kind < 11 and not two_mode else 2):
        degree = 0
        for c in range(n_sides):
            degree += indptr[c * n_nodes + node + 1] - indptr[c * n_nodes + node]
        if kind < 2 or degree == 0:
            return _pick(draw, n_blocks)[0]
        pick, draw = _pick(draw, degree)
        row = node
        while pick >= indptr[row + 1] - indptr[row]:
            pick -= indptr[row + 1] - indptr[row]
            row += n_nodes
        node = statistics.partners[indptr[row] + pick]
    return labels[node]


def anneal(
    objective: Objective,
    labels: Array,
    n_blocks: int,
    movable: Array,
    temperatures: Array,
    rng: np.random.Generator,
) -> None:
    """Offer each movable node one move at each temperature, in place. No block is emptied."""
    table = _tabulate(objective, labels, n_blocks)
    room = np.zeros(table.cells.shape[:2]), *workspace(len(table.cells), 2 * n_blocks)
    _sweep(objective, labels, table, room, movable, temperatures, rng)


@compiled
def _sweep(
    objective: Objective,
    labels: Array,
    table: _Table,
    room: tuple[Array, Array, Array],
    movable: Array,
    temperatures: Array,
    rng: np.random.Generator,
) -> None:
    statistics, code, dispersion = objective.statistics, objective.code, objective.dispersion
    mirror, exposure, n_statistics = statistics.mirror, statistics.exposure, len(statistics.mirror)
    cells, scores, sizes, reach, modes = table
    sums, rows, row_scores = room  # the old block's row, then the new one's
    n_blocks, shift, two_mode = len(sizes), np.uint64(len(sizes)), modes.any()
    for temperature in temperatures:
        for node in movable:
            old = np.uint64(labels[node])
            new = np.uint64(_propose(statistics, node, labels, n_blocks, two_mode, rng.random()))
            if new == old or sizes[old] == 1 or modes[new] != modes[old]:
                continue

            # Only the two blocks' rows of cells change, and their mirror images.
            group = statistics.groups[node]
            for c in range(n_statistics):
                own = objective.scales[c, node]
                for k in range(n_blocks):
                    sums[c, k] = own * reach[c, group, k]
                _add_stored(objective, c, node, labels, sums[c])
                for k in range(shift):
                    rows[c, k] = cells[c, old, k] - sums[c, k]
                    rows[c, shift + k] = cells[c, new, k] + sums[c, k]
            for c in range(n_statistics):
                rows[c, old] -= sums[mirror[c], old]
                rows[c, new] += sums[mirror[c], old]
                rows[c, shift + old] -= sums[mirror[c], new]
                rows[c, shift + new] += sums[mirror[c], new]
            score_cells(rows, exposure, code, dispersion, row_scores)
            change = xlogx(sizes[old] - 1) - xlogx(sizes[old])
            change += xlogx(sizes[new] + 1) - xlogx(sizes[new])
            change *= objective.size_weight
            for k in range(shift):
                change += (row_scores[k] - scores[old, k]) + (
                    row_scores[shift + k] - scores[new, k]
                )
            for end in (old, new):  # the cells between the two blocks are each other's images
                change -= (row_scores[end] - scores[old, end]) / 2
                change -= (row_scores[shift + end] - scores[new, end]) / 2
            if change <= TINY and (
                change < -_HOPELESS * temperature
                or change <= temperature * math.log(1 - rng.random()) + TINY
            ):
                continue

            labels[node] = new
            for block, start, sign in ((old, np.uint64(0), -1.0), (new, shift, 1.0)):
                sizes[block] += sign
                for k in range(shift):
                    scores[block, k] = scores[k, block] = row_scores[start + k]
                for c in range(n_statistics):
                    far = np.uint64(mirror[c])
                    for k in range(shift):
                        cells[c, block, k] = cells[far, k, block] = rows[c, start + k]
                    step = sign * objective.scales[far, node]
                    for other in range(len(statistics.table) if statistics.spans[c] else 0):
                        reach[c, other, block] += step * statistics.table[group, other]


def _gains_with(objective: Objective, table: _Table, block: int) -> Array:
    """Return what merging one block with each other would add to the score."""
    (cells, scores, sizes, *_), others = table, np.arange(len(table.sizes))
    # [statistic, other, k]: the merged block's row, with its own cell in the place of `block`.
    rows = cells + cells[:, block, None]
    rows[:, :, block] += rows[:, others, others]
    changes = _score(objective, rows) - scores - scores[block]
    inside = (changes[:, block] - scores[block] - scores.diagonal()) / 2
    changes[:, block] = changes[others, others] = 0
    merged = sizes + sizes[block]
    of_sizes = xlogy(merged, merged) - xlogy(sizes, sizes) - xlogy(sizes[block], sizes[block])
    return changes @ (sizes > 0) + inside + objective.size_weight * of_sizes


def _gains_at(objective: Objective, table: _Table, blocks: list[int]) -> Array:
    """Return the part of each pair's gain that is due to its cells with some other blocks."""
    cells, scores = table.cells[:, blocks], table.scores[blocks]
    merged = _score(objective, cells[..., None] + cells[..., None, :])
    return (merged - scores[..., None] - scores[..., None, :]).sum(axis=0)


def _with_gains(objective: Objective, labels: Array, n_blocks: int) -> tuple[_Table, Array]:
    table = _tabulate(objective, labels, n_blocks)
    gains = np.array([_gains_with(objective, table, block) for block in range(n_blocks)])
    gains[np.tri(n_blocks, dtype=bool) | (table.modes[:, None] != table.modes)] = -np.inf
    return table, gains


def merge_gains(objective: Objective, labels: Array, n_blocks: int) -> Array:
    """Return what merging blocks a < b of one mode would add to the score; -inf elsewhere."""
    return _with_gains(objective, labels, n_blocks)[1]


def merge(objective: Objective, labels: Array, n_blocks: int, n_left: Array, n_named: int) -> Array:
    """Merge the best pairs of blocks until each mode has ``n_left``; return where each block went.

    A pair keeps its lower number, and no two of the first ``n_named`` blocks are merged.
    """
    table, gains = _with_gains(objective, labels, n_blocks)
    cells, scores, sizes, _, modes = table
    destination, n_spare = np.arange(n_blocks), np.bincount(modes) - n_left
    gains[:, :n_named] = -np.inf
    for _ in range(n_spare.sum()):
        gains[n_spare[modes] == 0] = -np.inf
        kept, lost = divmod(int(gains.argmax()), n_blocks)
        n_spare[modes[kept]] -= 1
        gains[lost, :] = gains[:, lost] = -np.inf
        # For other pairs only the cells with the two merged blocks change.
        gains -= _gains_at(objective, table, [kept, lost])
        cells[:, kept] += cells[:, lost]
        cells[:, :, kept] += cells[:, :, lost]
        sizes[kept], sizes[lost] = sizes[kept] + sizes[lost], 0
        scores[kept] = scores[:, kept] = _score(objective, cells[:, kept])
        gains += _gains_at(objective, table, [kept])
        renewed = _gains_with(objective, table, kept)
        for line in (gains[kept], gains[:, kept]):
            np.copyto(line, renewed, where=line > -np.inf)
        destination[destination == lost] = kept
    return destination
