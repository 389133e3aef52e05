"""The likelihood-ratio test of a model against a larger one."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from scipy import stats
from sklearn.base import clone

from .._utils import Array, as_generator, check_choice, check_integer, warn
from ..base import traits_of
from ..network import Network
from ._simulation import NotConvergedError, draws_like, replicate, with_other_nodes

_ROUNDING = 1e-6
_OUTCOMES = {"bernoulli": "binary", "normal": "real", "correlation": "real", "rank": "ranks"}


@dataclass(frozen=True)
class LikelihoodRatioTest:
    """The result of `likelihood_ratio_test`.

    Attributes
    ----------
    statistic : float
        Twice the gain in log-likelihood.
    p_value : float
    degrees_of_freedom : int
        The gain in free parameters.
    method : {"bootstrap", "chi2"}
    null_statistics : ndarray
        The bootstrap distribution of the statistic, after its correction; empty for "chi2".

    Examples
    --------
    >>> from sknetmodels import ERGM
    >>> from sknetmodels.datasets import load_hansell
    >>> models = ERGM("edges"), ERGM("edges + mutual")
    >>> test = likelihood_ratio_test(*models, load_hansell(), method="chi2")
    >>> test.degrees_of_freedom, round(test.p_value, 2)
    (1, 0.05)
    """

    statistic: float
    p_value: float
    degrees_of_freedom: int
    method: str
    null_statistics: Array = field(repr=False, compare=False)


def likelihood_ratio_test(
    smaller: Any,
    larger: Any,
    X: Any,
    *,
    method: str = "bootstrap",
    n_samples: int = 199,
    random_state: Any = None,
    n_jobs: int | None = None,
    verbose: bool = False,
) -> LikelihoodRatioTest:
    """Test whether a network needs more than the smaller of two nested models.

    Parameters
    ----------
    smaller, larger : estimators
        Copies are fitted to ``X``, with their own settings and priors. That one is nested in the
        other is yours to ensure.
    X : any input of `Network`
    method : {"bootstrap", "chi2"}, default="bootstrap"
        "bootstrap" refits both to networks drawn from the smaller fit, with the unobserved dyads
        of ``X``, and with new random effects and inferred blocks from their fitted distribution. An
        overfitted model can give statistics that are too small, so each refit draws one network in
        turn, and the statistics are raised by the mean fall from the first generation to the
        second. "chi2" is immediate, but is poor where parameters grow in number with the nodes, and
        does not hold for a variance or for a count of blocks.
    n_samples : int, default=199
        The networks to draw, at four fits each. The p-value is at least 1 / (n_samples + 1).
    random_state : int, Generator or RandomState, optional
        Seeds the draws, and any model that has no seed of its own.
    n_jobs : int, optional
        Results do not depend on it.
    verbose : bool, default=False
        Show a progress bar over the draws.

    Returns
    -------
    LikelihoodRatioTest

    Examples
    --------
    >>> from sknetmodels import P1Model
    >>> from sknetmodels.datasets import load_hansell
    >>> test = likelihood_ratio_test(P1Model(None), P1Model(), load_hansell(), random_state=0)
    >>> round(test.statistic, 1), test.degrees_of_freedom, test.p_value <= 0.01
    (10.5, 1, True)
    """
    check_choice(method, "method", ("bootstrap", "chi2"))
    check_integer(n_samples, "n_samples", at_least=1)
    for name, model in (("smaller", smaller), ("larger", larger)):
        if isinstance(model, type) or not hasattr(model, "log_likelihood"):
            raise TypeError(f"{name} must be a model such as P1Model(), not {model!r}.")
    network, rng = Network(X), as_generator(random_state)
    _check_same_variables(smaller, larger, network)
    null, alternative = _fit_both(smaller, larger, network, rng)
    statistic, freedom = _statistic(null, alternative), _check_nested(null, alternative)

    if method == "chi2":
        traits = traits_of(null), traits_of(alternative)
        kinds = {one.likelihood for one in traits}
        if alternative.n_parameters() >= max(network.mode_sizes or network.shape):
            warn(
                f"The larger model has {alternative.n_parameters()} parameters for "
                f"{len(alternative.nodes_)} nodes. Where parameters grow with the nodes, the χ² "
                "p-value can be far off. Use method='bootstrap'."
            )
        elif traits[0].latent != traits[1].latent:
            warn("χ² does not hold for a variance or a count of blocks. Use method='bootstrap'.")
        elif "elsewhere" in kinds or any(one.has_learnt_prior for one in traits):
            warn("χ² holds only for fits at the likelihood's maximum. Use method='bootstrap'.")
        elif len(kinds) > 1:
            warn(
                "One log-likelihood is a lower bound and the other is not, so the statistic holds "
                "the bound's gap. Use two models of one class, or method='bootstrap'."
            )
        p_value = float(stats.chi2.sf(statistic, freedom))
        return LikelihoodRatioTest(statistic, p_value, freedom, method, np.zeros(0))

    work = partial(_two_generations, null, smaller, larger)
    simulated = np.array(replicate(work, n_samples, rng, n_jobs, verbose))
    simulated = simulated[:, 0] + max(0, np.mean(simulated[:, 0] - simulated[:, 1]))
    p_value = (1 + int((simulated >= statistic - _ROUNDING).sum())) / (1 + len(simulated))
    return LikelihoodRatioTest(statistic, p_value, freedom, method, simulated)


def _check_same_variables(smaller: Any, larger: Any, network: Network) -> None:
    """A refit to ``X`` must not silently lose the modes or structural zeros of a given fit."""

    def variables(one: Network) -> tuple[Any, ...]:
        sides = {frozenset(one.nodes[side]) for side in one._sides} if one.mode_sizes else None
        return sides, set(zip(*(one.nodes[end] for end in one._structural_zeros()), strict=True))

    for name, model in (("smaller", smaller), ("larger", larger)):
        fitted = getattr(model, "network_", network)
        if fitted is not network and variables(fitted) != variables(network):
            raise ValueError(
                f"The {name} model was fitted with other modes or structural zeros than X has, so "
                "its likelihood is of other tie variables. Read X with the same two_mode= and "
                "impossible=, or pass unfitted models."
            )


def _fit_both(smaller: Any, larger: Any, network: Network, rng: np.random.Generator) -> list[Any]:
    models = [clone(smaller), clone(larger)]
    for model in models:
        if model.random_state is None:
            model.set_params(random_state=int(rng.integers(2**32)))
    return [model.fit(network) for model in models]


def _statistic(null: Any, alternative: Any) -> float:
    return float(2 * (alternative.log_likelihood() - null.log_likelihood()))


def _check_nested(null: Any, alternative: Any) -> int:
    """Refuse what is plainly not nested, and return the degrees of freedom."""
    models = null, alternative
    if any(traits_of(model).likelihood == "held out" for model in models):
        raise ValueError("An ensemble has no likelihood to test. Compare it by cross-validation.")
    outcomes = {_OUTCOMES.get(model.family_, "counts") for model in models}
    if len(outcomes) > 1:
        raise ValueError(
            f"The smaller model reads the ties as {null.family_} and the larger as "
            f"{alternative.family_}, so their likelihoods cannot be compared. Use one family."
        )
    if len({traits_of(model).constraint for model in models}) > 1:
        raise ValueError(
            "The two models have different constraints, so their likelihoods are of different "
            "outcomes and cannot be compared. Give both the same."
        )
    if traits_of(null).n_variances > traits_of(alternative).n_variances:
        raise ValueError(
            "The smaller model has random effects that the larger lacks, so they are not nested. "
            "Compare them by cross-validation."
        )
    fewer, more = (model.n_parameters() for model in models)
    if fewer >= more:
        raise ValueError(
            f"The smaller model has {fewer} free parameters and the larger {more}. Give the "
            "smaller first, or compare them by cross-validation if they are not nested."
        )
    return int(more - fewer)


def _two_generations(null: Any, smaller: Any, larger: Any, rng: np.random.Generator) -> list[float]:
    """Return the statistic on a draw, and on a draw from its fit."""
    statistics = []
    for _ in range(2):
        network = next(draws_like(with_other_nodes(null, rng), null.network_, 1, rng))
        null, alternative = _fit_both(smaller, larger, network, rng)
        if not (null.converged_ and alternative.converged_):
            raise NotConvergedError
        statistics.append(_statistic(null, alternative))
    return statistics
