"""A model as its parts, and its posterior given some ties."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from scipy.linalg import lapack

from .._utils import Array
from ..families import Margin, Predictors
from ._clusters import Clusters
from ._data import Data, Observed
from ._latent_terms import Distance, Factors
from ._pairs import Covariates, Pairs
from ._priors import Move, Pooled, Prior, Quadratic
from ._terms import Assortativity, Cuts, NodeEffects, Regression, Term

_NONE, _FIRST_CUT = np.zeros(0), np.zeros(1)


@dataclass(eq=False)
class Model:
    """Every parameter, and every parameter of a prior, has a place in one vector x."""

    margin: Margin
    covariates: Covariates
    n_nodes: int
    n_sides: int
    unit: float  # of the predictor, which scales the priors
    start: Array = field(default_factory=lambda: np.zeros(0))
    terms: list[Term] = field(default_factory=list)
    priors: list[Prior] = field(default_factory=list)
    moves: list[Move] = field(default_factory=list)
    # Directions of x, each as places and steps, along which no predictor changes.
    ridges: list[tuple[Array, Array]] = field(default_factory=list)

    # The same parts by what they mean, for starts and reports.
    mean: Regression = field(init=False)
    reciprocity: Regression | None = None
    dispersion: Regression | None = None
    assortativity: Assortativity | None = None
    cuts: Cuts | None = None
    effects: dict[str, NodeEffects] = field(default_factory=dict)
    pools: dict[tuple[str, ...], Pooled] = field(default_factory=dict)
    distance: Distance | None = None
    clusters: Clusters | None = None
    factors: Factors | None = None

    _directions: Array | None = field(default=None, init=False)  # the ridges, as a matrix

    _unstored = ("moves", "_directions")  # only a running fit needs them

    def allocate(self, values: Array | float) -> Array:
        """Extend x by some starting values, and return their places in the same shape."""
        at = len(self.start) + np.arange(np.size(values)).reshape(np.shape(values))
        self.start = np.append(self.start, values)
        return at

    def places(self, steady: bool | None = None) -> Array:
        """Return the places that gradients move: all, or those of terms that are so ``steady``."""
        chosen = [term.at.ravel() for term in self.terms if steady in (None, term.is_steady)]
        return np.concatenate([np.zeros(0, dtype=int), *chosen])

    def predictors(self, x: Array, pairs: Pairs) -> Predictors:
        _, n_sides, size = pairs.covariates.shape
        predictors = Predictors(
            np.zeros((n_sides, size)),
            np.zeros(self._n_reciprocities(size)) if self.reciprocity and n_sides == 2 else _NONE,
            np.zeros(size) if self.dispersion else _NONE,
            np.zeros(1 + len(self.cuts.at)) if self.cuts else _FIRST_CUT,
        )
        for term in self.terms:
            if len(predictors[term.predictor]):
                term.add(x, pairs, predictors)
        return predictors

    def _n_reciprocities(self, n_dyads: int) -> int:
        """Return 1 if all dyads have the same."""
        varies = self.covariates.mutual_design or "node_reciprocity" in self.effects
        return n_dyads if varies else 1

    def evaluate(self, x: Array, observed: Observed) -> tuple[Array, Predictors]:
        at = self.predictors(x, observed.pairs)
        return self.margin.evaluate(observed.codes, observed.seen, at)

    def quadratic(self, x: Array) -> Quadratic:
        quadratic = Quadratic(len(x))
        for prior in self.priors:
            prior.fill(x, quadratic)
        return quadratic

    def ridge_matrix(self, size: int) -> Array:
        directions = np.zeros((len(self.ridges), size))
        for direction, (at, steps) in zip(directions, self.ridges, strict=True):
            direction[at] = steps
        return directions

    def slide(self, x: Array, quadratic: Quadratic, rng: np.random.Generator | None) -> Array:
        """Along the ridges only the prior counts: draw from it there, or go to its mode."""
        if not self.ridges:
            return x
        if self._directions is None or self._directions.shape[1] != len(x):
            self._directions = self.ridge_matrix(len(x))
        weighted = quadratic.times(self._directions)
        root = lapack.dpotrf(weighted @ self._directions.T, lower=1)[0]
        gradient = weighted @ (quadratic.centre - x)
        if rng is not None:
            gradient += root @ rng.standard_normal(len(gradient))
        return x + lapack.dpotrs(root, gradient, lower=1)[0] @ self._directions


@dataclass(frozen=True, eq=False)
class Likelihood:
    """The log-likelihood, averaged over some ``shifts`` of x."""

    model: Model
    data: Data
    shifts: Array = field(default_factory=lambda: np.zeros((1, 1)))

    def __call__(self, centre: Array) -> tuple[float, Array]:
        """Return the log-likelihood and its gradient. Far out, they may not be finite."""
        value, gradient = 0.0, np.zeros(len(centre))
        with np.errstate(all="ignore"):
            for x in centre + self.shifts:
                value += self.add_gradient(x, gradient)
        return value / len(self.shifts), gradient / len(self.shifts)

    def add_gradient(self, x: Array, gradient: Array) -> float:
        """Add the gradient at one unshifted point, and return the log-likelihood there."""
        model, value = self.model, 0.0
        for pairs, codes, seen in self.data:
            logs, derivatives = model.margin.evaluate(codes, seen, model.predictors(x, pairs))
            value += float(np.add.reduce(logs))
            for term in model.terms:
                term.add_gradient(x, pairs, derivatives, gradient)
        return value

    def information(self, centre: Array) -> Array:
        """Return about the diagonal of Fisher's information."""
        information, margin, step = 0 * centre, self.model.margin, 1e-4 * self.model.unit
        for (pairs, codes, seen), x in self._visits(centre):
            at = self.model.predictors(x, pairs)
            derivatives, curvatures = margin.evaluate(codes, seen, at)[1], np.zeros_like(at.mean)
            for side, shift in enumerate(step * np.eye(pairs.n_sides)):
                moved = margin.evaluate(codes, seen, at._replace(mean=at.mean + shift[:, None]))[1]
                curvatures[side] = abs(derivatives.mean[side] - moved.mean[side]) / step
            # Squared scores stand in for the rest, less what a poor fit adds to them.
            others = (np.minimum(derivative**2, 10) for derivative in derivatives[1:])
            weights = Predictors(curvatures, *others)
            for term in self.model.terms:
                term.add_information(x, pairs, weights, information)
        return information / len(self.shifts)

    def _visits(self, centre: Array) -> Iterator[tuple[Observed, Array]]:
        points = centre + self.shifts
        return ((observed, x) for observed in self.data for x in points)
