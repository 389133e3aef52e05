"""The terms of latent positions and factors. Their parameters are [node, dimension]."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._utils import Array
from ..families import Predictors
from ._kernels import (
    add_distances_gradient,
    add_products,
    add_products_gradient,
    subtract_distances,
)
from ._pairs import Pairs
from ._terms import MEAN, Term


@dataclass(frozen=True, eq=False)
class Distance(Term):
    """-√(|z_i - z_j|² + ε²). Only a search for the mode, which kinks would stall, sets ε > 0."""

    at: Array
    smoothing: int  # the place of ε
    predictor: int = MEAN

    is_steady = False

    def add(self, x: Array, pairs: Pairs, predictors: Predictors) -> None:
        subtract_distances(
            x, pairs.in_order(self._by_axis), self.smoothing, pairs.runs, predictors.mean
        )

    def add_gradient(
        self, x: Array, pairs: Pairs, derivatives: Predictors, gradient: Array
    ) -> None:
        add_distances_gradient(
            x, pairs.in_order(self._by_axis), self.smoothing, pairs.runs, derivatives.mean, gradient
        )

    def add_information(
        self, x: Array, pairs: Pairs, weights: Predictors, information: Array
    ) -> None:
        """Average over directions, since the whole configuration may turn."""
        n_nodes, n_dimensions = self.at.shape
        sums = np.bincount(pairs.ends.ravel(), np.tile(weights.mean.sum(axis=0), 2), n_nodes)
        information[self.at] += sums[:, None] / n_dimensions

    @cached_property
    def _by_axis(self) -> Array:
        return np.ascontiguousarray(self.at.T)


@dataclass(frozen=True, eq=False)
class Factors(Term):
    """Σ_k s_k u_ik v_jk, for signs s. In an undirected network u is v; across two modes s is 1."""

    at: Array  # [u or v, node, dimension]; of length 1 if undirected
    signs: Array
    predictor: int = MEAN
    modes: Array | None = None

    is_steady = False

    def sides(self, x: Array) -> tuple[Array, Array]:
        """Return u times the signs, and v."""
        return x[..., self.at[0]] * x[..., None, self.signs], x[..., self.at[-1]]

    def add(self, x: Array, pairs: Pairs, predictors: Predictors) -> None:
        add_products(x, pairs.in_order(self._by_axis), self.signs, pairs.runs, predictors.mean)

    def add_gradient(
        self, x: Array, pairs: Pairs, derivatives: Predictors, gradient: Array
    ) -> None:
        add_products_gradient(
            x, pairs.in_order(self._by_axis), self.signs, pairs.runs, derivatives.mean, gradient
        )

    def add_information(
        self, x: Array, pairs: Pairs, weights: Predictors, information: Array
    ) -> None:
        self.add_gradient(x**2, pairs, weights, information)

    @cached_property
    def _by_axis(self) -> Array:
        return np.ascontiguousarray(self.at.swapaxes(1, 2))
