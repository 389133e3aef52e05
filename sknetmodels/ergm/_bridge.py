"""The absolute log-likelihood, by bridging from a model whose likelihood is known.

Along a path η(s), dℓ/ds = η'(s)·(E[statistics | observed ties] - E[statistics]). Each point of a
Gauss-Legendre rule estimates that from a chain (Gelman and Meng 1998).
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._inference import variance_of_mean
from .._utils import Array, warn
from ._exact import fit_exactly
from ._problem import Problem
from ._space import FREE
from ._tables import TooLarge

_N_POINTS = 16


def bridge(
    problem: Problem,
    theta: Array,
    effective_size: int,
    rng: np.random.Generator,
    log_size: float | None = None,
) -> tuple[float, float]:
    """Return the log-likelihood at ``theta``, and its Monte Carlo standard error.

    ``log_size`` stands in for the log of the number of networks that a constraint allows.
    """
    first, total = _base(problem, log_size)
    last, layout = problem.layout.eta(theta), problem.layout
    # A coefficient that becomes infinite goes there as -log(1 - s), so that dℓ/ds stays finite.
    bridged = problem.stand_ins * (layout.is_dependent | (problem.space.constraint != FREE))
    decays = theta * layout.is_decay
    held, to_infinity = (
        layout.eta(x + decays) for x in (problem.stand_ins - bridged, np.sign(bridged))
    )

    chain = problem.chain(rng, guarded=not bridged.any(), matched=True)
    given = problem.chain(rng, conditional=True, guarded=False) if problem.has_gaps else None
    observed, variance = problem.observed, 0.0
    points, weights = np.polynomial.legendre.leggauss(_N_POINTS)
    for s, weight in zip((1 - points) / 2, weights / 2, strict=True):
        eta = held + first + s * (last - first) - np.log1p(-s) * to_infinity
        velocity = (last - first + to_infinity / (1 - s))[:, None]
        size = max(40, 4 * effective_size * weight)
        for sign, source in ((-1, chain), (1, given)):
            draws = (
                observed[None] if source is None else source.sample(eta, size, velocity).statistics
            )
            total += sign * weight * float((draws @ velocity).mean())
            variance += weight**2 * float(variance_of_mean(draws @ velocity)[0])
    return total, float(np.sqrt(variance))


def _base(problem: Problem, log_size: float | None) -> tuple[Array, float]:
    """Return η and the log-likelihood of the nearest model that needs no simulation."""
    formula, space, layout = problem.formula, problem.space, problem.layout
    if space.constraint != FREE:
        log_size = space.log_size(problem.network) if log_size is None else log_size
        if log_size is None:
            warn(
                "The number of networks with these degrees is unknown, so this log-likelihood is "
                "relative to the model with all coefficients zero. Compare it only with others "
                "under the same constraint."
            )
        return np.zeros(formula.size), -(log_size or 0.0)
    independent = replace(problem.without(layout.is_dependent), formula=formula.independent_part())
    try:
        estimate, value, _ = fit_exactly(independent, independent.tabulator().exact())
    except TooLarge:
        raise ValueError(
            "The log-likelihood starts from the exact one of the dyad-independent terms, whose "
            "table is too large here. Compare models by their held-out score instead."
        ) from None
    return layout.eta(estimate.theta), value
