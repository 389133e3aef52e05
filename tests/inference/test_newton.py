"""The Newton solver, on objectives whose maxima are known."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sknetmodels._inference import Objective, Point, Step, newton, solve_information


class LogCosh(Objective):
    """-Σ log cosh(x - 1), on which whole Newton steps diverge from beyond a distance of 1.09."""

    def __init__(self, sign=1):
        self.sign = sign

    def evaluate(self, x):
        return Point(x, -np.log(np.cosh(x - 1)).sum())

    def propose(self, point):
        gradient = -np.tanh(point.x - 1)
        direction = solve_information(np.diag(1 - gradient**2), gradient)
        return Step(self.sign * direction, gradient @ direction, gradient @ direction < 1e-14)


def test_halving_reaches_the_maximum_where_whole_steps_diverge():
    result = newton(LogCosh(), np.array([4.0, -1.5]), 50)
    assert result.converged
    assert_allclose(result.point.x, 1, atol=1e-6)


@pytest.mark.parametrize(("sign", "max_iter"), [(1, 1), (-1, 50)], ids=["cut short", "stalled"])
def test_failure_is_not_called_convergence(sign, max_iter):
    objective, start = LogCosh(sign), np.array([3.0])
    result = newton(objective, start, max_iter)
    assert not result.converged
    assert result.point.value >= objective.evaluate(start).value


def test_equations_are_solved_alike_in_any_units():
    root = np.random.default_rng(0).normal(size=(3, 3))
    information, units = root @ root.T, np.array([1e-12, 1, 1e12])
    found = solve_information(information * np.outer(units, units), units)
    assert_allclose(found * units, np.linalg.solve(information, np.ones(3)))
