"""Gibbs sweeps over the blocks of a log-linear model, with a dense matrix of offsets.

On side 0 node i sends, with rate  offsets[0, i, j] · exp(effects[0, i] + cells[z_i, z_j] +
effects[-1, j]); side 1, if there is one, is the same for what it receives. The rate is the mean of
a count, or the odds of a binary tie. An unobserved tie has offset zero.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..._utils import Array, compiled, vectorised
from .._partition import SufficientStatistics, draw_block


class State(NamedTuple):
    statistics: SufficientStatistics
    offsets: Array
    counts: bool
    has_effects: bool
    cell_precision: float  # of the normal prior
    precision: float  # likewise, of the effects
    labels: Array
    modes: Array  # of the blocks
    cells: Array
    effects: Array


@compiled
def anneal(state: State, movable: Array, temperatures: Array, rng: np.random.Generator) -> None:
    """Draw each node's block with its effects refitted to it, then step the cells; in place."""
    for temperature in temperatures:
        sweep(state, movable, temperature, rng)
        _step_cells(state)


@compiled
def sweep(
    state: State, movable: Array, temperature: float, rng: np.random.Generator
) -> tuple[int, Array, Array]:
    """Return how many nodes moved, their gains in each block, and their effects there."""
    labels, n_blocks, n_sides = state.labels, len(state.cells), len(state.offsets)
    sizes, n_moved = np.bincount(labels, None, n_blocks), 0
    partners = np.empty((n_sides, n_blocks, len(labels)))
    for node in range(len(labels)):
        _set_partner(state, node, partners)
    gains, effects = (
        np.full((len(labels), n_blocks), -np.inf),
        np.zeros((n_sides, len(labels), n_blocks)),
    )
    for node in movable:
        own = labels[node]
        if sizes[own] == 1:  # no block is emptied
            continue
        sizes[own] -= 1
        gains[node] = np.where(state.modes == state.modes[own], np.log(sizes), -np.inf)
        for side in range(n_sides):
            _add_gains(state, side, node, partners[side], gains[node], effects[side, node])
        labels[node] = draw_block(gains[node], own, temperature, rng)
        sizes[labels[node]] += 1
        n_moved += labels[node] != own
        state.effects[:, node] = effects[:, node, labels[node]]
        _set_partner(state, node, partners)
    return n_moved, gains, effects


@compiled
def _set_partner(state: State, node: int, partners: Array) -> None:
    """Set the factor that ``node`` brings to a tie with each block."""
    block = state.labels[node]
    for k in range(len(state.cells)):
        partners[0, k, node] = math.exp(state.cells[k, block] + state.effects[-1, node])
        if len(partners) > 1:
            partners[1, k, node] = math.exp(state.cells[block, k] + state.effects[0, node])


@compiled
def _add_gains(
    state: State, side: int, node: int, partners: Array, gains: Array, effects: Array
) -> None:
    statistics, offsets, degree = state.statistics, state.offsets[side, node], 0.0
    row = side * len(offsets) + node
    for p in range(statistics.indptr[row], statistics.indptr[row + 1]):
        block = state.labels[statistics.partners[p]]
        degree += statistics.values[p]
        for k in range(len(gains)):
            cell = state.cells[block, k] if side else state.cells[k, block]
            gains[k] += statistics.values[p] * cell

    own, current = _dot(offsets, partners[state.labels[node]]), state.effects[side, node]
    for k in range(len(gains)):
        if gains[k] == -np.inf:  # a block of the other mode
            continue
        exposure, effect = _dot(offsets, partners[k]), current
        if state.has_effects and exposure > 0 and own > 0:
            effect += math.log(own / exposure) * degree / (degree + state.precision)
        for _ in range(20):
            rate = math.exp(effect)
            if state.counts:
                normaliser = mean = variance = rate * exposure
            else:
                normaliser, mean, variance = _binary_sums(rate, offsets, partners[k])
            value = degree * effect - normaliser - state.precision * effect**2 / 2
            if not state.has_effects:
                break
            gradient = degree - mean - state.precision * effect
            step = gradient / (variance + state.precision)
            effect += min(max(step, -1.0), 1.0)
            if abs(step) < 0.1:
                value += gradient * step / 2
                break
        gains[k] += value
        effects[k] = effect


@vectorised
def _dot(first: Array, second: Array) -> float:
    total = 0.0
    for j in range(len(first)):
        total += first[j] * second[j]
    return total


@vectorised
def _binary_sums(rate: float, offsets: Array, partners: Array) -> tuple[float, float, float]:
    """Return Σ log(1 + odds), Σ p and Σ p (1 - p). A product saves all logs but one."""
    product, mean, variance = 1.0, 0.0, 0.0
    for j in range(len(offsets)):
        odds = rate * offsets[j] * partners[j]
        absent = 1 / (1 + odds)
        product *= 1 + odds
        mean += odds * absent
        variance += odds * absent * absent
    if product < 1e300:
        return math.log(product), mean, variance
    return np.log1p(rate * offsets * partners).sum(), mean, variance


@compiled
def _step_cells(state: State) -> None:
    """Take a Newton step in each cell."""
    statistics, labels, cells = state.statistics, state.labels, state.cells
    gradients, curvatures = np.zeros_like(cells), np.zeros_like(cells)
    factors, receiving = np.exp(cells), np.exp(state.effects[-1])
    for i in range(len(labels)):
        k, sending = labels[i], math.exp(state.effects[0, i])
        for p in range(statistics.indptr[i], statistics.indptr[i + 1]):
            gradients[k, labels[statistics.partners[p]]] += statistics.values[p]
        for j in range(len(labels)):
            rate = sending * state.offsets[0, i, j] * receiving[j] * factors[k, labels[j]]
            absent = 1.0 if state.counts else 1 / (1 + rate)
            gradients[k, labels[j]] -= rate * absent
            curvatures[k, labels[j]] += rate * absent * absent
    restoring = state.cell_precision * (cells - cells.mean())
    steps = (gradients - restoring) / (curvatures + state.cell_precision)
    cells += np.minimum(np.maximum(steps, -1.0), 1.0)
