"""What a classifier of ties and a stack share: fitting on inner folds, and the contract."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Self

import numpy as np
from tqdm.auto import tqdm

from .._utils import Array, Sparse, as_generator, check_integer, one_blas_thread, warn
from ..base import NetworkModel, PlacedRows, Rows, Traits, sum_log_probability, unwrap
from ..families import Family
from ..network import Network, NewNodes
from ..terms import Design, Reading, readings_of
from ._combiner import FEWEST_TO_LEARN, fit_combiner
from ._features import Features
from ._fitting import fit_folds, training_table
from ._folds import MOST_FOLDS, Folds
from ._inputs import Inputs, Table
from ._learners import Additive, Boosted, Classifier
from ._members import is_transformed, own_model
from ._mixture import MixedPredictive, fit_weights
from ._new_nodes import AveragedRows, place_by_donors
from ._predictive import BinaryPredictive, trusted
from ._reciprocity import fit_reciprocity
from ._training import TrainingDyads
from ._worth import worth_of_inputs, worth_of_members


class Ensemble(NetworkModel):
    handles_impossible_ties = True

    features: Any
    covariates: Any
    cv: int
    n_jobs: int | None
    verbose: bool
    _predictive: BinaryPredictive | MixedPredictive
    _members: dict[str, Any]  # fitted to the whole network

    def _check_settings(self, classifier: Any, argument: str) -> None:
        check_integer(self.cv, "cv", at_least=2)
        if self.cv > MOST_FOLDS:
            raise ValueError(f"cv must be at most {MOST_FOLDS}, not {self.cv}.")
        is_classifier = all(hasattr(classifier, x) for x in ("fit", "predict", "get_params"))
        is_classifier &= not isinstance(classifier, type | NetworkModel)
        if classifier is not None and not is_classifier:
            raise TypeError(
                f"{argument} must be a scikit-learn classifier such as LogisticRegression(), not "
                f"{classifier!r}."
            )

    def _fit_ensemble(
        self, members: dict[str, Any], classifier: Any, is_quiet: bool = True
    ) -> None:
        rng = as_generator(self.random_state)
        inputs, self._seed = self._blank_inputs(rng), int(rng.integers(2**31))
        if not (members or any(inputs.features) or inputs.design):
            raise ValueError(
                "There is nothing to predict from. Give features, covariates or members."
            )
        dyads, is_binary = self._training_dyads(), self.family_ == "bernoulli"
        n_steps = 1 + inputs.folds.size * (1 + is_binary)
        bar = tqdm(total=n_steps, desc="Inner folds", disable=not self.verbose)
        with bar, one_blas_thread():
            inputs, self._members, table = fit_folds(
                inputs, members, dyads, rng, self.n_jobs, bar.update, is_quiet
            )
            if not table.names:
                raise ValueError(
                    "Every member failed, so the stack is empty. The warnings say why."
                )
            if is_binary:
                self._predictive = self._learn(inputs, table, dyads, classifier, rng, bar.update)
            else:
                self._predictive = MixedPredictive(inputs, fit_weights(table.values, table.weights))
        if classifier is not None and not self._classifiers():
            warn(
                f"The classifier was not trained: it needs {FEWEST_TO_LEARN} ties, and as many "
                "absent ones, outside each inner fold. Any members predict, or else a constant."
            )
        self.feature_names_ = np.array(table.names, dtype=object)
        self.converged_, self.n_iter_ = True, inputs.folds.size

    def _learn(
        self,
        inputs: Inputs,
        table: Table,
        dyads: TrainingDyads,
        classifier: Any,
        rng: np.random.Generator,
        tick: Callable[[], Any],
    ) -> BinaryPredictive:
        train = Boosted.trained if classifier is None else partial(Classifier.trained, classifier)
        seeds, fallback = rng.integers(2**31, size=inputs.folds.size).tolist(), None
        combiner, log_odds = fit_combiner(table, train, seeds, inputs.lessons, self.n_jobs, tick)
        if any(inputs.features) and trusted(self.network_).min() < 1:
            values = inputs.without_features(table.folds, table.values, *table.ends.T)
            plain = table._replace(names=table.names[: table.n_members], values=values)
            fallback = fit_combiner(plain, Additive.trained, seeds)[0]
        reciprocity = _reciprocity(table, dyads, log_odds) if self.directed_ else None
        return BinaryPredictive(inputs, combiner, fallback, reciprocity).sharpened(rng)

    def _as_fitted(self, network: Network, family: Family) -> Network:
        is_lost = family.kind == "binary" and network.kind != "binary"
        ties = network._table.adjacency
        self._values = ties if is_lost and (ties.data > 0).all() else None
        return super()._as_fitted(network, family)

    def _blank_inputs(self, rng: np.random.Generator) -> Inputs:
        """A mixture of valued ties has no features."""
        network, is_binary = self.network_, self.family_ == "bernoulli"
        features = Features.read(self.features if is_binary else None, network)
        design = Design.read(
            self.covariates if is_binary else None, network, "covariates", is_scaled=False
        )
        folds = Folds.of(network, self.cv, rng)
        return Inputs(network, self._values, self.family_, folds, features, design, [], [])

    def _training_dyads(self) -> TrainingDyads:
        return TrainingDyads.of(self.network_, np.random.default_rng(self._seed))

    def _classifiers(self) -> list[Any]:
        if not isinstance(self._predictive, BinaryPredictive):
            return []
        return [
            x.estimator for x in self._predictive.combiner.learners if isinstance(x, Classifier)
        ]

    def _readings(self) -> Sequence[Reading]:
        models = [own_model(x) for x in self._members.values() if not is_transformed(x)]
        of_members = [x for model in models if model is not None for x in model._readings()]
        return [*readings_of(self._predictive.inputs.design), *of_members]

    def _take_covariates(self, fitted: Self) -> None:
        inputs = self._predictive.inputs.under_covariates(self.network_)
        self._predictive = replace(self._predictive, inputs=inputs)

    def predictive_distribution(self) -> BinaryPredictive | MixedPredictive:
        return self._predictive

    def place_new_nodes(self, rows: NewNodes) -> PlacedRows:
        ways = []
        for member in (x for x in self._members.values() if own_model(x) is not None):
            model, own_rows = unwrap(member, rows)
            is_alike = (model.family_ == "bernoulli") == (self.family_ == "bernoulli")
            if is_alike and model.directed_ == self.directed_:
                ways.append(model.place_new_nodes(model._read(own_rows)))
        if isinstance(self._predictive, MixedPredictive):
            return AveragedRows(ways, self._predictive.shares)
        ways.append(place_by_donors(self._predictive, rows))
        return AveragedRows(ways, np.full(len(ways), 1 / len(ways)))

    def draw_ties(self, rng: np.random.Generator) -> Iterator[Sparse]:
        return self._predictive.draws(rng)

    def fitted_log_likelihood(self) -> float:
        return sum_log_probability(self._predictive, self.network_)

    def count_parameters(self) -> int:
        return 0

    def parameter_estimates(self) -> Sequence[Rows]:
        predictive, size = self._predictive, self.network_.n_observed
        with one_blas_thread():
            table = training_table(predictive.inputs, self._training_dyads())
            if isinstance(predictive, MixedPredictive):
                return [worth_of_members(table, predictive.shares, size)]
            return [worth_of_inputs(table, predictive.combiner, size)]

    def traits(self) -> Traits:
        return Traits(likelihood="held out")


def _reciprocity(table: Table, dyads: TrainingDyads, log_odds: Array) -> Array:
    """A dyad's rows lie in one fold, and there the arc that is sent comes first."""
    is_whole, order = ~np.isnan(dyads.ties.sum(axis=0)), np.argsort(table.dyads, kind="stable")
    paired = log_odds[order[is_whole[table.dyads[order]]]].reshape(-1, 2).T
    return fit_reciprocity(paired, dyads.ties[:, is_whole], dyads.weights[is_whole])
