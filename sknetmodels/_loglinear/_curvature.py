"""The normal prior of a log-linear model, and equations in the curvature of its log posterior."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from .._utils import Array
from ._likelihood import Expansion

_DENSE_SIZE = 120  # more effects than this are solved for by conjugate gradients
_MOST_PRODUCTS = 300


@dataclass(frozen=True)
class Prior:
    centre: Array
    coefficients: Array  # their precision
    effects: Array  # [class, role, role]: their precision, summed over each class

    def times(self, vectors: Array) -> Array:
        """Multiply a vector, or columns, by the precision."""
        at, (n_classes, n_roles, _) = len(self.coefficients), self.effects.shape
        effects = vectors[at:].reshape(n_roles, n_classes, *vectors.shape[1:])
        products = np.einsum("crs,sc...->rc...", self.effects, effects).reshape(vectors[at:].shape)
        return np.concatenate([self.coefficients @ vectors[:at], products])

    def penalty(self, x: Array) -> float:
        return float((x - self.centre) @ self.times(x - self.centre)) / 2

    def add_to(self, information: Array) -> Array:
        at, (n_classes, n_roles, _) = len(self.coefficients), self.effects.shape
        information[:at, :at] += self.coefficients
        places = at + np.arange(n_classes)[:, None] + n_classes * np.arange(n_roles)
        information[places[:, :, None], places[:, None, :]] += self.effects
        return information


class _IndefiniteError(FloatingPointError):
    pass


class Curvature:
    """Solves equations in the information plus the prior's precision.

    Where the observed information is not positive, it takes the expected one.
    """

    def __init__(self, expansion: Expansion, prior: Prior, dense: bool = False) -> None:
        self._prior, self.expansion = prior, expansion
        self.is_dense = dense or len(expansion.x) - len(prior.coefficients) <= _DENSE_SIZE
        try:
            self._prepare()
        except _IndefiniteError:
            self._take_expected()

    def _take_expected(self) -> None:
        before = self.expansion
        self.expansion = before.likelihood.expand(before.x, before.spreads)
        self._prepare()

    def _prepare(self) -> None:
        expansion, prior, at = self.expansion, self._prior, len(self._prior.coefficients)
        most_damping = 1.0 if expansion.expected else 1e-13
        if self.is_dense:
            self._factor = _Cholesky(prior.add_to(expansion.dense()), most_damping)
            return
        self._factor = _Cholesky(expansion.border[:at] + prior.coefficients, most_damping)
        self._blocks = expansion.own + prior.effects
        if not expansion.expected and np.linalg.eigvalsh(self._blocks).min() <= 0:
            raise _IndefiniteError
        self._inverses = invert_blocks(self._blocks)
        # The cells absorb a shift of a whole group of effects, so only the prior resists one.
        own, precision = (
            abs(np.einsum("crr->rc", expansion.own)),
            np.einsum("crr->rc", prior.effects),
        )
        groups, self._shifts = expansion.likelihood.groups, own / (own + precision)
        self._groups = (groups + np.arange(len(groups))[:, None] * (groups.max() + 1)).ravel()
        resistance = np.bincount(self._groups, (self._shifts * precision).ravel())
        self._resistance = resistance + 1e-6 * np.bincount(self._groups, own.ravel()) + 1e-300

    def solve(self, right: Array, tolerance: float = 1e-9) -> Array:
        """Solve for a vector, or for columns. The tolerance is relative."""
        if self.is_dense:
            return self._factor.solve(right)
        # Eliminate the coefficients; what is left is near its diagonal blocks.
        columns, at = right.reshape(len(right), -1), self.expansion.border.shape[1]
        cross = self.expansion.border[at:]
        reduced = columns[at:] - cross @ self._factor.solve(columns[:at])
        shape = (columns.shape[1], *self._shifts.shape)
        try:
            effects = self._conjugate_gradients(reduced.T.reshape(shape).copy(), tolerance)
        except _IndefiniteError:
            self._take_expected()
            return self.solve(right, tolerance)
        effects = effects.reshape(len(effects), -1).T
        coefficients = self._factor.solve(columns[:at] - cross.T @ effects)
        return np.concatenate([coefficients, effects]).reshape(right.shape)

    def diagonal_of_inverse(self) -> Array:
        assert self.is_dense
        return self._factor.diagonal_of_inverse()

    def _conjugate_gradients(self, residuals: Array, tolerance: float) -> Array:
        """Solve for several [role, class] at once, so that they share the passes over the dyads."""
        solutions, directions = np.zeros_like(residuals), self._preconditioned(residuals)
        sizes = _dots(residuals, directions)
        targets, active = tolerance**2 * sizes, np.arange(len(sizes))
        for _ in range(_MOST_PRODUCTS):
            going = (sizes > targets[active]).ravel()
            if not going.any():
                break
            active, sizes = active[going], sizes[going]
            residuals, directions = residuals[going], directions[going]
            products = self._schur_times(directions)
            curvatures = _dots(directions, products)
            if not self.expansion.expected and (curvatures <= 0).any():
                raise _IndefiniteError
            lengths = sizes / np.where(curvatures > 0, curvatures, np.inf)
            solutions[active] += lengths * directions
            residuals -= lengths * products
            scaled = self._preconditioned(residuals)
            previous, sizes = sizes, _dots(residuals, scaled) * (curvatures > 0)
            directions = scaled + directions * (sizes / previous)
        return solutions

    def _preconditioned(self, residuals: Array) -> Array:
        scaled = np.einsum("crs,ksc->krc", self._inverses, residuals, order="C")
        for residual, out in zip(residuals, scaled, strict=True):
            group_residuals = np.bincount(self._groups, (self._shifts * residual).ravel())
            out += self._shifts * (group_residuals / self._resistance)[self._groups].reshape(
                out.shape
            )
        return scaled

    def _schur_times(self, effects: Array) -> Array:
        products = np.einsum("crs,ksc->krc", self._blocks, effects, order="C")
        pairs = list(zip(effects, products, strict=True))
        for first, rows, second, columns, values in self.expansion.between():
            for effect, product in pairs:
                product[first, rows] += values @ effect[second, columns]
                product[second, columns] += effect[first, rows] @ values
        cross = self.expansion.border[self.expansion.border.shape[1] :]
        through = cross @ self._factor.solve(cross.T @ effects.reshape(len(effects), -1).T)
        return products - through.T.reshape(effects.shape)


def invert_blocks(blocks: Array) -> Array:
    """Invert [class, role, role], though rounding may have left a block singular."""
    return np.linalg.inv(blocks * (1 + 1e-14 * np.eye(blocks.shape[1])))


def _dots(first: Array, second: Array) -> Array:
    return np.einsum("krc,krc->k", first, second)[:, None, None]


class _Cholesky:
    """A factor that is the same in any units, of a matrix that may be singular to rounding."""

    def __init__(self, matrix: Array, most_damping: float) -> None:
        if not (matrix.diagonal() > 0).all():
            raise _IndefiniteError
        self._scales = 1 / np.sqrt(matrix.diagonal())
        matrix *= self._scales
        matrix *= self._scales[:, None]
        for damping in 10.0 ** np.arange(-15, np.log10(most_damping) + 0.5):
            np.fill_diagonal(matrix, 1 + damping)
            self._upper, failed = linalg.lapack.dpotrf(matrix.T)
            if not failed:
                return
        raise _IndefiniteError

    def solve(self, right: Array) -> Array:
        scaled, _ = linalg.lapack.dpotrs(self._upper, (right.T * self._scales).T)
        return (scaled.T * self._scales).T

    def diagonal_of_inverse(self) -> Array:
        inverse, _ = linalg.lapack.dtrtri(self._upper)
        return np.einsum("ij,ij->i", inverse, inverse) * self._scales**2
