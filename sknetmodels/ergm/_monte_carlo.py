"""Monte Carlo maximum likelihood (Geyer and Thompson 1992; Hunter and Handcock 2006).

Distances are in standard errors: a step δ has length √(δ' I δ). Far from the maximum, short runs
give Newton steps within a trust radius. Near it, one long run is reweighted to the maximum.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy import linalg
from tqdm.auto import tqdm

from .._inference import variance_of_mean, varies
from .._utils import Array
from ..terms import Ties
from ._chain import Runaway
from ._failures import (
    DegeneracyError,
    UnboundedError,
    check_normalisable,
    degeneracy,
    redundancy,
    redundant,
)
from ._likelihood import Likelihood
from ._prior import typical_changes
from ._problem import Estimate, Problem, solve

_FIRST_RADIUS, _CLOSE = 4.0, 0.5
_MOST_SHIFT = 3.0
_FAILURES_OF_A_START, _MOST_FAILURES, _STALL_COST = 4, 14, 7
_LONG_RUN, _MOST_RAISED, _MOST_FLAT_RUNS = 150, 3000, 5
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
    observed_share: float  # of the information, in the direction where it is least


class MonteCarloFit:
    def __init__(self, problem: Problem, rng: np.random.Generator, verbose: Any) -> None:
        self._whole, self._problem, self._verbose = problem, problem, verbose
        self._chain = problem.chain(rng)
        self._given = problem.chain(rng, conditional=True) if problem.has_gaps else None
        self._observed = problem.formula.statistics(Ties.of(problem.network))
        self.draws, layout = self._observed[None], problem.layout
        changes = typical_changes(problem.formula, problem.space, problem.network, layout)
        changes = changes @ layout.jacobian(problem.start)
        self._reach = abs(changes).max(axis=0) * layout.is_dependent

    def last_draw(self) -> Ties:
        return self._chain.ties()

    def check_constraint(self) -> None:
        """Refuse terms that the constraint holds constant, or makes collinear."""
        problem = self._problem
        chosen = np.flatnonzero(problem.free & ~problem.layout.is_decay)
        watched = problem.layout.jacobian(problem.start)
        draws, _ = self._chain.sample(problem.eta(problem.start), 50 + 2 * len(chosen), watched)
        # A term that is merely rare at these coefficients differs from its observed value.
        draws = (
            np.vstack([draws, self._observed]) @ problem.layout.jacobian(problem.start)[:, chosen]
        )
        covariance = np.atleast_2d(np.cov(draws * varies(draws), rowvar=False))
        for group in redundant(covariance, np.zeros(len(chosen))):
            raise redundancy([problem.layout.names[k] for k in chosen[group]], constrained=True)

    def run(self, starts: list[Array], effective_size: int, max_iter: int) -> Estimate:
        """Fit from the first of ``starts`` that works; the last, the safest, gets most tries."""
        for start in starts[:-1]:
            try:
                return self._run_from(start, effective_size, max_iter, _FAILURES_OF_A_START)
            except (DegeneracyError, UnboundedError):
                continue
        return self._run_from(starts[-1], effective_size, max_iter, _MOST_FAILURES)

    def _run_from(
        self, theta: Array, effective_size: int, max_iter: int, patience: int
    ) -> Estimate:
        """Curved terms first keep their decay."""
        whole, n_iter = self._whole, 0
        curved = whole.layout.is_decay & whole.free
        if curved.any() and (whole.free & ~curved).any():
            self._problem = whole.with_fixed(curved)
            theta, _, _, n_iter, _ = self._iterate(theta, 0, max_iter, patience)
        self._problem = whole
        estimate = self._iterate(theta, effective_size, max_iter, patience)
        return estimate._replace(n_iter=n_iter + estimate.n_iter)

    def _iterate(self, theta: Array, effective_size: int, max_iter: int, patience: int) -> Estimate:
        problem, n_free = self._problem, int(self._problem.free.sum())
        least = 24 + 2 * n_free
        target = max(effective_size, 8 * n_free, least)
        size, radius = least, _FIRST_RADIUS
        best, n_failures, error, n_flat = None, 0, None, 0
        for n_iter in tqdm(range(1, max_iter + 1), "Runs", disable=not self._verbose, leave=False):
            try:
                best = self._visit(theta, size, best)
            except (Runaway, UnboundedError) as failure:
                error = self._explain(failure, theta)
                n_failures += _STALL_COST if getattr(failure, "stalled", False) else 1
                for chain in filter(None, (self._chain, self._given)):
                    chain.restart()
                if n_failures >= patience or best is None:
                    raise error from None
                radius, size = min(radius, best.distance) / 3, least
            else:
                # With unobserved ties the information is a difference of two noisy ones.
                unclear = problem.has_gaps and max(best.observed_share, 0) ** 2 * size < 30
                if unclear and size == target < _MOST_RAISED:
                    target = min(4 * target, _MOST_RAISED)
                if size == target and (done := self._finish(best, n_iter, target)):
                    return done
                n_flat = n_flat + 1 if size == target and best.distance < _CLOSE / 3 else 0
                if n_flat == _MOST_FLAT_RUNS:
                    return self._estimate(best, best.theta, n_iter)._replace(
                        advice="The likelihood is all but flat along a ridge, as when a decay "
                        "grows without limit. Fix the decay, drop a term, or set prior_strength=1."
                    )
                if best.distance > radius and n_iter > 1:
                    radius *= 1.5 if n_failures else 2
                # Run just long enough to see the distance that will be left after this step.
                size = int(np.clip(10 * n_free / (best.distance**2 + 1e-9), least, target))
                size = target if best.distance < _CLOSE or size > target / 3 else size
            theta = problem.moved(best.theta, self._safe_step(best, radius))
        if best is None or (n_failures and best.distance > 3):
            assert error is not None
            raise error
        advice = (
            f"The estimate is about {best.distance:.1f} standard errors from the maximum. "
            "Raise max_iter, or simplify the model."
        )
        return self._estimate(best, best.theta, max_iter)._replace(advice=advice)

    def _safe_step(self, visit: _Visit, radius: float) -> Array:
        """Keep within the radius, and damp the terms that would shift some tie's log-odds far.

        A statistic that hardly varies in the draws would otherwise get a huge step.
        """
        step, reach, damping = visit.step, self._reach[self._problem.free], 0.25
        while True:
            step = step * radius / max(np.sqrt(step @ visit.information @ step), radius)
            if (reach * abs(step)).max() <= _MOST_SHIFT:
                return step
            damped = visit.information + np.diag(damping * reach**2)
            step, damping = (
                self._problem.direction(visit.theta, visit.gradient, damped),
                2 * damping,
            )

    def _visit(self, theta: Array, size: int, previous: _Visit | None) -> _Visit:
        problem = self._problem
        eta, watched = problem.eta(theta), problem.layout.jacobian(theta)[:, problem.free]
        check_normalisable(problem.formula, problem.space, eta)
        sought = None  # in a long run, the coefficients: they mix faster than the statistics
        if previous is not None and size >= _LONG_RUN:
            sought = watched @ solve(previous.information, np.eye(watched.shape[1]))
        draws, effective_size = self._chain.sample(eta, size, watched, sought)
        given = self._observed[None]
        if self._given is not None:
            given = self._given.sample(eta, size, watched, sought).statistics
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
            # It has overshot, and either the likelihood has fallen or the networks are further off.
            allowed = 2 * taken @ previous.gradient if distance < 2 * previous.distance + 1 else 0
            # After a short step, the difference is the chain's own and not the step's.
            if taken @ gradient < -allowed and taken @ previous.information @ taken > _CLOSE**2:
                raise Runaway(draws.mean(axis=0))
        return _Visit(
            theta, draws, effective_size, table, gradient, information, step, distance, shares[0]
        )

    def _finish(self, visit: _Visit, n_iter: int, target: int) -> Estimate | None:
        """Stop if the maximum is, beyond doubt, where reweighting these draws is reliable."""
        n_free = len(visit.step)
        if visit.distance > _CLOSE + np.sqrt(n_free / visit.effective_size):
            return None
        problem = self._problem
        watched = problem.layout.jacobian(visit.theta)[:, problem.free]
        gaps = visit.table.groups[0].changes @ watched
        margin = 1e-9 * abs(self._observed @ watched)
        beside = (gaps.max(axis=0) <= margin) | (gaps.min(axis=0) >= -margin)
        if beside.any() and not problem.precision.any():
            names = ", ".join(np.array(problem.layout.names)[problem.free][beside])
            return self._estimate(visit, visit.theta, n_iter)._replace(
                advice=f"No simulated network lies beyond the observed one in {names}, which "
                "seems to be at its extreme and to have no finite estimate. Set prior_strength=1."
            )
        if visit.observed_share < _LEAST_OBSERVED_SHARE:
            return self._estimate(visit, visit.theta, n_iter)._replace(
                advice="The observed ties say almost nothing about some combination of the "
                "coefficients, so its estimate may not exist. Set prior_strength=1, or drop a term."
            )
        reweighted = self._problem.maximize(visit.table, visit.theta, max_iter=20)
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
        return degeneracy(self._problem.formula, abs(pulls), failure.symptom)
