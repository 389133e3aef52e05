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

from .._inference import LimitedMemoryBFGS
from .._utils import Array
from ..families import Thresholds
from ..network import Network
from ._climb import climb
from ._coefficients import CoefficientClimb
from ._model import Likelihood, Model
from ._priors import Known
from ._starts import geodesic_positions, start_clusters, start_factors
from ._stochastic_ascent import climb_by_sampling, settle_by_sampling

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
    model, n_iter, optimiser = likelihood.model, 0, LimitedMemoryBFGS()
    quick = likelihood.tabulated(least_density=8)
    x, signs = _start(quick, network, rng), _draw_signs(model, rng)
    if likelihood.data.is_sampled:
        return _mode_by_sampling(quick, network, x, signs, max_iter, tol)
    information, least_gain = quick.information(x), tol * model.n_nodes / 100
    while True:
        for prior in model.priors:
            prior.estimate(x, information)
        shifts = signs / np.sqrt(information + model.quadratic(x).diagonal + 1e-300)
        blurred, n_steps = replace(quick, shifts=shifts), min(_CYCLE, max_iter - n_iter)
        x, gain, n_steps = climb(blurred, model, x, information, least_gain, n_steps, optimiser)
        n_iter, information = n_iter + max(n_steps, 1), blurred.information(x)
        is_settled = gain < tol * model.n_nodes
        if n_iter >= max_iter or (is_settled and quick is likelihood):
            return Mode(x, information, shifts, n_iter, is_settled)
        quick = likelihood if is_settled else quick


def _mode_by_sampling(
    quick: Likelihood, network: Network, x: Array, signs: Array, max_iter: int, tol: float
) -> Mode:
    coefficients = CoefficientClimb(quick, network)
    x = coefficients.roughly(x)
    if coefficients.is_whole_fit:
        mode = Mode(x, quick.information(x), signs, 1, True)
    else:
        mode = Mode(*settle_by_sampling(quick, x, signs, max_iter, tol))
    x, is_settled = coefficients.precisely(mode.x, mode.shifts)
    return mode._replace(x=x, converged=mode.converged and is_settled)


def _draw_signs(model: Model, rng: np.random.Generator) -> Array:
    """Return [shift, place] of ±1 and then their opposites; one row of 0 if nothing is pooled."""
    # Factors can adapt to one or two shifts, and overfit again. Additive terms hardly can.
    n_pairs = 4 if model.factors else int(np.clip(400 // model.n_nodes, 1, 4))
    signs = np.zeros((n_pairs, len(model.start)))
    for prior in model.priors:
        if not isinstance(prior, Known):
            signs[:, prior.at] = rng.choice([-1, 1], (n_pairs, *prior.at.shape))
    if model.distance and isinstance(model.margin, Thresholds):
        # Such ties say so little of a position that its shift would only lengthen every distance.
        signs[:, model.distance.at] = 0
    return np.vstack([signs, -signs]) if signs.any() else signs[:1]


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
    if likelihood.data.is_sampled:
        return climb_by_sampling(likelihood, x)
    model, information = likelihood.model, likelihood.information(x)
    return climb(likelihood, model, x, information, 1e-3 * model.n_nodes / 100, _CYCLE)[0]
