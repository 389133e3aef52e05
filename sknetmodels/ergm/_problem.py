"""What an ERGM fit maximises, and over which coefficients.

The model is P(y) = h(y) exp(η(θ)·g(y)) / κ(θ). Whether ℓ is its exact likelihood, its
pseudo-likelihood or a Monte Carlo one (`_likelihood`), a fit maximises

    f(θ) = ℓ(η(θ)) - (θ - c)' P (θ - c) / 2,

for a normal prior of centre c and precision P, which is zero under maximum likelihood. With the
Jacobian J = dη/dθ, which is the identity but for curved terms (Hunter and Handcock 2006),

    gradient = J' ∇ℓ - P (θ - c),    Fisher information = J' (-∇²ℓ) J + P.

Only the *free* coefficients move. The others are offsets, or infinite (`_extremes`), or left
undetermined by those that are. An infinite coefficient is kept as a huge *stand-in*. A sampler adds
that to θ, whereas a likelihood drops the states that it forbids.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from .._utils import Array, one_blas_thread
from ..network import Network
from ..terms import Context, Formula, Ties, read_terms
from ._chain import Chain, explained
from ._coefficients import INFINITE_OFFSET, Coefficients
from ._likelihood import Likelihood
from ._prior import baseline
from ._space import FREE, Space
from ._tables import Tabulator


class Estimate(NamedTuple):
    theta: Array
    covariance: Array  # of the free coefficients
    mc_variance: Array
    n_iter: int
    advice: str = ""  # if it did not converge


def build_formula(terms: Any, space: Space, network: Network) -> Formula:
    formula = Formula(read_terms(terms), Context.of(network, space.is_valued))
    for part in formula.parts:
        part.term._check_simulable()
    formula.check_sign(space.measure.low, f"the {space.name} reference allows")
    if formula.has_direct_parts:
        formula.observed(Ties.of(network))
    space.check_size(network, simulated=(formula.trait("depends_on") != "tie").any())
    return formula


@dataclass(frozen=True)
class Problem:
    formula: Formula  # g
    space: Space  # h, and any constraint
    network: Network
    layout: Coefficients  # η(θ)
    start: Array  # where the free coefficients start, and the others stay
    stand_ins: Array  # for the infinite coefficients, and else zero
    free: Array
    precision: Array  # P
    centre: Array  # c

    @classmethod
    def of(cls, formula: Formula, space: Space, network: Network, offset_coef: object) -> Problem:
        """Return the problem in which all coefficients but the offsets are free."""
        layout = Coefficients(formula)
        start = baseline(space, network, layout)
        is_open = layout.is_offset & np.isnan(layout.given)
        start[layout.is_offset] = layout.given[layout.is_offset]
        start[is_open] = layout.read(offset_coef, is_open, "offset_coef")
        return replace(cls.at(formula, space, network, start), free=~layout.is_offset)

    @classmethod
    def at(cls, formula: Formula, space: Space, network: Network, theta: Array) -> Problem:
        """Return the problem in which every coefficient is given."""
        stand_ins, size = np.where(abs(theta) == INFINITE_OFFSET, theta, 0), len(theta)
        given = theta - stand_ins, stand_ins, np.zeros(size, dtype=bool)
        prior = np.zeros((size, size)), theta - stand_ins
        return cls(formula, space, network, Coefficients(formula), *given, *prior)

    def with_fixed(self, fixed: Array) -> Problem:
        """Return the problem in which some more coefficients stay where they start."""
        return replace(self, free=self.free & ~fixed)

    def without(self, dropped: Array) -> Problem:
        """Return the problem in which some coefficients are zero, be they offsets or infinite."""
        start = self.start * (~dropped | self.layout.is_decay)
        return replace(self.with_fixed(dropped), start=start, stand_ins=self.stand_ins * ~dropped)

    @property
    def has_gaps(self) -> bool:
        """Whether some ties are unobserved."""
        return self.network.n_observed < self.formula.context.n_variables

    @property
    def observed(self) -> Array:
        """The statistics of the network, with its unobserved ties at zero."""
        return self.formula.statistics(Ties.of(self.network))

    def names(self, among_free: Array) -> list[str]:
        return np.array(self.layout.names)[self.free][among_free].tolist()

    def jacobian(self, theta: Array) -> Array:
        """Return J, with a column for each free coefficient."""
        return self.layout.jacobian(theta)[:, self.free]

    def value(self, likelihood: Likelihood, theta: Array) -> float:
        """Return f(θ)."""
        gap = theta - self.centre
        return likelihood.value(self.layout.eta(theta)) - float(gap @ self.precision @ gap) / 2

    def derivatives(self, likelihood: Likelihood, theta: Array) -> tuple[Array, Array]:
        """Return the gradient of f, and the Fisher information, in the free coefficients."""
        gradient, information = likelihood.derivatives(self.layout.eta(theta))
        jacobian, precision = self.jacobian(theta), self.precision[self.free]
        return (
            jacobian.T @ gradient - precision @ (theta - self.centre),
            jacobian.T @ information @ jacobian + precision[:, self.free],
        )

    def tabulator(self, level: int = 0) -> Tabulator:
        return Tabulator(self.formula, self.space, self.network, level)

    def restrict(self, likelihood: Likelihood, for_certain: bool = False) -> Likelihood:
        """Rule out the states that the infinite coefficients forbid.

        What a dependent term forbids beside this network, it may allow beside another, and under a
        constraint no tie changes alone. Such states are kept if we must know ``for_certain``.
        """
        if for_certain and self.space.constraint == FREE:
            return self.without(self.layout.is_dependent).restrict(likelihood)
        if for_certain or not self.stand_ins.any():
            return likelihood
        return likelihood.restricted(self.eta(self.start * self.layout.is_decay))

    def eta(self, theta: Array) -> Array:
        """Return η for a sampler, with the stand-ins."""
        return self.layout.eta(theta + self.stand_ins)

    def chain(
        self,
        rng: np.random.Generator,
        conditional: bool = False,
        guarded: bool = True,
        matched: bool = False,
    ) -> Chain:
        parts = self.formula, self.space, self.network
        return Chain(*parts, rng, conditional=conditional, guarded=guarded, matched=matched)

    @contextmanager
    def simulating(self, theta: Array, seed: Any) -> Iterator[np.random.Generator]:
        """Give the generator for a simulation at ``theta``, and explain a chain that runs away."""
        with one_blas_thread(), explained(self.formula, self.eta(theta)):
            yield np.random.default_rng(seed)
