"""Propose births where the dyad-independent terms make ties likely.

In a sparse network with homophily, most random pairs are hopeless. Nodes are put in classes by the
covariates that the terms read, and pairs of classes are proposed by their odds. Any such choice
leaves the sampler exact.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._utils import Array, as_positions, compiled, entries
from ..terms import Context, Formula, Ties
from ._conditionals import changes_by_state

_MOST_CLASSES, _QUANTILES, _MOST_CELLS = 256, 6, 4_000_000
_UNIFORM_SHARE = 0.05


class StrataAddresses(NamedTuple):
    n_classes: int  # 0 if there are no strata
    classes: int = 0  # of each node
    starts: int = 0  # of each class in `members`
    members: int = 0
    cells: int = 0  # for each pair of classes: Walker's threshold and alias, and one pair's chance


class Strata:
    def __init__(self, formula: Formula, typical_tie: float) -> None:
        context, self._directed = formula.context, formula.context.directed
        self._classes, self._n_modes = _classes(formula), 1 + context.two_mode
        self._members = np.argsort(self._classes, kind="stable")
        self._sizes = np.bincount(self._classes)
        self._starts = np.concatenate([[0], np.cumsum(self._sizes)])
        # The first and the last member stand for a class, so that a pair within it is two nodes.
        firsts, lasts = self._members[self._starts[:-1]], self._members[self._starts[1:] - 1]
        rows, columns = as_positions(np.repeat(firsts, len(lasts)), np.tile(lasts, len(firsts)))
        self._apart, state = context._possible.contains(rows, columns), formula.state(Ties.none())
        self._n_pairs = _count_pairs(context, self._classes, self._sizes)
        # Where the pair that stands for two classes is a structural zero, they get typical odds.
        self._unknown = ~self._apart & (self._n_pairs > 0) & context._has_zeros
        pairs, values = (rows[self._apart], columns[self._apart]), np.array([typical_tie])
        changes = changes_by_state(
            state.handle, formula.handle, *pairs, values, False, formula.size
        )
        self._changes = changes * (formula.trait("depends_on") == "tie")

    def tuned(self, eta: Array) -> StrataAddresses:
        n_classes = len(self._sizes)
        if n_classes == self._n_modes or not self._apart.any():
            return StrataAddresses(0)
        gains, odds = self._changes @ eta, np.zeros(n_classes**2)
        # Beyond even odds, more proposals would only meet ties that are there already.
        odds[self._apart] = np.exp(np.minimum(gains - min(gains.max(), 0), 0))
        odds[self._unknown] = odds[self._apart].mean()
        if not self._directed:
            odds += odds.reshape(n_classes, n_classes).T.flatten()
        n_pairs = self._n_pairs
        chances = (1 - _UNIFORM_SHARE) * odds / (odds @ n_pairs) + _UNIFORM_SHARE / n_pairs.sum()
        self._cells = np.column_stack([*_alias(chances * n_pairs), chances * (2 - self._directed)])
        arrays = self._classes, self._starts, self._members, self._cells
        return StrataAddresses(n_classes, *(int(array.ctypes.data) for array in arrays))


def _count_pairs(context: Context, classes: Array, sizes: Array) -> Array:
    """Return how many ordered pairs can be drawn from each two classes.

    A draw is repeated until it is possible, but for a plain network's self-loops, which count.
    """
    counts, possible = np.outer(sizes, sizes), context._possible
    groups = possible.row_groups[np.unique(classes, return_index=True)[1]]
    counts *= possible.table[np.ix_(groups, groups)]
    if context._has_zeros:
        rows, columns, _ = entries(possible.exceptions)
        np.subtract.at(counts, (classes[rows], classes[columns]), 1)
    return counts.ravel()


def _classes(formula: Formula) -> Array:
    most = min(_MOST_CLASSES, int(np.sqrt(_MOST_CELLS / formula.size)))
    classes = formula.context.modes - 1
    for part in formula.parts:
        values = part.statistics.node_values
        if values is None:
            continue
        quantiles = np.quantile(values, np.arange(1, _QUANTILES) / _QUANTILES)
        for codes in (values, np.searchsorted(quantiles, values)):
            finer = np.unique(np.column_stack([classes, codes]), axis=0, return_inverse=True)[1]
            if finer.max() < most:
                classes = finer.ravel().astype(np.int64)
                break
    return classes


def _alias(probabilities: Array) -> tuple[Array, Array]:
    """Return Walker's table: a cell picked evenly is kept below its threshold, or else aliased."""
    size = len(probabilities)
    thresholds, aliases = probabilities * size, np.arange(size, dtype=float)
    _pair_off(thresholds, aliases, np.empty(size, dtype=np.int64))
    return thresholds, aliases


@compiled
def _pair_off(thresholds: Array, aliases: Array, stack: Array) -> None:
    n_small = 0
    size = first_large = len(thresholds)
    for cell in range(size):
        if thresholds[cell] < 1:
            stack[n_small], n_small = cell, n_small + 1
        else:
            first_large -= 1
            stack[first_large] = cell
    while n_small > 0 and first_large < size:
        small, large = stack[n_small - 1], stack[first_large]
        aliases[small] = large
        thresholds[large] -= 1 - thresholds[small]
        if thresholds[large] < 1:
            stack[n_small - 1], first_large = large, first_large + 1
        else:
            n_small -= 1
