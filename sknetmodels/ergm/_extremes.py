"""Statistics at the extreme of their range, whose maximum-likelihood coefficients are infinite.

Before a fit, each statistic is compared with what is known of its range. One at its least gets -∞,
and one at its most +∞. That forbids some networks, which can bring other statistics to their
extremes, so the comparison is repeated.

An unknown bound, or a combination of statistics at its extreme, shows only in the fit: Newton's
steps do not shrink, or no draw lies beyond the observed network. That fit has not converged.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from .._inference import Step
from .._utils import Array
from ..terms import Ties
from ._likelihood import Likelihood
from ._problem import Problem
from ._space import FREE

# What an infinite estimate counts as: each round of them is outweighed by those found before.
_STAND_INS = (1e8, 1e6, 1e4)
_ROUNDING = 1e-9


def with_infinite_estimates(problem: Problem, table: Likelihood, is_exact: bool) -> Problem:
    """Fix the infinite coefficients. ``table`` is the likelihood, or else the pseudo-likelihood."""
    layout = problem.layout
    if not problem.space.is_discrete and "squares" in layout.roles:
        values = Ties.of(problem.network).values
        if len(np.unique(values)) + (len(values) < problem.network.n_observed) == 1:
            squares = layout.terms[layout.roles.index("squares")]
            raise ValueError(f"All ties are equal, so their variance is zero. Drop {squares!r}.")
    totals = layout.jacobian(problem.start).T @ problem.observed
    # A table of single ties shows the whole range only of terms of single ties.
    is_tabulated = np.array([is_exact or term.depends_on == "tie" for term in layout.terms])
    known = _at_declared_bounds(problem, totals) & layout.is_dependent
    known |= _at_bounds_for_so_many_ties(problem, table, totals) & is_tabulated
    for stand_in in _STAND_INS:
        *gaps, unit = (x[layout.columns] for x in problem.restrict(table, for_certain=True).slack())
        tabulated = np.array(gaps) < 1e-6 * unit + 1e-12 * abs(totals)
        # That of dyads also shows a statistic that is zero, and that no tie can lower.
        tabulated &= is_tabulated | (tabulated[0] & (abs(totals) < _ROUNDING))
        at_least, at_most = known | (tabulated & ~layout.is_dependent)
        signs = (1 * at_most - at_least) * (problem.free & ~layout.is_decay)
        if not signs.any():
            break
        problem = replace(problem, stand_ins=problem.stand_ins + signs * stand_in / unit)
        problem = problem.with_fixed(signs != 0)
    return problem


def _at_declared_bounds(problem: Problem, totals: Array) -> Array:
    """Return whether each statistic is at its least, and at its most, by its term's traits."""
    terms, is_zero = problem.layout.terms, abs(totals) < _ROUNDING
    # Unobserved ties could bring a count that rises and falls away from zero.
    counts = [t.counts and (t.increasing or t.decreasing or not problem.has_gaps) for t in terms]
    most = [part.statistics.most for part in problem.formula.parts for _ in part.statistics.names]
    is_full = totals > np.array(most)[problem.layout.columns] - _ROUNDING
    return np.array([is_zero & counts, ~is_zero & is_full & [term.increasing for term in terms]])


def _at_bounds_for_so_many_ties(problem: Problem, table: Likelihood, totals: Array) -> Array:
    """Under a constraint, return whether every tie adds the least that any could, and the most."""
    if problem.space.constraint == FREE or problem.space.is_valued or not problem.network.n_ties:
        return np.zeros((2, len(totals)), dtype=bool)
    changes = sparse.csc_array(table.groups[0].changes[1::2])[:, problem.layout.columns]
    least, most = (x.toarray().ravel() for x in (changes.min(axis=0), changes.max(axis=0)))
    gaps = abs(totals - problem.network.n_ties * np.array([least, most]))
    return gaps < _ROUNDING * (most - least)


def advice_on_drift(
    problem: Problem, likelihood: Likelihood, theta: Array, step: Step, count_scale: float
) -> str:
    """Look at Newton's last step: towards a maximum at infinity its gain vanishes, but not it."""
    jacobian, direction = problem.jacobian(theta), step.direction
    spread = jacobian.T @ likelihood.spread() @ jacobian
    length = direction @ spread @ direction
    if not (problem.space.is_discrete and length > max(1e-2 * count_scale**2, 1e6 * step.gain)):
        return ""
    drift = abs(direction) * np.sqrt(np.maximum(spread.diagonal(), 0))
    return (
        f"A combination of {', '.join(problem.names(drift > 1e-2 * drift.max())[:8])} is at its "
        "extreme, so their estimates grow without limit. Set prior_strength=1, or merge or drop "
        "rare levels."
    )


def advice_on_draws(problem: Problem, sampled: Likelihood, theta: Array) -> str:
    """Look for statistics in which the draws all lie on one side of the observed network."""
    jacobian = problem.jacobian(theta)
    gaps, margin = (
        sampled.groups[0].changes @ jacobian,
        _ROUNDING * abs(problem.observed @ jacobian),
    )
    is_one_sided = (gaps.max(axis=0) <= margin) | (gaps.min(axis=0) >= -margin)
    if problem.precision.any() or not is_one_sided.any():
        return ""
    return (
        "No simulated network lies beyond the observed one in "
        f"{', '.join(problem.names(is_one_sided))}, which seems to be at its extreme and to have "
        "no finite estimate. Set prior_strength=1."
    )
