"""The priors. Given their own parameters, which x holds too, each is normal."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from scipy.linalg import lapack

from .._utils import Array

# From x and a step, which is as likely as its negative: a new x, and the log of its ratio of priors
# and Jacobian. The opposite step leads back.
Move = Callable[[Array, float], tuple[Array, float]]


class Quadratic:
    """A normal density in which an entry is correlated with one partner at most."""

    def __init__(self, size: int) -> None:
        self.rows = np.zeros((3, size))
        self.centre, self.diagonal, self.cross = self.rows
        self.partners = np.arange(size)

    def times(self, vectors: Array) -> Array:
        """Multiply by the precision, along the last axis."""
        return self.diagonal * vectors + self.cross * vectors.take(self.partners, axis=-1)


class Prior(ABC):
    at: Array  # the places of the values under it

    @abstractmethod
    def fill(self, x: Array, quadratic: Quadratic) -> None: ...

    def update(self, x: Array, rng: np.random.Generator) -> None:  # noqa: B027
        """Draw the prior's own parameters given the values under it, in place."""

    def estimate(self, x: Array, information: Array) -> None:  # noqa: B027
        """Set them by a step of EM, in which each value is normal with the given information."""

    def redraw(self, x: Array, rng: np.random.Generator) -> None:  # noqa: B027
        """Draw the values under a fitted prior anew, in place."""

    def moves(self) -> Sequence[Move]:
        """Return moves of the prior's parameters that carry the values along."""
        return []


@dataclass(frozen=True, eq=False)
class Known(Prior):
    at: Array
    centre: Array | float
    precision: float

    def fill(self, x: Array, quadratic: Quadratic) -> None:
        quadratic.centre[self.at], quadratic.diagonal[self.at] = self.centre, self.precision


@dataclass(frozen=True, eq=False)
class Pooled(Prior):
    """The rows of ``at``, of one or two roles, are N(0, Σ).

    Each standard deviation is half-normal with the given ``scale``, and the correlation is uniform.
    """

    at: Array  # [row, role]
    covariance: Array  # the places of Σ
    scale: float
    least: float = field(default=0.0, kw_only=True)  # the deviation under which EM does not go

    def fill(self, x: Array, quadratic: Quadratic) -> None:
        entries = x[self.covariance].ravel().tolist()
        if len(entries) == 1:
            quadratic.diagonal[self.at] = 1 / entries[0]
            return
        first, shared, _, second = entries
        determinant = first * second - shared**2
        quadratic.diagonal[self.at] = second / determinant, first / determinant
        quadratic.cross[self.at] = -shared / determinant
        quadratic.partners[self.at] = self.at[:, ::-1]

    def update(self, x: Array, rng: np.random.Generator) -> None:
        """Propose from the inverse Wishart that the prior |Σ|^(-(k+1)/2) would give.

        That is Σ = C'C for C = B⁻¹ R, with R'R the sums of squares and Bartlett's lower factor B.
        """
        values, (n_rows, n_roles) = x[self.at], self.at.shape
        root = np.triu(lapack.dgeqrf(values)[0][:n_roles])
        root[0] /= math.sqrt(rng.chisquare(n_rows))
        if n_roles == 2:
            spread = math.sqrt(rng.chisquare(n_rows - 1))
            root[1] = (root[1] - rng.standard_normal() * root[0]) / spread
        proposed, current = root.T @ root, x[self.covariance]
        determinant = _determinant(root) ** 2
        if determinant > 1e-12 * proposed.trace() ** n_roles:  # or it is singular to rounding
            log_ratio = (n_roles + 1) / 2 * math.log(determinant / _determinant(current))
            if (
                -rng.exponential()
                < self._log_density(proposed) - self._log_density(current) + log_ratio
            ):
                x[self.covariance] = proposed

    def estimate(self, x: Array, information: Array) -> None:
        """The mode is that of the log standard deviations, so that none is zero."""
        sites = information[self.at][:, :, None] * np.eye(self.at.shape[1])
        covariance, scale = x[self.covariance], self.scale
        # What each row's data say of it stays put while Σ takes several steps.
        weighted_means = (sites + np.linalg.inv(covariance)) @ x[self.at][:, :, None]
        for _ in range(5):
            spreads = np.linalg.inv(sites + np.linalg.inv(covariance))
            values = (spreads @ weighted_means)[:, :, 0]
            variances = covariance.diagonal()
            extra = np.diag(variances * (1 - np.minimum(variances / scale**2, 1)))
            excess = np.maximum(variances.max() / scale**2 - 1, 0)
            covariance = (values.T @ values + spreads.sum(axis=0) + extra) / (len(values) + excess)
        np.fill_diagonal(covariance, np.maximum(covariance.diagonal(), self.least**2))
        x[self.covariance] = covariance

    def redraw(self, x: Array, rng: np.random.Generator) -> None:
        x[self.at] = rng.standard_normal(self.at.shape) @ np.linalg.cholesky(x[self.covariance]).T

    def moves(self) -> Sequence[Move]:
        n_roles = self.at.shape[1]
        stretches = [partial(self.stretch, role) for role in range(n_roles)]
        if n_roles == 1:
            return stretches
        return [*stretches, self._shear, *(partial(self._loosen, role) for role in (0, 1))]

    def stretch(self, role: int, x: Array, step: float) -> tuple[Array, float]:
        matrix = np.eye(self.at.shape[1])
        matrix[role, role] = math.exp(step)
        return self._mapped(x, matrix)

    def _shear(self, x: Array, step: float) -> tuple[Array, float]:
        covariance = x[self.covariance]
        slope = step * math.sqrt(_determinant(covariance)) / covariance[0, 0]
        return self._mapped(x, np.array([[1, 0], [slope, 1]]))

    def _loosen(self, role: int, x: Array, step: float) -> tuple[Array, float]:
        """Stretch what the other role leaves unexplained, which frees a correlation near ±1."""
        covariance, matrix, other = x[self.covariance], np.eye(2), 1 - role
        slope = covariance[0, 1] / covariance[other, other]
        matrix[role, [role, other]] = math.exp(step), -slope * math.expm1(step)
        moved, log_ratio = self._mapped(x, matrix)
        return moved, log_ratio - step  # the slope stays, so Σ's Jacobian has one power less

    def _mapped(self, x: Array, matrix: Array) -> tuple[Array, float]:
        """Map each row by a triangular matrix; its density and its Jacobian cancel."""
        moved, before = x.copy(), x[self.covariance]
        moved[self.at] = x[self.at] @ matrix.T
        moved[self.covariance] = after = matrix @ before @ matrix.T
        jacobian = (len(matrix) + 1) * math.log(_determinant(matrix))
        return moved, self._log_density(after) - self._log_density(before) + jacobian

    def _log_density(self, covariance: Array) -> float:
        variances = covariance.diagonal().tolist()
        return -sum(v / self.scale**2 + len(variances) * math.log(v) for v in variances) / 2


@dataclass(frozen=True, eq=False)
class Signed(Pooled):
    """A latent factor, whose sign is as likely to be either."""

    sign: int

    def moves(self) -> Sequence[Move]:
        return [*super().moves(), self._flip]

    def _flip(self, x: Array, step: float) -> tuple[Array, float]:
        moved = x.copy()
        moved[self.sign] *= -1
        return moved, 0.0


def _determinant(matrix: Array) -> float:
    """Of one or two rows; a sampler asks too often for the general routine."""
    entries = matrix.ravel().tolist()
    return entries[0] if len(entries) == 1 else entries[0] * entries[3] - entries[1] * entries[2]
