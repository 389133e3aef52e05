"""What the binary and the valued estimator share."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any, Literal, Self, overload

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from .._inference import autocorrelation_times
from .._utils import Array, Sparse, as_generator, check_integer, check_real, one_blas_thread, warn
from ..base import NetworkModel, PlacedRows, Traits, WaldEstimates, is_same
from ..families import Family
from ..network import Network, NewNodes
from ..terms import Gaps, Reading, Ties, choice
from ._bridge import bridge
from ._chain import explained
from ._coefficients import Coefficients
from ._failures import DegeneracyError
from ._phases import heavier_phase
from ._predictive import ErgmPredictive
from ._problem import Problem, build_formula
from ._pseudo import sandwich
from ._solver import Solution, solve
from ._space import FREE, Space


class _Scratch(dict[str, Any]):
    """Results worked out on first use. They hold addresses, so a copy or a pickle starts empty."""

    # Stored records leave out a dict's items already; this is for a subclass with its own state.
    def __reduce__(self) -> tuple[Any, ...]:
        return _Scratch, ()


class ExponentialFamilyModel(NetworkModel):
    """P(y) ∝ h(y) exp(η(θ)·g(y)), for statistics g and a reference measure h."""

    handles_impossible_ties = True

    terms: Any
    offset_coef: Any
    method: str
    prior_strength: float
    effective_size: int
    max_iter: int
    verbose: Any

    @overload
    def log_likelihood(self, return_error: Literal[False] = False) -> float: ...
    @overload
    def log_likelihood(self, return_error: Literal[True]) -> tuple[float, float]: ...
    def log_likelihood(self, return_error: bool = False) -> float | tuple[float, float]:
        """Return the log-likelihood of the observed ties at `coef_`, with all constants.

        Unless the fit was exact, it is a Monte Carlo estimate, made on first use by bridge
        sampling. Under ``constraints="degrees"`` alone, it is relative to the model with all
        coefficients zero, and a warning says so.

        Parameters
        ----------
        return_error : bool, default=False
            Also return the Monte Carlo standard error.
        """
        check_is_fitted(self)
        result = self._exact_likelihood, 0.0
        if self.method_ != "exact":
            if failure := self._heavier_phase():
                raise failure
            result = self._once("likelihood", bridge, self._effective_size)
        return result if return_error else result[0]

    @property
    def covariance_(self) -> Array:
        """The covariance of `coef_`, Monte Carlo error included; zero where it was not fitted."""
        check_is_fitted(self)
        fitted = self._covariance
        if self.method_ == "mple" and len(fitted):
            fitted = self._once("sandwich", sandwich, self._covariance)
        covariance = np.diag(self.mc_error_**2)
        covariance[np.ix_(self._free, self._free)] += fitted
        return covariance

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """Return one row a coefficient: ``estimate``, ``std_error``, ``lower`` and ``upper``.

        The intervals are Wald's, and the errors include the Monte Carlo error. An offset has no
        error, and a coefficient that is infinite or cannot be estimated has an infinite one.

        Parameters
        ----------
        level : float, default=0.95
            The coverage of the intervals.
        """
        return super().summary(level)

    def check_parameters(self) -> None:
        choice(self.method, "method", ("auto", "mcmc", "mple"))
        check_real(self.prior_strength, "prior_strength")
        check_integer(self.effective_size, "effective_size", at_least=10)
        check_integer(self.max_iter, "max_iter", at_least=1)

    def fit_network(self, network: Network, family: Family) -> None:
        self._space = self._sample_space(network)
        self._space.check(network)
        formula = build_formula(self.terms, self._space, network)
        missing = Gaps(formula.readings, network)
        missing.refuse_observed()
        reach = max(formula.trait("depends_on"), key=("tie", "dyad", "network").index)
        missing.warn_of_stand_ins(reach if self._space.constraint == FREE else "network")
        problem = Problem.of(formula, self._space, network, self.offset_coef)
        rng = as_generator(self.random_state)
        self._seed, self._effective_size = int(rng.integers(2**63)), self.effective_size
        self._has_dependent_ties = self._space.constraint != FREE or reach != "tie"
        settings = self.method, self.prior_strength, self.effective_size, self.max_iter
        with one_blas_thread():
            self._name_results(solve(problem, rng, *settings, self.verbose))

    def _name_results(self, solution: Solution) -> None:
        problem, estimate, draws = solution.problem, solution.estimate, solution.draws
        self.method_, self.family_ = solution.method, self._space.name
        self.coef_ = np.where(
            problem.stand_ins == 0, estimate.theta, np.copysign(np.inf, problem.stand_ins)
        )
        self.coef_names_ = np.array(problem.layout.names, dtype=object)
        self.mc_error_ = np.zeros(len(self.coef_))
        self.mc_error_[problem.free] = np.sqrt(estimate.mc_variance)
        self.statistics_ = pd.Series(problem.observed, index=problem.formula.names)
        self.log_pseudo_likelihood_ = solution.log_pseudo_likelihood
        self.n_iter_, self.converged_ = max(estimate.n_iter, 1), not estimate.advice
        self.sampled_statistics_ = self.effective_sizes_ = None

        self._terms, self._advice = problem.formula.terms, estimate.advice
        self._theta, self._covariance = estimate.theta, estimate.covariance
        self._start, self._steep, self._free = problem.start, problem.stand_ins, problem.free
        self._prior = problem.precision, problem.centre
        self._exact_level, self._exact_likelihood = solution.level, solution.log_likelihood
        self._scratch = _Scratch(problem=problem)
        if draws is not None:
            self.sampled_statistics_ = pd.DataFrame(draws, columns=problem.formula.names)
            sizes = len(draws) / autocorrelation_times(draws)
            self.effective_sizes_ = pd.Series(sizes, index=problem.formula.names)
            self._scratch["phase"] = None  # the fit has looked

    def _problem(self) -> Problem:
        if "problem" not in self._scratch:
            formula = build_formula(self._terms, self._space, self.network_)
            formula = formula.of_fitted_size(len(self.statistics_))
            formula.check_unchanged(formula.statistics(Ties.of(self.network_)), self.statistics_)
            parts = formula, self._space, self.network_, Coefficients(formula)
            self._scratch["problem"] = Problem(
                *parts, self._start, self._steep, self._free, *self._prior
            )
        return self._scratch["problem"]

    def _once(self, key: str, work: Callable[..., Any], *arguments: Any) -> Any:
        """Return ``work(problem, theta, *arguments, rng)``, which is simulated on first use."""
        if key not in self._scratch:
            with self._problem().simulating(self._theta, self._seed) as rng:
                self._scratch[key] = work(self._problem(), self._theta, *arguments, rng)
        return self._scratch[key]

    def _heavier_phase(self) -> DegeneracyError | None:
        return self._once("phase", heavier_phase, None)

    def _readings(self) -> Sequence[Reading]:
        return self._problem().formula.readings

    def _take_covariates(self, fitted: Self) -> None:
        problem, old, new = fitted._problem(), fitted.network_._table, self.network_._table
        readings = problem.formula.readings
        if all(all(map(is_same, x.sources(old), x.sources(new))) for x in readings):
            return
        formula = problem.formula.rebuilt(problem.formula.context._with_covariates(self.network_))
        problem = replace(problem, formula=formula, network=self.network_)
        # Under other covariates, networks need not be like the observed one.
        predictive = ErgmPredictive(problem, *self._prediction_settings(), guarded=False)
        self._scratch = _Scratch(problem=problem, predictive=predictive)
        if self.method_ == "mcmc" and (failure := self._heavier_phase()):
            warn(f"Under the covariates of X, predictions are not the model's. {failure}")

    def _prediction_settings(self) -> tuple[Array, int | None, int, int]:
        return self._theta, self._exact_level, self._effective_size, self._seed

    def predictive_distribution(self) -> ErgmPredictive:
        if "predictive" not in self._scratch:
            self._scratch["predictive"] = ErgmPredictive(
                self._problem(), *self._prediction_settings()
            )
        return self._scratch["predictive"]

    def place_new_nodes(self, rows: NewNodes) -> PlacedRows:
        return self.predictive_distribution().place(rows)

    def draw_ties(self, rng: np.random.Generator) -> Iterator[Sparse]:
        problem = self._problem()
        eta = problem.eta(self._theta)
        if predictive := self.predictive_distribution().closed_form:
            yield from predictive.draws(rng)
        if failure := self._heavier_phase():
            warn(f"These draws are not typical of the model. {failure}")
        with explained(problem.formula, eta):
            for ties, _ in problem.chain(rng, guarded=False).networks(eta, True):
                yield ties.adjacency(len(self.nodes_), self.directed_)

    def traits(self) -> Traits:
        sampled = pd.DataFrame(self.sampled_statistics_)
        return Traits(
            coefficient_names=list(self.coef_names_),
            draws={name: column.to_numpy()[None] for name, column in sampled.items()},
            has_dependent_ties=self._has_dependent_ties,
            constraint=self._space.constraint,
            likelihood="elsewhere" if self.method_ == "mple" else "maximum",
        )

    def _convergence_advice(self) -> str:
        return self._advice

    def fitted_log_likelihood(self) -> float:
        return self.log_likelihood()

    def count_parameters(self) -> int:
        return int((~self._problem().layout.is_offset).sum())

    def parameter_estimates(self) -> Sequence[WaldEstimates]:
        unknown = ~self._free & ~self._problem().layout.is_offset
        errors = np.where(unknown, np.inf, np.sqrt(self.covariance_.diagonal()))
        return [WaldEstimates(self.coef_names_, self.coef_, errors)]

    @abstractmethod
    def _sample_space(self, network: Network) -> Space: ...
