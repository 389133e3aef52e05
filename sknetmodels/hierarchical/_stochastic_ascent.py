"""The blurred mode of a large network, from gradients of ever new samples of its dyads.

With g the gradient of the log posterior and D the diagonal of its curvature, each iteration sets

    v ← β v + (1 - β) r g / D,    x ← x + v,

where no v is longer than a standard deviation D^-½. Noise in g makes x wander about the mode, with
a variance of about r mean(g² / D) / 2 of the posterior's. The rate r is set to hold that product at
a *temperature*, which is halved whenever x has stopped drifting (Pflug 1983). While it drifts
steadily, each round's move is repeated, until the gradient resists that. The result is the
mean of the last iterations (Polyak and Juditsky 1992). Opposite pairs of shifts take turns.
"""

from __future__ import annotations

import itertools
from dataclasses import replace

import numpy as np

from .._utils import Array
from ._model import Likelihood

_MOMENTUM, _FASTEST = 0.85, 2.0  # β, and the largest r
_TEMPERATURES = (0.4, 0.2, 0.1, 0.05)
_ALIGNED = 0.6  # the cosine between two rounds' moves, above which the last is repeated
_CYCLE, _CYCLES_IN_A_ROUND = 41, 2  # the priors and D are renewed each cycle
_CYCLES_OF_A_START = 2
_DRIFT = 100  # times `tol` a node: the squared drift in a round, under which it has stopped


class _Ascent:
    def __init__(self, likelihood: Likelihood, x: Array, signs: Array) -> None:
        self._likelihood, self.x = likelihood, x.copy()
        self._turns = itertools.cycle(signs.reshape(min(len(signs), 2), -1, len(x)).swapaxes(0, 1))
        self._free, self.information = likelihood.model.places(), likelihood.information(x)
        self._velocity, self._noise = np.zeros(len(self._free)), np.nan
        # Warmth is quicker, but washes out the faint factors of nodes with few ties.
        ties_a_node = likelihood.data.n_ties / likelihood.model.n_nodes
        self.temperatures = _TEMPERATURES[(ties_a_node < 4) + (ties_a_node < 8) :]

    def precisions(self) -> Array:
        return self.information + self._likelihood.model.quadratic(self.x).diagonal + 1e-300

    def cycle(self, temperature: float, n_steps: int) -> Array:
        """Take some steps under the present priors, and return the mean of x."""
        model, free, total = self._likelihood.model, self._free, np.zeros(len(self.x))
        prior, deviations = model.quadratic(self.x), self.precisions() ** -0.5
        scales = deviations[free]
        for _ in range(n_steps):
            blurred = replace(self._likelihood, shifts=next(self._turns) * deviations)
            gradient = blurred(self.x)[1] - prior.times(self.x - prior.centre)
            scores = np.nan_to_num(gradient[free] * scales, posinf=0, neginf=0)
            noise = np.minimum(scores**2, 400).mean()
            self._noise = noise if np.isnan(self._noise) else 0.7 * self._noise + 0.3 * noise
            rate = min(temperature / (self._noise + 1e-300), _FASTEST)
            self._velocity += (1 - _MOMENTUM) * (rate * scores - self._velocity)
            np.clip(self._velocity, -1, 1, out=self._velocity)
            self.x[free] += self._velocity * scales
            self.x = model.slide(self.x, prior, None)
            total += self.x
        found = blurred.information(total / n_steps)
        self.information += 0.6 * (found - self.information)
        return total / n_steps

    def estimate_priors(self, mean: Array) -> None:
        for prior in self._likelihood.model.priors:
            prior.estimate(mean, self.information)
        mean[self._free] = self.x[self._free]
        self.x = mean


def climb_by_sampling(likelihood: Likelihood, x: Array) -> Array:
    """Return a rough mode, without a blur and under the priors as they are."""
    ascent = _Ascent(likelihood, x, np.zeros((1, len(x))))
    return [ascent.cycle(ascent.temperatures[0], _CYCLE) for _ in range(_CYCLES_OF_A_START)][-1]


def settle_by_sampling(
    likelihood: Likelihood, x: Array, signs: Array, max_iter: int, tol: float
) -> tuple[Array, Array, Array, int, bool]:
    """Return the parts of a `Mode`."""
    ascent, free = _Ascent(likelihood, x, signs), likelihood.model.places()
    n_iter, stage, move, push = 0, 0, None, np.zeros(len(free))
    ascent.estimate_priors(x.copy())
    while stage < len(ascent.temperatures) and n_iter < max_iter:
        means: list[Array] = []
        while len(means) < _CYCLES_IN_A_ROUND and n_iter < max_iter:
            n_steps = min(_CYCLE, max_iter - n_iter)
            means.append(ascent.cycle(ascent.temperatures[stage], n_steps))
            ascent.estimate_priors(means[-1].copy())
            n_iter += n_steps
        before, x, scales = x, np.mean(means, axis=0), np.sqrt(ascent.precisions()[free])
        move, last = (x - before)[free] * scales, move
        if last is None:
            continue
        # At rest, the noise of one mean enters two moves with opposite signs.
        stage += move @ last < _DRIFT * tol * likelihood.model.n_nodes
        is_steady = move @ last > _ALIGNED * np.linalg.norm(move) * np.linalg.norm(last)
        is_resisted = (move - push) @ push < 0
        push = move * (is_steady and not is_resisted)
        ascent.x[free] += push / scales
    shifts = signs / np.sqrt(ascent.precisions())
    return x, ascent.information, shifts, n_iter, stage == len(ascent.temperatures)
