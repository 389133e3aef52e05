"""Maximum pseudo-likelihood, and its sandwich errors."""

from __future__ import annotations

from itertools import islice

import numpy as np

from .._utils import Array
from ._likelihood import Likelihood
from ._maximum import maximize
from ._problem import Estimate, Problem

_ROUNDS, _IMPUTATIONS = 5, 10
_SANDWICH_DRAWS, _LEAST_SAMPLED_PAIRS = 400, 50_000


def fit_pseudo(problem: Problem, table: Likelihood) -> Estimate:
    """Maximise the pseudo-likelihood in ``table``. Curved terms first keep their decay."""
    table = problem.restrict(table)
    theta = maximize(problem.with_fixed(problem.layout.is_decay), table).theta
    return maximize(problem, table, theta)


def pseudo_starts(problem: Problem, table: Likelihood) -> list[Array]:
    """Return starts for a Monte Carlo fit, from the pseudo-likelihood's down to no dependence."""
    tied = np.array([term.depends_on != "tie" for term in problem.layout.terms])
    plain = fit_pseudo(problem.without(tied & (problem.free | (problem.stand_ins != 0))), table)
    if plain.advice and not problem.space.is_discrete:
        raise ValueError(
            "The covariates leave too little noise in these normal ties for a start to be found. "
            "Fit the dyad-independent terms alone, or model their residuals."
        )
    if plain.advice:
        raise ValueError(f"The model has no maximum-likelihood estimate. {plain.advice}")
    full = fit_pseudo(problem.with_fixed(problem.layout.is_decay), table)
    shares = (0,) if full.advice else (1, 0.7, 0)
    return [plain.theta + share * (full.theta - plain.theta) for share in shares]


def impute_and_refit(problem: Problem, estimate: Estimate, rng: np.random.Generator) -> Estimate:
    """Draw the unobserved ties and refit, by turns: taking them for zeros would bias the fit."""
    chain, tabulator = problem.chain(rng, conditional=True), problem.tabulator()
    for _ in range(_ROUNDS):
        draws = islice(chain.networks(problem.eta(estimate.theta), False), _IMPUTATIONS)
        tables = [problem.restrict(tabulator.pseudo(rng, ties)) for ties, _ in draws]
        groups = [t.groups[0]._replace(weights=t.groups[0].weights / len(tables)) for t in tables]
        pooled = Likelihood(groups, np.mean([table.observed for table in tables], axis=0))
        estimate = maximize(problem, pooled, estimate.theta)
    scores = [problem.derivatives(table, estimate.theta)[0] for table in tables]
    return estimate._replace(mc_variance=(scores @ estimate.covariance).var(axis=0) / len(tables))


def sandwich(problem: Problem, theta: Array, naive: Array, rng: np.random.Generator) -> Array:
    """Return H⁻¹ J H⁻¹, with J the variance of the score over networks drawn from the fit."""
    chain, tabulator = problem.chain(rng), problem.tabulator()
    most_pairs = max(_LEAST_SAMPLED_PAIRS, 100 * problem.network.n_ties)
    scores = [
        problem.derivatives(problem.restrict(tabulator.pseudo(rng, ties, most_pairs)), theta)[0]
        for ties, _ in islice(chain.networks(problem.eta(theta), False), _SANDWICH_DRAWS)
    ]
    prior = problem.precision[np.ix_(problem.free, problem.free)]
    return naive @ (np.atleast_2d(np.cov(scores, rowvar=False)) + prior) @ naive
