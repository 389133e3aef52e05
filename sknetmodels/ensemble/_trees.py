"""Gradient boosting of the log loss, by trees that make one cut on each level.

scikit-learn's histogram boosting cannot start from given log odds, and its pickles are tied to its
version. These trees are three arrays.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._utils import Array, compiled

_N_BINS, _DEPTH = 48, 4
_RATE, _PENALTY, _LARGEST_STEP = 0.06, 8.0, 3.0
_ROW_SHARE, _COLUMN_SHARE = 0.6, 0.35  # of each tree, and of each level


class Trees(NamedTuple):
    columns: Array  # [tree, level]
    cuts: Array
    leaves: Array  # [tree, leaf]

    @classmethod
    def grown(
        cls,
        values: Array,
        ties: Array,
        weights: Array,
        start: Array,
        n_trees: int,
        rng: np.random.Generator,
    ) -> Trees:
        """Fit what is to be added to the log odds at the ``start``."""
        # Half of the cuts divide the ties, which in a sparse network lie in the others' tail.
        levels = np.arange(1, _N_BINS // 2 + 1) / (_N_BINS // 2 + 1)
        edges = [np.quantile(values[ties == k], levels, axis=0, method="lower") for k in (0, 1)]
        cuts = np.sort(np.vstack(edges), axis=0).T
        bins = np.array([np.searchsorted(*x) for x in zip(cuts, values.T, strict=True)], np.uint8)
        arrays = (np.array(x, dtype=float) for x in (ties, weights, start))
        columns, places, leaves = _grow(bins, *arrays, n_trees, rng)
        return cls(columns, cuts[columns, places], leaves)

    def log_odds(self, values: Array) -> Array:
        return _add_up(*(np.require(x, None, ["C", "W"]) for x in (*self, values.T)))


@compiled
def _grow(
    bins: Array,
    ties: Array,
    weights: Array,
    log_odds: Array,
    n_trees: int,
    rng: np.random.Generator,
) -> tuple[Array, Array, Array]:
    """A leaf takes the Newton step G / (H + λ), and a cut maximises Σ G² / (H + λ)."""
    n_columns, n_rows = bins.shape
    columns, places = np.zeros((n_trees, _DEPTH), np.int64), np.zeros((n_trees, _DEPTH), np.int64)
    leaves, at = np.zeros((n_trees, 1 << _DEPTH)), np.zeros(n_rows, np.uint8)
    rows, gradients, curvatures = np.zeros(n_rows, np.uint32), np.zeros(n_rows), np.zeros(n_rows)
    for tree in range(n_trees):
        size, at[:] = 0, 0
        for row in range(n_rows):
            if rng.random() < _ROW_SHARE:
                mean = 1 / (1 + math.exp(-log_odds[row]))
                rows[size], gradients[size] = row, weights[row] * (ties[row] - mean)
                curvatures[size] = weights[row] * mean * (1 - mean)
                size += 1
        for level in range(_DEPTH):
            best, certain = -1.0, int(rng.random() * n_columns)
            for column in range(n_columns):
                if column != certain and rng.random() > _COLUMN_SHARE:
                    continue
                sums, gains = np.zeros((1 << level, _N_BINS + 1, 2)), np.zeros(_N_BINS)
                for k in range(size):
                    leaf, place = at[rows[k]], bins[column, rows[k]]
                    sums[leaf, place, 0] += gradients[k]
                    sums[leaf, place, 1] += curvatures[k]
                for own in sums:
                    below, above = (0.0, _PENALTY), (own[:, 0].sum(), own[:, 1].sum() + _PENALTY)
                    for place in range(_N_BINS):
                        below = below[0] + own[place, 0], below[1] + own[place, 1]
                        above = above[0] - own[place, 0], above[1] - own[place, 1]
                        gains[place] += below[0] ** 2 / below[1] + above[0] ** 2 / above[1]
                if gains.max() > best:
                    best, columns[tree, level], places[tree, level] = (
                        gains.max(),
                        column,
                        gains.argmax(),
                    )
            column, place = columns[tree, level], places[tree, level]
            for row in range(n_rows):
                at[row] = 2 * at[row] + (bins[column, row] > place)
        totals = np.full(1 << _DEPTH, _PENALTY)
        for k in range(size):
            leaves[tree, at[rows[k]]] += gradients[k]
            totals[at[rows[k]]] += curvatures[k]
        for leaf in range(1 << _DEPTH):
            leaves[tree, leaf] = _RATE * max(
                -_LARGEST_STEP, min(leaves[tree, leaf] / totals[leaf], _LARGEST_STEP)
            )
        for row in range(n_rows):
            log_odds[row] += leaves[tree, at[row]]
    return columns, places, leaves


@compiled
def _add_up(columns: Array, cuts: Array, leaves: Array, values: Array) -> Array:
    """``values`` are [column, row]."""
    sums, at = np.zeros(values.shape[1]), np.zeros(values.shape[1], np.uint8)
    for tree in range(len(leaves)):
        at[:] = 0
        for level in range(columns.shape[1]):
            own, cut = values[columns[tree, level]], cuts[tree, level]
            for row in range(len(at)):
                at[row] = 2 * at[row] + (own[row] > cut)
        for row in range(len(at)):
            sums[row] += leaves[tree, at[row]]
    return sums
