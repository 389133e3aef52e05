"""What the hierarchical estimators share: all but their arguments."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any, ClassVar, Literal, Self, overload

import numpy as np
import pandas as pd
from scipy.spatial.distance import pdist, squareform
from sklearn.utils.validation import check_is_fitted

from .._inference import diagnose, run_chains
from .._utils import (
    MAX_DENSE_CELLS,
    Array,
    Sparse,
    as_generator,
    check_choice,
    check_dense_size,
    check_integer,
    check_real,
    entries,
    is_auto,
    one_blas_thread,
    strength_of,
    warn,
)
from ..base import (
    EffectsByMode,
    NodeFeatureModel,
    PosteriorEstimates,
    RowMixture,
    Rows,
    Traits,
    constant_draws,
    waic,
)
from ..families import FAMILIES, Family, Thresholds, Ties, choose_family, conform
from ..network import Network, NewNodes, show, show_pair
from ..terms import Reading, readings_of
from . import _criteria, _points, _report
from ._assembly import assemble
from ._curvature import check_finite, check_intercept
from ._marginal import marginal_log_likelihood
from ._mode import Mode, find_mode
from ._model import Likelihood
from ._predictive import PosteriorPredictive
from ._sampled_data import SampledDyads, choose_data
from ._sampler import start_chains
from ._settings import Settings
from ._unseen import choose_stand_ins

MOST_NODES = {"mcmc": 2000, "map": 250_000}
MOST_UNSAMPLED_NODES = 10_000  # where the mode must come from all pairs
MOST_WITH_COVARIATES = 50_000
MOST_R_HAT, LEAST_EFFECTIVE = 1.05, 100
_PREDICTIVE_DRAWS = 200
_MOST_ERROR = 0.4  # of a log-likelihood, beyond which a few draws hold all the weight
_AUTO_DRAWS = (1000, 2000, 4000)
_READ_AS_REAL = ("ordinal", "correlation")
_OF_BLOCKS = ("block_weight", "block_variance", "factor_size")


class HierarchicalModel(EffectsByMode, NodeFeatureModel):
    method: str
    n_draws: Any
    n_chains: int
    max_iter: int
    tol: float
    n_jobs: int | None
    verbose: bool

    handles_impossible_ties = True

    _default_link: ClassVar[str] = "probit"
    _unstored = ("_cache",)

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        """Return the names of the nodes' effects, slopes, positions and factors."""
        check_is_fitted(self)
        return self._node_table.columns.to_numpy(dtype=object)

    @overload
    def log_likelihood(
        self, return_error: Literal[False] = False, *, conditional: bool = False
    ) -> float: ...
    @overload
    def log_likelihood(
        self, return_error: Literal[True], *, conditional: bool = False
    ) -> tuple[float, float]: ...
    def log_likelihood(
        self, return_error: bool = False, *, conditional: bool = False
    ) -> float | tuple[float, float]:
        """Return the log-likelihood at the estimates, with the random effects integrated out.

        The integral is estimated on first use by importance sampling, to about ±0.05 on a few
        hundred nodes. `aic` and `bic` count the effects' variances in place of the effects.

        Parameters
        ----------
        return_error : bool, default=False
            Also return the Monte Carlo standard error.
        conditional : bool, default=False
            Take the nodes' own parameters as given, at the posterior mean of each dyad's
            predictors. That measures fit to the training ties, and cannot compare models.

        Raises
        ------
        ValueError
            Unless ``conditional``, beside latent positions or factors, or over 4,000 effects.
        """
        check_is_fitted(self)
        if not conditional and self.traits().latent != Traits().latent:
            result = self._once("marginal", self._integrate)
        elif np.isnan(self._fitted_log_likelihood):
            result = self._once("conditional", lambda: self._conditional(self._likelihood())), 0.0
        else:
            result = float(self._fitted_log_likelihood), 0.0
        return result if return_error else result[0]

    def waic(self) -> float:
        """Return Watanabe's information criterion, as a deviance; lower is better.

        It estimates -2 times the log probability of other dyads among the same nodes, as
        cross-validation on `Dyads` does. So it cannot see a covariate of nodes that their effects
        would stand in for; `aic` can. It needs ``method="mcmc"``.
        """
        check_is_fitted(self)
        if not self.draws_:
            raise ValueError(
                "waic needs draws of the posterior, and this fit has only its mode. Use "
                "method='mcmc', or compare by the held-out score (compare_models)."
            )
        return waic(
            [PosteriorPredictive(self._model, x[None]) for x in self._points], self.network_
        )

    def latent_distances(self) -> pd.DataFrame:
        """Return the posterior mean distance between each two nodes, by label."""
        check_is_fitted(self)
        if self._model.distance is None:
            raise ValueError("The model has no latent positions. Set n_dimensions.")
        check_dense_size(len(self.nodes_) ** 2, "A table of all distances", "Use positions_.")
        total = sum(pdist(x[self._model.distance.at]) for x in self._points)
        return pd.DataFrame(squareform(total / len(self._points)), self.nodes_, self.nodes_)

    def _settings(self) -> Settings:
        given = self.get_params(deep=False)
        if is_auto(given["prior_strength"]):  # a learnt prior is what makes an effect random
            given["node_effects"] = (
                "random" if given["node_effects"] == "fixed" else given["node_effects"]
            )
        given["prior_strength"] = strength_of(given["prior_strength"])
        return Settings(**{name: given[name] for name in Settings._fields if name in given})

    def check_parameters(self) -> None:
        check_choice(self.family, "family", ("auto", *FAMILIES, *_READ_AS_REAL))
        check_choice(self.method, "method", tuple(MOST_NODES))
        check_integer(self.n_draws, "n_draws", at_least=10, or_auto=True)
        check_integer(self.n_chains, "n_chains", at_least=1)
        check_integer(self.max_iter, "max_iter", at_least=1)
        check_real(self.tol, "tol", above=0)
        self._settings().check()

    def _choose_family(self, network: Network) -> Family:
        return choose_family(
            "normal" if self.family in _READ_AS_REAL else self.family, network.kind
        )

    def fitted_family(self) -> Family:
        return FAMILIES["normal" if self.family_ in _READ_AS_REAL else self.family_]()

    def _conform(self, ties: Ties) -> Ties:
        if self.family_ == "correlation":
            _check_correlations(ties)
        if self.family_ == "ordinal" and self.levels_ is not None:
            unseen = np.setdiff1d(ties._table.levels(), self.levels_)
            if len(unseen):
                warn(f"The fit saw no tie of value {show(unseen)}; the nearest level stands in.")
        return conform(ties, self.fitted_family())

    def _convergence_advice(self) -> str:
        if self.method == "map":
            return super()._convergence_advice()
        return (
            f"{self._worst} Raise n_draws; if R-hat stays high, the chains are in different modes, "
            "and a model with fewer latent dimensions may have one."
        )

    def fit_network(self, network: Network, family: Family) -> None:
        self.family_ = self.family if self.family in _READ_AS_REAL else family.name
        if self.family_ == "correlation":
            _check_correlations(network)
        self._check_size(network)
        rng, settings = as_generator(self.random_state), self._settings()
        settings.check_against(network)
        if settings.prior_strength == 0:
            check_intercept(network, family)
        with one_blas_thread():
            likelihood, self._mode = self._find_mode(self._resolved(settings, rng), rng)
            self._model = likelihood.model
            if settings.prior_strength == 0:
                names = list(_report.coefficients(self._model, self._mode.x))
                check_finite(likelihood, self._mode, names, self.nodes_)
            if self.method == "mcmc":
                self._run(likelihood, rng)
            else:
                self._store(self._mode.x[None])
                self._points = self._mode.points(rng)
                self.converged_, self.n_iter_ = self._mode.converged, self._mode.n_iter
                self.draws_: dict[str, Array] = {}
            self._fitted_log_likelihood = np.nan  # of a large network it is summed on demand
            if not likelihood.data.is_sampled:
                self._fitted_log_likelihood = self._conditional(likelihood)
        self._cache: dict[str, Any] = {}

    def _check_size(self, network: Network) -> None:
        size, most = network.shape[0], MOST_NODES[self.method]
        if size > most:
            remedy = "method='map'" if self.method == "mcmc" else "a blockmodel"
            raise ValueError(
                f"method={self.method!r} is limited to {most:,} nodes; X has {size:,}. "
                f"Use {remedy}."
            )
        settings = self._settings()
        if size > MOST_UNSAMPLED_NODES and settings.prior_strength == 0:
            raise ValueError(
                f"With prior_strength=0 each step visits every pair, which is limited to "
                f"{MOST_UNSAMPLED_NODES:,} nodes; X has {size:,}. Use a positive prior_strength."
            )
        formulas = settings.covariates, settings.random_slopes, settings.reciprocity_covariates
        if size > MOST_WITH_COVARIATES and any(formula is not None for formula in formulas):
            raise ValueError(
                "The coefficients of covariates are finished on every pair, which is limited to "
                f"{MOST_WITH_COVARIATES:,} nodes; X has {size:,}. Leave the covariates out."
            )

    def _resolved(self, settings: Settings, rng: np.random.Generator) -> Settings:
        """Replace any "auto" among the settings."""
        return settings

    def _find_mode(self, settings: Settings, rng: np.random.Generator) -> tuple[Likelihood, Mode]:
        network = self.network_
        model = assemble(
            settings, network, settings.margin(self.family_, network, self._default_link)
        )
        if self.method == "mcmc":
            n_numbers = self.n_chains * self._lengths()[0] * len(model.start)
            check_dense_size(3 * n_numbers, "Keeping the draws", "Lower n_draws or n_chains.")
        may_sample = self.method == "map" and settings.prior_strength > 0
        likelihood = Likelihood(model, choose_data(network, model, rng if may_sample else None))
        return likelihood, find_mode(likelihood, network, self.max_iter, self.tol, rng)

    def _lengths(self) -> tuple[int, ...]:
        return _AUTO_DRAWS if isinstance(self.n_draws, str) else (self.n_draws,)

    def _run(self, likelihood: Likelihood, rng: np.random.Generator) -> None:
        """Extend the chains to each length in turn, until they have converged."""
        lengths = self._lengths()

        def length_needed(draws: Array, values: Array) -> int:
            named, length = self._store(draws.reshape(values.size, -1)), values.shape[1]
            self.draws_ = {k: x.reshape(*values.shape, *x.shape[1:]) for k, x in named.items()}
            self.draws_["total_log_likelihood"], self.n_iter_ = values, length
            if self._diagnose(values) or 6 * draws.size > MAX_DENSE_CELLS:
                return length
            return next((longer for longer in lengths if longer > length), length)

        chains = start_chains(likelihood, self._mode, self.n_chains, rng)
        n_warm = int(np.clip(lengths[0] // 5, 100, 1000))
        run_chains(chains, n_warm, lengths[0], length_needed, self.n_jobs, self.verbose)

    def _diagnose(self, values: Array) -> bool:
        """The likelihood's R-hat notices chains whose latent variables lie in different modes."""
        estimates = self._posterior_estimates()
        names = [*estimates.names, "the log-likelihood"]
        r_hats, sizes = diagnose(np.dstack([estimates.draws, values]))
        sizes = sizes[:-1]
        self._worst = (
            f"The largest R-hat is {r_hats.max():.2f} ({names[r_hats.argmax()]}), and the smallest "
            f"effective size {sizes.min():.0f} ({names[sizes.argmin()]})."
        )
        self.converged_ = bool(r_hats.max() <= MOST_R_HAT and sizes.min() >= LEAST_EFFECTIVE)
        return self.converged_

    def _store(self, draws: Array) -> dict[str, Array]:
        """Keep the means of [draw, place], and return the draws by name."""
        model, self._points = self._model, draws[:: -(-len(draws) // _PREDICTIVE_DRAWS)].copy()
        named = _report.scalars(model, draws) | _report.of_nodes(model, draws)
        named |= _report.latent(model, draws)
        self._store_means({name: part.mean(axis=0) for name, part in named.items()})
        return {name: part.copy() for name, part in named.items() if name != "memberships"}

    def _store_means(self, means: dict[str, Array]) -> None:
        model, zeros = self._model, np.zeros(len(self.nodes_))
        self.coef_names_ = list(_report.coefficients(model, self._points[0]))
        self.coef_ = np.array([means[name] for name in self.coef_names_])
        self.sender_, self.receiver_ = (
            means.get(name, means.get("effect", zeros)) for name in ("sender", "receiver")
        )
        self.dispersion_ = float(means.get("dispersion", 1))
        self.dyad_correlation_ = float(means.get("dyad_correlation", 0))
        self.levels_ = model.margin.levels if isinstance(model.margin, Thresholds) else None
        cuts = [0, *(value for name, value in means.items() if name.startswith("cut["))]
        self.cuts_ = None if self.levels_ is None else np.array(cuts, dtype=float)

        none = np.zeros((len(zeros), 0))
        self.positions_ = means.get("positions", none)
        self.factor_sizes_ = means.get("factor_size", np.zeros(0))
        self.receiver_factors_ = means.get("receiver_factors", means.get("factors", none))
        signed = self.receiver_factors_ * np.copysign(1, self.factor_sizes_)
        self.sender_factors_ = means.get("sender_factors", signed)

        columns = {name: means[name] for name in model.effects}
        for name in ("positions", "factors", "sender_factors", "receiver_factors"):
            columns |= {f"{name[:-1]}_{k}": part for k, part in enumerate(means.get(name, none).T)}
        self._node_table = pd.DataFrame(columns, index=range(len(zeros)))

    def _features(self) -> Array:
        return self._node_table.to_numpy(dtype=float, copy=True)

    def _readings(self) -> Sequence[Reading]:
        return readings_of(self._model.covariates.design, self._model.covariates.mutual_design)

    def _take_covariates(self, fitted: Self) -> None:
        self._model = copy.copy(fitted._model)
        self._model.covariates = fitted._model.covariates._with_covariates(self.network_)
        self._cache = {"predictive": replace(fitted.predictive_distribution(), model=self._model)}

    def predictive_distribution(self) -> PosteriorPredictive:
        return self._once("predictive", self._average_over_points)

    def _average_over_points(self) -> PosteriorPredictive:
        model, points = self._model, self._points
        n_draws = len(points) if self.draws_ else 0
        stand_ins = choose_stand_ins(model, self._mode.x, self.network_, n_draws)
        if stand_ins is not None:
            points = np.resize(points, (len(stand_ins), points.shape[1]))
        return PosteriorPredictive(model, points, stand_ins=stand_ins)

    def _once(self, key: str, work: Callable[[], Any]) -> Any:
        cache = self.__dict__.setdefault("_cache", {})  # a pickle has none
        if key not in cache:
            cache[key] = work()
        return cache[key]

    def place_new_nodes(self, rows: NewNodes) -> RowMixture:
        return self.predictive_distribution().place(rows, self._features())

    def draw_ties(self, rng: np.random.Generator) -> Iterator[Sparse]:
        while True:
            yield self.predictive_distribution().draw(rng)

    def traits(self) -> Traits:
        model = self._model
        n_factors = model.factors.at.shape[2] if model.factors else 0
        n_blocks = len(model.clusters.weights) if model.clusters else 1
        return Traits(
            coefficient_names=self.coef_names_,
            positions=self.positions_ if model.distance else None,
            draws=self.draws_,
            n_variances=_criteria.n_variances(model) + n_factors + n_blocks * (n_blocks > 1),
            n_latent_blocks=n_blocks,
        )

    def _at_estimates(self) -> Self:
        return self._certain_of(self._centre())

    def _with_other_nodes(self, rng: np.random.Generator) -> Self:
        return self._certain_of(_points.with_new_nodes(self._model, self._centre(), rng))

    def _centre(self) -> Array:
        return _points.centre_of(self._model, self._points) if self.draws_ else self._mode.x

    def _certain_of(self, x: Array) -> Self:
        twin = copy.copy(self)
        named, twin._mode = twin._store(x[None]), self._mode._replace(x=x)
        twin._cache = {"predictive": PosteriorPredictive(self._model, x[None])}
        if self.draws_:
            twin.draws_ = self.draws_ | {k: constant_draws(one[0]) for k, one in named.items()}
        return twin

    def _likelihood(self, may_sample: bool = False) -> Likelihood:
        rng = np.random.default_rng(0) if may_sample else None
        data = choose_data(self.network_, self._model, rng)
        return Likelihood(self._model, data.fixed() if isinstance(data, SampledDyads) else data)

    def _conditional(self, likelihood: Likelihood) -> float:
        return float(_criteria.conditional_log_likelihood(likelihood, self._points))

    def _integrate(self) -> tuple[float, float]:
        _criteria.check_integrable(self._model)
        with one_blas_thread():
            value, error = marginal_log_likelihood(self._likelihood(), self._centre())
        if not error < _MOST_ERROR:
            warn(
                f"The integral over the random effects is rough: ±{error:.1f} or worse, and "
                "probably too low. Compare by the held-out score (compare_models)."
            )
        return value, error

    def fitted_log_likelihood(self) -> float:
        return self.log_likelihood()

    def count_parameters(self) -> int:
        return _criteria.count_parameters(self._model, self._mode)

    def parameter_estimates(self) -> Sequence[Rows]:
        if self.draws_:
            return [self._posterior_estimates()]
        return [_report.ModeEstimates(self._likelihood(may_sample=True), self._mode)]

    def _posterior_estimates(self) -> PosteriorEstimates:
        names = list(_report.scalars(self._model, self._points[0]))
        columns = [self.draws_[name] for name in names]
        for name in (*_OF_BLOCKS, *self._model.effects):
            if name in self.draws_:
                draws, effects = self.draws_[name], self._model.effects.get(name)
                own = slice(None) if effects is None else np.isin(effects.at, effects.free)
                columns.append(draws[:, :, own])
                labels = range(draws.shape[2]) if effects is None else self.nodes_[own]
                names += [f"{name}[{label}]" for label in labels]
        return PosteriorEstimates(names, np.dstack(columns))


def _check_correlations(ties: Ties) -> None:
    rows, columns, values = entries(ties.adjacency)
    for first in np.flatnonzero(abs(values) >= 1)[:1]:
        pair = show_pair(ties.nodes, ties.columns, rows[first], columns[first])
        raise ValueError(
            f"family='correlation' needs ties strictly between -1 and 1, but the tie {pair} is "
            f"{float(values[first])!r}. Use family='normal', or correct the data."
        )
