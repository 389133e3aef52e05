"""A third party's model, and the predictive distributions that it builds on."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.model_selection import cross_val_score

from sknetmodels import Dyads, ErdosRenyi, P1Model, StochasticBlockModel
from sknetmodels.base import (
    AveragedPredictive,
    IndependentPredictive,
    NetworkModel,
    RowMixture,
    WaldEstimates,
    _scoring,
)
from sknetmodels.datasets import load_hansell, load_karate_club, make_blockmodel
from sknetmodels.diagnostics import bootstrap


class Counts(IndependentPredictive):
    def __init__(self, rate):
        self.rate = rate

    def mean(self, rows, columns):
        return np.full(len(rows), self.rate)

    def log_density(self, rows, columns, ties):
        return stats.poisson.logpmf(ties, self.rate)


class OneRate(NetworkModel):
    def __init__(self, family="poisson", random_state=None):
        self.family, self.random_state = family, random_state

    def fit_network(self, network, family):
        self.rate_ = np.nanmean(network.to_numpy()[~np.eye(network.shape[0], dtype=bool)])
        self.converged_, self.n_iter_ = True, 1

    def predictive_distribution(self):
        return Counts(self.rate_)

    def place_new_nodes(self, rows):
        return RowMixture.of([1.0], [Counts(self.rate_)], np.zeros((1, 0)), rows)

    def draw_ties(self, rng):
        while True:
            yield rng.poisson(self.rate_, self.network_.shape)

    def fitted_log_likelihood(self):
        return self.score(self.network_) * self.network_.n_observed

    def count_parameters(self):
        return 1

    def parameter_estimates(self):
        error = np.sqrt(self.rate_ / self.network_.n_observed)
        return [WaldEstimates(["rate"], [self.rate_], [error])]


@pytest.mark.parametrize("directed", [False, True])
def test_the_public_hooks_make_a_whole_model(directed):
    network = make_blockmodel([20], [[1.5]], family="poisson", directed=directed, random_state=0)
    ours, theirs = ErdosRenyi(prior_strength=0), OneRate(random_state=0)
    for X in (network, Dyads(network)):
        assert_allclose(cross_val_score(theirs, X), cross_val_score(ours, X))
    theirs = pickle.loads(pickle.dumps(theirs.fit(network)))
    assert theirs.bic() == pytest.approx(ours.fit(network).bic())
    ties = theirs.sample().to_numpy()
    assert not ties.diagonal().any()
    assert (ties == ties.T).all() != directed
    errors = bootstrap(theirs, random_state=0)["std_error"], theirs.summary()["std_error"]
    assert_allclose(*errors, rtol=0.15)


def test_the_private_names_of_the_first_release_still_fill_the_hooks():
    class Doubled(ErdosRenyi):
        def _fit(self, network, family):
            super()._fit(network, family)
            self.mean_ *= 2

    network = load_karate_club()
    expected = 2 * ErdosRenyi().fit(network).predict_ties()
    assert_allclose(Doubled().fit(network).predict_ties(), expected)


def test_an_average_mixes_probabilities_and_is_proper():
    fits = [model.fit(load_hansell()) for model in (ErdosRenyi(), P1Model())]
    parts = [fit.predictive_distribution() for fit in fits]
    average, dyad = AveragedPredictive(parts, [1, 3]), (np.full(4, 2), np.full(4, 7))
    states = np.array([[0, 0, 1, 1.0], [0, 1, 0, 1]])
    chances = np.exp([part.log_probability(*dyad, *states) for part in (*parts, average)])
    assert_allclose(chances[2], [0.25, 0.75] @ chances[:2])
    assert chances[2].sum() == pytest.approx(1)
    assert_allclose(average.mean(*dyad), chances[2] @ states[0])


@pytest.mark.parametrize("weights", [[1], [1, -1], [0, 0], [1, np.nan], [1, np.inf]])
def test_an_average_refuses_bad_weights(weights):
    with pytest.raises(ValueError, match="a weight for each of its 2"):
        AveragedPredictive([Counts(1), Counts(2)], weights)


def test_an_average_scores_a_large_network_by_its_factors(monkeypatch):
    network = make_blockmodel([100, 100], 0.01 + 0.05 * np.eye(2), random_state=0)
    fits = [model.fit(network) for model in (ErdosRenyi(), StochasticBlockModel(blocks="block"))]
    average = AveragedPredictive([fit.predictive_distribution() for fit in fits])
    exact = _scoring.sum_log_probability(average, network)
    monkeypatch.setattr(_scoring, "MAX_EXACT_DYADS", 0)
    assert 0 < abs(_scoring.sum_log_probability(average, network) / exact - 1) < 1e-4
