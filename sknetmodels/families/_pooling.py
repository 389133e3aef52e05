"""How strongly to pool some means, by the marginal likelihood of their ties."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from .._utils import Array

_SHAPES = np.geomspace(0.05, 200, 25)


def typical_value(log_likelihood: Callable[[Array], Array], values: Array) -> float:
    """Return the posterior's geometric mean over some ``values``, so that doubt gives a middle one.

    ``log_likelihood`` gets them as a column, and returns a row of terms for each.
    """
    shares = special.softmax(log_likelihood(values[:, None]).sum(axis=1))
    return float(np.exp(shares @ np.log(values)))


def best_shape(totals: Array, exposures: Array, centres: Any, binary: bool = False) -> float:
    """Return the shape of the priors around ``centres`` under which the ``totals`` are likely.

    Counts have gamma priors. Binary ties have beta priors, of which this is the smaller parameter.
    """
    centres = np.broadcast_to(centres, np.shape(totals))
    used = (exposures * centres > 0) & ((centres < 1) | (not binary))
    totals, exposures, centres = totals[used], exposures[used], centres[used]

    def of_binary_ties(shapes: Array) -> Array:
        sizes = shapes / np.minimum(centres, 1 - centres)
        a, b = sizes * centres, sizes * (1 - centres)
        return special.betaln(a + totals, b + np.maximum(exposures - totals, 0)) - special.betaln(
            a, b
        )

    def of_counts(shapes: Array) -> Array:
        logs, positive = -(shapes + totals) * np.log1p(exposures * centres / shapes), totals > 0
        logs[:, positive] += special.gammaln(shapes + totals[positive]) - special.gammaln(shapes)
        return logs - totals * np.log(shapes)

    return typical_value(of_binary_ties if binary else of_counts, _SHAPES)
