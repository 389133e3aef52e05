"""The terms of the predictors. Each reads its parameters from one shared vector x."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar

import numpy as np

from .._utils import Array
from ..families import Predictors
from ._kernels import add_effects, add_effects_gradient, add_regression, add_regression_gradient
from ._pairs import Pairs

MEAN, RECIPROCITY, DISPERSION, CUTS = range(4)  # the fields of `Predictors`
_NO_COVARIATES = np.zeros((0, 0))


class Term(ABC):
    """``at`` holds the places in x of the parameters, of which gradients move those `free`."""

    at: Array
    predictor: int
    # Whether the posterior keeps its shape from draw to draw, so that a full covariance helps.
    is_steady: ClassVar[bool] = True

    @property
    def free(self) -> Array:
        return self.at.ravel()

    @abstractmethod
    def add(self, x: Array, pairs: Pairs, predictors: Predictors) -> None:
        """Add the term's value to its predictor."""

    @abstractmethod
    def add_gradient(
        self, x: Array, pairs: Pairs, derivatives: Predictors, gradient: Array
    ) -> None:
        """Add Σ (∂ℓ/∂predictor) (∂predictor/∂x) to the gradient."""

    @abstractmethod
    def add_information(
        self, x: Array, pairs: Pairs, weights: Predictors, information: Array
    ) -> None:
        """Add Σ weight × (∂predictor/∂x)² to the information."""

    def derivatives_in_effects(self, x: Array, pairs: Pairs) -> Iterator[tuple[Array, Array]]:
        """Yield the places of some nodes' effects, and each predictor's derivative in its one."""
        yield from ()


@dataclass(frozen=True, eq=False)
class Regression(Term):
    """An intercept, then a coefficient for each covariate of the ``predictor``."""

    at: Array
    predictor: int

    def add(self, x: Array, pairs: Pairs, predictors: Predictors) -> None:
        target = predictors[self.predictor].ravel()
        add_regression(x, self.at, self._covariates(pairs), target)

    def add_gradient(
        self, x: Array, pairs: Pairs, derivatives: Predictors, gradient: Array
    ) -> None:
        flat = derivatives[self.predictor].ravel()
        add_regression_gradient(self.at, self._covariates(pairs), flat, gradient)

    def add_information(
        self, x: Array, pairs: Pairs, weights: Predictors, information: Array
    ) -> None:
        flat = weights[self.predictor].ravel()
        add_regression_gradient(self.at, self._covariates(pairs) ** 2, flat, information)

    def _covariates(self, pairs: Pairs) -> Array:
        if len(self.at) == 1:
            return _NO_COVARIATES
        values = pairs.covariates if self.predictor == MEAN else pairs.mutual
        return values.reshape(len(values), -1)


@dataclass(frozen=True, eq=False)
class NodeEffects(Term):
    """A value for each node, which enters a tie in the given ``roles``: 0 sends, and 1 receives.

    Fixed effects are ``centred``, which leaves their mean, or each mode's, to the intercept.
    """

    at: Array
    predictor: int
    roles: tuple[int, ...]
    centred: bool = False
    modes: Array | None = field(default=None, kw_only=True)  # in each of which they are centred

    def values(self, x: Array) -> Array:
        values = x.take(self.at, axis=-1)
        if self.modes is None:
            return values - values.mean(axis=-1, keepdims=True) if self.centred else values
        members = np.eye(2)[self.modes]
        return values - (values @ members / members.sum(axis=0))[..., self.modes]

    def add(self, x: Array, pairs: Pairs, predictors: Predictors) -> None:
        target, at, centred = _by_side(predictors[self.predictor]), self.at, self.centred
        if self.modes is not None:
            x, at, centred = self.values(x), np.arange(len(at)), False
        add_effects(x, pairs.in_order(at), self._role_bits, centred, pairs.runs, target)

    def add_gradient(
        self, x: Array, pairs: Pairs, derivatives: Predictors, gradient: Array
    ) -> None:
        self._add_gradient(pairs, self._role_bits, _by_side(derivatives[self.predictor]), gradient)

    def add_gradient_of_role(
        self, pairs: Pairs, role: int, amounts: Array, gradient: Array
    ) -> None:
        self._add_gradient(pairs, 1 << role, amounts, gradient)

    def _add_gradient(self, pairs: Pairs, role_bits: int, amounts: Array, gradient: Array) -> None:
        at = pairs.in_order(self.at)
        if self.modes is None:
            add_effects_gradient(at, role_bits, self.centred, pairs.runs, amounts, gradient)
            return
        uncentred = np.zeros(len(gradient))
        add_effects_gradient(at, role_bits, False, pairs.runs, amounts, uncentred)
        gradient[self.at] += self.values(uncentred)

    def add_information(
        self, x: Array, pairs: Pairs, weights: Predictors, information: Array
    ) -> None:
        for role in self.roles:
            amounts = self._times(self._times(weights[self.predictor], pairs, role), pairs, role)
            add_effects_gradient(
                pairs.in_order(self.at),
                1 << role,
                False,
                pairs.runs,
                _by_side(amounts),
                information,
            )

    def derivatives_in_effects(self, x: Array, pairs: Pairs) -> Iterator[tuple[Array, Array]]:
        for role in self.roles:
            nodes = self._nodes(pairs, role)
            yield self.at[nodes], self._times(np.ones(nodes.shape), pairs, role)

    def _times(self, amounts: Array, pairs: Pairs, role: int) -> Array:
        return amounts

    def _nodes(self, pairs: Pairs, role: int) -> Array:
        return pairs.in_role(pairs.ends, role) if self.predictor == MEAN else pairs.ends[role]

    @cached_property
    def _role_bits(self) -> int:
        return sum(1 << role for role in self.roles)


@dataclass(frozen=True, eq=False)
class NodeSlopes(NodeEffects):
    """Effects that multiply a ``covariate``; or, of node covariate ``part``, the partner's part."""

    covariate: int = 0
    part: int | None = None
    offset: float = 0.0  # which undoes the centring
    # The nodes that have a slope, if not all. The others share one place, which stays at zero.
    members: Array | None = None

    @property
    def free(self) -> Array:
        return self.at if self.members is None else self.at[self.members]

    def add(self, x: Array, pairs: Pairs, predictors: Predictors) -> None:
        for role in self.roles:
            predictors.mean[:] += self._times(x[self.at][self._nodes(pairs, role)], pairs, role)

    def add_gradient(
        self, x: Array, pairs: Pairs, derivatives: Predictors, gradient: Array
    ) -> None:
        for role in self.roles:
            self.add_gradient_of_role(
                pairs, role, self._times(derivatives.mean, pairs, role), gradient
            )

    def _times(self, amounts: Array, pairs: Pairs, role: int) -> Array:
        if self.part is None:
            return amounts * (pairs.covariates[self.covariate] + self.offset)
        return amounts * (pairs.in_role(pairs.parts[1 - role, self.part], 1 - role) + self.offset)


@dataclass(frozen=True, eq=False)
class Assortativity(Term):
    """χ A_i B_j, where A and B are a node's effect plus its part of the node covariates."""

    at: Array
    effects: list[NodeEffects]  # of sending and of receiving, if there are any
    coefficients: Array  # the places in x of those of the node covariates
    predictor: int = MEAN

    def add(self, x: Array, pairs: Pairs, predictors: Predictors) -> None:
        sending, receiving = self._totals(x, pairs)
        predictors.mean[:] += x[self.at[0]] * sending * receiving

    def add_gradient(
        self, x: Array, pairs: Pairs, derivatives: Predictors, gradient: Array
    ) -> None:
        totals = self._totals(x, pairs)
        gradient[self.at[0]] += np.vdot(derivatives.mean, totals[0] * totals[1])
        for role in (0, 1):
            amounts = x[self.at[0]] * derivatives.mean * totals[1 - role]
            parts = pairs.in_role(pairs.parts[role], role)
            gradient[self.coefficients] += np.einsum("ksp,sp->k", parts, amounts)
            if self.effects:
                self.effects[role].add_gradient_of_role(pairs, role, amounts, gradient)

    def add_information(
        self, x: Array, pairs: Pairs, weights: Predictors, information: Array
    ) -> None:
        sending, receiving = self._totals(x, pairs)
        information[self.at[0]] += np.vdot(weights.mean, (sending * receiving) ** 2)

    def derivatives_in_effects(self, x: Array, pairs: Pairs) -> Iterator[tuple[Array, Array]]:
        totals = self._totals(x, pairs)
        for role, effects in enumerate(self.effects):
            yield effects.at[pairs.in_role(pairs.ends, role)], x[self.at[0]] * totals[1 - role]

    def _totals(self, x: Array, pairs: Pairs) -> list[Array]:
        by_end = np.einsum("k,rkep->rep", x[self.coefficients], pairs.parts)
        for role, effects in enumerate(self.effects):
            by_end[role] += effects.values(x)[pairs.ends]
        return [pairs.in_role(by_end[role], role) for role in (0, 1)]


@dataclass(frozen=True, eq=False)
class Cuts(Term):
    """The first cut is zero, and x holds the log of the gap to each later one."""

    at: Array
    shares: Array  # of the ties, in each gap
    predictor: int = CUTS

    def values(self, x: Array) -> Array:
        return np.exp(x[..., self.at]).cumsum(axis=-1)

    def add(self, x: Array, pairs: Pairs, predictors: Predictors) -> None:
        predictors.cuts[1:] += self.values(x)

    def add_gradient(
        self, x: Array, pairs: Pairs, derivatives: Predictors, gradient: Array
    ) -> None:
        gradient[self.at] += np.exp(x[self.at]) * derivatives.cuts[:0:-1].cumsum()[::-1]

    def add_information(
        self, x: Array, pairs: Pairs, weights: Predictors, information: Array
    ) -> None:
        """Roughly, since this only sets a scale: a gap is in proportion to its count."""
        information[self.at] += self.shares * weights.mean.size


def _by_side(values: Array) -> Array:
    """What belongs to a whole dyad has one side."""
    return values if values.ndim == 2 else values[None]
