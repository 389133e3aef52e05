"""What the models with sender and receiver effects share."""

from __future__ import annotations

import copy
from collections.abc import Iterator, Sequence
from typing import Any, Self

import numpy as np
from sklearn.utils.validation import check_is_fitted

from .._loglinear import (
    EffectsPredictive,
    Ends,
    Nodes,
    Problem,
    Solution,
    StoodIn,
    donors,
    fit_fixed,
    normal_points,
    place,
    with_learnt_pooling,
    with_stand_ins,
)
from .._utils import Array, Sparse, check_integer, is_auto, strength_of
from ..base import EffectsByMode, NodeFeatureModel, PredictiveDistribution, RowMixture, Traits
from ..network import NewNodes
from ..terms import Reading, readings_of


class EffectsModel(EffectsByMode, NodeFeatureModel):
    """Base of the p1 family. A model's ``fit_network`` hands its solution to `_keep`."""

    prior_strength: float | str
    max_iter: int

    handles_impossible_ties = True

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        """Return "sender" and "receiver", or "effect" if undirected, and any "node_reciprocity"."""
        check_is_fitted(self)
        return np.array([*map(self._solution.role_name, self._feature_roles())], dtype=object)

    def check_parameters(self) -> None:
        strength_of(self.prior_strength)
        check_integer(self.max_iter, "max_iter", at_least=1)

    def _fit_fixed(self, problem: Problem, tol: float, block_names: Sequence[Any] = ()) -> Solution:
        problem = with_learnt_pooling(problem) if is_auto(self.prior_strength) else problem
        return Solution(problem, fit_fixed(problem, self.max_iter, tol), block_names)

    def _keep(self, solution: Solution) -> None:
        self._solution = solution
        self.converged_, self.n_iter_ = solution.fit.converged, solution.fit.n_iter
        solution.warn_of_limits()

    def _keep_log_odds(self, solution: Solution) -> None:
        self._keep(solution)
        self._name_log_odds(solution)

    def _name_log_odds(self, solution: Solution) -> None:
        self._solution = solution
        self.coef_ = solution.values.coefficients[: solution.n_coefficients].copy()
        self.coef_names_ = solution.names[: solution.n_coefficients]
        named = dict(zip(self.coef_names_, self.coef_.tolist(), strict=True))
        self.density_, self.reciprocity_ = named["density"], named.get("reciprocity", 0.0)
        self.sender_, self.receiver_ = solution.effects[[0, int(self.directed_)]]
        self.covariance_ = solution.fit.covariance

    def _roles(self) -> list[str]:
        return list(self.get_feature_names_out())

    def _feature_roles(self) -> list[int]:
        return sorted({0, int(self.directed_), *self._solution.layout.roles})

    def _features(self) -> Array:
        return self._solution.effects[self._feature_roles()].T

    def _readings(self) -> Sequence[Reading]:
        return readings_of(*self._solution.layout.designs)

    def _take_covariates(self, fitted: Self) -> None:
        self._solution = self._solution.with_covariates(self.network_)

    def predictive_distribution(self) -> PredictiveDistribution:
        return self._stood_in()

    def _stood_in(self) -> EffectsPredictive | StoodIn:
        return with_stand_ins(self._solution.predictive(), self._solution.unseen())

    def place_new_nodes(self, rows: NewNodes) -> RowMixture:
        predictive, covariance = self._solution.predictive(), self._solution.fit.covariance
        if covariance is None:
            members, weights = donors(predictive.senders)
            features = self._features()
            finite = np.where(np.isfinite(features), features, np.nan)
            finite[:, np.isnan(finite).all(axis=0)] = 0
            features = np.clip(features, np.nanmin(finite, axis=0), np.nanmax(finite, axis=0))
            return place(
                predictive, predictive.senders.at(members), weights, features[members], rows
            )
        layout, shares = predictive.layout, np.bincount(self._solution.blocks) / len(self.nodes_)
        by_block = [normal_points(x, bool(layout.mutual)) for x in layout.by_block(covariance)]
        points, weights = np.hstack([points for points, _ in by_block]), by_block[0][1]
        blocks = np.repeat(np.arange(layout.n_blocks), len(weights))
        ends = layout.ends(points, blocks)
        still = Ends(np.zeros_like(ends.effects), blocks)
        types = Nodes(ends, still, np.zeros((3, 3, len(blocks))))
        features = ends.effects[self._feature_roles()].T
        return place(predictive, types, np.outer(shares, weights).ravel(), features, rows)

    def draw_ties(self, rng: np.random.Generator) -> Iterator[Sparse]:
        predictive = self._stood_in()
        while True:
            yield predictive.one_turn(rng).draw(rng)

    def traits(self) -> Traits:
        solution, is_random = self._solution, self._solution.fit.covariance is not None
        return Traits(
            coefficient_names=solution.names[: solution.n_coefficients],
            n_variances=solution.layout.n_variances * is_random,
            likelihood="bound" if is_random else "maximum",
            has_learnt_prior=solution.layout.effect_strength is not None,
        )

    def _at_estimates(self) -> Self:
        solution = self._solution
        if solution.fit.covariance is None:
            return self
        return self._certain_of(solution.node_effects(solution.fit.x))

    def _with_other_nodes(self, rng: np.random.Generator) -> Self:
        if (covariance := self._solution.fit.covariance) is None:
            return self
        factors = np.linalg.cholesky(self._solution.layout.by_block(covariance))
        normals = rng.standard_normal((factors.shape[1], len(self.nodes_)))
        return self._certain_of(np.einsum("nrs,sn->rn", factors[self._solution.blocks], normals))

    def _certain_of(self, effects: Array) -> Self:
        twin = copy.copy(self)
        twin._name_log_odds(self._solution.with_effects(effects))
        return twin

    def fitted_log_likelihood(self) -> float:
        return self._solution.fit.log_likelihood

    def count_parameters(self) -> int:
        return self._solution.n_parameters()
