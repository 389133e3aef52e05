"""Limited-memory BFGS (Nocedal 1980), for objectives with too many parameters for Newton's method.

The step is H g, where the inverse curvature H starts from the model's own guess, and is corrected
by the last few steps s and the falls y of the gradient along them. SciPy's L-BFGS-B takes no such
guess, forgets its steps between calls, and costs as much an iteration as our objectives do.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg.blas import daxpy, ddot

from .._utils import Array

_MEMORY, _MOST_TRIALS = 12, 20
_SUFFICIENT = 1e-4  # Armijo's share of the gain that the gradient promises


class Ascent(NamedTuple):
    x: Array
    value: float
    gain: float
    n_iter: int


class LimitedMemoryBFGS:
    """It remembers its steps from run to run, so the objective should change only a little."""

    def __init__(self) -> None:
        self._steps: deque[tuple[Array, Array, float]] = deque(maxlen=_MEMORY)  # s, y and s·y

    def run(
        self,
        objective: Callable[[Array], tuple[float, Array]],
        x: Array,
        guess: Callable[[Array], Array],
        max_iter: int,
        least_gain: float,
    ) -> Ascent:
        """Maximise a value, given with its gradient, until a step promises under ``least_gain``.

        ``guess`` multiplies by about the inverse of the negative Hessian.
        """
        value, gradient = objective(x)
        first, n_iter = value, 0
        while n_iter < max_iter and math.isfinite(value):
            direction = self._direction(gradient, guess)
            promised = ddot(gradient, direction)
            if not promised > least_gain and not ddot(gradient, guess(gradient)) > 100 * least_gain:
                break
            found = _backtrack(objective, x, value, direction, promised, least_gain / 10)
            if found is None and not self._steps:
                break
            n_iter += 1
            if found is None:
                self._steps.clear()
                continue
            step, fall = found[0] - x, gradient - found[2]
            if (product := ddot(step, fall)) > 1e-10 * promised:
                self._steps.append((step, fall, product))
            else:  # the objective is convex here, and what was learnt no longer holds
                self._steps.clear()
            x, value, gradient = found
        return Ascent(x, value, value - first if n_iter else 0.0, n_iter)

    def _direction(self, gradient: Array, guess: Callable[[Array], Array]) -> Array:
        """Return H g, by the two-loop recursion."""
        if not self._steps:  # no parameter moves by much more than its standard deviation
            direction = guess(gradient)
            return direction / math.sqrt(max(1.0, (direction * gradient).max()))
        direction, shares = gradient.copy(), []
        for step, fall, product in reversed(self._steps):
            shares.append(ddot(step, direction) / product)
            daxpy(fall, direction, len(fall), -shares[-1])
        _, fall, product = self._steps[-1]
        direction = guess(direction) * (product / ddot(fall, guess(fall)))
        for step, fall, product in self._steps:
            daxpy(step, direction, len(step), shares.pop() - ddot(fall, direction) / product)
        return direction


def _backtrack(
    objective: Callable[[Array], tuple[float, Array]],
    x: Array,
    value: float,
    direction: Array,
    promised: float,
    least_gain: float,
) -> tuple[Array, float, Array] | None:
    """Shorten the step, each time to the top of a parabola, until it gains enough."""
    length = 1.0
    for _ in range(_MOST_TRIALS):
        if not length * promised > max(least_gain, 1e-15 * abs(value)):
            break
        trial = x + length * direction
        found, gradient = objective(trial)
        if not math.isfinite(found + np.add.reduce(gradient)):
            length /= 10
        elif found - value >= _SUFFICIENT * length * promised:
            return trial, found, gradient
        else:
            length *= max(length * promised / (length * promised - (found - value)) / 2, 0.1)
    return None
