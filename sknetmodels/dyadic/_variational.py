"""Normal random effects, whose covariance Σ maximises a variational bound on the likelihood.

Node i's effects have the approximate posterior N(u_i, C_i). A round takes one Newton step in the
coefficients and the u_i, and one in Σ, and sets C_i = (D_i + Σ⁻¹)⁻¹ for the node's information D_i.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._inference import Objective, Point, Step, newton
from .._loglinear import DEVIATION, Expansion, LoglinearFit, Problem, find_limit, maximize
from .._utils import Array

_LEAST_VARIANCE, _MOST_VARIANCE = 1e-8, 1e3


class Sites(NamedTuple):
    """Near the fit, the likelihood of a node's effects u is exp(h·u - ½ u' D u)."""

    information: Array  # D, [class, role, role]
    gradients: Array  # h, at u = 0, [class, role]
    sizes: Array

    @classmethod
    def of(cls, expansion: Expansion) -> Sites:
        layout, sizes = expansion.likelihood.layout, expansion.likelihood.classes.sizes
        information = expansion.own / sizes[:, None, None]
        effects, gradient = (layout.split(x)[1].T for x in (expansion.x, expansion.gradient))
        gradients = np.einsum("crs,cs->cr", information, effects) + gradient / sizes[:, None]
        return cls(information, gradients, sizes)

    def posterior(self, factor: Array) -> tuple[Array, Array, float]:
        """Return the means, the covariances and the log evidence, if Σ = factor factor'."""
        inner = np.eye(len(factor)) + factor.T @ self.information @ factor
        spreads = factor @ np.linalg.inv(inner) @ factor.T
        means = np.einsum("crs,cs->cr", spreads, self.gradients)
        evidence = (means * self.gradients).sum(axis=1) - np.linalg.slogdet(inner)[1]
        return means, spreads, float(self.sizes @ evidence) / 2

    def derivatives(self, factor: Array, directions: Array) -> tuple[Array, Array]:
        """Return the evidence's gradient in Σ, and Fisher's information along some directions."""
        means, spreads, _ = self.posterior(factor)
        residuals = self.gradients - np.einsum("crs,cs->cr", self.information, means)
        weights = self.information - self.information @ spreads @ self.information
        gradient = (residuals.T * self.sizes) @ residuals - np.tensordot(self.sizes, weights, 1)
        products = weights @ directions[:, None]
        return gradient / 2, np.einsum("acrs,bcsr,c->ab", products, products, self.sizes) / 2

    def shortfall(self, covariance: Array) -> float:
        """Return roughly by how many standard errors a variance is too low, at most.

        A posterior from few ties is skewed, and wider by ½ D² C⁴ than the normal one.
        """
        spreads = np.einsum("crr->cr", self.posterior(np.linalg.cholesky(covariance))[1])
        information, variances = np.einsum("crr->cr", self.information), covariance.diagonal()
        scores = self.sizes @ (information * spreads**2) ** 2 / variances**2 / 4
        fisher = self.sizes @ (information / (1 + information * variances)) ** 2 / 2
        return float((scores / np.sqrt(fisher + 1e-300)).max())


def fit_random(problem: Problem, max_iter: int, tol: float) -> LoglinearFit:
    likelihood, layout, x = problem.likelihood, problem.layout, problem.start(shrunk=True)
    factor = np.eye(len(layout.roles))
    spreads = Sites.of(likelihood.expand(x)).posterior(factor)[1]
    n_iter, converged, rate, move = 0, False, 1.0, np.zeros_like(spreads)
    while not converged and n_iter < max_iter and abs(factor).max() ** 2 < _MOST_VARIANCE:
        n_iter += 1
        covariance = factor @ factor.T + _LEAST_VARIANCE * np.eye(len(factor))
        prior, used = problem.prior(np.linalg.inv(covariance)), spreads
        best = maximize(likelihood, prior, x, 1, tol, padded(used, layout.roles))
        x, sites = best.x, Sites.of(best.expansion)
        before = factor
        factor = newton(_Evidence(sites, problem.prior_strength), factor, max_iter=1).point.x
        move, last = sites.posterior(factor)[1] - used, move
        # Wide posteriors overshoot, since the information itself depends on their width.
        overshot = np.vdot(move, last) < -0.3 * np.vdot(last, last)
        rate = max(rate * 0.7, 0.1) if overshot else rate
        spreads = used + rate * move
        change = max(abs(factor @ factor.T - before @ before.T).max(), abs(move).max())
        converged = best.converged and bool(change <= tol)

    # The bound is the expected log-likelihood less each node's divergence from the prior.
    effects, used = layout.split(x)[1].T, used + _LEAST_VARIANCE * np.eye(len(factor))
    ratios = np.linalg.solve(covariance, used)
    divergences = np.trace(ratios, axis1=1, axis2=2) - np.linalg.slogdet(ratios)[1] - len(factor)
    divergences += (effects * np.linalg.solve(covariance, effects.T).T).sum(axis=1)
    bound = best.log_likelihood - float(problem.sizes @ divergences) / 2
    limit = None if problem.prior_strength else find_limit(best, prior, layout.n_coefficients)
    return LoglinearFit(
        x, prior, bound, n_iter, converged, limit, covariance, padded(used, layout.roles)
    )


def padded(spreads: Array, roles: tuple[int, ...]) -> Array:
    """Turn [class, role, role] into [role, role, class] with all three roles."""
    full = np.zeros((3, 3, len(spreads)))
    full[np.ix_(roles, roles)] = spreads.transpose(1, 2, 0)
    return full


@dataclass(frozen=True)
class _Evidence(Objective):
    """The log evidence in the triangular factor of Σ, in which a singular Σ is no boundary.

    The prior (Chung et al. 2015) is strength × ½ (log det Σ - tr Σ / DEVIATION²).
    """

    sites: Sites
    strength: float

    n_halvings = 20

    def evaluate(self, x: Array) -> Point:
        logs = np.log(abs(x.diagonal())).sum() if self.strength else 0
        penalty = logs - (x**2).sum() / DEVIATION**2 / 2
        return Point(x, self.sites.posterior(x)[2] + self.strength * float(penalty))

    def propose(self, point: Point) -> Step:
        factor, strength = point.x, self.strength
        rows, columns = np.tril_indices(len(factor))
        directions = np.eye(len(factor))[rows, :, None] * factor.T[columns, None, :]
        by_covariance, information = self.sites.derivatives(
            factor, directions + directions.swapaxes(1, 2)
        )
        gradient = (2 * by_covariance @ factor)[rows, columns]
        information -= 2 * by_covariance[np.ix_(rows, rows)] * (columns[:, None] == columns)
        if strength:
            reciprocals = np.diag(1 / factor.diagonal())[rows, columns]
            gradient += strength * (reciprocals - factor[rows, columns] / DEVIATION**2)
            information += strength * np.diag(reciprocals**2 + DEVIATION**-2)
        # The factor's entries share one unit, and may vanish, so the axes are not rescaled.
        curvatures, axes = np.linalg.eigh(information)
        step = np.zeros_like(factor)
        step[rows, columns] = axes @ (axes.T @ gradient / np.maximum(abs(curvatures), 1e-9))
        step /= max(1, 2 * abs(step).max() / max(abs(factor).max(), 0.1))
        return Step(step, gradient @ step[rows, columns], False, 1e-12 * (1 + abs(point.value)))
