"""Monte Carlo maximum likelihood (Geyer and Thompson 1992; Hunter and Handcock 2006).

Distances are in standard errors: a step δ has length √(δ' I δ). Far from the maximum, short runs
give Newton steps within a trust radius. Near it, one long run is reweighted to the maximum.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy import linalg
from tqdm.auto import tqdm

from ..network._arrays import Array
from ..terms._state import Ties
from ._autocorrelation import variance_of_mean, varies
from ._chain import Chain, Runaway
from ._failures import UnboundedError, check_normalisable, degeneracy, redundancy, redundant
from ._likelihood import Likelihood
from ._problem import Estimate, Problem, solve

_FIRST_RADIUS, _CLOSE = 4.0, 0.5
_MOST_FAILURES = 7
_LEAST_OBSERVED_SHARE = 0.05  # of the information in any direction, for the purpose of a step


class _Visit(NamedTuple):
    """A run of the chain at some coefficients."""

    theta: Array
    draws: Array
    effective_size: float
    table: Likelihood
    gradient: Array
    information: Array
    step: Array
    distance: float


class MonteCarloFit:
    def __init__(self, problem: Problem, rng: np.random.Generator, verbose: Any) -> None:
        self._problem, self._verbose = problem, verbose
        parts = problem.formula, problem.space, problem.network, rng
        self._chain = Chain(*parts, guarded=True)
        self._given = Chain(*parts, guarded=True, conditional=True) if problem.has_gaps else None
        self._observed = problem.formula.statistics(Ties.of(problem.network))
        self.draws = self._observed[None]

    def check_constraint(self) -> None:
        """Refuse terms that the constraint holds constant, or makes collinear."""
        problem = self._problem
        chosen = np.flatnonzero(problem.free & ~problem.layout.is_decay)
        draws = self._chain.sample(problem.eta(problem.start), 50 + 2 * len(chosen)).statistics
        # A term that is merely rare at these coefficients differs from its observed value.
        draws = (
            np.vstack([draws, self._observed]) @ problem.layout.jacobian(problem.start)[:, chosen]
        )
        covariance = np.atleast_2d(np.cov(draws * varies(draws), rowvar=False))
        for group in redundant(covariance, np.zeros(len(chosen))):
            raise redundancy([problem.layout.names[k] for k in chosen[group]], constrained=True)

    def run(self, starts: list[Array], effective_size: int, max_iter: int) -> Estimate:
        """Fit from the first of ``starts`` that works. Curved terms first keep their decay."""
        whole = self._problem
        n_iter, curved = 0, whole.layout.is_decay & whole.free
        if curved.any() and (whole.free & ~curved).any():
            self._problem = whole.with_fixed(curved)
            fixed_decay = self._iterate(starts, 0, max_iter)
            self._problem, starts, n_iter = whole, [fixed_decay.theta], fixed_decay.n_iter
        estimate = self._iterate(starts, effective_size, max_iter)
        return estimate._replace(n_iter=n_iter + estimate.n_iter)

    def _iterate(self, starts: list[Array], effective_size: int, max_iter: int) -> Estimate:
        problem, n_free = self._problem, int(self._problem.free.sum())
        least = 24 + 2 * n_free
        target = max(effective_size, 8 * n_free, least)
        theta, fallbacks, size, radius = starts[0], starts[1:], least, _FIRST_RADIUS
        best, n_failures, error = None, 0, None
        with tqdm(total=None, desc="Monte Carlo steps", disable=not self._verbose) as progress:
            for n_iter in range(1, max_iter + 1):
                try:
                    best = self._visit(theta, size, best)
                except (Runaway, UnboundedError) as failure:
                    error, n_failures = self._explain(failure, theta), n_failures + 1
                    n_failures += 2 * getattr(failure, "stalled", False)
                    if n_failures >= _MOST_FAILURES or (best is None and not fallbacks):
                        raise error from None
                    for chain in filter(None, (self._chain, self._given)):
                        chain.restart()
                    if best is None:
                        theta, *fallbacks = fallbacks
                        continue
                    radius, size = min(radius, best.distance) / 3, least
                else:
                    progress.set_postfix(distance=f"{best.distance:.2f}", draws=int(size))
                    progress.update()
                    if size == target and (done := self._finish(best, n_iter, target)):
                        return done
                    if best.distance > radius and n_iter > 1:
                        radius *= 1.5
                    # Run just long enough to see the distance that will be left after this step.
                    size = int(np.clip(10 * n_free / (best.distance**2 + 1e-9), least, target))
                    size = target if best.distance < _CLOSE or size > target / 3 else size
                shrink = min(1, radius / max(best.distance, 1e-300))
                theta = problem.moved(best.theta, shrink * best.step)
        if best is None or n_failures > 2:
            assert error is not None
            raise error
        advice = (
            f"The estimate is about {best.distance:.1f} standard errors from the maximum. "
            "Raise max_iter, or simplify the model."
        )
        return self._estimate(best, best.theta, max_iter)._replace(advice=advice)

    def _visit(self, theta: Array, size: int, previous: _Visit | None) -> _Visit:
        problem = self._problem
        eta, watched = problem.eta(theta), problem.layout.jacobian(theta)[:, problem.free]
        check_normalisable(problem.formula, problem.space, eta)
        draws, effective_size = self._chain.sample(eta, size, watched)
        given = self._observed[None]
        if self._given is not None:
            given = self._given.sample(eta, size, watched).statistics
        table = Likelihood.of_samples(draws, given, problem.layout.eta(theta))
        gradient, information = problem.derivatives(table, theta)
        complete = problem.derivatives(Likelihood(table.groups[:1], table.observed), theta)[1]
        if redundant(complete, (self._observed @ watched) ** 2 * 1e-4):
            raise Runaway(draws.mean(axis=0))  # it sits at a corner, such as the empty network
        # Noise can make the unobserved ties seem to hold all the information, or more.
        scales = np.outer(*[np.sqrt(complete.diagonal())] * 2)
        shares, vectors = linalg.eigh(information / scales, complete / scales)
        axes = complete / scales @ vectors
        information = (axes * np.maximum(shares, _LEAST_OBSERVED_SHARE)) @ axes.T * scales
        step = problem.direction(theta, gradient, information)
        distance = float(np.sqrt(step @ information @ step))
        if previous is not None and distance > max(previous.distance, 2):
            taken = (theta - previous.theta)[problem.free]
            if taken @ gradient < -2 * taken @ previous.gradient:  # the likelihood has fallen
                raise Runaway(draws.mean(axis=0))
        return _Visit(theta, draws, effective_size, table, gradient, information, step, distance)

    def _finish(self, visit: _Visit, n_iter: int, target: int) -> Estimate | None:
        """Stop if the maximum is, beyond doubt, where reweighting these draws is reliable."""
        n_free = len(visit.step)
        if visit.distance > _CLOSE + np.sqrt(n_free / visit.effective_size):
            return None
        reweighted = self._problem.maximize(visit.table, visit.theta)
        step = (reweighted.theta - visit.theta)[self._problem.free]
        if reweighted.advice or step @ visit.information @ step > (2 * visit.distance + 0.1) ** 2:
            return None
        estimate = self._estimate(visit, reweighted.theta, n_iter)
        shares = estimate.mc_variance / estimate.covariance.diagonal()
        # With unobserved ties the same effective size leaves a larger error.
        return estimate if self._given is not None or shares.max() * target < 1.5 else None

    def _estimate(self, visit: _Visit, theta: Array, n_iter: int) -> Estimate:
        problem = self._problem
        eta, jacobian = problem.layout.eta(theta), problem.layout.jacobian(theta)[:, problem.free]
        covariance = solve(problem.derivatives(visit.table, theta)[1], np.eye(len(visit.step)))
        mc_variance = np.zeros(len(covariance))
        for part in visit.table.groups:
            weights = part.probabilities(eta)[0][0]
            centred = (part.changes - weights @ part.changes) * (len(weights) * weights[:, None])
            mc_variance += variance_of_mean(centred @ jacobian @ covariance)
        check_normalisable(problem.formula, problem.space, problem.eta(theta))
        self.draws = visit.draws
        return Estimate(theta, covariance, mc_variance, n_iter)

    def _explain(self, failure: Exception, theta: Array) -> Exception:
        if not isinstance(failure, Runaway):
            return failure
        pulls = self._problem.layout.eta(theta) * (failure.statistics - self._observed)
        return degeneracy(self._problem.formula, abs(pulls), failure.stalled)
