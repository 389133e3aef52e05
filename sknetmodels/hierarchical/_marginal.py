"""The likelihood with the random effects u integrated out: ∫ p(ties | u) N(u; 0, Σ) du.

Laplace's approximation gives coordinates z in which the integrand is about exp(-|z|² / 2 + r(z)),
with a small remainder r. Importance sampling then corrects it. Plain weights exp r(z) would vary
ever more with the nodes, so each draw first follows Hamilton's equations for one period, while r is
switched on, which averages the skewness out. The flow keeps volume, so the weight is exactly
exp(-work), and its mean is the integral (Jarzynski 1997).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse, special

from .._inference import Objective, Point, Step, newton
from .._utils import Array
from ..families import Predictors
from ._data import Observed
from ._model import Likelihood, Model
from ._priors import Pooled
from ._terms import CUTS

MOST_EFFECTS = 4000
_N_STEPS, _N_PILOTS = 10, 3
_AIMED_ERROR, _FEWEST_PAIRS, _ENOUGH_PAIRS, _MOST_PAIRS = 0.03, 6, 24, 200
_MOST_VISITS = 2e8  # of dyads, once the fewest pairs of draws are made


def random_places(model: Model) -> Array:
    pooled = [prior.at.ravel() for prior in model.priors if isinstance(prior, Pooled)]
    return np.concatenate([np.zeros(0, dtype=int), *pooled])


def marginal_log_likelihood(likelihood: Likelihood, x: Array) -> tuple[float, float]:
    """Return its value at the other parameters in x, and its Monte Carlo standard error."""
    # One seed for all models, so that much of the error cancels between two of them.
    integrand, rng = _Integrand(likelihood, x), np.random.default_rng(0)
    normal = _approximate(integrand, rng)
    n_visits = 2 * (_N_STEPS + 1) * likelihood.data.n_dyads
    most_pairs, log_weights = np.clip(_MOST_VISITS // n_visits, _FEWEST_PAIRS, _MOST_PAIRS), []
    while True:
        z, momentum = rng.standard_normal((2, len(normal.mean)))
        with np.errstate(all="ignore"):  # a path that diverges gets no weight
            opposites = [_log_weight(integrand, normal, s * z, s * momentum) for s in (1, -1)]
        log_weights.append(special.logsumexp(opposites) - np.log(2))
        if len(log_weights) >= min(_ENOUGH_PAIRS, most_pairs):
            shares = special.softmax(log_weights)
            error = float(shares.std(ddof=1) * np.sqrt(len(shares)))
            if error <= _AIMED_ERROR or len(shares) >= most_pairs:
                log_mean = special.logsumexp(log_weights) - np.log(len(shares))
                return float(log_mean - np.log(normal.root.diagonal()).sum()), error


class _Normal(NamedTuple):
    """z = root (u - mean) is standard normal."""

    mean: Array
    root: Array  # upper triangular

    def shift(self, z: Array) -> Array:
        return linalg.solve_triangular(self.root, z, check_finite=False)

    def gradient_in_z(self, gradient: Array) -> Array:
        return linalg.solve_triangular(self.root, gradient, trans="T", check_finite=False)


class _Integrand(Objective):
    """log p(ties | u) + log N(u; 0, Σ), less the 2π that the integral over z brings back."""

    def __init__(self, likelihood: Likelihood, x: Array) -> None:
        self._likelihood, self._x, self._places = likelihood, x, random_places(likelihood.model)
        pools = [prior for prior in likelihood.model.priors if isinstance(prior, Pooled)]
        self._precision = sparse.block_diag(
            [sparse.kron(sparse.eye(len(p.at)), np.linalg.inv(x[p.covariance])) for p in pools]
        ).tocsr()
        self._constant = -sum(len(p.at) * np.linalg.slogdet(x[p.covariance])[1] for p in pools) / 2
        self.start = x[self._places]

    def __call__(self, u: Array) -> tuple[float, Array]:
        value, gradient = self._likelihood(self._with(u))
        of_prior = self._precision @ u
        return value - u @ of_prior / 2 + self._constant, gradient[self._places] - of_prior

    def evaluate(self, x: Array) -> Point:
        return Point(x, *self(x))

    def propose(self, point: Point) -> Step:
        direction = linalg.cho_solve((_root(self.curvature(point.x)), False), point.work)
        gain = float(point.work @ direction)
        return Step(direction, gain, gain < 1e-3)

    def curvature(self, u: Array) -> Array:
        model, x, total = self._likelihood.model, self._with(u), self._precision.toarray()
        for observed in self._likelihood.data:
            at = model.predictors(x, observed.pairs)
            if len(at.reciprocity):  # one for each dyad, to differentiate in
                at = at._replace(reciprocity=at.reciprocity + np.zeros(at.mean.shape[1]))
            jacobian = _jacobian(model, x, observed, at)[:, self._places]
            total += (jacobian.T @ _curvature_in(model, observed, at) @ jacobian).toarray()
        return (total + total.T) / 2

    def _with(self, u: Array) -> Array:
        x = self._x.copy()
        x[self._places] = u
        return x


def _jacobian(model: Model, x: Array, observed: Observed, at: Predictors) -> sparse.csc_array:
    """Return the derivatives of the dyads' predictors, laid end to end, in the nodes' effects."""
    starts, cells = np.cumsum([0, *(part.size for part in at[:CUTS])]), []
    for term in model.terms:
        for places, amounts in term.derivatives_in_effects(x, observed.pairs):
            rows = starts[term.predictor] + np.arange(amounts.size)
            cells.append((amounts.ravel(), rows, places.ravel()))
    values, rows, columns = map(np.concatenate, zip(*cells, strict=True))
    return sparse.csc_array((values, (rows, columns)), shape=(starts[-1], len(x)))


def _curvature_in(model: Model, observed: Observed, at: Predictors) -> sparse.csr_array:
    """Return minus the Hessian in those predictors, by differences of the gradient."""

    def gradient() -> Array:
        parts = model.margin.evaluate(observed.codes, observed.seen, at)[1]
        return np.vstack([part for part in parts[:CUTS] if part.size])

    here, columns = gradient(), []
    steps = [(side, 1e-4 * model.unit) for side in at.mean]
    for predictor, step in steps + [(part, 1e-4) for part in at[1:CUTS] if part.size]:
        predictor += step
        columns.append([sparse.diags_array(row) for row in (here - gradient()) / step])
        predictor -= step
    return sparse.block_array(columns, format="csr")


def _approximate(integrand: _Integrand, rng: np.random.Generator) -> _Normal:
    """Climb to the mode; then refit to draws around it, since a skewed mean lies elsewhere."""
    mode = newton(integrand, integrand.start, max_iter=30).point
    u, normal = mode.x, _Normal(mode.x, _root(integrand.curvature(mode.x)))
    shifts = normal.shift(rng.standard_normal((len(u), 4 * _N_PILOTS))).T
    score = normal.gradient_in_z(np.mean([integrand(u + x)[1] for x in (*shifts, *-shifts)], 0))
    u, few = u + normal.shift(np.clip(np.nan_to_num(score), -1, 1)), shifts[:_N_PILOTS]
    curvatures = (integrand.curvature(u + x) / (2 * len(few)) for x in (*few, *-few))
    return _Normal(u, _root(sum(curvatures, start=next(curvatures))))


def _root(curvature: Array) -> Array:
    try:
        return linalg.cholesky(curvature)
    except linalg.LinAlgError:  # the robit and the copula are not concave
        values, axes = np.linalg.eigh(curvature)
        return linalg.cholesky(axes * np.maximum(abs(values), 1e-9 * values.max()) @ axes.T)


def _log_weight(integrand: _Integrand, normal: _Normal, z: Array, momentum: Array) -> float:
    """The normal part of the motion is a rotation, which is exact; r gives kicks between."""
    turn, before = np.exp(-1j * np.pi / _N_STEPS), (z @ z + momentum @ momentum) / 2
    state = z + 1j * momentum
    for strength in (np.arange(_N_STEPS) + 0.5) / _N_STEPS:
        state = state * turn
        gradient = normal.gradient_in_z(integrand(normal.mean + normal.shift(state.real))[1])
        state = (state + 2j * np.pi / _N_STEPS * strength * (gradient + state.real)) * turn
    value = integrand(normal.mean + normal.shift(state.real))[0]
    log_weight = value - (state.imag @ state.imag) / 2 + before
    return float(log_weight) if np.isfinite(log_weight) else -np.inf
