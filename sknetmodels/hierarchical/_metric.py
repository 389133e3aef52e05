"""The mass matrix of Hamiltonian Monte Carlo, and the compiled leapfrog step under it.

The mass is the posterior's curvature: the likelihood's, measured once, plus the prior's as it
stands. It is a full matrix among the parameters that keep their correlations from draw to draw, if
they are few. The others have only their diagonal, and the prior's link to one partner, so that a
step costs no more than a gradient.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from .._utils import Array, compiled, vectorised
from ._model import Likelihood
from ._priors import Quadratic

_MOST_FULL = 320  # parameters; beyond, the nodes' effects leave the full matrix


class Mass(NamedTuple):
    full: Array  # the places that have a full matrix
    root: Array  # its upper Cholesky factor
    inverse: Array  # [own or partner's, place]: the others' inverse mass; zero at any other place
    partners: Array


class Metric:
    def __init__(self, likelihood: Likelihood, x: Array) -> None:
        model = likelihood.model
        self.full = model.places(steady=True)
        if len(self.full) > _MOST_FULL:
            of_nodes = np.concatenate([[], *(term.at for term in model.effects.values())])
            self.full = self.full[~np.isin(self.full, of_nodes)]
        self._rest = np.setdiff1d(model.places(), self.full)
        self._ranks = np.zeros(len(x), dtype=np.int64)
        self._ranks[self.full] = np.arange(len(self.full))
        self._diagonal, gradient = likelihood.information(x), likelihood(x)[1]
        scales = np.sqrt(self._diagonal + model.quadratic(x).diagonal)[self.full]
        hessian = np.empty((len(scales),) * 2)
        for row, place, scale in zip(hessian, self.full, scales, strict=True):
            shifted = x.copy()
            shifted[place] += 1e-3 / scale
            row[:] = (gradient - likelihood(shifted)[1])[self.full] / scales * 1e3
        curvatures, axes = np.linalg.eigh(hessian + hessian.T)
        axes *= scales[:, None]
        self._curvature = axes * (abs(curvatures) / 2 + 1e-10) @ axes.T

    def under(self, prior: Quadratic, rng: np.random.Generator) -> tuple[Mass, Array]:
        """Add the prior's precision; return the mass, and a momentum drawn from N(0, mass)."""
        full, matrix = self.full, self._curvature.copy()
        own = np.arange(len(full))
        matrix[own, own] += prior.diagonal[full]
        matrix[own, self._ranks[prior.partners[full]]] += prior.cross[full]
        root = lapack.dpotrf(matrix.T, lower=1, overwrite_a=1)[0].T
        normals = rng.standard_normal(len(prior.centre))
        diagonal = self._diagonal + prior.diagonal
        inverse, momentum = _of_pairs(self._rest, diagonal, prior.cross, prior.partners, normals)
        momentum[full] = normals[full] @ root
        return Mass(full, root, inverse, prior.partners), momentum


@compiled
def _of_pairs(
    places: Array, diagonal: Array, cross: Array, partners: Array, normals: Array
) -> tuple[Array, Array]:
    """Invert each 2-by-2 block [[a, c], [c, b]], and multiply ``normals`` by its lower factor."""
    inverse, momentum = np.zeros((2, len(normals))), np.zeros(len(normals))
    for own in places:
        other = partners[own]
        a, b, c = diagonal[own], diagonal[other], cross[own]
        inverse[0, own], inverse[1, own] = b / (a * b - c * c), -c / (a * b - c * c)
        if own <= other:
            momentum[own] = math.sqrt(a) * normals[own]
        else:
            momentum[own] = (
                c / math.sqrt(b) * normals[other] + math.sqrt(a - c * c / b) * normals[own]
            )
    return inverse, momentum


@vectorised
def leapfrog(
    x: Array,
    momentum: Array,
    gradient: Array,
    kick: float,
    drift: float,
    power: float,
    prior: Array,
    full: Array,
    root: Array,
    inverse: Array,
    partners: Array,
) -> float:
    """Move the momentum by ``kick`` times the force, and then x by ``drift`` times the velocity.

    The force is that of the likelihood to some ``power``, and of the ``prior``: its centre,
    diagonal and cross terms. Return the energy between the two, but for the likelihood's.
    """
    energy = 0.0
    for own in range(len(x)):
        gap, other = x[own] - prior[0, own], partners[own]
        restoring = prior[1, own] * gap + prior[2, own] * (x[other] - prior[0, other])
        momentum[own] += kick * (power * gradient[own] - restoring)
        energy += gap * restoring / 2
    for own in range(len(x)):
        velocity = inverse[0, own] * momentum[own] + inverse[1, own] * momentum[partners[own]]
        energy += momentum[own] * velocity / 2
        x[own] += drift * velocity

    # Solve R' w = momentum, and then R velocity = w.
    size, solution = np.uint64(len(full)), np.empty(len(full))
    for k in range(size):
        solution[k] = momentum[full[k]]
    for k in range(size):
        solution[k] = value = solution[k] / root[k, k]
        energy += value * value / 2
        for later in range(k + np.uint64(1), size):
            solution[later] -= root[k, later] * value
    for k in range(len(full) - 1, -1, -1):
        known = 0.0
        for later in range(np.uint64(k + 1), size):
            known += root[k, later] * solution[later]
        solution[k] = (solution[k] - known) / root[k, k]
        x[full[k]] += drift * solution[k]
    return energy
