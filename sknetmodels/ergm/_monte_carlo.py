"""Monte Carlo maximum likelihood (Geyer and Thompson 1992; Hunter and Handcock 2006).

Networks y₁, ..., yₘ drawn at η₀ estimate the log-likelihood at any η near it:

    ℓ(η) - ℓ(η₀) ≈ (η - η₀)·g(observed) - log mean exp((η - η₀)·g(yᵢ)).

At η₀ its gradient is g(observed) - mean g(yᵢ), and its information I is the covariance of g(yᵢ).
If some ties are unobserved, a second chain draws only those, and the first term becomes the same
log mean over its draws (Handcock and Gile 2010). I is then the difference of two covariances.

Distances are in standard errors: a step δ has length √(δ' I δ). Each iteration

1. runs the chain at θ, for Newton's step and its length, the distance to the maximum (`_run_at`);
2. if the run was long and the distance is short, maximises the ℓ above and stops (`_finish`);
3. else takes the step, within a trust radius (`_safe_step`), and plans a longer run the nearer it
   is (`_Schedule`).

If the chain runs away or the step overshot, the fit goes back to the last good run, and shrinks the
radius. Too many such failures mean that the model is degenerate.
"""

from __future__ import annotations

from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg
from tqdm.auto import tqdm

from .._inference import solve_information, variance_of_mean, varies
from .._utils import Array
from ..terms import Ties
from ._chain import Runaway
from ._extremes import advice_on_draws
from ._failures import (
    DegeneracyError,
    UnboundedError,
    check_normalisable,
    degeneracy,
    redundancy,
    redundant,
)
from ._likelihood import Likelihood
from ._maximum import maximize, moved, newton_step
from ._prior import typical_changes
from ._problem import Estimate, Problem

_FIRST_RADIUS, _CLOSE = 4.0, 0.5  # in standard errors
_MOST_SHIFT = 3.0  # of any tie's log-odds, by one dependent term in one step
_FAILURES_OF_A_START, _MOST_FAILURES = 4, 14
_FAILURES_OF_A_STALL = 7  # a chain that hardly moves costs much more time than one that runs away
_LONG_RUN, _LONGEST_RAISED_RUN = 150, 3000  # effective sizes
_MOST_FLAT_RUNS = 5
_LEAST_OBSERVED_SHARE = 0.05  # of the information in any direction, for the purpose of a step

_RIDGE = (
    "The likelihood is all but flat along a ridge, as when a decay grows without limit. Fix the "
    "decay, drop a term, or set prior_strength=1."
)
_UNINFORMED = (
    "The observed ties say almost nothing about some combination of the coefficients, so its "
    "estimate may not exist. Set prior_strength=1, or drop a term."
)


class _Run(NamedTuple):
    """A run of the chain at ``theta``, and what it says of the likelihood there."""

    theta: Array
    draws: Array  # of the statistics
    effective_size: float
    likelihood: Likelihood
    gradient: Array
    information: Array
    step: Array
    distance: float
    observed_share: float  # of the complete network's information, in the direction of the least


class _Schedule:
    """The effective size of the next run, and the trust radius of the step to it."""

    def __init__(self, n_free: int, effective_size: int) -> None:
        self._n_free, self._least_size = n_free, 24 + 2 * n_free
        self.final_size = max(effective_size, 8 * n_free, self._least_size)
        self.size, self.radius = self._least_size, _FIRST_RADIUS
        self.n_failures = self.n_flat_runs = 0

    @property
    def is_final(self) -> bool:
        return self.size == self.final_size

    def lengthen_if_noisy(self, observed_share: float) -> None:
        """With unobserved ties the information is a difference of two noisy ones."""
        is_noisy = max(observed_share, 0) ** 2 * self.size < 30
        if is_noisy and self.is_final and self.size < _LONGEST_RAISED_RUN:
            self.final_size = min(4 * self.size, _LONGEST_RAISED_RUN)

    def advance(self, distance: float, is_first: bool) -> None:
        self.n_flat_runs = self.n_flat_runs + 1 if self.is_final and distance < _CLOSE / 3 else 0
        if distance > self.radius and not is_first:
            self.radius *= 1.5 if self.n_failures else 2
        # Run just long enough to see the distance that will be left after this step.
        size = int(max(10 * self._n_free / (distance**2 + 1e-9), self._least_size))
        self.size = self.final_size if distance < _CLOSE or size > self.final_size / 3 else size

    def retreat(self, distance: float) -> None:
        self.size, self.radius = self._least_size, min(self.radius, distance) / 3


class MonteCarloFit:
    draws: Array  # the statistics of the run behind the estimate

    def __init__(self, problem: Problem, rng: np.random.Generator, verbose: Any) -> None:
        self._problem, self._verbose, self._observed = problem, verbose, problem.observed
        self._chain = problem.chain(rng, matched=True)
        self._conditional = problem.chain(rng, conditional=True) if problem.has_gaps else None
        changes = typical_changes(problem.formula, problem.space, problem.network, problem.layout)
        changes = changes @ problem.layout.jacobian(problem.start)
        self._largest_changes = abs(changes).max(axis=0) * problem.layout.is_dependent

    def last_draw(self) -> Ties:
        return self._chain.ties()

    def check_constraint(self) -> None:
        """Refuse terms that the constraint holds constant, or makes collinear."""
        problem = self._problem
        chosen = np.flatnonzero(problem.free & ~problem.layout.is_decay)
        jacobian = problem.layout.jacobian(problem.start)
        draws, _ = self._chain.sample(problem.eta(problem.start), 50 + 2 * len(chosen), jacobian)
        # A term that is merely rare at these coefficients differs from its observed value.
        draws = np.vstack([draws, self._observed]) @ jacobian[:, chosen]
        covariance = np.atleast_2d(np.cov(draws * varies(draws), rowvar=False))
        for group in redundant(covariance, np.zeros(len(chosen))):
            raise redundancy([problem.layout.names[k] for k in chosen[group]], constrained=True)

    def run(self, starts: list[Array], effective_size: int, max_iter: int) -> Estimate:
        """Fit from the first of ``starts`` that works; the last, the safest, gets most tries."""
        for start in starts[:-1]:
            with suppress(DegeneracyError, UnboundedError):
                return self._fit_from(start, effective_size, max_iter, _FAILURES_OF_A_START)
        return self._fit_from(starts[-1], effective_size, max_iter, _MOST_FAILURES)

    def _fit_from(self, theta: Array, size: int, max_iter: int, patience: int) -> Estimate:
        """Curved terms are first fitted roughly, with their decays fixed."""
        problem, n_iter = self._problem, 0
        decays = problem.layout.is_decay & problem.free
        if decays.any() and (problem.free & ~decays).any():
            rough = self._iterate(problem.with_fixed(decays), theta, 0, max_iter, patience)
            theta, n_iter = rough.theta, rough.n_iter
        estimate = self._iterate(problem, theta, size, max_iter, patience)
        return estimate._replace(n_iter=n_iter + estimate.n_iter)

    def _iterate(
        self, problem: Problem, theta: Array, effective_size: int, max_iter: int, patience: int
    ) -> Estimate:
        schedule = _Schedule(int(problem.free.sum()), effective_size)
        run, error = None, None  # the last good run, and the last failure
        for n_iter in tqdm(range(1, max_iter + 1), "Runs", disable=not self._verbose, leave=False):
            try:
                run = self._run_at(problem, theta, schedule.size, run)
            except (Runaway, UnboundedError) as failure:
                error = self._explain(failure, theta)
                has_stalled = isinstance(failure, Runaway) and failure.stalled
                schedule.n_failures += _FAILURES_OF_A_STALL if has_stalled else 1
                for chain in filter(None, (self._chain, self._conditional)):
                    chain.restart()
                if schedule.n_failures >= patience or run is None:
                    raise error from None
                schedule.retreat(run.distance)
            else:
                if problem.has_gaps:
                    schedule.lengthen_if_noisy(run.observed_share)
                if schedule.is_final and (done := self._finish(problem, run, schedule.size)):
                    return done._replace(n_iter=n_iter)
                schedule.advance(run.distance, is_first=n_iter == 1)
                if schedule.n_flat_runs == _MOST_FLAT_RUNS:
                    return self._estimate(problem, run, run.theta, _RIDGE)._replace(n_iter=n_iter)
            theta = moved(problem, run.theta, self._safe_step(problem, run, schedule.radius))
        assert run is not None
        if error and run.distance > 3:
            raise error
        advice = (
            f"The estimate is about {run.distance:.1f} standard errors from the maximum. "
            "Raise max_iter, or simplify the model."
        )
        return self._estimate(problem, run, run.theta, advice)._replace(n_iter=max_iter)

    def _run_at(self, problem: Problem, theta: Array, size: int, previous: _Run | None) -> _Run:
        """Draw networks at ``theta``, and raise `Runaway` if the step to it should be undone."""
        eta, jacobian = problem.eta(theta), problem.jacobian(theta)
        check_normalisable(problem.formula, problem.space, eta)
        # A long run counts its size in the estimates, which mix faster than the statistics.
        to_estimates = None
        if previous is not None and size >= _LONG_RUN:
            identity = np.eye(jacobian.shape[1])
            to_estimates = jacobian @ solve_information(previous.information, identity)
        draws, effective_size = self._chain.sample(eta, size, jacobian, to_estimates)
        given_observed = self._observed[None]
        if self._conditional is not None:
            given_observed = self._conditional.sample(eta, size, jacobian, to_estimates).statistics

        likelihood = Likelihood.of_samples(draws, given_observed, problem.layout.eta(theta))
        gradient, information = problem.derivatives(likelihood, theta)
        of_all_ties = Likelihood(likelihood.groups[:1], likelihood.observed)
        complete_information = problem.derivatives(of_all_ties, theta)[1]
        if redundant(complete_information, (self._observed @ jacobian) ** 2 * 1e-4):
            raise Runaway(draws.mean(axis=0))  # it sits at a corner, such as the empty network
        information, share = _kept_positive(information, complete_information)
        step = newton_step(problem, theta, gradient, information)
        distance = float(np.sqrt(step @ information @ step))
        run = _Run(
            theta, draws, effective_size, likelihood, gradient, information, step, distance, share
        )
        if previous is not None and _has_overshot(previous, run, problem.free):
            raise Runaway(draws.mean(axis=0))
        return run

    def _safe_step(self, problem: Problem, run: _Run, radius: float) -> Array:
        """Keep within the radius, and damp the terms that would shift some tie's log-odds far.

        A statistic that hardly varies in the draws would otherwise get a huge step.
        """
        step, changes, damping = run.step, self._largest_changes[problem.free], 0.25
        while True:
            step = step * radius / max(np.sqrt(step @ run.information @ step), radius)
            if (changes * abs(step)).max() <= _MOST_SHIFT:
                return step
            damped = run.information + np.diag(damping * changes**2)
            step, damping = newton_step(problem, run.theta, run.gradient, damped), 2 * damping

    def _finish(self, problem: Problem, run: _Run, size: int) -> Estimate | None:
        """Stop if the maximum is, beyond doubt, where reweighting these draws is reliable."""
        if run.distance > _CLOSE + np.sqrt(len(run.step) / run.effective_size):
            return None
        advice = advice_on_draws(problem, run.likelihood, run.theta)
        if advice or run.observed_share < _LEAST_OBSERVED_SHARE:
            return self._estimate(problem, run, run.theta, advice or _UNINFORMED)
        maximum = maximize(problem, run.likelihood, run.theta, max_iter=20)
        step = (maximum.theta - run.theta)[problem.free]
        if maximum.advice or step @ run.information @ step > (2 * run.distance + 0.1) ** 2:
            return None
        estimate = self._estimate(problem, run, maximum.theta)
        is_precise = (estimate.mc_variance / estimate.covariance.diagonal()).max() * size < 1.5
        # With unobserved ties the same effective size leaves a larger error.
        return estimate if is_precise or problem.has_gaps else None

    def _estimate(self, problem: Problem, run: _Run, theta: Array, advice: str = "") -> Estimate:
        """Add the covariance I⁻¹, and the Monte Carlo variance: that of I⁻¹ times the gradient."""
        eta, jacobian = problem.layout.eta(theta), problem.jacobian(theta)
        information = problem.derivatives(run.likelihood, theta)[1]
        covariance = solve_information(information, np.eye(len(information)))
        mc_variance = np.zeros(len(covariance))
        for sample in run.likelihood.groups:
            weights = sample.probabilities(eta)[0][0]  # of importance sampling
            scores = (sample.changes - weights @ sample.changes) * (len(weights) * weights[:, None])
            mc_variance += variance_of_mean(scores @ jacobian @ covariance)
        check_normalisable(problem.formula, problem.space, problem.eta(theta))
        self.draws = run.draws
        return Estimate(theta, covariance, mc_variance, 0, advice)

    def _explain(self, failure: Exception, theta: Array) -> Exception:
        if not isinstance(failure, Runaway):
            return failure
        contributions = self._problem.layout.eta(theta) * (failure.statistics - self._observed)
        return degeneracy(self._problem.formula, abs(contributions), failure.symptom)


def _kept_positive(information: Array, complete: Array) -> tuple[Array, float]:
    """Raise the information to a share of the ``complete`` one; return it and the least share.

    Noise can make the unobserved ties seem to hold all the information, or more.
    """
    scales = np.outer(*[np.sqrt(complete.diagonal())] * 2)
    shares, vectors = linalg.eigh(information / scales, complete / scales)
    axes = complete / scales @ vectors
    return (axes * np.maximum(shares, _LEAST_OBSERVED_SHARE)) @ axes.T * scales, shares[0]


def _has_overshot(before: _Run, after: _Run, free: Array) -> bool:
    """Tell whether a step passed the maximum, and left a lower likelihood or networks far off."""
    taken = (after.theta - before.theta)[free]
    # After a short step, the difference is the chain's own and not the step's.
    if after.distance <= max(before.distance, 2) or taken @ before.information @ taken <= _CLOSE**2:
        return False
    allowed = 2 * taken @ before.gradient if after.distance < 2 * before.distance + 1 else 0
    return bool(taken @ after.gradient < -allowed)
