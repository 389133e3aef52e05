"""The terms of latent positions and factors. Their parameters are [node, dimension]."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from .._utils import Array, compiled
from ..families import Predictors
from ._pairs import Pairs
from ._terms import MEAN, Term


@dataclass(frozen=True, eq=False)
class Distance(Term):
    """-√(|z_i - z_j|² + ε²). Only a search for the mode, which kinks would stall, sets ε > 0."""

    at: Array
    smoothing: int  # the place of ε
    predictor: int = MEAN

    is_steady = False

    def add(self, x: Array, pairs: Pairs, predictors: Predictors) -> None:
        predictors.mean[:] -= _distances(x[self.at], x[self.smoothing], pairs.ends)

    def add_gradient(
        self, x: Array, pairs: Pairs, derivatives: Predictors, gradient: Array
    ) -> None:
        gradient[self.at] += _gradient_in_positions(
            x[self.at], x[self.smoothing], pairs.ends, derivatives.mean
        )

    def add_information(
        self, x: Array, pairs: Pairs, weights: Predictors, information: Array
    ) -> None:
        """Average over directions, since the whole configuration may turn."""
        n_nodes, n_dimensions = self.at.shape
        sums = np.bincount(pairs.ends.ravel(), np.tile(weights.mean.sum(axis=0), 2), n_nodes)
        information[self.at] += sums[:, None] / n_dimensions


@dataclass(frozen=True, eq=False)
class Factors(Term):
    """Σ_k s_k u_ik v_jk, for signs s. In an undirected network u is v."""

    at: Array  # [u or v, node, dimension]; of length 1 if undirected
    signs: Array
    predictor: int = MEAN

    is_steady = False

    def sides(self, x: Array) -> tuple[Array, Array]:
        """Return u times the signs, and v."""
        return x[..., self.at[0]] * x[..., None, self.signs], x[..., self.at[-1]]

    def add(self, x: Array, pairs: Pairs, predictors: Predictors) -> None:
        _add_products(*self.sides(x), pairs.ends, predictors.mean)

    def add_gradient(
        self, x: Array, pairs: Pairs, derivatives: Predictors, gradient: Array
    ) -> None:
        by_left, by_right = _gradient_in_factors(*self.sides(x), pairs.ends, derivatives.mean)
        gradient[self.at[0]] += by_left * x[self.signs]
        gradient[self.at[-1]] += by_right

    def add_information(
        self, x: Array, pairs: Pairs, weights: Predictors, information: Array
    ) -> None:
        left, right = self.sides(x)
        by_left, by_right = _gradient_in_factors(left**2, right**2, pairs.ends, weights.mean)
        information[self.at[0]] += by_left
        information[self.at[-1]] += by_right


@compiled
def _distances(positions: Array, smoothing: float, ends: Array) -> Array:
    distances = np.empty(ends.shape[1])
    for p in range(len(distances)):
        square = smoothing**2
        for k in range(positions.shape[1]):
            square += (positions[ends[0, p], k] - positions[ends[1, p], k]) ** 2
        distances[p] = math.sqrt(square)
    return distances


@compiled
def _gradient_in_positions(
    positions: Array, smoothing: float, ends: Array, derivatives: Array
) -> Array:
    gradient, distances = np.zeros_like(positions), _distances(positions, smoothing, ends)
    for p in range(len(distances)):
        i, j, derivative = ends[0, p], ends[1, p], 0.0
        for side in range(len(derivatives)):
            derivative += derivatives[side, p]
        derivative /= distances[p] + 1e-300
        for k in range(positions.shape[1]):
            along_axis = derivative * (positions[j, k] - positions[i, k])
            gradient[i, k] += along_axis
            gradient[j, k] -= along_axis
    return gradient


@compiled
def _add_products(left: Array, right: Array, ends: Array, means: Array) -> None:
    for side in range(len(means)):
        for p in range(ends.shape[1]):
            for k in range(left.shape[1]):
                means[side, p] += left[ends[side, p], k] * right[ends[1 - side, p], k]


@compiled
def _gradient_in_factors(
    left: Array, right: Array, ends: Array, derivatives: Array
) -> tuple[Array, Array]:
    by_left, by_right = np.zeros_like(left), np.zeros_like(right)
    for side in range(len(derivatives)):
        for p in range(ends.shape[1]):
            i, j = ends[side, p], ends[1 - side, p]
            for k in range(left.shape[1]):
                by_left[i, k] += derivatives[side, p] * right[j, k]
                by_right[j, k] += derivatives[side, p] * left[i, k]
    return by_left, by_right
