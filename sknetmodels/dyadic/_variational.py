"""Normal random effects, whose covariance Σ maximises a variational bound on the likelihood.

Node i's effects have the approximate posterior N(u_i, C_i). A round takes one Newton step in the
coefficients and the u_i, and one in Σ, and sets C_i = (D_i + Σ⁻¹)⁻¹ for the node's information D_i.
Near the end the rounds are extrapolated, since each visits every pair of unlike nodes.

Each of two modes has its own Σ, so the factors of Σ are kept as [mode, role, role].
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import linalg

from .._inference import Anderson, Objective, Point, Step, newton
from .._loglinear import DEVIATION, Expansion, LoglinearFit, Problem, find_limit, maximize
from .._utils import Array

_LEAST_VARIANCE, _MOST_VARIANCE = 1e-8, 1e3
_NEAR = 0.1  # a step under which the likelihood is as good as quadratic
_MANY_CLASSES = 300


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

    def by_mode(self, modes: Array) -> list[Sites]:
        """Divide the classes, which come mode by mode."""
        return [Sites(*(part[modes == mode] for part in self)) for mode in np.unique(modes)]

    def centred_on(self, effects: Array, precision: Array) -> Sites:
        """Return the sites that make these the posterior means, under the prior's precision."""
        return self._replace(
            gradients=np.einsum("crs,cs->cr", self.information + precision, effects)
        )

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
    likelihood, layout, (x, factor, spreads) = problem.likelihood, problem.layout, _start(problem)
    n_iter, rate, move, anderson = 0, 1.0, np.zeros_like(spreads), Anderson()
    modes, least = layout.modes[likelihood.blocks], _LEAST_VARIANCE * np.eye(len(layout.roles))
    while True:
        n_iter += 1
        by_mode, before, used = _squared(factor) + least, (x, factor, spreads), spreads
        covariance = linalg.block_diag(*by_mode)
        prior = problem.prior(covariance)
        best = maximize(likelihood, prior, x, 1, _NEAR, padded(used, layout.roles))
        x, sites = best.x, Sites.of(best.expansion)
        if best.converged:  # the expansion is from before the step
            sites = sites.centred_on(layout.split(x)[1].T, np.linalg.inv(by_mode)[modes])
        evidences = (_Evidence(own, problem.prior_strength) for own in sites.by_mode(modes))
        factor = np.array(
            [newton(*pair, max_iter=1).point.x for pair in zip(evidences, factor, strict=True)]
        )
        move, last = _spreads(sites, modes, factor) - used, move
        change = max(abs(_squared(factor) - _squared(before[1])).max(), abs(move).max())
        converged = best.converged and bool(max(change, best.last_step) <= tol)
        if converged or n_iter == max_iter or abs(factor).max() ** 2 >= _MOST_VARIANCE:
            break
        is_near = best.converged and change < _NEAR
        if not is_near:
            anderson.forget()
            # Wide posteriors overshoot, since the information itself depends on their width.
            overshot = np.vdot(move, last) < -0.3 * np.vdot(last, last)
            rate = max(rate * 0.7, 0.1) if overshot else rate
        spreads = used + rate * move
        if is_near:
            x, factor, spreads = _extrapolated(anderson, before, (x, factor, spreads))

    # The bound is the expected log-likelihood less each node's divergence from the prior.
    effects, used = layout.split(x)[1].T, used + least
    ratios, precisions = np.linalg.solve(by_mode[modes], used), np.linalg.inv(by_mode)[modes]
    divergences = np.trace(ratios, axis1=1, axis2=2) - np.linalg.slogdet(ratios)[1] - len(least)
    divergences += np.einsum("cr,crs,cs->c", effects, precisions, effects)
    bound = best.log_likelihood - float(problem.sizes @ divergences) / 2
    limit = None if problem.prior_strength else find_limit(best, prior, layout.n_coefficients)
    return LoglinearFit(
        x, prior, bound, n_iter, converged, limit, covariance, padded(used, layout.roles)
    )


def _squared(factors: Array) -> Array:
    return factors @ factors.swapaxes(1, 2)


def _spreads(sites: Sites, modes: Array, factors: Array) -> Array:
    """Return each class's C_i."""
    pairs = zip(sites.by_mode(modes), factors, strict=True)
    return np.concatenate([own.posterior(factor)[1] for own, factor in pairs])


def _start(problem: Problem) -> tuple[Array, Array, Array]:
    """Return x, the factor of Σ, and the C_i.

    Scattered unobserved ties make every node a class of its own. The fit that takes them for zeros
    has few classes, and its odds are lower by about the share that was observed.
    """
    network, family, layout, blocks, prior_strength, pooled = problem.arguments
    if pooled and not layout.has_covariates and len(problem.sizes) > _MANY_CLASSES:
        filled = Problem(
            network._with_ties(network.adjacency), family, layout, blocks, prior_strength
        )
        if len(filled.sizes) < len(problem.sizes) / 2:
            fit = fit_random(filled, 100, 1e-3)
            assert fit.covariance is not None
            assert fit.spreads is not None
            classes = filled.likelihood.classes.labels[problem.likelihood.classes.members]
            (coefficients, effects), size = layout.split(fit.x), filled.network._mask.count()
            log_share = np.log(network._mask.count() / size)
            coefficients[layout.cells[0]] -= log_share
            if layout.mutual:
                of_dyads = max(network._mask.both_arcs().count(), 1) / size
                coefficients[layout.cells[2]] += 2 * log_share - np.log(of_dyads)
            roles = np.array(layout.roles)
            spreads = fit.spreads[np.ix_(roles, roles, classes)].transpose(2, 0, 1)
            x = np.append(coefficients, effects[:, classes])
            return x, np.linalg.cholesky(layout.by_mode(fit.covariance)), spreads
    x, modes = problem.start(shrunk=True), layout.modes[problem.likelihood.blocks]
    factor = np.tile(np.eye(len(layout.roles)), (modes.max() + 1, 1, 1))
    return x, factor, _spreads(Sites.of(problem.likelihood.expand(x)), modes, factor)


def _extrapolated(
    anderson: Anderson, before: tuple[Array, ...], after: tuple[Array, ...]
) -> tuple[Array, ...]:
    """Return x, the factor and the C_i to go on from; the plain ones if others are unsafe."""
    point, image = np.concatenate(before, axis=None), np.concatenate(after, axis=None)
    flat = anderson.next_point(point, image)
    parts = np.split(flat, np.cumsum([part.size for part in after[:-1]]))
    x, factor, spreads = (part.reshape(old.shape) for part, old in zip(parts, after, strict=True))
    keeps_signs = (np.einsum("mrr->mr", factor * after[1]) > 0).all()
    if abs(flat - image).max() < _NEAR and keeps_signs and np.linalg.eigvalsh(spreads).min() > 0:
        return x, factor, spreads
    anderson.forget()
    return after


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
