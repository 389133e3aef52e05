"""The mode of the posterior, blurred by each pooled parameter's own uncertainty.

The plain joint mode overfits: with a few latent factors it predicts worse than no model at all. So
the log-likelihood is averaged over fixed shifts of the pooled parameters by ± one standard
deviation, as in a normal variational fit. EM estimates the priors' parameters.
"""

from __future__ import annotations

from copy import copy
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import optimize

from .._utils import Array
from ..families import Thresholds
from ..network import Network
from ._model import Likelihood, Model
from ._priors import Known
from ._starts import geodesic_positions, start_clusters, start_factors

_CYCLE = 30  # iterations, after which the variables are scaled anew
_PREDICTIVE_PAIRS = 16  # of opposite shifts
# Spare dimensions, and the distances' smoothing in units of the predictor.
_ANNEALING = ((2, 1.0), (2, 0.3), (1, 0.3), (0, 0.1))


class Mode(NamedTuple):
    x: Array
    information: Array  # its diagonal
    shifts: Array
    n_iter: int
    converged: bool

    def points(self, rng: np.random.Generator) -> Array:
        """Return draws around x, for predictions."""
        if not self.shifts.any():
            return self.x[None]
        shifts = rng.standard_normal((_PREDICTIVE_PAIRS, len(self.x))) * self.shifts[0]
        return self.x + np.vstack([shifts, -shifts])


def find_mode(
    likelihood: Likelihood, network: Network, max_iter: int, tol: float, rng: np.random.Generator
) -> Mode:
    """Stop when a cycle gains less than ``tol`` a node."""
    model, n_iter = likelihood.model, 0
    x, n_pairs = _start(likelihood, network, rng), _n_pairs(model)
    signs = np.zeros((n_pairs, len(x)))
    for prior in model.priors:
        if not isinstance(prior, Known):
            signs[:, prior.at] = rng.choice([-1, 1], (n_pairs, *prior.at.shape))
    if model.distance and isinstance(model.margin, Thresholds):
        # Such ties say so little of a position that its shift would only lengthen every distance.
        signs[:, model.distance.at] = 0
    signs = np.vstack([signs, -signs]) if signs.any() else signs[:1]
    information = likelihood.information(x)
    while True:
        for prior in model.priors:
            prior.estimate(x, information)
        shifts = signs / np.sqrt(information + model.quadratic(x).diagonal + 1e-300)
        blurred = replace(likelihood, shifts=shifts)
        x, gain, n_steps = climb(blurred, x, information, tol, min(_CYCLE, max_iter - n_iter))
        n_iter, information = n_iter + max(n_steps, 1), blurred.information(x)
        if (converged := gain < tol * model.n_nodes) or n_iter >= max_iter:
            return Mode(x, information, shifts, n_iter, converged)


def _n_pairs(model: Model) -> int:
    """Factors can adapt to one or two shifts, and overfit again. Additive terms hardly can."""
    return 4 if model.factors else int(np.clip(400 // model.n_nodes, 1, 4))


def _start(likelihood: Likelihood, network: Network, rng: np.random.Generator) -> Array:
    model = likelihood.model
    x = _annealed_positions(likelihood, network, rng) if model.distance else model.start.copy()
    x = _settle(likelihood, x)
    if model.factors:
        start_factors(model.factors, likelihood, x, rng)
        x = _settle(likelihood, x)
    if model.clusters:
        start_clusters(model.clusters, x, rng)
    return x


def _annealed_positions(
    likelihood: Likelihood, network: Network, rng: np.random.Generator
) -> Array:
    """Begin with smooth distances and spare dimensions, through which a group that lies mirrored
    can turn over, and give both up by steps."""
    model, distance, x = likelihood.model, likelihood.model.distance, likelihood.model.start.copy()
    assert distance
    (n_nodes, n_dimensions), size, unit = distance.at.shape, len(x), model.unit
    positions = unit * geodesic_positions(network, n_dimensions + _ANNEALING[0][0], rng)
    x[model.mean.at[0]] += unit * np.sqrt(n_dimensions)
    for n_spare, smoothing in _ANNEALING:
        vectors, values, _ = np.linalg.svd(positions - positions.mean(axis=0), full_matrices=False)
        positions = (vectors * values)[:, : n_dimensions + n_spare]
        at, wider = size + np.arange(positions.size).reshape(n_nodes, -1), copy(model)
        wider.terms = [replace(distance, at=at) if t is distance else t for t in model.terms]
        wider.priors = [*model.priors, Known(at, 0.0, (2 * unit) ** -2)]
        x[distance.smoothing] = smoothing * unit
        x = _settle(replace(likelihood, model=wider), np.append(x, positions))
        x, positions = x[:size], x[at]
    x[distance.at] = positions - positions.mean(axis=0)
    # A third of a position's own uncertainty, so that it does not blur a precise fit.
    information = np.median(likelihood.information(x)[distance.at])
    x[distance.smoothing] = min(x[distance.smoothing], (9 * information + 1e-300) ** -0.5)
    return x


def _settle(likelihood: Likelihood, x: Array) -> Array:
    return climb(likelihood, x, likelihood.information(x), 1e-3)[0]


def climb(
    likelihood: Likelihood, start: Array, information: Array, tol: float, n_steps: int = _CYCLE
) -> tuple[Array, float, int]:
    """Run L-BFGS in variables of about unit curvature; return x, the gain and the steps."""
    model = likelihood.model
    quadratic, free = model.quadratic(start), model.places()
    scales = np.sqrt(information + quadratic.diagonal)[free]
    values: list[float] = []

    def moved(z: Array) -> Array:
        x = start.copy()
        x[free] += z / scales
        return model.slide(x, quadratic, None)

    def loss(z: Array) -> tuple[float, Array]:
        x = moved(z)
        (value, gradient), penalty_gradient = likelihood(x), quadratic.times(x - quadratic.centre)
        values.append(float(penalty_gradient @ (x - quadratic.centre)) / 2 - value)
        if not np.isfinite(values[-1] + gradient.sum()):
            return 1 + abs(values[0]), z
        return values[-1] - values[0], (penalty_gradient - gradient)[free] / scales

    options = {"maxiter": n_steps, "ftol": 0, "gtol": np.sqrt(tol) / 10}
    best = optimize.minimize(loss, 0 * scales, jac=True, method="L-BFGS-B", options=options)
    return moved(best.x), -best.fun, best.nit
