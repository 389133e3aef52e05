"""Maximum likelihood without simulation, where dyads are independent."""

from __future__ import annotations

from ._failures import check_normalisable
from ._likelihood import Likelihood
from ._problem import Estimate, Problem
from ._tables import Tabulator, TooLarge

_MOST_LEVELS, _NEGLIGIBLE_TAIL = 8, 1e-13


def fit_exactly(problem: Problem, table: Likelihood) -> tuple[Estimate, float, int]:
    """Return the estimate, its log-likelihood, and the level of support that was wide enough.

    ``table`` is the exact likelihood on the narrowest support.
    """
    formula, space, network = problem.formula, problem.space, problem.network
    table, theta = problem.restrict(table), problem.start
    for level in range(_MOST_LEVELS):
        estimate = problem.maximize(table, theta)
        theta, eta = estimate.theta, problem.layout.eta(estimate.theta)
        found = estimate, table.value(eta), level
        if space.is_bounded:
            return found
        if level > 1:  # on a narrower support, the limit may be the support's doing
            check_normalisable(formula, space, problem.eta(theta))
        if space.is_discrete and _has_no_tail(problem, table, estimate, level):
            check_normalisable(formula, space, problem.eta(theta))
            return found
        try:
            table = problem.restrict(Tabulator(formula, space, network, level + 1).exact())
        except TooLarge:
            check_normalisable(formula, space, problem.eta(theta))
            raise
        if not space.is_discrete and abs(table.value(eta) - found[1]) < 1e-8 * network.n_observed:
            check_normalisable(formula, space, problem.eta(theta))
            return found
    raise TooLarge


def _has_no_tail(problem: Problem, table: Likelihood, estimate: Estimate, level: int) -> bool:
    """Tell whether the highest count in the table is all but impossible, for either arc."""
    n_values = len(Tabulator(problem.formula, problem.space, problem.network, level).support.values)
    probabilities, _ = table.groups[0].probabilities(problem.layout.eta(estimate.theta))
    by_arc = probabilities.reshape(len(probabilities), -1, n_values)
    joint_tail = by_arc[:, -1].sum(axis=1).max() if by_arc.shape[1] > 1 else 0
    return bool(max(by_arc[:, :, -1].sum(axis=1).max(), joint_tail) < _NEGLIGIBLE_TAIL)
