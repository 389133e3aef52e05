"""What the curvature at the mode says: standard errors, and which estimates are infinite."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.sparse.linalg import LinearOperator, cg

from .._inference import refuse_infinite
from .._utils import Array
from ..families import Family
from ..network import Network, show
from ._assembly import FLAT
from ._climb import climb
from ._mode import Mode
from ._model import Likelihood

_STEP = 0.05  # in standard deviations: long, since the gradients of huge counts carry rounding


def covariance_of(likelihood: Likelihood, mode: Mode, places: Array) -> tuple[Array, bool]:
    """Return a block of the inverse Hessian, and whether it can be trusted.

    It comes from conjugate gradients on differences of the gradient.
    """
    model, x, likelihood = likelihood.model, mode.x, replace(likelihood, shifts=mode.shifts)
    quadratic, free = model.quadratic(x), model.places()
    scales = np.sqrt(mode.information + quadratic.diagonal)[free]
    # Along these the likelihood has no curvature, and any rounding would swamp the prior's.
    ridges = np.linalg.qr((model.ridge_matrix(len(x))[:, free] * scales).T)[0]

    def across(z: Array) -> Array:
        return z - ridges @ (z @ ridges)

    def times(z: Array) -> Array:
        whole, step, length = np.zeros(len(x)), np.zeros(len(x)), np.linalg.norm(across(z))
        whole[free], step[free] = z / scales, across(z) / scales * _STEP / (length + 1e-300)
        product = (likelihood(x - step)[1] - likelihood(x + step)[1]) * length / (2 * _STEP)
        return across(product[free] / scales) + quadratic.times(whole)[free] / scales

    hessian = LinearOperator((len(free),) * 2, times, dtype=float)
    columns, solved = np.zeros((len(places), len(x))), True
    for column, place in zip(columns, places, strict=True):
        with np.errstate(all="ignore"):  # a flat direction gives NaN
            solution, failed = cg(hessian, (free == place) / scales, rtol=1e-4, maxiter=300)
        column[free] = solution / scales
        solved = solved and not failed and column[place] > 0
    return (columns[:, places] + columns[:, places].T) / 2, bool(solved)


def check_intercept(network: Network, family: Family) -> None:
    """Refuse ties that are all at one end of their range. They leave no curvature to judge by."""
    is_empty = family.kind != "real" and network.n_ties == 0
    is_full = family.kind == "binary" and network.n_ties == network.n_observed
    if is_empty or is_full:
        refuse_infinite(["intercept"])


def check_finite(likelihood: Likelihood, mode: Mode, names: list[str], nodes: pd.Index) -> None:
    """Refuse a fit in which only the stand-in for a flat prior holds some parameter.

    ``names`` are those of the coefficients.
    """
    model, x, information = likelihood.model, mode.x, mode.information
    blurred = replace(likelihood, shifts=mode.shifts)
    for _ in range(3):  # a thin tail is flat enough to stop the search early
        x = climb(blurred, model, x, information, 1e-16 * model.n_nodes, n_steps=30)[0]
        information = blurred.information(x)
    mode, variances = mode._replace(x=x, information=information), 1 / (information + 1e-300)
    terms = model.mean, model.reciprocity, model.assortativity
    places = np.concatenate([term.at for term in terms if term])
    # None is below its variance given the rest, though at the copula's cap a kink makes it seem so.
    marginal = abs(covariance_of(likelihood, mode, places)[0].diagonal())
    variances[places] = np.maximum(marginal, variances[places])
    loose = np.fmin(variances, 1e100) * model.quadratic(x).diagonal / FLAT > 10
    found = [name for name, place in zip(names, places, strict=True) if loose[place]]
    for name, effects in model.effects.items():
        if effects.centred and loose[effects.at].any():
            found = [f"{name} at {show(nodes[loose[effects.at]])}", *found]
    refuse_infinite(found)
