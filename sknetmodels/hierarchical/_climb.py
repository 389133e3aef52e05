"""L-BFGS on the log posterior, under the priors as they stand."""

from __future__ import annotations

from collections.abc import Callable

from .._inference import LimitedMemoryBFGS
from .._utils import Array
from ._model import Model


def climb(
    likelihood: Callable[[Array], tuple[float, Array]],
    model: Model,
    start: Array,
    information: Array,
    least_gain: float,
    n_steps: int,
    optimiser: LimitedMemoryBFGS | None = None,
    free: list[int] | None = None,
) -> tuple[Array, float, int]:
    """Move the ``free`` places, by default all; return x, the gain and the steps."""
    quadratic, places = model.quadratic(start), model.places() if free is None else free
    variances = 1 / (information + quadratic.diagonal)[places]

    def moved(values: Array) -> Array:
        x = start.copy()
        x[places] = values
        return model.slide(x, quadratic, None)

    def log_posterior(values: Array) -> tuple[float, Array]:
        x = moved(values)
        (value, gradient), restoring = likelihood(x), quadratic.times(x - quadratic.centre)
        return value - float(restoring @ (x - quadratic.centre)) / 2, (gradient - restoring)[places]

    best = (optimiser or LimitedMemoryBFGS()).run(
        log_posterior, start[places], variances.__mul__, n_steps, least_gain
    )
    return moved(best.x), best.gain, best.n_iter
