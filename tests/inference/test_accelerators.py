"""L-BFGS and Anderson's acceleration, on problems whose answers are known."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import rosen, rosen_der

from sknetmodels._inference import Anderson, LimitedMemoryBFGS


def test_lbfgs_follows_a_curved_valley():
    start = np.array([-1.2, 1, 0.5, -0.5])
    best = LimitedMemoryBFGS().run(lambda x: (-rosen(x), -rosen_der(x)), start, np.copy, 300, 1e-16)
    assert_allclose(best.x, 1, atol=1e-5)
    assert best.gain == pytest.approx(rosen(start))
    assert best.n_iter < 150


def test_lbfgs_backs_away_from_where_the_objective_is_undefined():
    def objective(x):
        return (np.log(x).sum() - 50 * x.sum(), 1 / x - 50) if (x > 0).all() else (np.nan, x)

    best = LimitedMemoryBFGS().run(objective, np.array([0.5, 0.3]), np.copy, 100, 1e-14)
    assert_allclose(best.x, 1 / 50, rtol=1e-5)


def test_anderson_solves_a_slow_linear_iteration_in_a_step_for_each_dimension():
    rates, target, point = np.array([0.999, 0.9, 0.5]), np.array([1.0, -2, 3]), np.zeros(3)
    anderson = Anderson()
    for _ in range(5):
        point = anderson.next_point(point, target + rates * (point - target))
    assert_allclose(point, target, atol=1e-6)
