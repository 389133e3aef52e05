"""The sampler. The latent ties are integrated out throughout. Each iteration

1. lets every prior draw its own parameters,
2. draws along the ridges, on which the likelihood is flat,
3. tries each move, which changes a prior's parameters together with the values under it, and
4. moves all coefficients, effects and latent variables at once, by Hamiltonian Monte Carlo.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import linalg

from .._inference import MarkovChain
from .._utils import Array, spawn_seeds
from ._mode import Mode
from ._model import Likelihood, Model
from ._priors import Quadratic

_ACCEPTANCE, _OF_MOVES, _MOST_STEPS = 0.8, 0.44, 100
# The length of a trajectory. A quarter turn gives an independent draw where the metric is right.
_QUARTER_TURN, _LONG_WAY = np.pi / 2, 4.5


class Metric:
    """The likelihood's curvature: in full for steady terms, and its diagonal for the others."""

    def __init__(self, likelihood: Likelihood, x: Array) -> None:
        model = likelihood.model
        self.steady, self.loose = model.places(True), model.places(False)
        self.diagonal, gradient = likelihood.information(x), likelihood(x)[1]
        scales = np.sqrt(self.diagonal + model.quadratic(x).diagonal)[self.steady]
        hessian = np.empty((len(scales),) * 2)
        for row, place, scale in zip(hessian, self.steady, scales, strict=True):
            shifted = x.copy()
            shifted[place] += 1e-3 / scale
            row[:] = (gradient - likelihood(shifted)[1])[self.steady] / scales * 1e3
        curvatures, axes = np.linalg.eigh(hessian + hessian.T)
        axes *= scales[:, None]
        self.full = axes * (abs(curvatures) / 2 + 1e-10) @ axes.T

    def under(
        self, quadratic: Quadratic, rng: np.random.Generator
    ) -> tuple[Array, Callable[[Array], Array]]:
        """Add the prior's precision; return a momentum, and the map from momenta to velocities."""
        steady, loose, size = self.steady, self.loose, len(quadratic.centre)
        mass, own, ranks = self.full.copy(), np.arange(len(steady)), np.zeros(size, dtype=int)
        ranks[steady] = own
        mass[own, own] += quadratic.diagonal[steady]
        mass[own, ranks[quadratic.partners[steady]]] += quadratic.cross[steady]
        root = linalg.cholesky(mass, check_finite=False)
        masses, momentum = (self.diagonal + quadratic.diagonal)[loose], np.zeros(size)
        momentum[steady] = rng.standard_normal(len(steady)) @ root
        momentum[loose] = rng.standard_normal(len(loose)) * np.sqrt(masses)

        def velocity(momentum: Array) -> Array:
            velocities = np.zeros(size)
            velocities[steady] = linalg.lapack.dpotrs(root, momentum[steady])[0]
            velocities[loose] = momentum[loose] / masses
            return velocities

        return momentum, velocity


class Chain(MarkovChain):
    target: Likelihood

    def __init__(
        self, likelihood: Likelihood, x: Array, rng: np.random.Generator, metric: Metric
    ) -> None:
        self.rng, self.metric = rng, metric
        self.inverse_temperature = 1.0  # the power of the likelihood
        # The size of each move, and last that of a leapfrog step.
        self.steps = np.append(np.full(len(likelihood.model.moves), 0.2), 0.3)
        self.restart(likelihood, x)

    @property
    def model(self) -> Model:
        return self.target.model

    def restart(self, likelihood: Likelihood, x: Array) -> None:
        self.target, self.x = likelihood, x.copy()
        self.value, self.gradient = likelihood(x)

    def iterate(self) -> Array:
        """Return the chance of acceptance of each move, and of the trajectory."""
        for prior in self.model.priors:
            prior.update(self.x, self.rng)
        self.x = self.model.slide(self.x, self.model.quadratic(self.x), self.rng)
        with np.errstate(all="ignore"):
            return np.array([*map(self._try_move, range(len(self.model.moves))), self._travel()])

    def draw(self) -> tuple[Array, float]:
        """Return x and its log-likelihood."""
        self.iterate()
        return self.x.copy(), self.value

    def warm_up(self, n_iter: int, tick: Callable[[], Any]) -> None:
        """Anneal, which also spreads the chains out; then fit the metric and the steps."""
        targets, history = np.append(np.full(len(self.steps) - 1, _OF_MOVES), _ACCEPTANCE), []
        for turn in range(n_iter):
            self.inverse_temperature = min(1.0, 0.6 + 0.4 * turn / (n_iter / 4))
            if turn == n_iter // 2:
                self.metric = Metric(self.target, self.x)
            rate = 1.5 / np.sqrt(1 + turn % max(n_iter // 2, 1))
            self.steps = np.minimum(self.steps * np.exp(rate * (self.iterate() - targets)), 3)
            history.append(np.log(self.steps))
            tick()
        self.inverse_temperature, self.steps = (
            1.0,
            np.exp(np.mean(history[-(n_iter // 4 + 1) :], axis=0)),
        )

    def _try_move(self, number: int) -> float:
        step = self.steps[number] * self.rng.standard_normal()
        x, log_ratio = self.model.moves[number](self.x, step)
        value, gradient = self.target(x)
        return self._decide(x, value, gradient, log_ratio)

    def _travel(self) -> float:
        quadratic, rng = self.model.quadratic(self.x), self.rng
        momentum, velocity = self.metric.under(quadratic, rng)

        def energy(x: Array) -> float:
            gaps = x - quadratic.centre
            return float(gaps @ quadratic.times(gaps) + momentum @ velocity(momentum)) / 2

        length = (_LONG_WAY if len(self.metric.loose) else _QUARTER_TURN) * rng.uniform(0.6, 1.4)
        n_steps = int(np.ceil(length / self.steps[-1]))
        step_size = self.steps[-1] * rng.uniform(0.7, 1.1)
        x, value, gradient, before = self.x, self.value, self.gradient, energy(self.x)
        force = self.inverse_temperature * gradient - quadratic.times(x - quadratic.centre)
        for _ in range(min(n_steps, _MOST_STEPS)):
            momentum += step_size / 2 * force
            x = x + step_size * velocity(momentum)
            value, gradient = self.target(x)
            if not np.isfinite(value):
                return 0.0
            force = self.inverse_temperature * gradient - quadratic.times(x - quadratic.centre)
            momentum += step_size / 2 * force
        return self._decide(x, value, gradient, before - energy(x))

    def _decide(self, x: Array, value: float, gradient: Array, log_ratio: float) -> float:
        log_ratio += self.inverse_temperature * (value - self.value)
        chance = float(np.exp(min(log_ratio, 0))) if np.isfinite(log_ratio + gradient.sum()) else 0
        if self.rng.random() < chance:
            self.x, self.value, self.gradient = x, value, gradient
        return chance


def start_chains(
    likelihood: Likelihood, mode: Mode, n_chains: int, rng: np.random.Generator
) -> list[Chain]:
    start, seeds = mode.x + mode.shifts[0], spawn_seeds(rng, n_chains)
    if likelihood.model.distance:
        start[likelihood.model.distance.smoothing] = 0
    metric = Metric(likelihood, start)
    return [Chain(likelihood, start, np.random.default_rng(seed), metric) for seed in seeds]
