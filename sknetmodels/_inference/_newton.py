"""Newton's method with step halving, for any smooth objective f that is to be maximised.

From a point x, with gradient g and information H = -f″, each iteration

1. proposes the step δ = H⁻¹ g, whose predicted gain is about g·δ,
2. stops if that step is negligible, and else
3. halves it until f(x + δ) is no lower than f(x).

A model's `Objective` says how to evaluate f, how to solve for δ, and what is negligible.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np

from .._utils import Array


class Point(NamedTuple):
    x: Array
    value: float
    work: Any = None  # whatever the step can reuse of the evaluation


class Step(NamedTuple):
    direction: Array  # δ
    gain: float  # g·δ
    is_negligible: bool
    rounding: float = 0.0  # of f, by which a trial may seem to be lower
    # If halving finds no rise beyond rounding, a predicted gain under this counts as converged.
    flat_gain: float = -np.inf


class Result(NamedTuple):
    point: Point
    step: Step  # the last that was proposed; if negligible, it was not taken
    n_iter: int
    converged: bool


class Objective(ABC):
    n_halvings = 30

    @abstractmethod
    def evaluate(self, x: Array) -> Point: ...

    @abstractmethod
    def propose(self, point: Point) -> Step: ...

    def moved(self, x: Array, direction: Array) -> Array:
        """Return x + δ, kept within any bounds."""
        return x + direction


def newton(objective: Objective, start: Array, max_iter: int) -> Result:
    """Maximise from ``start``, in at least one iteration."""
    point = objective.evaluate(start)
    for n_iter in range(1, max_iter + 1):
        step = objective.propose(point)
        if step.is_negligible:
            return Result(point, step, n_iter, True)
        trial = _halve_until_no_lower(objective, point, step)
        is_flat = trial is None or trial.value - point.value <= step.rounding
        if is_flat and step.gain < step.flat_gain:
            return Result(trial or point, step, n_iter, True)
        if trial is None:
            break
        point = trial
    return Result(point, step, n_iter, False)


def _halve_until_no_lower(objective: Objective, point: Point, step: Step) -> Point | None:
    for share in 0.5 ** np.arange(objective.n_halvings):
        trial = objective.evaluate(objective.moved(point.x, share * step.direction))
        if trial.value >= point.value - step.rounding:
            return trial
    return None


def principal_axes(information: Array, least_diagonal: float = 1e-200) -> tuple[Array, Array]:
    """Return c and V with H⁻¹ = V diag(1 / c) V', found in a way that is the same in any units.

    The curvatures c are taken as positive, so that a step climbs even where f is not concave.
    """
    scales = np.sqrt(np.maximum(abs(information.diagonal()), least_diagonal))
    curvatures, axes = np.linalg.eigh(information / np.outer(scales, scales))
    return abs(curvatures), axes / scales[:, None]


def solve_information(information: Array, right: Array) -> Array:
    """Return H⁻¹ ``right``, finite even if H is singular."""
    curvatures, axes = principal_axes(information)
    return (axes / np.maximum(curvatures, 1e-14)) @ (axes.T @ right)
