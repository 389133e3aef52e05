"""The terms' values and gradients over some dyads, as compiled loops.

Dyads come in *runs* (i, j), (i + 1, j + 1), ..., each a row of (first dyad, i, j, length). Along a
run both ends' parameters lie side by side in memory, so every inner loop is a vector operation.
Arrays of the dyads are [side, dyad]: side 0 is the tie from i to j, and side 1 its reverse.
A term's parameters are at the places ``at`` of x, and so are their derivatives in ``gradient``.
"""

from __future__ import annotations

import math

import numpy as np

from .._utils import Array, internal, vectorised


@vectorised
def add_regression(x: Array, at: Array, covariates: Array, out: Array) -> None:
    """η += β₀ + Σ_k β_k covariates[k], over flat arrays."""
    intercept = x[at[0]]
    for p in range(len(out)):
        out[p] += intercept
    for k in range(len(covariates)):
        slope = x[at[1 + k]]
        for p in range(len(out)):
            out[p] += slope * covariates[k, p]


@vectorised
def add_regression_gradient(
    at: Array, covariates: Array, derivatives: Array, gradient: Array
) -> None:
    for k in range(-1, len(covariates)):
        total = 0.0
        if k < 0:
            for p in range(len(derivatives)):
                total += derivatives[p]
        else:
            for p in range(len(derivatives)):
                total += covariates[k, p] * derivatives[p]
        gradient[at[1 + k]] += total


@vectorised
def add_effects(x: Array, at: Array, roles: int, centred: bool, runs: Array, out: Array) -> None:
    """η += each tie's sender's effect if ``roles`` has bit 0, and its receiver's if bit 1."""
    effects = _gather(x, at[None, :])[0]
    _centre(effects, centred)
    for side in range(len(out)):
        for role in range(2):
            for r in range(len(runs) if roles >> role & 1 else 0):
                p, node = runs[r, 0], runs[r, 1 + (side + role) % 2]
                for t in range(runs[r, 3]):
                    out[side, p + t] += effects[node + t]


@vectorised
def add_effects_gradient(
    at: Array, roles: int, centred: bool, runs: Array, derivatives: Array, gradient: Array
) -> None:
    sums = np.zeros(len(at))
    for side in range(len(derivatives)):
        for role in range(2):
            for r in range(len(runs) if roles >> role & 1 else 0):
                p, node = runs[r, 0], runs[r, 1 + (side + role) % 2]
                for t in range(runs[r, 3]):
                    sums[node + t] += derivatives[side, p + t]
    _centre(sums, centred)
    for node in range(len(at)):
        gradient[at[node]] += sums[node]


@vectorised
def add_products(x: Array, at: Array, signs: Array, runs: Array, out: Array) -> None:
    """η_ij += Σ_k s_k u_ik v_jk, for ``at`` [u or v, factor, node]."""
    left, right = _gather(x, at[0]), _gather(x, at[-1])
    for k in range(len(left)):
        sign = x[signs[k]]
        for side in range(len(out)):
            for r in range(len(runs)):
                p, i, j = runs[r, 0], runs[r, 1 + side], runs[r, 2 - side]
                for t in range(runs[r, 3]):
                    out[side, p + t] += sign * left[k, i + t] * right[k, j + t]


@vectorised
def add_products_gradient(
    x: Array, at: Array, signs: Array, runs: Array, derivatives: Array, gradient: Array
) -> None:
    left, right = _gather(x, at[0]), _gather(x, at[-1])
    for k in range(len(left)):
        by_left, by_right = np.zeros(at.shape[2]), np.zeros(at.shape[2])
        for side in range(len(derivatives)):
            for r in range(len(runs)):
                p, i, j = runs[r, 0], runs[r, 1 + side], runs[r, 2 - side]
                for t in range(runs[r, 3]):
                    by_left[i + t] += derivatives[side, p + t] * right[k, j + t]
                    by_right[j + t] += derivatives[side, p + t] * left[k, i + t]
        for node in range(len(by_left)):
            gradient[at[0, k, node]] += x[signs[k]] * by_left[node]
            gradient[at[-1, k, node]] += x[signs[k]] * by_right[node]


@vectorised
def subtract_distances(x: Array, at: Array, smoothing: int, runs: Array, out: Array) -> None:
    """η_ij -= d_ij = √(|z_i - z_j|² + ε²), for ``at`` [dimension, node]."""
    distances = distances_along(_gather(x, at), x[smoothing], runs, out.shape[1])
    for side in range(len(out)):
        for p in range(len(distances)):
            out[side, p] -= distances[p]


@vectorised
def add_distances_gradient(
    x: Array, at: Array, smoothing: int, runs: Array, derivatives: Array, gradient: Array
) -> None:
    """∂η_ij / ∂z_i = (z_j - z_i) / d_ij, and its opposite for z_j."""
    positions, last = _gather(x, at), len(derivatives) - 1
    weights = distances_along(positions, x[smoothing], runs, derivatives.shape[1])
    for p in range(len(weights)):
        weights[p] = (derivatives[0, p] + last * derivatives[last, p]) / (weights[p] + 1e-300)
    for k in range(len(positions)):
        of_first, of_second = np.zeros(at.shape[1]), np.zeros(at.shape[1])
        for r in range(len(runs)):
            p, i, j = runs[r, 0], runs[r, 1], runs[r, 2]
            for t in range(runs[r, 3]):
                along_axis = weights[p + t] * (positions[k, j + t] - positions[k, i + t])
                of_first[i + t] += along_axis
                of_second[j + t] += along_axis
        for node in range(len(of_first)):
            gradient[at[k, node]] += of_first[node] - of_second[node]


@vectorised
def distances_along(positions: Array, smoothing: float, runs: Array, n_dyads: int) -> Array:
    distances = np.zeros(n_dyads)
    for k in range(len(positions)):
        for r in range(len(runs)):
            p, i, j = runs[r, 0], runs[r, 1], runs[r, 2]
            for t in range(runs[r, 3]):
                gap = positions[k, i + t] - positions[k, j + t]
                distances[p + t] += gap * gap
    for p in range(n_dyads):
        distances[p] = math.sqrt(distances[p] + smoothing * smoothing)
    return distances


@internal
def _gather(x: Array, at: Array) -> Array:
    values = np.empty(at.shape)
    for k in range(len(at)):
        for node in range(at.shape[1]):
            values[k, node] = x[at[k, node]]
    return values


@internal
def _centre(values: Array, centred: bool) -> None:
    if centred:
        total = 0.0
        for value in values:
            total += value
        for node in range(len(values)):
            values[node] -= total / len(values)
