"""Which coefficients there are to estimate, their prior, and Newton's method over them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._utils import Array, warn
from ..network import Network
from ..terms import Formula, Ties
from ._chain import Chain
from ._coefficients import STEEPEST, Coefficients
from ._failures import redundancy, redundant
from ._likelihood import Likelihood
from ._prior import baseline, weak_precision
from ._space import FREE, Space
from ._tables import Tabulator

# What an infinite estimate counts as: each round of them is outweighed by those found before.
_STEEPNESS = (1e8, 1e6, 1e4)
_LONGEST_STEP, _MOST_DECAY = 1e5, 20.0


class Estimate(NamedTuple):
    theta: Array
    covariance: Array  # of the free coefficients
    mc_variance: Array
    n_iter: int
    advice: str = ""  # if it did not converge


@dataclass(frozen=True)
class Problem:
    formula: Formula
    space: Space
    network: Network
    layout: Coefficients
    start: Array
    steep: Array  # stand-ins for the infinite coefficients, and else zero
    free: Array
    precision: Array  # of a normal prior
    centre: Array

    @classmethod
    def of(cls, formula: Formula, space: Space, network: Network, offset_coef: object) -> Problem:
        layout = Coefficients(formula)
        start = baseline(space, network, layout)
        start[layout.is_offset] = layout.read(offset_coef, layout.is_offset, "offset_coef")
        return replace(cls.at(formula, space, network, start), free=~layout.is_offset)

    @classmethod
    def at(cls, formula: Formula, space: Space, network: Network, theta: Array) -> Problem:
        """Return the problem in which every coefficient is given."""
        steep, size = np.where(abs(theta) == STEEPEST, theta, 0), len(theta)
        given = theta - steep, steep, np.zeros(size, dtype=bool)
        prior = np.zeros((size, size)), theta - steep
        return cls(formula, space, network, Coefficients(formula), *given, *prior)

    @property
    def has_gaps(self) -> bool:
        return self.network.n_observed < self.formula.context.n_variables

    def chain(
        self, rng: np.random.Generator, conditional: bool = False, guarded: bool = True
    ) -> Chain:
        parts = self.formula, self.space, self.network
        return Chain(*parts, rng, conditional=conditional, guarded=guarded)

    def tabulator(self, level: int = 0) -> Tabulator:
        return Tabulator(self.formula, self.space, self.network, level)

    def eta(self, theta: Array) -> Array:
        """Return η for a sampler, with the stand-ins."""
        return self.layout.eta(theta + self.steep)

    def restrict(self, table: Likelihood) -> Likelihood:
        """Rule out of ``table`` the states that the infinite coefficients forbid."""
        if not self.steep.any():
            return table
        return table.restricted(self.layout.eta(self.steep + self.start * self.layout.is_decay))

    def without(self, dropped: Array) -> Problem:
        """Return the problem in which some coefficients are zero, be they offsets or infinite."""
        start = self.start * (~dropped | self.layout.is_decay)
        return replace(self.with_fixed(dropped), start=start, steep=self.steep * ~dropped)

    def _restrict_for_certain(self, table: Likelihood) -> Likelihood:
        """What a dependent term forbids beside this network, it may allow beside another."""
        if self.space.constraint != FREE:  # nor can one tie then change alone
            return table
        return self.without(self.layout.is_dependent).restrict(table)

    def with_fixed(self, fixed: Array) -> Problem:
        return replace(self, free=self.free & ~fixed)

    def screened(self, table: Likelihood, is_exact: bool, prior_strength: float) -> Problem:
        """Refuse redundant terms; then add the prior, or else set aside the infinite estimates."""
        if self.restrict(table).constant == -np.inf:
            raise ValueError("X is impossible under the infinite offset_coef. Make them finite.")
        if prior_strength == 0 and not self.space.is_discrete and "sum2" in self.layout.names:
            values = Ties.of(self.network).values
            if len(np.unique(values)) + (len(values) < self.network.n_observed) == 1:
                raise ValueError("All ties are equal, so their variance is zero. Drop sum(pow=2).")
        problem = self if prior_strength > 0 else self._with_extremes(table, is_exact)
        candidates = problem.free | (problem.steep != 0) & ~self.layout.is_dependent & self.free
        for group in self._redundant(table, candidates):
            # Which of the data were observed decides these, and a prior can stand in.
            by_chance = self.layout.is_dependent[group[-1]] or len(group) == 1
            if not (by_chance and prior_strength > 0):
                raise redundancy([self.layout.names[k] for k in group])
        if prior_strength > 0:
            precision = weak_precision(self.formula, self.space, self.network, self.layout)
            return replace(self, precision=prior_strength * precision)
        # What the infinite coefficients leave no trace of is held at zero.
        lost = [
            group[-1]
            for group in self._redundant(problem._restrict_for_certain(table), problem.free)
        ]
        problem = problem.with_fixed(np.isin(np.arange(len(self.free)), lost))
        problem = problem.with_fixed(self.layout.is_decay & ~np.roll(problem.free, 1))
        infinite = np.flatnonzero((problem.steep != 0) & self.free)
        if len(infinite):
            signed = [
                f"{self.layout.names[k]} ({'+-'[int(problem.steep[k] < 0)]}inf)" for k in infinite
            ]
            unknown = f" {[self.layout.names[k] for k in lost]} then cannot be estimated."
            warn(
                f"These statistics are at their extreme, so their coefficients are infinite: "
                f"{', '.join(signed)}.{unknown * bool(lost)} Set prior_strength=1 for finite ones."
            )
        return problem

    def _redundant(self, table: Likelihood, among: Array) -> list[list[int]]:
        chosen = np.flatnonzero(among & ~self.layout.is_decay)
        jacobian = self.layout.jacobian(self.start)[:, chosen]
        squares = (jacobian.T @ table.observed) ** 2 / self.network.n_observed
        groups = redundant(jacobian.T @ table.spread() @ jacobian, squares)
        return [chosen[group].tolist() for group in groups]

    def _with_extremes(self, table: Likelihood, is_exact: bool) -> Problem:
        layout, problem = self.layout, self
        totals = layout.jacobian(self.start).T @ self.formula.statistics(Ties.of(self.network))
        absent = abs(totals) < 1e-9
        counted = [
            t.counts and (t.increasing or t.decreasing or not self.has_gaps) for t in layout.terms
        ]
        most = [p.statistics.most for p in self.formula.parts for _ in p.statistics.names]
        rising = np.array([term.increasing for term in layout.terms])
        full = rising & ~absent & (totals > np.array(most)[layout.columns] - 1e-9)
        # A table of single ties shows the true extremes only of terms of single ties.
        whole = np.array([is_exact or term.depends_on == "tie" for term in layout.terms])
        for steepness in _STEEPNESS:
            above, below, step = (
                x[layout.columns] for x in problem._restrict_for_certain(table).slack()
            )
            tolerance = 1e-6 * step + 1e-12 * abs(totals)
            lowest, highest = above < tolerance, below < tolerance
            sign = np.where(whole | (absent & lowest), 1 * highest - lowest, 0)
            sign = np.where(layout.is_dependent, 1 * full - (absent & counted), sign)
            sign = np.where(whole & (sign == 0), self._extremes_at_fixed_size(table, totals), sign)
            sign = sign * (problem.free & ~layout.is_decay)
            if not sign.any():
                break
            steep = problem.steep + sign * steepness / step
            problem = replace(problem, steep=steep).with_fixed(sign != 0)
        return problem

    def _extremes_at_fixed_size(self, table: Likelihood, totals: Array) -> Array:
        """Under a constraint, find the terms in which every tie has the least or most value."""
        if self.space.constraint == FREE or self.space.is_valued:
            return np.zeros(len(totals))
        changes = sparse.csc_array(table.groups[0].changes[1::2])[:, self.layout.columns]
        least, most = (x.toarray().ravel() for x in (changes.min(axis=0), changes.max(axis=0)))
        gaps = abs(totals - self.network.n_ties * np.array([least, most]))
        at_least, at_most = gaps < 1e-9 * (most - least)
        return 1 * at_most - at_least

    def value(self, table: Likelihood, theta: Array) -> float:
        gap = theta - self.centre
        return table.value(self.layout.eta(theta)) - float(gap @ self.precision @ gap) / 2

    def derivatives(self, table: Likelihood, theta: Array) -> tuple[Array, Array]:
        """Return the gradient and the Fisher information in the free coefficients."""
        gradient, information = table.derivatives(self.layout.eta(theta))
        jacobian = self.layout.jacobian(theta)[:, self.free]
        pull, precision = (self.precision @ (theta - self.centre)), self.precision[self.free]
        information = jacobian.T @ information @ jacobian + precision[:, self.free]
        return jacobian.T @ gradient - pull[self.free], information

    def direction(self, theta: Array, gradient: Array, information: Array) -> Array:
        """Return Newton's step, in which a decay at its limit stays there if pushed beyond."""
        decay, values = self.layout.is_decay[self.free], theta[self.free]
        step = solve(information, gradient)
        moving = ~(decay & (((values <= 0) & (step < 0)) | ((values >= _MOST_DECAY) & (step > 0))))
        if not moving.all():
            step = np.zeros(len(step))
            step[moving] = solve(information[np.ix_(moving, moving)], gradient[moving])
        return step / max(1, abs(step[decay]).max(initial=0) / 0.5)

    def moved(self, theta: Array, step: Array) -> Array:
        theta = theta.copy()
        theta[self.free] += step
        return np.where(self.layout.is_decay & self.free, np.clip(theta, 0, _MOST_DECAY), theta)

    def _size_of_counts(self) -> float:
        """Return the thousands in the largest count, by which a step's effect on it grows."""
        return max(self.network.adjacency.data.max(initial=0) / 1000 * self.space.is_discrete, 1)

    def maximize(
        self, table: Likelihood, theta: Array | None = None, max_iter: int = 200
    ) -> Estimate:
        """Maximise by Newton's method with halving, and notice a maximum at infinity."""
        theta = self.start if theta is None else theta
        value, n_iter, advice = self.value(table, theta), 0, "Newton's method stalled."
        gradient, information = self.derivatives(table, theta)
        step, size = np.zeros(len(gradient)), self._size_of_counts()
        while n_iter < max_iter:
            n_iter += 1
            step = self.direction(theta, gradient, information)
            # Where the information all but vanishes, the step would overflow.
            moved = table.groups[0].changes @ (self.layout.jacobian(theta)[:, self.free] @ step)
            step /= max(abs(moved).max() / (_LONGEST_STEP * size), 1)
            if gradient @ step < 1e-16 * max(1, len(step)) + 1e-22 * value**2:
                advice = ""
                break
            noise = 1e-14 * (abs(value) + abs(table.constant))
            for shrink in 0.5 ** np.arange(60):
                trial = self.moved(theta, shrink * step)
                gain = self.value(table, trial) - value
                if gain >= -noise:
                    break
            if gain <= noise and gradient @ step < 1e-8 + 100 * noise:
                theta, advice = trial, ""
                break
            theta, value = trial, value + gain
            gradient, information = self.derivatives(table, theta)
        # Towards a maximum at infinity the gain vanishes, but the steps do not.
        jacobian = self.layout.jacobian(theta)[:, self.free]
        spread = table.spread()
        variances = np.einsum("ka,kl,la->a", jacobian, spread, jacobian, optimize=True)
        drift = abs(step) * np.sqrt(np.maximum(variances, 0))
        length = step @ jacobian.T @ spread @ jacobian @ step
        drifts = self.space.is_discrete and length > max(
            1e-2 * size**2, 1e6 * float(gradient @ step)
        )
        if drifts and not advice:
            names = np.array(self.layout.names)[self.free][drift > 1e-2 * drift.max()]
            advice = (
                f"A combination of {', '.join(names[:8])} is at its extreme, so their estimates "
                "grow without limit. Set prior_strength=1, or merge or drop rare levels."
            )
        covariance = solve(information, np.eye(len(step)))
        return Estimate(theta, covariance, np.zeros(len(step)), n_iter, advice)


def solve(information: Array, right: Array) -> Array:
    """Solve in a way that is the same in any units, and finite if ``information`` is singular."""
    scales = np.sqrt(np.maximum(abs(information.diagonal()), 1e-200))
    values, vectors = np.linalg.eigh(information / np.outer(scales, scales))
    vectors = vectors / scales[:, None]
    return (vectors / np.maximum(abs(values), 1e-14)) @ (vectors.T @ right)
