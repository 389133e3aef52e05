"""The posterior mode given the priors' parameters, which EM estimates by Laplace's method."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import optimize
from scipy.sparse.linalg import LinearOperator, cg

from ..network import Network
from ..network._arrays import Array
from ._model import Likelihood
from ._starts import geodesic_positions, start_clusters, start_factors

_CYCLE = 30  # iterations, after which the variables are scaled anew
_ANNEALING = (1.0, 0.3, 0.1)  # the distances' smoothing, in units of the predictor


class Mode(NamedTuple):
    x: Array
    information: Array  # its diagonal
    n_iter: int
    converged: bool


def find_mode(
    likelihood: Likelihood, network: Network, max_iter: int, tol: float, rng: np.random.Generator
) -> Mode:
    """Stop when a cycle gains less than ``tol`` a node."""
    model, n_iter = likelihood.model, 0
    x = _start(likelihood, network, rng)
    while True:
        information = likelihood.information(x)
        for prior in model.priors:
            prior.estimate(x, information)
        x, gain, n_steps = _climb(likelihood, x, information, tol)
        n_iter += max(n_steps, 1)
        if (converged := gain < tol * model.n_nodes) or n_iter >= max_iter:
            return Mode(x, likelihood.information(x), n_iter, converged)


def _start(likelihood: Likelihood, network: Network, rng: np.random.Generator) -> Array:
    def settle(x: Array) -> Array:
        return _climb(likelihood, x, likelihood.information(x), 1e-3)[0]

    model = likelihood.model
    x = model.start.copy()
    if distance := model.distance:
        x[distance.at] = model.unit * geodesic_positions(network, distance.at.shape[1], rng)
        x[model.mean.at[0]] += model.unit * np.sqrt(distance.at.shape[1])
        for smoothing in _ANNEALING:
            x[distance.smoothing] = smoothing * model.unit
            x = settle(x)
        # A third of a position's own uncertainty, so that it does not blur a precise fit.
        information = np.median(likelihood.information(x)[distance.at])
        x[distance.smoothing] = min(x[distance.smoothing], (9 * information + 1e-300) ** -0.5)
    x = settle(x)
    if model.factors:
        start_factors(model.factors, likelihood, x, rng)
        x = settle(x)
    if model.clusters:
        start_clusters(model.clusters, x, rng)
    return x


def _climb(
    likelihood: Likelihood, start: Array, information: Array, tol: float
) -> tuple[Array, float, int]:
    """Run L-BFGS in variables of about unit curvature; return x, the gain and the steps."""
    model = likelihood.model
    quadratic, free = model.quadratic(start), model.places()
    scales = np.sqrt(information + quadratic.diagonal)[free]
    values = []

    def moved(z: Array) -> Array:
        x = start.copy()
        x[free] += z / scales
        return model.slide(x, quadratic, None)

    def loss(z: Array) -> tuple[float, Array]:
        x = moved(z)
        (value, gradient), pulls = likelihood(x), quadratic.times(x - quadratic.centre)
        values.append(pulls @ (x - quadratic.centre) / 2 - value)
        if not np.isfinite(values[-1] + gradient.sum()):
            return 1 + abs(values[0]), z
        return values[-1] - values[0], (pulls - gradient)[free] / scales

    options = {"maxiter": _CYCLE, "ftol": 0, "gtol": np.sqrt(tol) / 10}
    best = optimize.minimize(loss, 0 * scales, jac=True, method="L-BFGS-B", options=options)
    return moved(best.x), -best.fun, best.nit


def covariance_of(likelihood: Likelihood, mode: Mode, places: Array) -> Array:
    """Return a block of the inverse Hessian, by conjugate gradients on differences of gradients."""
    model, x = likelihood.model, mode.x
    quadratic, free = model.quadratic(x), model.places()
    scales, gradient = np.sqrt(mode.information + quadratic.diagonal)[free], likelihood(x)[1]

    def times(z: Array) -> Array:
        step, length = np.zeros(len(x)), 1e-4 / np.linalg.norm(z)
        step[free] = z / scales
        bent = (gradient - likelihood(x + length * step)[1]) / length + quadratic.times(step)
        return bent[free] / scales

    hessian = LinearOperator((len(free),) * 2, times, dtype=float)
    columns = np.zeros((len(places), len(x)))
    for column, place in zip(columns, places, strict=True):
        column[free] = cg(hessian, (free == place) / scales, rtol=1e-4, maxiter=300)[0] / scales
    return (columns[:, places] + columns[:, places].T) / 2
