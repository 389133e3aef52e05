"""The sampler. The latent ties are integrated out throughout. Each iteration

1. lets every prior draw its own parameters,
2. draws along the ridges, on which the likelihood is flat,
3. tries each move, which changes a prior's parameters together with the values under it, and
4. moves all coefficients, effects and latent variables at once, by Hamiltonian Monte Carlo.

Where a table can stand in for the likelihood, steps 3 and 4 use it, in an order that a coin
reverses. Together they are then a reversible proposal, which the true likelihood accepts or refuses
(Liu 2001, section 9.4.3).
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from .._inference import MarkovChain
from .._utils import Array, spawn_seeds
from ._metric import Metric, leapfrog
from ._mode import Mode
from ._model import Likelihood, Model

_ACCEPTANCE, _OF_MOVES, _MOST_STEPS = 0.8, 0.44, 100
_STUCK = 0.01  # a step size
_DIVERGED = 100  # a fall of the log-likelihood, beyond one for each parameter
# A quarter turn, π/2, gives an independent draw where the metric is right. Latent terms need longer
# trajectories, and positions the longest, since groups of them must pass around each other.
_STEADY_LENGTH, _LENGTH_OF_FACTORS, _LENGTH_OF_POSITIONS = 1.9, 3.5, 4.5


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

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"_quick": None}

    @property
    def model(self) -> Model:
        return self.target.model

    def restart(self, likelihood: Likelihood, x: Array) -> None:
        self.target, self.x = likelihood, x.copy()
        self._quick: Likelihood | None = likelihood.tabulated(least_density=4)
        self._table = self._quick.table
        self.value, self.gradient = self._evaluate(x)
        self._error: float | None = None  # the true log-likelihood less the table's

    def iterate(self, corrected: bool = True) -> Array:
        """Return the chance of acceptance of each move, and of the trajectory."""
        model, rng = self.model, self.rng
        for prior in model.priors:
            prior.update(self.x, rng)
        self.x = model.slide(self.x, model.quadratic(self.x), rng, side=int(rng.random() < 0.5))
        chances = np.zeros(len(self.steps))
        with np.errstate(all="ignore"):
            if model.factors:  # whose gradient a slide changes
                self.value, self.gradient = self._evaluate(self.x)
            before = self.x, self.value, self.gradient
            for number in range(len(self.steps))[:: 1 if rng.random() < 0.5 else -1]:
                is_move = number < len(model.moves)
                chances[number] = self._try_move(number) if is_move else self._travel()
            if corrected and self._table:
                self._correct(*before)
        return chances

    def _correct(self, x: Array, value: float, gradient: Array) -> None:
        """Go back to x unless the true likelihood accepts where the table has led."""
        if self._error is None:
            self._error = self.target.value(x) - value
        error = self.target.value(self.x) - self.value
        if -self.rng.exponential() < error - self._error:
            self._error = error
        else:
            self.x, self.value, self.gradient = x, value, gradient

    def draw(self) -> tuple[Array, float]:
        """Return x and its log-likelihood."""
        self.iterate()
        return self.x.copy(), self.value + (self._error or 0.0)

    def warm_up(self, n_iter: int, tick: Callable[[], Any]) -> None:
        """Anneal, which also spreads the chains out; then fit the metric and the steps."""
        targets, history = np.append(np.full(len(self.steps) - 1, _OF_MOVES), _ACCEPTANCE), []
        for turn in range(n_iter):
            self.inverse_temperature = min(1.0, 0.6 + 0.4 * turn / (n_iter / 4))
            if turn == n_iter // 2:
                self.metric = Metric(self.target, self.x)
            rate = 1.5 / np.sqrt(1 + turn % max(n_iter // 2, 1))
            surplus = self.iterate(corrected=False) - targets
            self.steps = np.minimum(self.steps * np.exp(rate * surplus), 3)
            if self._table and self.steps[-1] < _STUCK:  # as at a seam between the table's series
                self._table, self._quick, self.steps[-1] = None, self.target, 10 * _STUCK
                self.value, self.gradient = self._evaluate(self.x)
            history.append(np.log(self.steps))
            tick()
        self.inverse_temperature, self.steps = (
            1.0,
            np.exp(np.mean(history[-(n_iter // 4 + 1) :], axis=0)),
        )

    def _try_move(self, number: int) -> float:
        step = self.steps[number] * self.rng.standard_normal()
        x, log_ratio = self.model.moves[number](self.x, step)
        return self._decide(x, *self._evaluate(x), log_ratio)

    def _evaluate(self, x: Array) -> tuple[float, Array]:
        if self._quick is None:
            self._quick = replace(self.target, table=self._table)
        gradient = np.zeros(len(x))
        return self._quick.add_gradient(x, gradient), gradient

    def _travel(self) -> float:
        prior, rng = self.model.quadratic(self.x), self.rng
        mass, momentum = self.metric.under(prior, rng)
        length = _LENGTH_OF_FACTORS if self.model.factors else _STEADY_LENGTH
        length = (_LENGTH_OF_POSITIONS if self.model.distance else length) * rng.uniform(0.6, 1.4)
        n_steps = min(math.ceil(length / self.steps[-1]), _MOST_STEPS)
        step_size = float(self.steps[-1]) * rng.uniform(0.7, 1.1)
        x, value, gradient = self.x.copy(), self.value, self.gradient
        fixed = self.inverse_temperature, prior.rows, *mass
        before = leapfrog(x, momentum, gradient, 0.0, 0.0, *fixed)
        for step in range(n_steps):
            leapfrog(x, momentum, gradient, step_size if step else step_size / 2, step_size, *fixed)
            value, gradient = self._evaluate(x)
            if not value > self.value - _DIVERGED - len(x):
                return 0.0
        after = leapfrog(x, momentum, gradient, step_size / 2, 0.0, *fixed)
        return self._decide(x, value, gradient, before - after)

    def _decide(self, x: Array, value: float, gradient: Array, log_ratio: float) -> float:
        log_ratio += self.inverse_temperature * (value - self.value)
        is_finite = math.isfinite(log_ratio + np.add.reduce(gradient))
        chance = math.exp(min(log_ratio, 0)) if is_finite else 0.0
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
