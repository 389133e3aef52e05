"""A model as its parts, and its posterior given some ties."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.linalg import lapack

from .._utils import Array
from ..base import MODE_NAMES
from ..families import Margin, Predictors, Table
from ._clusters import Clusters
from ._data import Data, Observed
from ._latent_terms import Distance, Factors
from ._pairs import Covariates, Pairs
from ._priors import Move, Pooled, Prior, Quadratic
from ._terms import Assortativity, Cuts, NodeEffects, Regression, Term

_FEWEST_TABULATED = 400  # dyads; the time of fewer goes elsewhere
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

    @property
    def modes(self) -> list[Array]:
        """The nodes of each mode."""
        modes = self.covariates.modes
        if modes is None:
            return [np.arange(self.n_nodes)]
        return [np.flatnonzero(modes == mode) for mode in (0, 1)]

    def allocate(self, values: Array | float) -> Array:
        """Extend x by some starting values, and return their places in the same shape."""
        at = len(self.start) + np.arange(np.size(values)).reshape(np.shape(values))
        self.start = np.append(self.start, values)
        return at

    def places(self, steady: bool | None = None) -> Array:
        """Return the places that gradients move: all, or those of terms that are so ``steady``."""
        chosen = [term.free for term in self.terms if steady in (None, term.is_steady)]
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

    def slide(
        self,
        x: Array,
        quadratic: Quadratic,
        rng: np.random.Generator | None,
        side: int | None = None,
    ) -> Array:
        """Along the ridges only the prior counts: draw from it there, or go to its mode.

        With a ``side``, the level of the senders' or the receivers' factors is a ridge too.
        """
        if not self.ridges:
            return x
        if self._directions is None or self._directions.shape[1] != len(x):
            self._directions = self.ridge_matrix(len(x))
        directions = self._directions
        if side is not None and self.factors and self._trades_factors:
            directions = np.concatenate([directions, self._levels_of_factors(x, side)])
        weighted = quadratic.times(directions)
        root = lapack.dpotrf(weighted @ directions.T, lower=1)[0]
        gradient = weighted @ (quadratic.centre - x)
        if rng is not None:
            gradient += root @ rng.standard_normal(len(gradient))
        return x + lapack.dpotrs(root, gradient, lower=1)[0] @ directions

    @property
    def _trades_factors(self) -> bool:
        has_effects = ("sender", "receiver") in self.pools or MODE_NAMES[:1] in self.pools
        return has_effects and not self.assortativity

    def _levels_of_factors(self, x: Array, side: int) -> Array:
        """Raising every u_ik by 1 adds v_jk to each tie that j receives, which b_j can undo."""
        assert self.factors
        if self.n_sides == 2:
            own, other = self.factors.at[side].T, self.factors.at[1 - side].T
            effects = self.effects[("receiver", "sender")[side]].at
        else:  # the two modes are the sides
            nodes, partners = self.modes[side], self.modes[1 - side]
            own, other = self.factors.at[0, nodes].T, self.factors.at[0, partners].T
            effects = self.effects["effect"].at[partners]
        directions = np.zeros((len(own), len(x)))
        directions[np.arange(len(own))[:, None], own] = 1
        directions[:, effects] = -x[other]
        return directions


@dataclass(frozen=True, eq=False)
class Likelihood:
    """The log-likelihood, averaged over some ``shifts`` of x."""

    model: Model
    data: Data
    shifts: Array = field(default_factory=lambda: np.zeros((1, 1)))
    table: Table | None = None  # which stands in for the margin

    def tabulated(self, least_density: int) -> Likelihood:
        """Return a close and quicker likeness, or else this likelihood itself."""
        if self.data.n_dyads < _FEWEST_TABULATED:
            return self
        model, rows = self.model, np.zeros(2, dtype=int)
        at = model.predictors(model.start, model.covariates.pairs(rows, rows + 1, model.n_sides))
        # Alike dyads share their errors, which add up to ties / density³.
        density = max(least_density, int((self.data.n_ties / 8) ** (1 / 3)))
        table = Table.of(model.margin, at, self.data.largest_code, density)
        return replace(self, table=table) if table else self

    def __call__(self, centre: Array) -> tuple[float, Array]:
        """Return the log-likelihood and its gradient. Far out, they may not be finite."""
        value, gradient = 0.0, np.zeros(len(centre))
        with np.errstate(all="ignore"):
            for x in centre + self.shifts:
                value += self.add_gradient(x, gradient)
        return value / len(self.shifts), gradient / len(self.shifts)

    def value(self, x: Array) -> float:
        """Return the log-likelihood at one unshifted point."""
        return sum(part.weight * float(self.model.evaluate(x, part)[0].sum()) for part in self.data)

    def add_gradient(self, x: Array, gradient: Array) -> float:
        """Add the gradient at one unshifted point, and return the log-likelihood there."""
        model, value, evaluate = self.model, 0.0, (self.table or self.model.margin).evaluate
        for pairs, codes, seen, weight in self.data:
            logs, derivatives = evaluate(codes, seen, model.predictors(x, pairs))
            value += weight * float(np.add.reduce(logs))
            if weight != 1:
                derivatives = Predictors(*(weight * part for part in derivatives))
            for term in model.terms:
                term.add_gradient(x, pairs, derivatives, gradient)
        return value

    def information(self, centre: Array) -> Array:
        """Return about the diagonal of Fisher's information."""
        information = 0 * centre
        for observed, x in self._visits(centre):
            pairs, parts = observed.pairs, self._curvatures(x, observed)
            weights = Predictors(*(observed.weight * part for part in parts))
            for term in self.model.terms:
                term.add_information(x, pairs, weights, information)
        return information / len(self.shifts)

    def _curvatures(self, x: Array, observed: Observed) -> Predictors:
        pairs, codes, seen, _ = observed
        # A table's gradient jumps between its points, so the step must hardly ever cross one.
        step = 1e-9 if self.table else 1e-4 * self.model.unit
        evaluate, at = (self.table or self.model.margin).evaluate, self.model.predictors(x, pairs)
        derivatives, curvatures = evaluate(codes, seen, at)[1], np.zeros_like(at.mean)
        for side, shift in enumerate(step * np.eye(pairs.n_sides)):
            moved = evaluate(codes, seen, at._replace(mean=at.mean + shift[:, None]))[1]
            curvatures[side] = abs(derivatives.mean[side] - moved.mean[side]) / step
        # Squared scores stand in for the rest, less what a poor fit adds to them.
        others = [np.minimum(derivative**2, 10) for derivative in derivatives[1:]]
        if self.table:  # which sums those in q
            moved = evaluate(codes, seen, at._replace(reciprocity=at.reciprocity + step))[1]
            others[0] = abs((derivatives.reciprocity - moved.reciprocity).sum(keepdims=True)) / step
        return Predictors(curvatures, *others)

    def _visits(self, centre: Array) -> Iterator[tuple[Observed, Array]]:
        points = centre + self.shifts
        return ((observed, x) for observed in self.data for x in points)
