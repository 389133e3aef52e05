"""Handcock, Raftery and Tantrum's prior: positions from a mixture of spherical normals."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from .._utils import Array
from ._priors import Move, Prior, Quadratic

# Each variance is a scaled inverse χ², each centre normal, and the weights Dirichlet.
FREEDOM, SPREAD, CENTRE_SPREAD, PSEUDO_NODES = 3.0, 0.75, 2.5, 3.0


@dataclass(frozen=True, eq=False)
class Clusters(Prior):
    """The fields but ``unit`` are places in x."""

    at: Array  # [node, dimension]
    unit: float
    memberships: Array  # [node, block]: an indicator in a draw, and probabilities at the mode
    centres: Array  # [block, dimension]
    variances: Array
    weights: Array

    def fill(self, x: Array, quadratic: Quadratic) -> None:
        weights = x[self.memberships] / x[self.variances]
        precisions = weights.sum(axis=1, keepdims=True)
        quadratic.diagonal[self.at] = precisions
        quadratic.centre[self.at] = weights @ x[self.centres] / precisions

    def probabilities(self, x: Array, spreads: Array | float = 0.0) -> Array:
        """Return each node's chance of each block, given its position."""
        variances = x[self.variances]
        squares = (self._squares(x) + spreads) / variances + self.at.shape[1] * np.log(variances)
        return special.softmax(np.log(x[self.weights]) - squares / 2, axis=1)

    def update(self, x: Array, rng: np.random.Generator) -> None:
        cumulative = self.probabilities(x).cumsum(axis=1)[:, :-1]
        labels = (cumulative < rng.random((len(cumulative), 1))).sum(axis=1)
        x[self.memberships] = members = np.eye(len(self.weights))[labels]
        x[self.weights] = rng.dirichlet(PSEUDO_NODES + members.sum(axis=0))
        centres, precisions = self._of_centres(x)
        x[self.centres] = centres + rng.standard_normal(centres.shape) / np.sqrt(precisions)
        sums, freedom = self._of_variances(x, 0.0)
        x[self.variances] = sums / rng.chisquare(freedom)

    def estimate(self, x: Array, information: Array) -> None:
        precisions = information[self.at] + (x[self.memberships] @ (1 / x[self.variances]))[:, None]
        spreads = (1 / precisions).sum(axis=1, keepdims=True)
        for _ in range(5):
            sizes = PSEUDO_NODES + x[self.memberships].sum(axis=0)
            x[self.weights], x[self.centres] = sizes / sizes.sum(), self._of_centres(x)[0]
            x[self.variances] = np.divide(*self._of_variances(x, spreads))
            x[self.memberships] = self.probabilities(x, spreads)

    def redraw(self, x: Array, rng: np.random.Generator) -> None:
        labels = rng.choice(len(self.weights), len(self.at), p=x[self.weights])
        noise = rng.standard_normal(self.at.shape) * np.sqrt(x[self.variances])[labels, None]
        x[self.at] = x[self.centres][labels] + noise

    def moves(self) -> Sequence[Move]:
        return [self._stretch, self._shift]

    def _stretch(self, x: Array, step: float) -> tuple[Array, float]:
        moved = x.copy()
        for at, power in ((self.at, 1), (self.centres, 1), (self.variances, 2)):
            moved[at] *= np.exp(power * step)
        jacobian = step * (self.centres.size + 2 * len(self.variances))
        return moved, self._log_density(moved) - self._log_density(x) + jacobian

    def _shift(self, x: Array, step: float) -> tuple[Array, float]:
        moved = x.copy()
        for at in (self.at, self.centres):
            moved[at] += step * self.unit
        return moved, self._log_density(moved) - self._log_density(x)

    def _log_density(self, x: Array) -> float:
        variances, centres = x[self.variances], x[self.centres] / (CENTRE_SPREAD * self.unit)
        of_variances = FREEDOM * (SPREAD * self.unit) ** 2 / variances
        of_variances += (FREEDOM + 2) * np.log(variances)
        return float(-(of_variances.sum() + (centres**2).sum()) / 2)

    def _squares(self, x: Array) -> Array:
        return ((x[self.at][:, None] - x[self.centres]) ** 2).sum(axis=2)

    def _of_centres(self, x: Array) -> tuple[Array, Array]:
        weights = x[self.memberships] / x[self.variances]
        precisions = weights.sum(axis=0)[:, None] + (CENTRE_SPREAD * self.unit) ** -2
        return weights.T @ x[self.at] / precisions, precisions

    def _of_variances(self, x: Array, spreads: Array | float) -> tuple[Array, Array]:
        members = x[self.memberships]
        sums = (members * (self._squares(x) + spreads)).sum(axis=0)
        freedom = FREEDOM + self.at.shape[1] * members.sum(axis=0)
        return sums + FREEDOM * (SPREAD * self.unit) ** 2, freedom
