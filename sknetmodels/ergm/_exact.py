"""Maximum likelihood without simulation, where dyads are independent."""

from __future__ import annotations

from .._utils import Array
from ._failures import UnboundedError, check_normalisable
from ._likelihood import Likelihood
from ._maximum import maximize
from ._poisson import PoissonGroups
from ._problem import Estimate, Problem
from ._tables import TooLarge

_MOST_LEVELS, _NEGLIGIBLE_TAIL = 8, 1e-13


def fit_exactly(problem: Problem, table: Likelihood) -> tuple[Estimate, float, int]:
    """Return the estimate, its log-likelihood, and the level of support that was wide enough.

    ``table`` is the exact likelihood on the narrowest support.
    """
    table, start, space = problem.restrict(table), problem.start, problem.space
    for level in range(_MOST_LEVELS):
        # On a grid too coarse for normal ties the likelihood has no maximum, so do not chase it.
        estimate = maximize(problem, table, start, 200 if space.is_discrete else 25)
        if isinstance(table.groups[0], PoissonGroups):
            return estimate, table.value(problem.layout.eta(estimate.theta)), level
        if estimate.advice and not space.is_discrete:
            table = problem.restrict(problem.tabulator(level + 1).exact())
            continue
        eta = problem.layout.eta(estimate.theta)
        value = table.value(eta)
        try:
            check_normalisable(problem.formula, space, problem.eta(estimate.theta))
        except UnboundedError as error:
            if level > 1:  # on a narrow support, it may be the support's doing
                raise
            try:
                table, start = problem.restrict(problem.tabulator(level + 1).exact()), problem.start
            except TooLarge:
                raise error from None
            continue
        if space.is_discrete:
            n_values = len(problem.tabulator(level).support.values)
            if space.is_bounded or _tail(table, eta, n_values) < _NEGLIGIBLE_TAIL:
                return estimate, value, level
        table, start = problem.restrict(problem.tabulator(level + 1).exact()), estimate.theta
        tolerance = 1e-8 * problem.network.n_observed + 1e-13 * abs(table.constant)
        if not space.is_discrete and abs(table.value(eta) - value) < tolerance:
            return estimate, value, level
    raise TooLarge


def _tail(table: Likelihood, eta: Array, n_values: int) -> float:
    """Return the highest chance that any tie has of the last count in the table."""
    probabilities, _ = table.groups[0].probabilities(eta)
    by_arc = probabilities.reshape(len(probabilities), -1, n_values)
    of_reverse = by_arc[:, -1].sum(axis=1).max() if by_arc.shape[1] > 1 else 0
    return float(max(by_arc[:, :, -1].sum(axis=1).max(), of_reverse))
