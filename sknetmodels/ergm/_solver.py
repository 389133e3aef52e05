"""From a `Problem` to its estimate: screen the terms, choose the method, and run it."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._inference import warn_of_infinite
from .._utils import Array
from ._exact import fit_exactly
from ._extremes import with_infinite_estimates
from ._failures import check_normalisable, redundancy, redundant
from ._likelihood import Likelihood
from ._monte_carlo import MonteCarloFit
from ._phases import heavier_phase
from ._poisson import is_large_regression
from ._prior import weak_precision
from ._problem import Estimate, Problem
from ._pseudo import fit_pseudo, impute_and_refit, pseudo_starts
from ._space import FREE
from ._tables import TooLarge

# The kinds of dependence under which each ``method`` is the exact likelihood.
_EXACT_UNDER = {"auto": {"tie", "dyad"}, "mple": {"tie"}, "mcmc": set()}


class Solution(NamedTuple):
    method: str
    problem: Problem  # with its prior, or its infinite coefficients
    estimate: Estimate
    log_likelihood: float = np.nan  # of an exact fit
    level: int | None = None  # of an exact fit's support
    log_pseudo_likelihood: float | None = None
    draws: Array | None = None  # the statistics of a Monte Carlo fit's last run


def solve(
    problem: Problem,
    rng: np.random.Generator,
    method: str,
    prior_strength: float,
    effective_size: int,
    max_iter: int,
    verbose: Any,
) -> Solution:
    constrained, screened = problem.space.constraint != FREE, None
    if method == "mple" and constrained:
        raise ValueError(
            "method='mple' changes one tie at a time, which a constraint or a ranking forbids. "
            "Use method='auto'."
        )
    if set(problem.formula.trait("depends_on")) <= _EXACT_UNDER[method] and not constrained:
        with suppress(TooLarge):
            is_regression = is_large_regression(problem.formula, problem.space, problem.network)
            table = (
                problem.tabulator().regression if is_regression else problem.tabulator().exact
            )()
            screened = _screened(problem, table, True, prior_strength)
            return Solution("exact", screened, *fit_exactly(screened, table))

    problem.space.check_size(problem.network, simulated=True)
    table = problem.tabulator().pseudo(rng)
    problem = screened or _screened(problem, table, False, prior_strength)
    if method == "mple":
        return _solve_pseudo(problem, table, rng)
    if not problem.free.any():
        return Solution("mcmc", problem, Estimate(problem.start, np.zeros((0, 0)), np.zeros(0), 1))
    fit = MonteCarloFit(problem, rng, verbose)
    if constrained:
        fit.check_constraint()
    starts = [problem.start] if constrained else pseudo_starts(problem, table)
    estimate = fit.run(starts, effective_size, max_iter)
    with problem.simulating(estimate.theta, rng):
        if failure := heavier_phase(problem, estimate.theta, fit.last_draw(), rng):
            raise failure
    return Solution("mcmc", problem, estimate, draws=fit.draws)


def _solve_pseudo(problem: Problem, table: Likelihood, rng: np.random.Generator) -> Solution:
    estimate = fit_pseudo(problem, table)
    check_normalisable(problem.formula, problem.space, problem.eta(estimate.theta))
    if problem.has_gaps and not estimate.advice:
        with problem.simulating(estimate.theta, rng):
            return Solution("mple", problem, impute_and_refit(problem, estimate, rng))
    value = problem.restrict(table).value(problem.layout.eta(estimate.theta))
    return Solution("mple", problem, estimate, log_pseudo_likelihood=value)


def _screened(given: Problem, table: Likelihood, is_exact: bool, prior_strength: float) -> Problem:
    """Refuse redundant terms; then add the prior, or else set aside the infinite estimates."""
    if given.restrict(table).constant == -np.inf:
        raise ValueError("X is impossible under the infinite offset_coef. Make them finite.")
    layout, has_prior = given.layout, prior_strength > 0
    problem = given if has_prior else with_infinite_estimates(given, table, is_exact)
    infinite = np.sign(problem.stand_ins) * given.free
    for group in _redundant(given, table, problem.free | (infinite != 0) & ~layout.is_dependent):
        # Which of the data were observed decides these, and a prior can stand in.
        if not (has_prior and (layout.is_dependent[group[-1]] or len(group) == 1)):
            raise redundancy([layout.names[k] for k in group])
    if has_prior:
        precision = weak_precision(given.formula, given.space, given.network, layout)
        return replace(given, precision=prior_strength * precision)

    # What the infinite coefficients leave no trace of stays at its start: zero, or the baseline.
    groups = _redundant(given, problem.restrict(table, for_certain=True), problem.free)
    lost, names = [group[-1] for group in groups], np.array(layout.names)
    if infinite.any():
        held = [names[k] + f" (but at {given.start[k]:.3g})" * bool(given.start[k]) for k in lost]
        warn_of_infinite(names[infinite < 0].tolist(), names[infinite > 0].tolist(), held)
    problem = problem.with_fixed(np.isin(np.arange(len(names)), lost))
    return problem.with_fixed(layout.is_decay & ~np.roll(problem.free, 1))  # as its term is


def _redundant(problem: Problem, table: Likelihood, among: Array) -> list[list[int]]:
    chosen = np.flatnonzero(among & ~problem.layout.is_decay)
    jacobian = problem.layout.jacobian(problem.start)[:, chosen]
    squares = (jacobian.T @ table.observed) ** 2 / problem.network.n_observed
    groups = redundant(jacobian.T @ table.spread() @ jacobian, squares)
    return [chosen[group].tolist() for group in groups]
