"""What learns a tie's log odds from a pair's inputs: our own default, or a user's classifier."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import numpy as np
import pandas as pd
from scipy import special
from sklearn import get_config
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import has_fit_parameter

from .._utils import Array, one_openmp_thread
from ._inputs import Table
from ._logistic import LogisticPosterior, share_of_ties
from ._members import seeded
from ._trees import Trees

# The prior of the members' mean log odds, and the deviations of a member's own slope, of a
# feature's, and of its change at a knot.
_OF_MEAN, _OF_MEMBER, _OF_FEATURE, _OF_KNOT = (0.7, 0.3), 0.15, 0.15, 0.1
_OF_LEVEL = 5.0
_KNOTS, _FARTHEST = (-0.7, 0.0, 0.8), 6.0  # in standard deviations
_TREES_PER_ROOT_OF_TIES, _TREE_RANGE = 2.5, (10, 300)
_CHUNK, _MOST_OUTPUT = 2048, 50.0


class Learner(Protocol):
    def log_odds(self, values: Array) -> Array: ...


Trainer = Callable[[Table, int], Learner]  # from a table and a seed


class Additive(NamedTuple):
    """A logistic regression that is linear in the members, and piecewise in each feature's log."""

    levels: Array  # of the members
    units: Array  # of the features, below which they are taken as they are
    centres: Array
    scales: Array
    coefficients: Any = None

    @classmethod
    def trained(cls, table: Table, seed: int = 0) -> Additive:
        ties, weights = table.ties, table.weights
        members, features = np.hsplit(table.values, [table.n_members])
        units = np.array([np.quantile(abs(x[x != 0]), 0.25) if x.any() else 1 for x in features.T])
        # Ties and absent ones count alike, or a rare feature would have next to no spread.
        balanced = weights / np.bincount(ties.astype(int), weights)[ties.astype(int)] / 2
        logs = np.arcsinh(features / units)
        centres = balanced @ logs
        scales = np.sqrt(balanced @ (logs - centres) ** 2) + 1e-6
        model = cls(np.average(members, axis=0, weights=weights), units, centres, scales)
        sizes = 1, 1, table.n_members, len(units), len(_KNOTS) * len(units)
        means = np.repeat(
            [special.logit(share_of_ties(ties, weights)), _OF_MEAN[0], 0, 0, 0], sizes
        )
        deviations = np.repeat([_OF_LEVEL, _OF_MEAN[1], _OF_MEMBER, _OF_FEATURE, _OF_KNOT], sizes)
        posterior = LogisticPosterior(model._basis(table.values), ties, weights, means, deviations)
        return model._replace(coefficients=posterior.mode())

    def log_odds(self, values: Array) -> Array:
        parts = np.split(values, range(_CHUNK, len(values), _CHUNK))
        return np.concatenate(
            [np.einsum("pk,k->p", self._basis(x), self.coefficients) for x in parts]
        )

    def _basis(self, values: Array) -> Array:
        members, features = np.hsplit(np.ascontiguousarray(values), [len(self.levels)])
        members = members - self.levels
        scores = np.clip(
            (np.arcsinh(features / self.units) - self.centres) / self.scales, -_FARTHEST, _FARTHEST
        )
        hinges = [(np.minimum if knot < 0 else np.maximum)(scores - knot, 0) for knot in _KNOTS]
        mean = members.sum(axis=1) / max(len(self.levels), 1)
        return np.column_stack([np.ones(len(values)), mean, members, scores, *hinges])


class Boosted(NamedTuple):
    """The default: trees add to an `Additive` fit what that has missed."""

    start: Additive
    trees: Trees

    @classmethod
    def trained(cls, table: Table, seed: int) -> Boosted:
        start, n_rarer = Additive.trained(table), np.bincount(table.ties.astype(int)).min()
        n_trees = int(np.clip(_TREES_PER_ROOT_OF_TIES * np.sqrt(n_rarer), *_TREE_RANGE))
        data = table.values, table.ties, table.weights, start.log_odds(table.values)
        return cls(start, Trees.grown(*data, n_trees, np.random.default_rng(seed)))

    def log_odds(self, values: Array) -> Array:
        return self.start.log_odds(values) + self.trees.log_odds(values)


class Classifier(NamedTuple):
    """A user's. Its output need only rise with the log odds, since it is calibrated afterwards."""

    estimator: Any
    names: list[str]
    least: float  # of the probabilities that are believed
    centre: float = 0.0

    @classmethod
    def trained(cls, estimator: Any, table: Table, seed: int) -> Classifier:
        estimator, arguments = seeded(estimator, seed), {}
        if (table.weights != 1).any() and (keyword := _weight_keyword(estimator)):
            arguments[keyword] = table.weights
        elif (table.weights != 1).any():  # a uniform sample of each class only shifts the log odds
            heaviest = np.array([np.quantile(table.weights[table.ties == k], 0.9) for k in (0, 1)])
            draws = np.random.default_rng(seed).random(len(table.ties))
            table = table.at(draws * heaviest[table.ties.astype(int)] < table.weights)
        with one_openmp_thread():
            estimator.fit(
                pd.DataFrame(table.values, columns=table.names), table.ties.astype(int), **arguments
            )
        share = share_of_ties(table.ties, table.weights)
        return cls(estimator, table.names, min(share, 1 - share) / 100)

    def centred(self, values: Array) -> Classifier:
        """A timid classifier's output can differ more between folds than between pairs."""
        return self._replace(
            centre=float(self.log_odds(values[:: len(values) // _CHUNK + 1]).mean())
        )

    def log_odds(self, values: Array) -> Array:
        estimator, features = self.estimator, pd.DataFrame(values, columns=self.names)
        with one_openmp_thread():
            if hasattr(estimator, "decision_function"):
                outputs = estimator.decision_function(features)
            elif hasattr(estimator, "predict_proba"):
                chances = estimator.predict_proba(features)[:, 1].astype(float)
                outputs = special.logit(np.clip(chances, self.least, 1 - self.least))
            else:
                outputs = estimator.predict(features)
        if np.isnan(outputs := np.asarray(outputs, dtype=float)).any():
            raise ValueError(
                f"{type(estimator).__name__} predicted NaN. Scale its features, or regularise it."
            )
        return np.clip(outputs, -_MOST_OUTPUT, _MOST_OUTPUT) - self.centre


def _weight_keyword(estimator: Any) -> str | None:
    if get_config()["enable_metadata_routing"] and any("__" in k for k in estimator.get_params()):
        return None  # there the user decides who may have weights
    if isinstance(estimator, Pipeline):
        inner = _weight_keyword(estimator[-1])
        return inner and f"{estimator.steps[-1][0]}__{inner}"
    return "sample_weight" if has_fit_parameter(estimator, "sample_weight") else None
