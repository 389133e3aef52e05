"""Maximise a `Problem` by Fisher scoring, with each decay kept within its limits."""

from __future__ import annotations

import numpy as np

from .._inference import Objective, Point, Step, newton, solve_information
from .._utils import Array
from ._extremes import advice_on_drift
from ._likelihood import Likelihood
from ._problem import Estimate, Problem

_MOST_SHIFT, _MOST_DECAY, _MOST_DECAY_STEP = 1e5, 20.0, 0.5


def maximize(
    problem: Problem, likelihood: Likelihood, start: Array | None = None, max_iter: int = 200
) -> Estimate:
    objective = _Objective(problem, likelihood)
    result = newton(objective, problem.start if start is None else start, max_iter)
    theta, step, advice = result.point.x, result.step, "Newton's method stalled."
    if result.converged:
        advice = advice_on_drift(problem, likelihood, theta, step, objective.count_scale)
    covariance = solve_information(objective.information, np.eye(len(step.direction)))
    return Estimate(theta, covariance, np.zeros(len(covariance)), result.n_iter, advice)


def newton_step(problem: Problem, theta: Array, gradient: Array, information: Array) -> Array:
    """Return Newton's step, in which a decay at its limit stays there if pushed beyond."""
    decay, values = problem.layout.is_decay[problem.free], theta[problem.free]
    step = solve_information(information, gradient)
    moving = ~(decay & (((values <= 0) & (step < 0)) | ((values >= _MOST_DECAY) & (step > 0))))
    if not moving.all():
        step = np.zeros(len(step))
        step[moving] = solve_information(information[np.ix_(moving, moving)], gradient[moving])
    return step / max(1, abs(step[decay]).max(initial=0) / _MOST_DECAY_STEP)


def moved(problem: Problem, theta: Array, step: Array) -> Array:
    theta = theta.copy()
    theta[problem.free] += step
    return np.where(problem.layout.is_decay & problem.free, np.clip(theta, 0, _MOST_DECAY), theta)


class _Objective(Objective):
    n_halvings = 60
    information: Array  # where the last step was proposed

    def __init__(self, problem: Problem, likelihood: Likelihood) -> None:
        self._problem, self._likelihood = problem, likelihood
        # The thousands in the largest count, by which a step's effect on its log-odds grows.
        largest = problem.network.adjacency.data.max(initial=0) * problem.space.is_discrete
        self.count_scale = max(largest / 1000, 1)

    def evaluate(self, x: Array) -> Point:
        return Point(x, self._problem.value(self._likelihood, x))

    def propose(self, point: Point) -> Step:
        problem, likelihood = self._problem, self._likelihood
        gradient, self.information = problem.derivatives(likelihood, point.x)
        step = newton_step(problem, point.x, gradient, self.information)
        # Where the information all but vanishes, the step would overflow.
        shifts = likelihood.groups[0].changes @ (problem.jacobian(point.x) @ step)
        step /= max(abs(shifts).max() / (_MOST_SHIFT * self.count_scale), 1)
        gain = float(gradient @ step)
        is_negligible = gain < 1e-16 * max(1, len(step)) + 1e-22 * point.value**2
        rounding = 1e-14 * (abs(point.value) + abs(likelihood.constant))
        return Step(step, gain, is_negligible, rounding, flat_gain=1e-8 + 100 * rounding)

    def moved(self, x: Array, direction: Array) -> Array:
        return moved(self._problem, x, direction)
