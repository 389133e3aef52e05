"""Compiled moves over partitions: single nodes, annealed, and greedy merges of blocks.

A partition is scored with its block parameters profiled out, as

    ½ Σ_kl cell_score(cells[:, k, l]) + Σ_k n_k log n_k,

where ``cells[c, k, l]`` sums statistic c over the nodes of block k and their partners in block l.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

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


@compiled
def _tabulate(objective: Objective, labels: Array, n_blocks: int) -> _Table:
    statistics, scales = objective.statistics, objective.scales
    n_groups, n_statistics, n_nodes = len(statistics.table), len(statistics.mirror), len(labels)
    totals = np.zeros((n_statistics, n_groups, n_blocks))
    reach = np.zeros((n_statistics, n_groups, n_blocks))
    cells, sizes = np.zeros((n_statistics, n_blocks, n_blocks)), np.zeros(n_blocks)
    for node in range(n_nodes):
        block = labels[node]
        sizes[block] += 1
        for c in range(n_statistics):
            totals[c, statistics.groups[node], block] += scales[c, node]
            _add_stored(objective, c, node, labels, cells[c, block])
    for c in range(n_statistics):
        for group in range(n_groups if statistics.spans[c] else 0):
            for other in range(n_groups):
                if statistics.table[group, other]:
                    for k in range(n_blocks):
                        reach[c, group, k] += totals[statistics.mirror[c], other, k]
            for block in range(n_blocks):
                for k in range(n_blocks):
                    cells[c, block, k] += totals[c, group, block] * reach[c, group, k]
    scores, room = np.zeros((n_blocks, n_blocks)), workspace(n_statistics, n_blocks)
    for block in range(n_blocks):
        _rescore(objective, cells, block, room, scores)
    return _Table(cells, scores, sizes, reach)


@internal
def _score(objective: Objective, room: tuple[Array, Array]) -> None:
    score_cells(
        room[0], objective.statistics.exposure, objective.code, objective.dispersion, room[1]
    )


@compiled
def _rescore(
    objective: Objective, cells: Array, block: int, room: tuple[Array, Array], scores: Array
) -> None:
    for c in range(len(cells)):
        for k in range(len(scores)):
            room[0][c, k] = cells[c, block, k]
    _score(objective, room)
    for k in range(len(scores)):
        scores[block, k] = scores[k, block] = room[1][k]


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
    statistics: SufficientStatistics, node: int, labels: Array, n_blocks: int, draw: float
) -> int:
    """Return the block of a neighbour, of a neighbour's neighbour, or any block."""
    kind, draw = _pick(draw, 20)
    n_nodes, indptr, n_sides = len(labels), statistics.indptr, len(statistics.exposure)
    for _ in range(1 if kind < 11 else 2):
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
    statistics, code, dispersion = objective.statistics, objective.code, objective.dispersion
    mirror, exposure, n_statistics = statistics.mirror, statistics.exposure, len(statistics.mirror)
    cells, scores, sizes, reach = _tabulate(objective, labels, n_blocks)
    sums = np.zeros((n_statistics, n_blocks))
    rows, row_scores = workspace(n_statistics, 2 * n_blocks)  # the old block's, then the new one's
    shift = np.uint64(n_blocks)
    for temperature in temperatures:
        for node in movable:
            old = np.uint64(labels[node])
            new = np.uint64(_propose(statistics, node, labels, n_blocks, rng.random()))
            if new == old or sizes[old] == 1:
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


@internal
def _merge_gain(
    objective: Objective, table: _Table, a: int, b: int, room: tuple[Array, Array]
) -> float:
    cells, scores, sizes, _ = table
    for c in range(len(cells)):
        for k in range(len(sizes)):
            room[0][c, k] = cells[c, a, k] + cells[c, b, k]
        room[0][c, a] += room[0][c, b]
    _score(objective, room)
    gain = objective.size_weight * (xlogx(sizes[a] + sizes[b]) - xlogx(sizes[a]) - xlogx(sizes[b]))
    for k in range(len(sizes)):
        if k != a and k != b and sizes[k] > 0:
            gain += room[1][k] - scores[a, k] - scores[b, k]
    return gain + (room[1][a] - scores[a, a] - scores[b, b]) / 2 - scores[a, b]


@compiled
def _count_block(
    objective: Objective,
    table: _Table,
    block: int,
    sign: float,
    room: tuple[Array, Array],
    gains: Array,
) -> None:
    """Add to the gain of each pair, or take from it, the part due to its cells with one block."""
    cells, scores, sizes, _ = table
    for a in range(len(sizes)):
        if sizes[a] > 0:
            for c in range(len(cells)):
                for b in range(len(sizes)):
                    room[0][c, b] = cells[c, block, a] + cells[c, block, b]
            _score(objective, room)
            for b in range(len(sizes)):
                gains[a, b] += sign * (room[1][b] - scores[block, a] - scores[block, b])


@compiled
def _set_gains(objective: Objective, table: _Table, gains: Array, block: int) -> None:
    """Refresh the finite gains of one block's pairs, or of all pairs if ``block`` is negative."""
    room = workspace(len(table.cells), len(gains))
    for b in range(len(gains)):
        for a in range(b):
            if gains[a, b] > -np.inf and (block < 0 or block in (a, b)):
                gains[a, b] = _merge_gain(objective, table, a, b, room)


def _with_gains(objective: Objective, labels: Array, n_blocks: int) -> tuple[_Table, Array]:
    table, gains = _tabulate(objective, labels, n_blocks), np.zeros((n_blocks, n_blocks))
    gains[np.tri(n_blocks, dtype=bool)] = -np.inf
    _set_gains(objective, table, gains, -1)
    return table, gains


def merge_gains(objective: Objective, labels: Array, n_blocks: int) -> Array:
    """Return what merging blocks a < b would add to the score; -inf elsewhere."""
    return _with_gains(objective, labels, n_blocks)[1]


def merge(objective: Objective, labels: Array, n_blocks: int, n_left: int, n_named: int) -> Array:
    """Merge the best pair of blocks until ``n_left`` remain, and return where each block went.

    A pair keeps its lower number, and no two of the first ``n_named`` blocks are merged.
    """
    table, gains = _with_gains(objective, labels, n_blocks)
    cells, scores, sizes, _ = table
    room, destination = workspace(len(cells), n_blocks), np.arange(n_blocks)
    gains[:, :n_named] = -np.inf
    for _ in range(n_blocks - n_left):
        kept, lost = divmod(int(gains.argmax()), n_blocks)
        gains[lost, :] = gains[:, lost] = -np.inf
        # For other pairs only the cells with the two merged blocks change.
        _count_block(objective, table, kept, -1.0, room, gains)
        _count_block(objective, table, lost, -1.0, room, gains)
        cells[:, kept] += cells[:, lost]
        cells[:, :, kept] += cells[:, :, lost]
        sizes[kept], sizes[lost] = sizes[kept] + sizes[lost], 0
        _rescore(objective, cells, kept, room, scores)
        _count_block(objective, table, kept, 1.0, room, gains)
        _set_gains(objective, table, gains, kept)
        destination[destination == lost] = kept
    return destination
