"""The divergence of each node's Dirichlet posterior from the prior."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from scipy import special

from ..._utils import Array, plain_log, vectorised

_SHIFT = 8


def divergence(gamma: Array, alpha: Array) -> tuple[float, Array, Array]:
    """Return Σ_i KL(γ_i ‖ α), and its gradients in γ and in α.

    With the total T = Σ_k γ_k, a node's divergence is

        Σ_k [(γ_k - α_k) ψ(γ_k) - log Γ(γ_k) + log Γ(α_k)] - (the same of T and of Σ α),

    so the totals are taken as one more column, whose sign is negative.
    """
    signs = np.ones(len(alpha) + 1)
    signs[-1] = -1
    posteriors = np.concatenate([gamma, (gamma @ signs[:-1])[:, None]], axis=1)
    prior = np.append(alpha, alpha.sum())
    logs, digammas, trigammas = _gamma_functions(posteriors.ravel()).reshape(3, *posteriors.shape)
    gaps, ones = posteriors - prior, np.ones(len(gamma))
    value = (ones @ (gaps * digammas - logs) + len(gamma) * special.gammaln(prior)) @ signs
    by_gamma, by_alpha = gaps * trigammas, len(gamma) * special.digamma(prior) - ones @ digammas
    return float(value), by_gamma[:, :-1] - by_gamma[:, -1:], by_alpha[:-1] - by_alpha[-1]


def inverse_information(gamma: Array) -> Callable[[Array], Array]:
    """Return the product with the inverse of each posterior's Fisher information about log γ.

    That is diag(γ² ψ′(γ)) - ψ′(T) γγ', which Sherman and Morrison's formula inverts.
    """
    totals, ones = gamma.sum(axis=1), np.ones((gamma.shape[1], 1))
    trigammas = _gamma_functions(gamma.ravel())[2].reshape(gamma.shape)
    axes, diagonal = 1 / (gamma * trigammas), gamma**2 * trigammas
    rest = np.maximum(1 / _gamma_functions(totals)[2][:, None] - (1 / trigammas) @ ones, 0.25)

    def times(flat: Array) -> Array:
        vectors = flat.reshape(gamma.shape)
        return vectors / diagonal + axes * ((axes * vectors) @ ones / rest)

    return times


@vectorised
def _gamma_functions(points: Array) -> Array:
    """Return log Γ, ψ and ψ′, from Stirling's series at x + 8. SciPy's take ten times as long."""
    values = np.empty((3, len(points)))
    for p in range(len(points)):
        x, product, inverses, squares = points[p], 1.0, 0.0, 0.0
        for shift in range(_SHIFT):
            inverse = 1 / (x + shift)
            product, inverses = product * (x + shift), inverses + inverse
            squares += inverse * inverse
        x += _SHIFT
        y, log_x = 1 / x, plain_log(x)
        t = y * y
        series = 1 / 12 - t * (1 / 360 - t * (1 / 1260 - t * (1 / 1680 - t / 1188)))
        stirling = (x - 0.5) * log_x - x + math.log(2 * math.pi) / 2
        values[0, p] = stirling + y * series - plain_log(product)
        series = 1 / 12 - t * (1 / 120 - t * (1 / 252 - t * (1 / 240 - t / 132)))
        values[1, p] = log_x - y / 2 - t * series - inverses
        series = 1 / 6 - t * (1 / 30 - t * (1 / 42 - t * (1 / 30 - t * 5 / 66)))
        values[2, p] = y + t / 2 + y * t * series + squares
    return values
