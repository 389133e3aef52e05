"""A sampler of the p2 posterior, in coordinates in which it is nearly standard normal.

Given Σ, a quadratic fit of the log-likelihood makes the coefficients and effects x nearly
N(m, (L L')⁻¹). The chain moves in z = L'(x - m) by Hamiltonian steps, and in Σ by Metropolis steps
that hold z. Both are accepted under the exact posterior, so the fit affects only their speed.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import blas, lapack

from .._inference import MarkovChain
from .._loglinear import DEVIATION, LoglinearFit, Problem
from .._utils import Array
from ._p2_likelihood import ListedDyads

_DEGREES_OF_FREEDOM = 4  # of the independent proposals for Σ
_FARTHEST = np.array([12.0, 12.0, 7.0])  # of φ; beyond lies under 1e-5 of its prior


class Frame(NamedTuple):
    """The coordinates for φ: the log standard deviations, then atanh of any correlation."""

    phi: Array
    covariance: Array
    precision: Array  # [role, role, node]: its inverse
    factor: Array  # L
    mean: Array  # m
    log_weight: float  # all of the log posterior that depends on φ alone

    def point(self, z: Array) -> Array:
        return self.mean + blas.dtrsv(self.factor, z, lower=1, trans=1)


class Posterior:
    """Standard deviations are half-normal a priori, and the correlation is uniform."""

    def __init__(self, problem: Problem, approximation: LoglinearFit) -> None:
        classes, prior = problem.likelihood.classes, problem.prior()
        self._likelihood = ListedDyads(problem.network, problem.layout, classes.labels)
        self._layout, self._blocks = problem.layout, problem.likelihood.blocks
        self._centre, self._of_coefficients = prior.centre, prior.coefficients
        expansion = problem.likelihood.expand(approximation.x, approximation.spreads)
        at = len(prior.coefficients)
        self._information = expansion.dense()
        self._gradient_at_zero = self._information @ expansion.x + expansion.gradient
        self._gradient_at_zero += prior.times(prior.centre)
        self._information[:at, :at] += prior.coefficients
        # [role, role, node]: where in that matrix, flattened, the effects' prior belongs.
        places = np.arange(at, len(expansion.x)).reshape(len(problem.layout.roles), -1)
        self._pooled = places[:, None] * len(expansion.x) + places
        assert approximation.covariance is not None
        deviations = np.sqrt(np.clip(approximation.covariance.diagonal(), 0.05, 25))
        self.start = np.concatenate([np.log(deviations), [0.0] * problem.network.directed])
        self.size, self.n_nodes = len(expansion.x), len(problem.sizes)
        self.n_effects = np.tile(
            np.bincount(self._blocks), len(problem.layout.roles)
        )  # by variance

    def frame(self, phi: Array) -> Frame | None:
        if (abs(phi) > _FARTHEST[: len(phi)]).any():
            return None
        deviations, correlation = np.exp(phi[:2]), math.tanh(phi[2]) if len(phi) > 2 else 0.0
        size, scales = len(deviations), deviations[:, None] * deviations
        covariance = np.array([[1, correlation], [correlation, 1]])[:size, :size] * scales
        precision = np.array([[1, -correlation], [-correlation, 1]])[:size, :size] / scales
        precision /= 1 - correlation**2
        precision = self._layout.by_block(precision)[self._blocks].transpose(1, 2, 0)
        information = self._information.copy()
        information.ravel()[self._pooled] += precision
        factor, failed = lapack.dpotrf(information.T, lower=1, clean=0, overwrite_a=1)
        if failed:
            return None
        log_deviations, log_unshared = sum(phi[:2].tolist()), math.log1p(-(correlation**2))
        log_weight = (
            log_deviations + log_unshared - deviations @ deviations / DEVIATION**2 / 2  # p(φ)
            - self.n_effects @ phi[:2] - self.n_nodes * log_unshared / 2  # the effects' normaliser
            - np.log(factor.diagonal()).sum()  # dx / dz
        )  # fmt: skip
        half_solved = blas.dtrsv(factor, self._gradient_at_zero, lower=1)
        mean = blas.dtrsv(factor, half_solved, lower=1, trans=1)
        return Frame(phi, covariance, precision, factor, mean, float(log_weight))

    def log_density(self, frame: Frame, z: Array) -> float:
        return self._evaluate(frame, z)[0] + frame.log_weight

    def gradient(self, frame: Frame, z: Array) -> Array:
        return blas.dtrsv(frame.factor, self._evaluate(frame, z)[1], lower=1)

    def _evaluate(self, frame: Frame, z: Array) -> tuple[float, Array]:
        """Return the log-likelihood less the normal priors' squares, and its gradient in x."""
        x, at = frame.point(z), len(self._of_coefficients)
        (value, gradient), gaps = self._likelihood(x), x - self._centre
        of_effects = (frame.precision * gaps[at:].reshape(-1, self.n_nodes)).sum(axis=1)
        restoring = np.concatenate([self._of_coefficients @ gaps[:at], of_effects.ravel()])
        return value - float(gaps @ restoring) / 2, gradient - restoring


class Chain(MarkovChain):
    target: Posterior

    def __init__(self, posterior: Posterior, rng: np.random.Generator) -> None:
        self.target, self._rng = posterior, rng
        self._centre, self._step, self._is_tuned = posterior.start, 0.4, False
        self._scale = np.diag(2 / np.sqrt(np.resize(posterior.n_effects, len(self._centre)) + 4))
        self._frame = self._first_frame()
        self._z = rng.standard_normal(posterior.size) / 2
        self._value = posterior.log_density(self._frame, self._z)

    def warm_up(self, n_iterations: int, tick: Callable[[], Any]) -> None:
        """Tune the step to accept about 85%, and the proposals for Σ to its posterior."""
        for length in (n_iterations // 3, n_iterations - n_iterations // 3):
            visited = []
            for iteration in range(length):
                accepted = self._advance()
                self._step = min(
                    self._step * np.exp((accepted - 0.85) / (3 + iteration) ** 0.6), 0.9
                )
                visited.append(self._frame.phi)
                tick()
            self._centre = np.mean(visited, axis=0)
            gaps = np.array(visited) - self._centre
            covariance = (gaps.T @ gaps + 10 * self._scale @ self._scale.T) / (length + 10)
            self._scale = np.linalg.cholesky(covariance)
        self._is_tuned = True

    def draw(self) -> tuple[Array, Array]:
        """Return x and Σ."""
        self._advance()
        return self._frame.point(self._z), self._frame.covariance

    def _first_frame(self) -> Frame:
        for shrink in 0.5 ** np.arange(10):
            phi = self._centre + shrink * self._scale @ self._rng.standard_normal(len(self._centre))
            if (frame := self.target.frame(phi)) is not None:
                return frame
        raise ValueError("The ties do not determine the coefficients. Raise prior_strength.")

    def _advance(self) -> float:
        rng, size = self._rng, len(self._centre)
        # Until the independent proposal fits the posterior, the second is a random walk.
        for is_independent in (True, self._is_tuned):
            spread = math.sqrt(_DEGREES_OF_FREEDOM / rng.chisquare(_DEGREES_OF_FREEDOM))
            shift = spread * self._scale @ rng.standard_normal(size)
            if is_independent:
                phi = self._centre + shift
                self._try(phi, self._log_proposal(self._frame.phi) - self._log_proposal(phi))
            else:
                self._try(self._frame.phi + shift, 0.0)
        return self._hamiltonian_step()

    def _log_proposal(self, phi: Array) -> float:
        gap = blas.dtrsv(self._scale, phi - self._centre, lower=1)
        return (
            -(_DEGREES_OF_FREEDOM + len(phi)) / 2 * float(np.log1p(gap @ gap / _DEGREES_OF_FREEDOM))
        )

    def _try(self, phi: Array, log_ratio: float) -> None:
        threshold, frame = -self._rng.exponential(), self.target.frame(phi)
        if frame is not None:
            value = self.target.log_density(frame, self._z)
            if value - self._value + log_ratio > threshold:
                self._frame, self._value = frame, value

    def _hamiltonian_step(self) -> float:
        """Follow about a quarter turn, and return the chance of acceptance.

        The standard normal part of the motion is a rotation, which is exact (Shahbaba et al. 2014).
        """
        rng, frame, z = self._rng, self._frame, self._z
        momentum = rng.standard_normal(len(z))
        before = self._value - momentum @ momentum / 2
        step = self._step * rng.uniform(0.7, 1.1)
        for _ in range(int(np.clip(np.ceil(1.5 / self._step), 2, 30))):
            z, momentum = _rotated(z, momentum, step / 2)
            momentum = momentum + step * (self.target.gradient(frame, z) + z)
            z, momentum = _rotated(z, momentum, step / 2)
        value = self.target.log_density(frame, z)
        gain = float(value - momentum @ momentum / 2 - before)
        chance = float(np.exp(min(gain, 0))) if np.isfinite(gain) else 0.0
        if rng.random() < chance:
            self._z, self._value = z, value
        return chance


def _rotated(z: Array, momentum: Array, angle: float) -> tuple[Array, Array]:
    cosine, sine = np.cos(angle), np.sin(angle)
    return cosine * z + sine * momentum, cosine * momentum - sine * z
